"""A backtest's forecasts scored beside climatology's."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.history import take
from precip_tune.metrics import probabilistic
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.point import point_scores, rmse, seasonal_naive_mae, skill

Scores = dict[str, float]


class _Reference(NamedTuple):
    """What the probabilistic skill scores are measured against."""

    crps: float  # of climatology, its distribution made as a model's: harder than the past values
    rps: float  # of the terciles' usual odds
    climatology_rps: float  # lower than that where the climate drifts


# All of a backtest's trials share these.
_REFERENCES: WeakKeyDictionary[Backtest, _Reference] = WeakKeyDictionary()


def all_scores(backtest: Backtest, forecasts: Forecasts, past: Forecasts | None = None) -> Scores:
    """Every metric, with all leads pooled, and the skill and DM test against climatology."""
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
    test = diebold_mariano(observed, values, reference, lead=target.steps)
    scores["skill"] = skill(_rmse(observed, reference), scores["rmse"])
    scores |= {"dm_stat": test.statistic, "dm_pvalue": test.pvalue}
    scores |= _probability_scores(backtest, backtest.quantiles(forecasts, past))
    if len(target.leads) > 1:
        for column, lead in enumerate(target.leads):
            scores[f"rmse_lead_{lead}"] = _rmse(observed[:, column], values[:, column])
    return scores


def fold_scores(backtest: Backtest, values: Floats, fold: int) -> Scores:
    start, stop = backtest.folds[fold]
    rows = slice(start - backtest.start, stop - backtest.start)
    error = _rmse(backtest.observed[rows], values)
    reference = _rmse(backtest.observed[rows], backtest.climatology.values[rows])
    return {"rmse": error, "skill": skill(reference, error)}


def origin_losses(backtest: Backtest, forecasts: Forecasts, metric: str) -> Floats:
    """The loss at each scored origin that is nearest to `metric`; squared error by default."""
    if metric in ("crps", "crpss", "rpss"):
        losses = probabilistic.crps(backtest.observed, backtest.quantiles(forecasts))
    else:
        power = 1 if metric in ("mae", "mase", "apb", "amape") else 2
        losses = np.abs(forecasts.values - backtest.observed) ** power
    return np.nansum(losses, axis=1)[~np.isnan(backtest.observed).all(axis=1)]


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
