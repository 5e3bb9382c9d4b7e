"""Series with known structure, and statsmodels' view of our models."""

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX


def arma(ar, ma, length, seed):
    """`ar` and `ma` map lags to coefficients."""
    polynomials = np.zeros((2, 40))
    polynomials[:, 0] = 1
    polynomials[0, list(ar)] = [-value for value in ar.values()]
    polynomials[1, list(ma)] = list(ma.values())
    noise = np.random.default_rng(seed).normal(size=length + 300)
    return lfilter(polynomials[1], polynomials[0], noise)[300:]


def rainfall(length, seed=0):
    means = 60 + 40 * np.sin(2 * np.pi * np.arange(length) / 12)
    return means * np.random.default_rng(seed).gamma(4, 1 / 4, length)


def with_gaps(values):
    """Gaps in the first season, alone, and in a run longer than a year."""
    values = values.copy()
    values[[1, 7, 40, 41, 77, *range(100, 115), len(values) - 2]] = np.nan
    return values


def reference_model(orders, values, exog=None):
    ar, ma, seasonal_ar, seasonal_ma = (list(lags) or 0 for lags in orders.lags)
    return SARIMAX(
        values,
        exog,
        order=(ar, orders.d, ma),
        seasonal_order=(seasonal_ar, orders.D, seasonal_ma, orders.season),
        use_exact_diffuse=True,
    )


def reference_log_likelihood(result):
    """statsmodels adds the normal density's constant for the diffuse steps too; we do not."""
    if not result.nobs_diffuse:
        return result.llf
    diffuse = result.filter_results.forecasts_error_diffuse_cov[0, 0] > 1e-7
    observed = ~np.isnan(result.model.endog[:, 0])
    return result.llf_obs.sum() + 0.5 * np.log(2 * np.pi) * (diffuse & observed).sum()
