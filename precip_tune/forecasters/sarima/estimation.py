"""Maximum likelihood for given orders, by either engine, and where its search starts."""

import warnings
from contextlib import suppress
from functools import lru_cache
from math import asin
from operator import itemgetter
from typing import Any

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.autologging import never_autologged
from precip_tune.core.errors import FitError
from precip_tune.forecasters.sarima.descent import Descent, descend
from precip_tune.forecasters.sarima.kalman import LONG_RECORD
from precip_tune.forecasters.sarima.kernels import is_stationary
from precip_tune.forecasters.sarima.likelihood import (
    DirectLikelihood,
    Estimate,
    FilterLikelihood,
    Likelihood,
    likelihood_of,
    stack_series,
)
from precip_tune.forecasters.sarima.orders import Lags, Orders, is_subset

# Gains in deviance at which the search for a peak, and the climb to its top, end.
ROUGH, FINE = 3e-2, 2e-3
CONTENDING = 0.5  # a peak this close in deviance to the highest may overtake it
APART = 0.3  # ends closer than this in every coordinate are on one peak
SAME = 0.1  # and closer than this, only the better is worth an exact evaluation
# Inverse roots: the MA one that stands against a difference, and (AR, MA) pairs.
CANCELLING = 0.9
DRIFT = (0.98, 0.95)
ZIGZAG = (-0.95, -0.9)
YEARLY_CYCLE = (0.99, 0.9)


def estimate(orders: Orders, values: Floats, regressors: Floats) -> Estimate:
    """Climb from every start, and finish the best. `regressors` has a row for each."""
    exact = likelihood_of(orders, values, regressors)
    rough = _without_gaps(exact)
    slack = max(1.0, exact.count / LONG_RECORD)  # or longer records would take more passes
    ends = [
        descend(rough.deviance, start, _first_guess(exact), slack * ROUGH)
        for start in starting_points(orders)
    ]
    peaks: list[Descent] = []
    for end in sorted(ends, key=itemgetter(0)):
        if all(abs(end.point - peak.point).max(initial=0) > SAME for peak in peaks):
            peaks.append(end)
    ranked = sorted(((exact.deviance(peak.point), peak) for peak in peaks), key=itemgetter(0))
    least, best = ranked[0]
    rivals = [
        peak
        for deviance, peak in ranked[1:]
        if deviance < least + CONTENDING and abs(peak.point - best.point).max() > APART
    ]
    tops = [
        descend(exact.deviance, peak.point, peak.inverse_hessian, slack * FINE)
        for peak in [best, *rivals[:1]]
    ]
    return exact.estimate(min(tops, key=itemgetter(0)).point)


def sketch(orders: Orders, values: Floats, regressors: Floats, most_steps: int) -> Estimate:
    """Estimate quickly from the likeliest start, for ranking hundreds of models."""
    exact = likelihood_of(orders, values, regressors)
    rough = _without_gaps(exact)
    start = min(starting_points(orders), key=rough.deviance)
    end = descend(rough.deviance, start, _first_guess(exact), FINE, most_steps)
    return exact.estimate(end.point)


def _first_guess(likelihood: Likelihood) -> Floats:
    """Guess the inverse Hessian: each observation brings about 1 of information."""
    return np.eye(likelihood.orders.size) / (2 * likelihood.count)


def _without_gaps(exact: Likelihood) -> Likelihood:
    """Fill the gaps with seasonal means, which hardly move the peaks and cost far less."""
    missing = np.isnan(exact.series[-1])
    if not missing.any():
        return exact
    filled, season = exact.series.copy(), exact.orders.season
    seasons = np.arange(len(missing)) % season
    totals = np.bincount(seasons[~missing], filled[-1, ~missing], season)
    counts = np.bincount(seasons[~missing], minlength=season)
    filled[-1, missing] = (totals / np.maximum(counts, 1))[seasons[missing]]
    return DirectLikelihood(exact.orders, filled)


@never_autologged
def estimate_with_statsmodels(orders: Orders, values: Floats, regressors: Floats) -> Estimate:
    """Estimate the coefficients by statsmodels, and then the exact slopes and likelihood."""
    series = stack_series(orders, values, regressors)
    coefficients = np.zeros(0)
    if orders.size:
        model = _sarimax(orders, series)
        failure = f"statsmodels found no stationary sarima{orders.label()}; use engine: numba"
        try:
            with warnings.catch_warnings(record=True):  # start values and slow convergence
                fitted = model.fit(disp=False, return_params=True)
        except np.linalg.LinAlgError as error:
            raise FitError(failure) from error
        coefficients = fitted[len(series) - 1 : -1]
        if not is_stationary(orders.polynomials(coefficients)[0]):
            raise FitError(failure)
    return FilterLikelihood(orders, series).at_coefficients(coefficients)


def standard_errors(orders: Orders, values: Floats, regressors: Floats, fitted: Floats) -> Floats:
    """Return those of the slopes, coefficients and variance, by statsmodels' default method.

    That is the outer product of the gradients. They are NaN if statsmodels refuses the model.
    """
    with warnings.catch_warnings(record=True), suppress(ValueError):
        return np.asarray(
            _sarimax(orders, stack_series(orders, values, regressors)).filter(fitted).bse
        )
    return np.full(len(fitted), np.nan)


def _sarimax(orders: Orders, series: Floats) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    ar, ma, seasonal_ar, seasonal_ma = (list(lags) or 0 for lags in orders.lags)
    season = orders.season if orders.season > 1 else 0
    return SARIMAX(
        series[-1],
        series[:-1].T if len(series) > 1 else None,
        order=(ar, orders.d, ma),
        seasonal_order=(seasonal_ar, orders.D, seasonal_ma, season),
        simple_differencing=not np.isnan(series[-1]).any(),
        use_exact_diffuse=True,
    )


@lru_cache(maxsize=4096)
def starting_points(orders: Orders) -> list[Floats]:
    """Return the distinct points to start from, white noise among them. Do not change them.

    ARMA likelihoods have many peaks, and their places are predictable. Rainfall is close to a fixed
    cycle plus noise, so MA roots nearly cancel the differences. Spare AR and MA terms go into
    nearly cancelling pairs: a slow drift, a zigzag or the yearly cycle, each with its own peak.
    """
    ar, ma, seasonal_ar, seasonal_ma = orders.lags
    plain = _guesses(ar, ma, orders.d, [DRIFT, ZIGZAG])
    seasonal = _guesses(seasonal_ar, seasonal_ma, orders.D, [YEARLY_CYCLE])
    # Unless a seasonal difference has removed the yearly cycle, the model will need it.
    usual = seasonal[0 if orders.D else -1]
    points = [*(guess + usual for guess in plain), *(plain[0] + guess for guess in seasonal)]
    return [np.array(point) for point in dict.fromkeys([*points, (0.0,) * orders.size])]


def _guesses(
    ar_lags: Lags, ma_lags: Lags, differences: int, pairs: list[tuple[float, float]]
) -> list[tuple[float, ...]]:
    """Guess an AR and an MA factor: without a pair, then with each pair if there is room."""
    cancelling = [CANCELLING] * min(differences, _unbroken(ma_lags))
    roots: list[tuple[list[float], list[float]]] = [([], cancelling)]
    if _unbroken(ar_lags) and _unbroken(ma_lags) > len(cancelling):
        roots += [([ar], [*cancelling, ma]) for ar, ma in pairs]
    return [_coordinates(ar, ar_lags, -1) + _coordinates(ma, ma_lags, 1) for ar, ma in roots]


def _unbroken(lags: Lags) -> int:
    """Count the lags 1, 2, ... that are there before one is missing."""
    return sum(lag == place for place, lag in enumerate(lags, 1))


def _coordinates(roots: list[float], lags: Lags, sign: int) -> tuple[float, ...]:
    """Invert `kernels.factors_at` for one factor."""
    values = np.poly(roots)[1:].tolist() if roots else []
    if not is_subset(lags):
        for order in range(len(values) - 1, -1, -1):
            partial, lower = values[order], values[:order]
            pairs = zip(lower, reversed(lower), strict=True)
            values[:order] = [(low - partial * high) / (1 - partial**2) for low, high in pairs]
            values[order] = asin(partial)
    return tuple(sign * value for value in values) + (0.0,) * (len(lags) - len(values))
