"""Scoring models on the test period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import FitError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.chances import Chances, chances
from precip_tune.evaluation.backtesting.false_wins import doubt_of_win, station_doubts
from precip_tune.evaluation.backtesting.fitting import (
    DESCRIBED,
    Fits,
    Job,
    earlier_forecasts,
    earlier_jobs,
    fit_jobs,
    network_forecasts,
)
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import (
    Scores,
    StationScores,
    climatology_chances,
    climatology_scores,
    network_scores,
    station_scores,
)
from precip_tune.evaluation.backtesting.station_results import StationResults, forecast_frame
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.tree import model_tree
from precip_tune.metrics.point import mean_where

_SMALL = 20_000  # forecasts; of more, only the chosen model's outlook is kept


class Finalist(NamedTuple):
    part: Part
    validation: Forecasts | None = None  # they set the intervals, and are made again if not given
    is_chosen: bool = True


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Test scores beside climatology's on the same steps."""

    label: str
    model: dict[str, Any]
    forecasts: Forecasts
    outlook: Outlook
    metrics: Scores
    climatology: Scores
    details: Scores
    formulas: dict[str, str]
    stations: StationResults
    look_ahead: bool = False
    doubt: str = ""  # why a win over climatology is not skill, if it is not

    @classmethod
    def of(
        cls,
        backtest: Backtest,
        part: Part,
        forecasts: Forecasts,
        own: Chances,
        climatology: StationScores,
        executor: Executor,
    ) -> Self:
        """Score a part's forecasts, given their `own` chances. It has no details or doubts yet."""
        scores = station_scores(backtest, forecasts, own, executor)
        names = pd.Index(backtest.names, name="station")
        return cls(
            part.label(backtest.panel.period),
            model_tree(part),
            forecasts,
            own.outlook or Outlook(np.empty((0, 0, 0, 0))),
            network_scores(backtest, forecasts, scores),
            network_scores(backtest, backtest.climatology, climatology),
            {},
            {},
            StationResults(pd.DataFrame(scores, names), pd.DataFrame(climatology, names), {}),
        )

    def frame(self, problem: Problem) -> pd.DataFrame:
        """Return `forecast_frame`, with `OUTLOOK_COLUMNS` and `CLIMATOLOGY_CHANCES` if kept."""
        columns = {}
        if self.outlook.table.size and (normal := climatology_chances(problem.test, True).outlook):
            columns = self.outlook.columns() | normal.reference_columns()
        return problem.network.named(forecast_frame(problem, self.forecasts, columns))

    def first_lead_errors(self, problem: Problem) -> Floats:
        """Return observed minus forecast at each scored origin, as the mean of the stations."""
        test, steps = problem.test, self.forecasts.steps(problem.target)[:, 0]
        errors = (test.observed - self.forecasts.values)[:, :, 0]
        is_inside = test.is_scored & (steps + problem.target.window <= len(test.panel))
        return np.asarray(mean_where(errors, ~np.isnan(errors))[is_inside])

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "model": self.model,
            "forecasts": self.forecasts.to_json(),
            "outlook": self.outlook.to_json(),
            "metrics": scores_to_json(self.metrics),
            "climatology": scores_to_json(self.climatology),
            "details": scores_to_json(self.details),
            "formulas": self.formulas,
            "look_ahead": self.look_ahead,
            "doubt": self.doubt,
            "stations": self.stations.to_json(),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], names: Sequence[str]) -> Self:
        own, normal = scores_from_json(stored["metrics"]), scores_from_json(stored["climatology"])
        doubt = stored.get("doubt", "")
        if "stations" in stored:
            stations = StationResults.from_json(stored["stations"])
        else:  # formats 1 and 2 stored a gauge's scores once
            rows, doubts = pd.Index(names, name="station"), {names[0]: doubt} if doubt else {}
            stations = StationResults(
                pd.DataFrame([own], rows), pd.DataFrame([normal], rows), doubts
            )
        return cls(
            stored["label"],
            stored["model"],
            Forecasts.from_json(stored["forecasts"], len(names)),
            Outlook.from_json(stored["outlook"], len(names)),
            own,
            normal,
            scores_from_json(stored["details"]),
            stored["formulas"],
            stations,
            stored["look_ahead"],
            doubt,
        )


def evaluate_on_test(
    problem: Problem, part: Part, validation: Forecasts | None = None, executor: Executor = INLINE
) -> Evaluation:
    """Fit once on all before the test period, then forecast from each origin in it."""
    [outcome] = evaluate_finalists(problem, [Finalist(part, validation)], executor)
    if isinstance(outcome, FitError):
        raise outcome
    return outcome


def evaluate_finalists(
    problem: Problem, finalists: Sequence[Finalist], executor: Executor = INLINE
) -> list[Evaluation | FitError]:
    """Fit and test several models together. Return a `FitError` for each one that fails."""
    backtest, name = problem.test, problem.record.name
    plans = [
        [] if part.refusal(backtest.shape)
        else [Job(backtest, part, DESCRIBED), *([] if past else earlier_jobs(backtest, part))]
        for part, past, _ in finalists
    ]  # fmt: skip
    fits = iter(fit_jobs([job for jobs in plans for job in jobs], executor))
    climatology = climatology_scores(backtest, executor)
    outcomes: list[Evaluation | FitError] = []
    for finalist, jobs in zip(finalists, plans, strict=True):
        label, own = finalist.part.label(backtest.panel.period), [next(fits) for _ in jobs]
        if reason := finalist.part.refusal(backtest.shape):
            outcomes.append(FitError(f"{label} does not suit {name}: {reason}"))
            continue
        try:
            outcomes.append(_evaluation(problem, finalist, jobs, own, climatology, executor))
        except FitError as error:
            outcomes.append(FitError(f"{label} fails on {name}: {error}"))
    return outcomes


@np.errstate(all="ignore")
def _evaluation(
    problem: Problem,
    finalist: Finalist,
    jobs: list[Job],
    fits: list[Fits],
    climatology: StationScores,
    executor: Executor,
) -> Evaluation:
    backtest, part = problem.test, finalist.part
    forecasts = network_forecasts(jobs[0], fits[0], executor)
    past = finalist.validation or earlier_forecasts(jobs[1:], fits[1:], executor)
    whole = finalist.is_chosen or forecasts.values.size <= _SMALL
    own = chances(backtest, forecasts.after(past), whole, executor)
    test = Evaluation.of(backtest, part, forecasts, own, climatology, executor)
    skills = test.stations.metrics["skill"]
    doubts = station_doubts(problem, forecasts, skills.to_numpy())
    details, formulas = fits[0].describe(backtest.names)
    stations = replace(test.stations, doubts=doubts, failures=fits[0].failures)
    doubt = doubt_of_win(skills, doubts)
    return replace(test, details=details, formulas=formulas, stations=stations, doubt=doubt)


def scores_to_json(scores: Scores) -> dict[str, float | None]:
    """Replace each undefined score with None, since JSON has no NaN."""
    return {name: value if math.isfinite(value) else None for name, value in scores.items()}


def scores_from_json(stored: dict[str, float | None]) -> Scores:
    return {name: math.nan if value is None else value for name, value in stored.items()}
