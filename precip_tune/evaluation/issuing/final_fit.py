"""Fitting the final model on the whole record, for finalists, the report and `promote`."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Floats
from precip_tune.core.errors import FitError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.fitting import (
    Job,
    earlier_forecasts,
    earlier_jobs,
    fit_jobs,
    network_forecasts,
)
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.issuing.model import FittedModel, Group
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import Climatology, normals
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.multiple_tests import adjusted_pvalues

_MAX_HORIZON = 12  # steps ahead that a model is fitted for if it can be, whatever was scored


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedStudy(Study):
    """A study whose recommended model has been fitted on the whole record, or has failed there."""

    fitted: FittedModel | FitError


def recommended_model(study: Study, executor: Executor = INLINE) -> FittedModel:
    """Return a concluded study's choice, fitting it only if that has not been done."""
    if not isinstance(study, FittedStudy):
        assert study.conclusion
        test = study.conclusion.test
        return fit_model(study.problem, parse_model(test.model), test, executor=executor)
    if isinstance(study.fitted, FitError):
        raise study.fitted
    return study.fitted


def fit_model(
    problem: Problem,
    part: Part,
    test: Evaluation | None = None,
    furthest: bool = True,
    validation: Forecasts | None = None,
    executor: Executor = INLINE,
) -> FittedModel:
    """Fit a part at every station, and gather the past forecasts that set its distributions.

    Without `furthest`, it forecasts only as far as the study scored, which is quicker. It can then
    also reuse the forecasts of `validation` and `test`, if both are given.
    """
    past = None
    if validation and test and not furthest and problem.target.horizon == problem.target.steps:
        past = test.forecasts.after(validation)
    for horizon in horizons(problem, part, furthest):
        try:
            model = _fit(problem, part, horizon, past, executor)
            break
        except FitError:  # gaps, which a shape does not count, may leave too few rows
            if horizon == problem.target.steps:
                raise
    if not test:
        return model
    departures = test.forecasts.values - problem.test.climatology.values
    departures[np.isnan(problem.test.observed)] = np.nan
    scores = test.stations.metrics
    skills = station_skills(scores, scores.index.isin(list(test.stations.doubts)))
    return replace(model, tested=Forecasts(test.forecasts.start, departures), skills=skills)


def horizons(problem: Problem, part: Part, furthest: bool = True) -> list[int]:
    """List the horizons to try: the longest first, and last the one that the study scored."""
    shape, fewest = problem.test.shape, problem.target.steps
    shape = replace(shape, length=shape.longest)
    further = range(_MAX_HORIZON if furthest else 0, fewest, -1)
    return [*(each for each in further if not part.refusal(replace(shape, horizon=each))), fewest]


def station_skills(scores: pd.DataFrame, is_doubted: Bools) -> Floats:
    """Return each station's skill, and its p-value adjusted for their number."""
    pvalues = scores["dm_pvalue"].mask(is_doubted).to_numpy(float)
    return np.column_stack([scores["skill"].to_numpy(float), adjusted_pvalues(pvalues)])


def _fit(
    problem: Problem, part: Part, horizon: int, past: Forecasts | None, executor: Executor
) -> FittedModel:
    network, indices, split = problem.network, problem.predictors_read_by(part), problem.split
    panel, count = indices.panel(network), len(network)
    # Its one origin follows the record.
    at_end = ((split.end, split.end + 1),)
    backtest = replace(
        problem.test, panel=panel, target=Target(horizon), folds=at_end, earlier_folds=()
    )
    held_back = (split.validation_start, split.test_start), (split.test_start, split.end)
    of_past = problem.test if past else replace(backtest, earlier_folds=held_back)
    earlier = [] if past else earlier_jobs(of_past, part)
    last = Job(backtest, part, count)
    fits, *earlier_fits = fit_jobs([last, *earlier], executor)
    network_forecasts(last, fits, executor)  # raises, if the part fails at most stations
    past = past or earlier_forecasts(earlier, earlier_fits, executor)
    past = past or Forecasts(split.end, np.empty((0, count, horizon)))
    differences: np.ndarray = (past.values - normals(panel, past.origins, horizon)).astype("f4")

    failed, models = np.isin(network.names, list(fits.failures)), fits.last_models(count)
    columns = np.flatnonzero(~failed)
    groups = [Group(part, columns, panel.index_names, [models[at] for at in columns.tolist()])]
    if len(others := np.flatnonzero(failed)):
        stand_ins = Climatology().fit_stations(panel.select(others), horizon, problem.seed)
        groups.append(Group(Climatology(), others, (), stand_ins))
    has_neighbours = part.neighbour_shares().any()
    return FittedModel(
        network,
        indices,
        problem.target,
        part,
        groups,
        ends=np.full(count, split.end),
        starts=of_past.joining,
        past=Forecasts(past.start, differences),
        dynamical=np.full(count, backtest.is_dynamical(part)),
        sample=backtest.sample_columns(),
        neighbourhood=backtest.neighbourhood(split.end, executor) if has_neighbours else None,
        marks={name: f"the model fails here ({why})" for name, why in fits.failures.items()},
    )
