"""Fitting a part at every station of a backtest, in chunks that an executor spreads."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple, Self

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest, Fold
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.part import Fitted, Part, forecast_stations, prefixed
from precip_tune.forecasters.stacking import Stack, stacked, unstacked

UNBOUNDED = "the model gave forecasts that are undefined or without bound"
LARGEST_FORECAST = 1e12  # mm; a model that goes beyond has diverged
DESCRIBED = 50  # stations, whose formulas and details are shown
_CHUNK_SECONDS = 0.4
_LARGEST_CHUNK = 1024  # stations


class Job(NamedTuple):
    """A part to fit on a backtest. The models of the first `kept` stations are returned too."""

    backtest: Backtest
    part: Part
    kept: int = 0
    folds: tuple[Fold, ...] = ()  # by default, all


class Block(NamedTuple):
    """Some stations' last fits in one fold. A station at which the part failed has None."""

    origin: int  # of the fold
    columns: Ints  # in the whole network
    models: Stack


@dataclass(frozen=True, eq=False)
class Fits:
    """A part's forecasts, failures and fitted models, before the neighbours adjust them."""

    by_step: Floats  # (origins, stations, steps ahead); NaN where it gave no forecast
    failures: dict[str, str]  # by station: why climatology is used, for some origins or all
    blocks: list[Block]

    @classmethod
    def joined(cls, pieces: Sequence[Self], axis: int = 1) -> Self:
        """Join pieces of successive stations or, with `axis` 0, of successive folds."""
        return cls(
            np.concatenate([piece.by_step for piece in pieces], axis),
            {name: why for piece in pieces for name, why in piece.failures.items()},
            [block for piece in pieces for block in piece.blocks],
        )

    def last_models(self, count: int) -> dict[int, Fitted]:
        """Return the last fold's models of the first `count` stations, by column."""
        last = max(block.origin for block in self.blocks)
        models = {
            column: model
            for block in self.blocks
            if block.origin == last and block.columns[0] < count
            for column, model in zip(block.columns.tolist(), unstacked(block.models), strict=True)
            if model and column < count
        }
        return dict(sorted(models.items()))

    def describe(self, names: Sequence[str]) -> tuple[dict[str, float], dict[str, str]]:
        """Return the first stations' details, as medians, and their formulas."""
        details: dict[str, list[float]] = {}
        formulas: dict[str, str] = {}
        for column, model in self.last_models(DESCRIBED).items():
            for name, value in model.details().items():
                details.setdefault(name, []).append(value)
            own = model.formulas()
            formulas |= prefixed(names[column], own) if len(names) > 1 else own
        return {name: median(values) for name, values in details.items()}, formulas


def fit_jobs(jobs: Sequence[Job], executor: Executor = INLINE) -> list[Fits]:
    """Run all the jobs together. The chunks depend on the data and part, not on the workers."""
    chunks, seconds = [], 0.0
    for number, (backtest, part, _, folds) in enumerate(jobs):
        each = part.fit_seconds(backtest.shape) * len(backtest.spans(*folds))
        size = int(np.clip(_CHUNK_SECONDS / each, 1, _LARGEST_CHUNK))
        size = backtest.stations if part.is_global() else size
        chunks += [(number, slice(at, at + size)) for at in range(0, backtest.stations, size)]
        seconds += each * backtest.stations
    pieces: list[list[Fits]] = [[] for _ in jobs]
    for (number, _), piece in zip(
        chunks, executor.map(_fit_chunk, jobs, chunks, seconds), strict=True
    ):
        pieces[number].append(piece)
    return list(map(Fits.joined, pieces))


def network_forecasts(job: Job, fits: Fits, executor: Executor = INLINE) -> Forecasts:
    """Join the stations' forecasts, informed by their neighbours as far as the part says.

    Climatology is used where the part fails, unless that is at most of the stations.
    """
    backtest, part, folds = job.backtest, job.part, job.folds or job.backtest.folds
    if 2 * len(fits.failures) > np.count_nonzero(backtest.ready <= folds[-1][0]):
        raise FitError(next(iter(fits.failures.values())))
    first, every = folds[0][0], backtest.normals_by_step
    normals = every.values[first - every.start :][: len(fits.by_step)]
    by_step = np.where(np.isnan(fits.by_step), normals, fits.by_step)
    if (shares := part.neighbour_shares()).any():
        for start, stop in folds:
            rows, values = slice(start - first, stop - first), backtest.panel.values[:stop]
            by_step[rows] = backtest.neighbourhood(start, executor).inform(
                by_step[rows], normals[rows], values, np.arange(start, stop), shares
            )
    return Forecasts(first, backtest.target.totals(by_step), backtest.is_dynamical(part))


def earlier_jobs(backtest: Backtest, part: Part) -> list[Job]:
    """Return a job for each of the earlier folds that are not too short for the part."""
    earlier = [
        replace(backtest, folds=(fold,), earlier_folds=()) for fold in backtest.earlier_folds
    ]
    return [Job(each, part) for each in earlier if not part.refusal(each.shape)]


def earlier_forecasts(
    jobs: Sequence[Job], fits: Sequence[Fits], executor: Executor = INLINE
) -> Forecasts | None:
    """Join the forecasts of `earlier_jobs`, as far back as the part could be fitted."""
    past = None
    for job, fit in zip(jobs[::-1], fits[::-1], strict=True):
        try:
            forecasts = network_forecasts(job, fit, executor)
        except FitError:
            break
        past = past.after(forecasts) if past else forecasts
    return past


def bounded(by_step: Floats) -> Floats:
    """Return forecasts as users get them: never negative, and NaN where a model diverged."""
    return np.where(np.abs(by_step) < LARGEST_FORECAST, np.maximum(by_step, 0.0), np.nan)


def _fit_chunk(jobs: Sequence[Job], chunk: tuple[int, slice]) -> Fits:
    job, columns = jobs[chunk[0]], chunk[1]
    backtest, pieces = job.backtest.select(columns), []
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for fold in job.folds or backtest.folds:
            joined = np.flatnonzero(backtest.ready <= fold[0])
            for span in backtest.spans(fold):
                models, piece = _fit_span(backtest, job.part, joined, *span)
                pieces.append(piece)
            if columns.start < job.kept:
                piece.blocks.append(Block(fold[0], backtest.panel.columns, stacked(models)))
    return Fits.joined(pieces, axis=0)


def _fit_span(
    backtest: Backtest, part: Part, columns: Ints, start: int, stop: int
) -> tuple[list[Fitted | None], Fits]:
    """Fit on all before `start`, then forecast up to `stop` with the parameters held."""
    panel, steps, shape = backtest.panel, backtest.target.steps, backtest.shape
    firsts = dict(zip(columns.tolist(), panel.firsts[columns].tolist(), strict=True))
    too_short = {
        first: part.refusal(
            replace(shape, length=start - first, longest=len(panel) - first, stations=1)
        )
        for first in set(firsts.values())
    }
    failures = {at: reason for at, first in firsts.items() if (reason := too_short[first])}
    fitted: dict[int, Fitted] = {}
    if tried := [at for at in firsts if at not in failures]:
        fits = part.fit_stations(panel.until(start).select(np.array(tried)), steps, backtest.seed)
        for at, fit in zip(tried, fits, strict=True):
            if isinstance(fit, FitError):
                failures[at] = str(fit)
            else:
                fitted[at] = fit
    by_step = np.full((stop - start, backtest.stations, steps), np.nan)
    if fitted:
        used, models = np.array(list(fitted)), list(fitted.values())
        seen, origins = panel.until(stop).select(used), np.arange(start, stop)
        by_step[:, used] = made = bounded(forecast_stations(models, seen, origins, steps))
        failures |= dict.fromkeys(used[np.isnan(made).any(axis=(0, 2))].tolist(), UNBOUNDED)
    named = {backtest.names[at]: reason for at, reason in sorted(failures.items())}
    return list(map(fitted.get, range(backtest.stations))), Fits(by_step, named, [])
