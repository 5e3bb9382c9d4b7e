"""The predictive distributions of a backtest's forecasts and their scores, block by block."""

from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.climate import Climate, at_seasons
from precip_tune.evaluation.probabilities.distribution import Departures, Distribution
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.shrinkage import shrinkage_weights
from precip_tune.metrics import probabilistic

_BLOCK_FORECASTS = 20_000  # each has 39 quantiles
_SECONDS_A_FORECAST = 2e-6
_MOST_EXACT = 100_000  # forecasts; the outlook of more is kept in single precision


class Chances(NamedTuple):
    """Probability scores for each station, the CRPS of each forecast, and any outlook."""

    scores: dict[str, Floats]
    crps: Floats
    outlook: Outlook | None


class _Work(NamedTuple):
    backtest: Backtest
    record: Forecasts
    weights: list[Floats]
    precision: type | None  # of the outlook, if it is wanted


def chances(
    backtest: Backtest, record: Forecasts, whole: bool = False, executor: Executor = INLINE
) -> Chances:
    """Score the distributions of `record`, which may begin with the earlier folds' forecasts.

    They cost far more than point scores. So they are worked out at the backtest's sample only,
    unless `whole` asks for every station and for the outlook.
    """
    weights, precision = span_weights(backtest, record), None
    if whole:
        precision = np.float32 if backtest.observed.size > _MOST_EXACT else np.float64
    else:
        backtest, record = backtest.sample, record.select(backtest.sample_columns())
    size = max(_BLOCK_FORECASTS // backtest.observed[:, 0].size, 1)
    blocks = [slice(start, start + size) for start in range(0, backtest.stations, size)]
    work, seconds = _Work(backtest, record, weights, precision), backtest.observed.size
    pieces = executor.map(_score_block, work, blocks, seconds * _SECONDS_A_FORECAST)
    tables = [piece.outlook.table for piece in pieces if piece.outlook]
    return Chances(
        {name: np.concatenate([each.scores[name] for each in pieces]) for name in pieces[0].scores},
        np.concatenate([piece.crps for piece in pieces], axis=1),
        Outlook(np.concatenate(tables, axis=1)) if tables else None,
    )


def span_weights(backtest: Backtest, record: Forecasts) -> list[Floats]:
    """Return each span's shrinkage weights, estimated from the forecasts before it."""
    sample, record = backtest.sample, record.select(backtest.sample_columns())
    return [
        shrinkage_weights(_verified(sample, record, at, climate), sample.target, record.dynamical)
        for (at, _), climate in zip(sample.spans(), sample.climates, strict=True)
    ]


def quantiles(backtest: Backtest, record: Forecasts, weights: list[Floats]) -> Floats:
    """Return each forecast's distribution, from the errors known when its model was fitted."""
    spans = []
    for (start, stop), climate, weight in zip(
        backtest.spans(), backtest.climates, weights, strict=True
    ):
        past = _verified(backtest, record, start, climate)
        distribution = Distribution.fit(climate, past, weight)
        made = Forecasts(start, record.values[start - record.start : stop - record.start])
        seasons = backtest.panel.season(made.steps(backtest.target))
        spans.append(distribution.quantiles(made.values, backtest.normals(start, stop), seasons))
    return np.concatenate(spans)


def terciles(backtest: Backtest) -> tuple[Floats, Floats]:
    """Return each forecast's tercile edges, and the odds of its three classes."""
    seasons = backtest.panel.season(backtest.climatology.steps(backtest.target))
    edges, odds = [], []
    for (start, stop), climate in zip(backtest.spans(), backtest.climates, strict=True):
        own = seasons[start - backtest.start : stop - backtest.start]
        edges.append(at_seasons(climate.edges, own))
        odds.append(at_seasons(climate.odds, own))
    return np.concatenate(edges), np.concatenate(odds)


def _verified(backtest: Backtest, record: Forecasts, origin: int, climate: Climate) -> Departures:
    known = backtest.known(record, origin)
    normals = backtest.normals(known.start, known.start + len(known.values))
    return Departures.of(climate, backtest.training(origin), backtest.target, known, normals)


def _score_block(work: _Work, columns: slice) -> Chances:
    block = work.backtest.block(columns)
    levels = quantiles(block, work.record.select(columns), work.weights)
    observed, (edges, odds) = block.observed, terciles(block)
    by_forecast: dict[str, np.ndarray] = {
        "crps": probabilistic.crps(observed, levels),
        "rps": probabilistic.rps(observed, probabilistic.tercile_chances(levels, edges), edges),
        "odds_rps": probabilistic.rps(observed, odds, edges),
        "coverage_80": probabilistic.covered(observed, levels, 0.80),
        "coverage_95": probabilistic.covered(observed, levels, 0.95),
    }
    known = ~np.isnan(observed)
    counts = np.where(known.any(axis=(0, 2)), known.sum(axis=(0, 2)), np.nan)
    return Chances(
        {name: each.sum(axis=(0, 2), where=known) / counts for name, each in by_forecast.items()},
        by_forecast["crps"],
        Outlook(Outlook.of(levels, edges).table.astype(work.precision)) if work.precision else None,
    )
