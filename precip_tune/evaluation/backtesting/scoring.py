"""A backtest's forecasts scored beside climatology's."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.network_backtest import NetworkBacktest
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.history import take
from precip_tune.metrics import probabilistic
from precip_tune.metrics.point import point_scores, rmse, seasonal_naive_mae, skill
from precip_tune.metrics.pooling import pooled_scores

Scores = dict[str, float]
PROBABILITY_SAMPLE = 200  # stations


class _Reference(NamedTuple):
    """What the probabilistic skill scores are measured against."""

    crps: float  # of climatology, its distribution made as a model's: harder than the past values
    rps: float  # of the terciles' usual odds
    climatology_rps: float  # lower than that where the climate drifts


# All of a backtest's trials share these.
_REFERENCES: WeakKeyDictionary[Backtest, _Reference] = WeakKeyDictionary()
_BY_STATION: WeakKeyDictionary[Backtest, pd.DataFrame] = WeakKeyDictionary()


def all_scores(
    backtest: Backtest,
    forecasts: Forecasts,
    past: Forecasts | None = None,
    probabilities: bool = True,
) -> Scores:
    """Every metric, with all leads pooled, and the skill and DM test against climatology."""
    if isinstance(backtest, NetworkBacktest):
        return network_scores(backtest, forecasts, station_scores(backtest, forecasts, past))
    history, target = backtest.history, backtest.target
    observed, values, reference = backtest.observed, forecasts.values, backtest.climatology.values
    training = np.convolve(history.values[: backtest.start], np.ones(target.window), mode="valid")
    before = forecasts.origins[:, None] - np.arange(1, target.window + 1)
    previous = take(history.values, before).sum(axis=1)
    scores = point_scores(
        observed.ravel(),
        values.ravel(),
        naive_mae=seasonal_naive_mae(training, history.period),
        previous=previous.repeat(values.shape[1]),
    )
    test = backtest.compare(values, reference)
    scores["skill"] = skill(_rmse(observed, reference), scores["rmse"])
    scores |= {"dm_stat": test.statistic, "dm_pvalue": test.pvalue}
    if probabilities:
        scores |= _probability_scores(backtest, backtest.quantiles(forecasts, past))
    if len(target.leads) > 1:
        for column, lead in enumerate(target.leads):
            scores[f"rmse_lead_{lead}"] = _rmse(observed[:, column], values[:, column])
    return scores


def station_scores(
    backtest: NetworkBacktest,
    forecasts: Forecasts,
    past: Forecasts | None = None,
    whole: bool = False,
) -> pd.DataFrame:
    """A row for each counted station, by its name.

    Probabilities cost most, so unless `whole` they are scored at a sample of a large network.
    """
    sampled = set(backtest.order[: None if whole else PROBABILITY_SAMPLE].tolist())
    rows = {
        backtest.names[column]: all_scores(own, made, earlier, column in sampled)
        for column, own, made, earlier in backtest.by_station(forecasts, past)
        if backtest.counted[column]
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="station"))


def climatology_by_station(backtest: NetworkBacktest) -> pd.DataFrame:
    if backtest not in _BY_STATION:
        _BY_STATION[backtest] = station_scores(
            backtest, backtest.climatology, backtest.climatology_past, whole=True
        )
    return _BY_STATION[backtest]


def network_scores(backtest: Backtest, forecasts: Forecasts, by_station: pd.DataFrame) -> Scores:
    test = backtest.compare(forecasts.values, backtest.climatology.values)
    tested = {"dm_stat": test.statistic, "dm_pvalue": test.pvalue, "stations": len(by_station)}
    return pooled_scores(by_station) | tested


def fold_scores(backtest: Backtest, values: Floats, fold: int) -> Scores:
    start, stop = backtest.folds[fold]
    rows = slice(start - backtest.start, stop - backtest.start)
    error = _rmse(backtest.observed[rows], values)
    reference = _rmse(backtest.observed[rows], backtest.climatology.values[rows])
    return {"rmse": error, "skill": skill(reference, error)}


def origin_losses(backtest: Backtest, forecasts: Forecasts, metric: str) -> Floats:
    """The loss at each scored origin that is nearest to `metric`; squared error by default."""
    if metric in ("crps", "crpss", "rpss"):
        losses = _crps(backtest, forecasts) / backtest.scales
    else:
        power = 1 if metric in ("mae", "mase", "apb", "amape") else 2
        losses = np.abs((forecasts.values - backtest.observed) / backtest.scales) ** power
    known = ~np.isnan(backtest.observed)
    reporting = known.reshape(len(known), backtest.stations, -1).any(axis=2).sum(axis=1)
    return np.nansum(losses, axis=1)[reporting > 0] / reporting[reporting > 0]


def _crps(backtest: Backtest, forecasts: Forecasts) -> Floats:
    if not isinstance(backtest, NetworkBacktest):
        return probabilistic.crps(backtest.observed, backtest.quantiles(forecasts))
    losses = np.full((len(forecasts.values), backtest.stations, len(backtest.target.leads)), np.nan)
    for column, own, made, _ in backtest.by_station(forecasts):
        if backtest.counted[column]:
            losses[-len(made.values) :, column] = _crps(own, made)
    return losses.reshape(len(losses), -1)


def _probability_scores(backtest: Backtest, quantiles: Floats) -> Scores:
    observed = backtest.observed
    reference = _reference(backtest)
    crps = _mean(backtest, probabilistic.crps(observed, quantiles))
    rps = _rps(backtest, probabilistic.tercile_chances(quantiles, backtest.tercile_edges))
    return {
        "crps": crps,
        "crpss": skill(reference.crps, crps),
        "rpss": skill(reference.rps, rps),
        "climatology_rpss": skill(reference.rps, reference.climatology_rps),
        "coverage_80": _mean(backtest, probabilistic.covered(observed, quantiles, 0.80)),
        "coverage_95": _mean(backtest, probabilistic.covered(observed, quantiles, 0.95)),
    }


def _reference(backtest: Backtest) -> _Reference:
    if backtest not in _REFERENCES:
        quantiles = backtest.climatology_quantiles
        _REFERENCES[backtest] = _Reference(
            _mean(backtest, probabilistic.crps(backtest.observed, quantiles)),
            _rps(backtest, backtest.tercile_odds),
            _rps(backtest, probabilistic.tercile_chances(quantiles, backtest.tercile_edges)),
        )
    return _REFERENCES[backtest]


def _rps(backtest: Backtest, chances: Floats) -> float:
    return _mean(backtest, probabilistic.rps(backtest.observed, chances, backtest.tercile_edges))


def _mean(backtest: Backtest, by_target: np.ndarray) -> float:
    return float(by_target[~np.isnan(backtest.observed)].mean())


def _rmse(observed: Floats, forecast: Floats) -> float:
    known = ~np.isnan(observed)
    return rmse(observed[known], forecast[known])
