"""The Diebold-Mariano test: is one forecast more accurate than another, beyond chance?"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from precip_tune.core.arrays import Bools, Floats

FEWEST_ORIGINS = 8
_FEWEST_DEGREES = 2
_ROUNDING = 1e-9  # relative differences this small come from arithmetic, not from the models


class DMTest(NamedTuple):
    """The result of the test. All but `n` are NaN when there are too few origins."""

    statistic: float  # positive when the forecast beats the reference
    pvalue: float  # two-sided
    pvalue_better: float
    n: int


def diebold_mariano(observed: Floats, forecast: Floats, reference: Floats, lead: int = 1) -> DMTest:
    """Test d = loss(reference) - loss(forecast) for a mean of zero, with squared errors as losses.

    At n successive origins, DM = mean(d) / sqrt(v / n) follows Student's t with B degrees of
    freedom. The variance v is the mean square of the B slowest cosine components of d. One step
    ahead B = n - 1, which is the test of Harvey, Leybourne and Newbold. Forecasts h steps ahead
    overlap, and B = n / 2h keeps only the components that are much slower than that overlap.

    Arrays of origins x leads are averaged over the leads of each origin. Steps where any of the
    three is missing are left out. Identical forecasts give a statistic of 0 and a p-value of 1.

    Arrays of origins x stations x leads are tested as one network. A station's losses are divided
    by their mean over both forecasts, so that wet stations do not dominate, and then averaged at
    each origin: neighbours are not independent evidence.
    """
    own, other, scored = _losses(observed, forecast, reference)
    sums = (own + other).sum(axis=(0, 2), keepdims=True)
    weights = scored.sum(axis=(0, 2), keepdims=True) / np.where(sums > 0, sums, np.inf)
    shape = len(own), 1, own.shape[1] * own.shape[2]
    own, other = (own * weights).reshape(shape), (other * weights).reshape(shape)
    statistic, better, worse, n = _tests(own, other, scored.reshape(shape), lead)[:, 0].tolist()
    return DMTest(statistic, 2 * min(better, worse), better, int(n))


def station_tests(
    observed: Floats, forecast: Floats, reference: Floats, lead: int
) -> tuple[Floats, Floats]:
    """Test each station alone. Return the statistics and the two-sided p-values."""
    statistics, better, worse, _ = _tests(*_losses(observed, forecast, reference), lead=lead)
    return statistics, 2 * np.minimum(better, worse)


def _losses(observed: Floats, forecast: Floats, reference: Floats) -> tuple[Floats, Floats, Bools]:
    """Return both losses and where they are scored, as (origins, stations, leads)."""
    missing_axes = tuple(range(1, 4 - observed.ndim))
    own, other = (
        np.expand_dims((each - observed) ** 2, missing_axes) for each in (forecast, reference)
    )
    scored = np.isfinite(own) & np.isfinite(other)
    return np.where(scored, own, 0.0), np.where(scored, other, 0.0), scored


def _tests(own: Floats, other: Floats, scored: np.ndarray, lead: int) -> Floats:
    """Return rows of the statistic, both one-sided p-values and n, with a column for a station."""
    counts = scored.sum(axis=2).T
    differentials = (other - own).sum(axis=2).T / np.maximum(counts, 1)
    sizes = np.count_nonzero(counts, axis=1)
    results = np.vstack([np.full((3, len(sizes)), np.nan), sizes])
    for n in np.unique(sizes).tolist():
        degrees, same = n - 1 if lead == 1 else n // (2 * lead), sizes == n
        if n < FEWEST_ORIGINS or degrees < _FEWEST_DEGREES:
            continue
        rows = differentials[same][counts[same] > 0].reshape(-1, n)
        largest = np.abs(rows).max(axis=1, keepdims=True)
        rows /= np.where(largest > 0, largest, 1.0)  # so that their squares cannot overflow
        if lead == 1:  # all the components together have the sample's variance
            deviations = rows.std(axis=1, ddof=1)
        else:
            angles = np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, degrees + 1)) / n
            deviations = np.sqrt(np.mean(2 / n * (rows @ np.cos(angles)) ** 2, axis=1))
        # A constant advantage has no variance: the floor keeps its statistic finite, for storing.
        statistics = rows.sum(axis=1) / np.sqrt(n) / np.maximum(deviations, _ROUNDING)
        results[:3, same] = statistics, stdtr(degrees, -statistics), stdtr(degrees, statistics)
    gaps, largest = (each.max(axis=(0, 2), initial=0.0) for each in (np.abs(other - own), other))
    results[:3, (sizes > 0) & (gaps <= _ROUNDING * largest)] = [[0.0], [0.5], [0.5]]
    return results
