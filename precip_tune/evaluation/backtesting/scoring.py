"""A backtest's forecasts scored beside climatology's, at each station and for all together."""

from weakref import WeakKeyDictionary

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.chances import Chances, chances
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.climate import window_totals
from precip_tune.forecasters.history import take
from precip_tune.metrics.diebold_mariano import diebold_mariano, station_tests
from precip_tune.metrics.point import (
    directional_accuracy,
    point_scores,
    rmse,
    seasonal_naive_mae,
    skill,
)
from precip_tune.metrics.pooling import pooled_scores

Scores = dict[str, float]
StationScores = dict[str, Floats]  # each has a value for each station that is counted

_BLOCK_FORECASTS = 50_000
_SECONDS_A_FORECAST = 5e-7

# All of a backtest's trials share these. The key says whether they are of the whole network.
_CLIMATOLOGY: WeakKeyDictionary[Backtest, dict[bool, Chances]] = WeakKeyDictionary()


def climatology_chances(backtest: Backtest, whole: bool, executor: Executor = INLINE) -> Chances:
    """Return climatology's probability scores. Its distribution is made as a model's is."""
    kept = _CLIMATOLOGY.setdefault(backtest, {})
    if whole not in kept:
        by_step = backtest.normals_by_step
        record = Forecasts(by_step.start, backtest.target.totals(by_step.values))
        kept[whole] = chances(backtest, record, whole, executor)
    return kept[whole]


def climatology_scores(backtest: Backtest, executor: Executor) -> StationScores:
    own = climatology_chances(backtest, True, executor)
    return station_scores(backtest, backtest.climatology, own, executor)


def station_scores(
    backtest: Backtest, forecasts: Forecasts, own: Chances, executor: Executor = INLINE
) -> StationScores:
    """Return every metric with all leads pooled, given the forecasts' `own` chances."""
    size = max(_BLOCK_FORECASTS // forecasts.values[:, 0].size, 1)
    blocks = [slice(start, start + size) for start in range(0, backtest.stations, size)]
    arrays = forecasts.values, backtest.observed, backtest.climatology.values
    seconds = _SECONDS_A_FORECAST * forecasts.values.size
    pieces = executor.map(_score_block, (backtest, *arrays), blocks, seconds)
    scores = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    whole = own.outlook is not None
    reference = climatology_chances(backtest, whole, executor).scores
    of_chances = {
        "crps": own.scores["crps"],
        "crpss": skill(reference["crps"], own.scores["crps"]),
        "rpss": skill(reference["odds_rps"], own.scores["rps"]),
        "climatology_rpss": skill(reference["odds_rps"], reference["rps"]),  # if the climate drifts
        "coverage_80": own.scores["coverage_80"],
        "coverage_95": own.scores["coverage_95"],
    }
    for name, values in of_chances.items():
        scores[name] = np.full(backtest.stations, np.nan)
        scores[name][slice(None) if whole else backtest.sample_columns()] = values
    if len(backtest.target.leads) > 1:
        by_lead = rmse(backtest.observed.T, forecasts.values.T)
        scores |= {
            f"rmse_lead_{lead}": by_lead[at] for at, lead in enumerate(backtest.target.leads)
        }
    return {name: values[backtest.counted] for name, values in scores.items()}


def network_scores(backtest: Backtest, forecasts: Forecasts, by_station: StationScores) -> Scores:
    """Pool the stations' scores, and test all their forecasts together against climatology."""
    normals, steps = backtest.climatology.values, backtest.target.steps
    test = diebold_mariano(backtest.observed, forecasts.values, normals, steps)
    tested = {"dm_stat": test.statistic, "dm_pvalue": test.pvalue, "stations": len(by_station["n"])}
    return pooled_scores(by_station) | tested


def skill_scores(observed: Floats, forecasts: Floats, normals: Floats) -> Scores:
    """Pool the point scores and the skill of arrays that are (origins, stations, leads)."""
    seen = station_rows(observed)
    scores = point_scores(seen, station_rows(forecasts))
    return pooled_scores(
        scores | {"skill": skill(rmse(seen, station_rows(normals)), scores["rmse"])}
    )


def origin_losses(backtest: Backtest, forecasts: Forecasts, metric: str) -> Floats:
    """Return the loss at each scored origin that is nearest to `metric`, or the squared error."""
    if metric in ("crps", "crpss", "rpss"):
        losses = chances(backtest, forecasts).crps / backtest.sample.scales
    else:
        power = 1 if metric in ("mae", "mase", "apb", "amape") else 2
        losses = np.abs((forecasts.values - backtest.observed) / backtest.scales) ** power
    reporting = np.sum(~np.isnan(losses).all(axis=2), axis=1)
    return np.nansum(losses, axis=(1, 2))[reporting > 0] / reporting[reporting > 0]


def station_rows(table: np.ndarray) -> np.ndarray:
    """Turn (origins, stations, leads) into a row for each station."""
    return table.swapaxes(0, 1).reshape(table.shape[1], -1)


def _score_block(work: tuple[Backtest, Floats, Floats, Floats], columns: slice) -> StationScores:
    backtest, (forecasts, observed, normals) = work[0], (each[:, columns] for each in work[1:])
    panel, target = backtest.panel.select(columns), backtest.target
    totals = window_totals(panel, target.window)
    seen, made = station_rows(observed), station_rows(forecasts)
    previous = take(totals, backtest.origins - target.window).T.repeat(len(target.leads), axis=1)
    training_ends = np.maximum(backtest.joining[columns], backtest.start)
    totals[np.arange(len(totals))[:, None] + target.window > training_ends] = np.nan
    scores = point_scores(seen, made)
    statistics, pvalues = station_tests(observed, forecasts, normals, target.steps)
    return scores | {
        "directional_accuracy": directional_accuracy(seen, made, previous),
        "mase": 1 - skill(seasonal_naive_mae(totals.T, panel.period), scores["mae"]),
        "skill": skill(rmse(seen, station_rows(normals)), scores["rmse"]),
        "dm_stat": statistics,
        "dm_pvalue": pvalues,
    }
