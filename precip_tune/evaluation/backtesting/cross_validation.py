"""Each year forecast by a fit that leaves it and its neighbours out, as CPT does.

Such a fit has seen later years, so this is no forecast. No study and no promotion uses it.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.chances import chances
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem, covered_span
from precip_tune.evaluation.backtesting.scoring import climatology_scores
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.hindcasts.parts import NORMALS, Calibrated
from precip_tune.forecasters.history import target_steps
from precip_tune.forecasters.neighbours import WithNeighbours
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Part, forecast_stations

_SECONDS_A_VALUE = 2e-6


@dataclass(frozen=True, eq=False)
class CrossValidation(Backtest):
    """A backtest with a fold for each year, fitted on all but `left_out` years around it."""

    left_out: int = 1

    def training(self, origin: int) -> Panel:
        panel, margin = self.panel, self.left_out // 2 * self.panel.period
        steps = np.arange(origin - margin, origin + panel.period + self.target.steps - 1 + margin)
        values = panel.values.copy()
        values[steps % len(panel)] = np.nan  # as in CPT, the record's ends count as neighbours
        around = panel.surroundings and replace(panel.surroundings, values=values)
        return replace(panel, values=values, surroundings=around)

    def known(self, record: Forecasts, origin: int) -> Forecasts:
        return record

    @cached_property
    def normals_by_step(self) -> Forecasts:
        by_fold = [_forecast((self, Climatology()), fold) for fold in self.folds]
        return Forecasts(0, np.concatenate(by_fold))


@dataclass(frozen=True, eq=False)
class CrossValidatedProblem(Problem):
    left_out: int = 1

    @cached_property
    def test(self) -> Backtest:
        panel, stations = self.panel, len(self.network)
        starts = range(0, len(panel), panel.period)
        return CrossValidation(
            panel,
            tuple(self.network.names),
            self.target,
            tuple((start, min(start + panel.period, len(panel))) for start in starts),
            self.seed,
            np.zeros(stations, np.int64),
            np.ones(stations, dtype=bool),
            self.validation.order,
            left_out=self.left_out,
        )

    @property
    def test_span(self) -> str:
        return self.span(*covered_span(self.panel, self.target))

    @property
    def protocol(self) -> str:
        return "in cross-validation"


def cross_validated(
    problem: Problem, part: Part, years: int, executor: Executor = INLINE
) -> tuple[Problem, Evaluation]:
    """Score every year with `years` left out. Return the cross-validated problem and the scores."""
    first, stop = covered_span(problem.panel, problem.target)
    most, label = (stop - first) // problem.panel.period // 3, part.label(problem.panel.period)
    if years % 2 == 0 or not 1 <= years <= most:
        raise InputError(
            f"--cross-validate must be an odd number of years from 1 to {most}, which is a third "
            f"of those that are scored, not {years}"
        )
    if isinstance(part, WithNeighbours) and not part.neighbour_shares().any():
        part = part.model
    if not (isinstance(part, Calibrated) or (isinstance(part, Climatology) and not part.half_life)):
        raise InputError(
            f"{label} cannot be cross-validated: it reads the rain before each forecast, which "
            "would be left out too. Use local_mean, pcr or cca with --hindcast or a gridded "
            "--index, or plain climatology; or leave out --cross-validate"
        )
    settings = {each.name: getattr(problem, each.name) for each in fields(problem)}
    problem = CrossValidatedProblem(**settings, left_out=years)
    backtest = problem.test
    seconds = _SECONDS_A_VALUE * backtest.panel.values.size * len(backtest.folds)
    by_step = np.concatenate(executor.map(_forecast, (backtest, part), backtest.folds, seconds))
    forecasts = Forecasts(0, backtest.target.totals(by_step), backtest.is_dynamical(part))
    with np.errstate(all="ignore"):
        own = chances(backtest, forecasts, True, executor)
        normal = climatology_scores(backtest, executor)
        return problem, Evaluation.of(backtest, part, forecasts, own, normal, executor)


def _forecast(job: tuple[Backtest, Part], fold: tuple[int, int]) -> Floats:
    """Forecast one year's origins, as (origins, stations, steps ahead)."""
    backtest, part = job
    panel, origins, steps = backtest.training(fold[0]), np.arange(*fold), backtest.target.steps
    seasons, end = panel.season(target_steps(origins, steps)), len(panel)
    smoothed = NORMALS if isinstance(part, Calibrated) else part
    fits = Climatology.model_validate(smoothed).fit_stations(panel, panel.period, backtest.seed)
    next_year = forecast_stations(fits, panel, np.array([end]), panel.period)[0].T
    forecasts = next_year[(seasons - panel.season(np.array(end))) % panel.period]
    if isinstance(part, Calibrated):
        assert panel.surroundings
        calibration = part.calibrate(panel.surroundings, end, steps, backtest.seed)
        spreads = np.ma.masked_invalid(panel.by_year()).std(axis=0).filled(0.0)
        forecasts += spreads[seasons] * calibration.anomalies(panel.surroundings, origins)
    return np.maximum(forecasts, 0.0).transpose(0, 2, 1)
