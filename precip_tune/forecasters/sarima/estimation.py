"""Maximum likelihood for given orders, by either engine."""

import warnings

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import OperationError
from precip_tune.forecasters.sarima.descent import descend
from precip_tune.forecasters.sarima.kernels import is_stationary
from precip_tune.forecasters.sarima.likelihood import (
    Estimate,
    FilterLikelihood,
    likelihood_of,
    stack_series,
)
from precip_tune.forecasters.sarima.orders import Orders, is_subset

TOLERANCE = 2e-3  # of the deviance


def estimate(orders: Orders, values: Floats, regressors: Floats, thorough: bool = True) -> Estimate:
    """`regressors` has a row for each. Unless `thorough`, only the likeliest start is tried."""
    likelihood = likelihood_of(orders, values, regressors)
    starts = sorted(_starts(orders), key=likelihood.deviance)
    ends = [
        descend(likelihood.deviance, start, 2.0 * likelihood.count, TOLERANCE)
        for start in (starts if thorough else starts[:1])
    ]
    return likelihood.estimate(min(ends, key=lambda end: end[0])[1])


def _starts(orders: Orders) -> list[Floats]:
    guesses = {(0.0, -0.8 * bool(orders.d), 0.0, -0.8 * bool(orders.D)), (0.0, 0.0, 0.0, 0.0)}
    return [_point(orders, guess) for guess in sorted(guesses)]


def _point(orders: Orders, guess: tuple[float, ...]) -> Floats:
    point = np.zeros(orders.size)
    for part, lags, value in zip(orders.split(point), orders.lags, guess, strict=True):
        if lags[:1] == (1,):
            part[0] = value if is_subset(lags) else np.arcsin(value)
    return point


def estimate_with_statsmodels(orders: Orders, values: Floats, regressors: Floats) -> Estimate:
    """statsmodels finds the coefficients; slopes, variance and likelihood are exact given those."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    series = stack_series(orders, values, regressors)
    coefficients = np.zeros(0)
    if orders.size:
        ar, ma, seasonal_ar, seasonal_ma = (list(lags) or 0 for lags in orders.lags)
        season = orders.season if orders.season > 1 else 0
        model = SARIMAX(
            series[-1],
            series[:-1].T if len(series) > 1 else None,
            order=(ar, orders.d, ma),
            seasonal_order=(seasonal_ar, orders.D, seasonal_ma, season),
            simple_differencing=not np.isnan(series[-1]).any(),
            use_exact_diffuse=True,
        )
        with warnings.catch_warnings(record=True):  # start values and slow convergence
            fitted = model.fit(disp=False, return_params=True)
        coefficients = fitted[len(series) - 1 : -1]
        if not is_stationary(orders.polynomials(coefficients)[0]):
            raise OperationError(
                f"statsmodels found no stationary sarima{orders.label()}; use engine: numba"
            )
    return FilterLikelihood(orders, series).at_coefficients(coefficients)
