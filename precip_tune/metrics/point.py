"""Scores of point forecasts P against observations O.

The single metrics take 1-D arrays of one length without gaps, and give NaN where they are
undefined. `point_scores` leaves out the missing observations and gives them all.
"""

import math
from collections.abc import Callable
from typing import SupportsFloat

import numpy as np

from precip_tune.core.arrays import Floats


def _ratio(numerator: SupportsFloat, denominator: float) -> float:
    return float(numerator) / float(denominator) if denominator != 0 else math.nan


def _mean(values: Floats) -> float:
    return _ratio(values.sum(), len(values))


def _norm(values: Floats) -> float:
    return math.sqrt(values @ values)


def _spread(values: Floats) -> float:
    """The norm about the mean: exactly 0 for a constant, whose mean may round off."""
    if not len(values) or values.min() == values.max():
        return 0.0
    return _norm(values - _mean(values))


def _wet(observed: Floats, forecast: Floats) -> tuple[Floats, Floats]:
    wet = observed != 0
    return observed[wet], forecast[wet]


def mse(observed: Floats, forecast: Floats) -> float:
    """Mean squared error: mean((P - O)^2)."""
    error = forecast - observed
    return _ratio(error @ error, len(error))


def rmse(observed: Floats, forecast: Floats) -> float:
    """Root mean squared error: sqrt(mean((P - O)^2))."""
    return math.sqrt(mse(observed, forecast))


def mae(observed: Floats, forecast: Floats) -> float:
    """Mean absolute error: mean(|P - O|)."""
    return _mean(np.abs(forecast - observed))


def bias(observed: Floats, forecast: Floats) -> float:
    """Mean error, positive for forecasts that are too wet: mean(P - O)."""
    return _mean(forecast - observed)


def rrmse(observed: Floats, forecast: Floats) -> float:
    """Relative RMSE, also called the scatter index: RMSE / mean(O)."""
    return _ratio(rmse(observed, forecast), _mean(observed))


def mape(observed: Floats, forecast: Floats) -> float:
    """Mean absolute percentage error, over wet steps: 100 mean(|P - O| / |O|)."""
    observed, forecast = _wet(observed, forecast)
    return 100 * _mean(np.abs(forecast / observed - 1))


def smape(observed: Floats, forecast: Floats) -> float:
    """Symmetric MAPE, over wet steps: 100 mean(|P - O| / ((|O| + |P|) / 2))."""
    observed, forecast = _wet(observed, forecast)
    return 200 * _mean(np.abs(forecast - observed) / (np.abs(observed) + np.abs(forecast)))


def rmsre(observed: Floats, forecast: Floats) -> float:
    """Root mean squared relative error, over wet steps: sqrt(mean(((P - O) / O)^2))."""
    observed, forecast = _wet(observed, forecast)
    return math.sqrt(_mean((forecast / observed - 1) ** 2))


def gmer(observed: Floats, forecast: Floats) -> float:
    """Geometric mean error ratio, where O and P are both above zero: exp(mean(ln(P / O)))."""
    wet = ~((observed <= 0) | (forecast <= 0))  # a NaN forecast stays in, and spoils the score
    return float(np.exp(_mean(np.log(forecast[wet] / observed[wet]))))


def nse(observed: Floats, forecast: Floats) -> float:
    """Nash-Sutcliffe efficiency: 1 - sum((P - O)^2) / sum((O - mean(O))^2)."""
    error = forecast - observed
    return 1 - _ratio(error @ error, _spread(observed) ** 2)


def pearson(observed: Floats, forecast: Floats) -> float:
    """Pearson's correlation R: cov(O, P) / (sd(O) sd(P))."""
    covariation = (observed - _mean(observed)) @ (forecast - _mean(forecast))
    return _ratio(covariation, _spread(observed) * _spread(forecast))


def kge(observed: Floats, forecast: Floats) -> float:
    """Kling-Gupta efficiency of 2009.

    1 - sqrt((R - 1)^2 + (sd(P) / sd(O) - 1)^2 + (mean(P) / mean(O) - 1)^2)
    """
    return 1 - math.hypot(
        pearson(observed, forecast) - 1,
        _ratio(_spread(forecast), _spread(observed)) - 1,
        _ratio(forecast.sum(), observed.sum()) - 1,
    )


def theil_u1(observed: Floats, forecast: Floats) -> float:
    """Theil's U1, with ||x|| = sqrt(sum(x^2)): ||P - O|| / (||O|| + ||P||)."""
    return _ratio(_norm(forecast - observed), _norm(observed) + _norm(forecast))


def theil_u2(observed: Floats, forecast: Floats) -> float:
    """Theil's U2 against the observations' norm, not a naive forecast: ||P - O|| / ||O||."""
    return _ratio(_norm(forecast - observed), _norm(observed))


def rpd(observed: Floats, forecast: Floats) -> float:
    """Residual predictive deviation, with the sample standard deviation: sd(O) / RMSE."""
    if len(observed) < 2:
        return math.nan
    return _ratio(_spread(observed) / math.sqrt(len(observed) - 1), rmse(observed, forecast))


def apb(observed: Floats, forecast: Floats) -> float:
    """Absolute percentage bias, the same number as adapted MAPE: 100 sum(|P - O|) / sum(O)."""
    return 100 * _ratio(np.abs(forecast - observed).sum(), observed.sum())


def modified_agreement(observed: Floats, forecast: Floats) -> float:
    """Modified index of agreement: 1 - sum(|P - O|) / sum(|P - mean(O)| + |O - mean(O)|)."""
    mean = _mean(observed)
    potential = np.abs(forecast - mean).sum() + np.abs(observed - mean).sum()
    return 1 - _ratio(np.abs(forecast - observed).sum(), potential)


def performance_index(observed: Floats, forecast: Floats) -> float:
    """Performance index: RRMSE / (1 + R)."""
    return _ratio(rrmse(observed, forecast), 1 + pearson(observed, forecast))


def directional_accuracy(observed: Floats, forecast: Floats, previous: Floats) -> float:
    """Percentage of steps with (P - previous)(O - previous) >= 0, where `previous` is known."""
    agreement = ((forecast - previous) * (observed - previous))[~np.isnan(previous)]
    return 100 * _mean(np.heaviside(agreement, 1.0))


def aicc(mean_squared_error: float, count: int, parameters: float) -> float:
    """Corrected Akaike criterion for k parameters: n ln(MSE) + 2k + 2k(k + 1) / (n - k - 1)."""
    freedom = count - parameters - 1
    if freedom <= 0 or not mean_squared_error > 0:
        return math.nan
    return count * math.log(mean_squared_error) + 2 * parameters * count / freedom


def skill(reference: float, value: float) -> float:
    """The share of a reference's error that is gone: 1 - value / reference."""
    return 1 - _ratio(value, reference)


def improvement(reference: float, value: float) -> float:
    """`skill` as a signed percentage: 100 (reference - value) / reference."""
    return 100 * skill(reference, value)


def seasonal_naive_mae(values: Floats, period: int) -> float:
    """MASE's scale, from a training series with gaps: mean(|O[t] - O[t - period]|)."""
    changes = np.abs(values[period:] - values[:-period])
    return _mean(changes[~np.isnan(changes)])


METRICS: dict[str, Callable[[Floats, Floats], float]] = {
    "rmse": rmse,
    "mse": mse,
    "mae": mae,
    "bias": bias,
    "nse": nse,
    "kge": kge,
    "r": pearson,
    "theil_u1": theil_u1,
    "theil_u2": theil_u2,
    "rrmse": rrmse,
    "mape": mape,
    "smape": smape,
    "rmsre": rmsre,
    "gmer": gmer,
    "rpd": rpd,
    "apb": apb,
    "amape": apb,
    "modified_agreement": modified_agreement,
    "performance_index": performance_index,
}


def point_scores(
    observed: Floats,
    forecast: Floats,
    *,
    naive_mae: float | None = None,
    previous: Floats | None = None,
    parameters: float | None = None,
) -> dict[str, float]:
    """Every metric over the observed steps. A missing *forecast* makes the scores NaN.

    `naive_mae` adds `mase` = MAE / naive_mae; `previous` (the last observation before each
    target) adds `directional_accuracy`; `parameters` adds `aicc`. `n` counts the scored steps,
    `n_dry` those that the ratio metrics leave out, and `n_dry_forecast` the wet steps forecast
    as dry, which GMER leaves out as well.
    """
    known = ~np.isnan(observed)
    observed, forecast = observed[known], forecast[known]
    with np.errstate(all="ignore"):  # a diverged model scores inf or NaN, without warnings
        scores = {name: metric(observed, forecast) for name, metric in METRICS.items()}
        if previous is not None:
            scores["directional_accuracy"] = directional_accuracy(
                observed, forecast, previous[known]
            )
    if naive_mae is not None:
        scores["mase"] = _ratio(scores["mae"], naive_mae)
    if parameters is not None:
        scores["aicc"] = aicc(scores["mse"], len(observed), parameters)
    scores["n"] = len(observed)
    scores["n_dry"] = int(np.count_nonzero(observed == 0))
    scores["n_dry_forecast"] = int(np.count_nonzero((observed > 0) & (forecast <= 0)))
    return scores
