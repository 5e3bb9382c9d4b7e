"""Autocorrelation, and tests of short and long memory."""

import math

import numpy as np
from scipy.special import chdtrc, ndtri

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.finding import ALPHA, Finding, centred, known, testable

_SHUFFLES = 499


def acf(values: Floats, lags: int) -> Floats:
    """Return autocorrelations at lags 0 to `lags`; zero where there is nothing to correlate."""
    correlations = np.zeros(lags + 1)
    correlations[0] = 1.0
    if len(np.unique(known(values))) > 1:
        departures = centred(values)
        for lag in range(1, min(lags + 1, len(values))):
            correlations[lag] = departures[lag:] @ departures[:-lag]
        correlations[1:] /= departures @ departures
    return correlations


def pacf(values: Floats, lags: int) -> Floats:
    """Return partial autocorrelations at lags 0 to `lags`, by the Durbin-Levinson recursion."""
    correlations = acf(values, lags)
    partial, coefficients, variance = np.ones(lags + 1), np.empty(0), 1.0
    for lag in range(1, lags + 1):
        last = (correlations[lag] - coefficients @ correlations[lag - 1 : 0 : -1]) / variance
        coefficients = np.append(coefficients - last * coefficients[::-1], last)
        variance *= 1 - last**2
        partial[lag] = last
    return partial


def usual_lags(values: Floats, period: int) -> int:
    """Choose how many lags to show: two years or a dozen steps, within a third of the series."""
    return max(min(max(2 * period, 12), len(values) // 3), 1)


def noise_band(values: Floats) -> float:
    """Return the size that 95% of white noise's autocorrelations stay under: 1.96 / sqrt(n)."""
    return float(ndtri(1 - ALPHA / 2)) / math.sqrt(max(len(known(values)), 1))


def significant_lags(values: Floats, max_lag: int) -> list[int]:
    """List the lags at which the PACF leaves the noise band or the ACF leaves Bartlett's.

    Bartlett's band widens with the correlation at shorter lags. The list may be empty.
    """
    band, correlations = noise_band(values), acf(values, max_lag)[1:]
    bartlett = band * np.sqrt(1 + 2 * (np.cumsum(correlations**2) - correlations**2))
    outside = (np.abs(pacf(values, max_lag)[1:]) > band) | (np.abs(correlations) > bartlett)
    return [int(lag) + 1 for lag in np.flatnonzero(outside)]


def ljung_box(values: Floats) -> Finding:
    """Test Q = n (n + 2) sum(r[h]^2 / (n - h)) over ln(n) lags, against chi-squared."""
    if not testable(values):
        return Finding.untestable("ljung_box")
    n = len(known(values))
    lags = round(math.log(n))
    q = n * (n + 2) * (acf(values, lags)[1:] ** 2 / (n - np.arange(1, lags + 1))).sum()
    return Finding.of(
        "ljung_box",
        q,
        chdtrc(lags, q),
        rejected=f"Autocorrelated within {lags} lags: each value depends on the recent ones.",
        kept=f"No sign of autocorrelation within {lags} lags.",
    )


def hurst(values: Floats) -> Finding:
    """Test Hurst's K = ln(R / S) / ln(n / 2), where R is the range of cumulative departures.

    Noise of a record's length gives about 0.6, not 0.5, so the p-value comes from shuffling.
    """
    if not testable(values):
        return Finding.untestable("hurst")
    departures = centred(known(values))
    orders = np.tile(departures, (_SHUFFLES + 1, 1))
    np.random.default_rng(0).permuted(orders[1:], axis=1, out=orders[1:])
    ranges = np.ptp(orders.cumsum(axis=1), axis=1)
    k = np.log(ranges / departures.std()) / math.log(len(departures) / 2)
    as_large = int((k >= k[0] - 1e-12).sum())
    noise = f"shuffled values give {np.median(k[1:]):.2f}"
    return Finding.of(
        "hurst",
        k[0],
        as_large / len(k),
        rejected=f"High and low periods last longer than by chance ({noise}).",
        kept=f"No sign of long memory ({noise}).",
        bound="<" if as_large == 1 else "",
    )
