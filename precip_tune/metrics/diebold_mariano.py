"""The Diebold-Mariano test: is one forecast more accurate than another, beyond chance?"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import stdtr

from precip_tune.core.arrays import Floats

Loss = Literal["squared", "absolute"]

FEWEST_ORIGINS = 8
_FEWEST_DEGREES = 2
_LOSSES = {"squared": np.square, "absolute": np.abs}
_ROUNDING = 1e-9  # relative differences this small come from arithmetic, not from the models


class DMTest(NamedTuple):
    """All but `n` are NaN when there is too little to test."""

    statistic: float  # positive when the forecast beats the reference
    pvalue: float  # two-sided
    pvalue_better: float
    pvalue_worse: float
    n: int

    @classmethod
    def of(cls, statistic: float, n: int, degrees: float) -> "DMTest":
        """Read a statistic against Student's t."""
        better, worse = stdtr(degrees, [-statistic, statistic]).tolist()
        return cls(statistic, 2 * min(better, worse), better, worse, n)


def diebold_mariano(
    observed: Floats,
    forecast: Floats,
    reference: Floats,
    lead: int = 1,
    loss: Loss = "squared",
    stations: int = 1,
) -> DMTest:
    """Test d = loss(reference) - loss(forecast) for a mean of zero, at n successive origins.

    DM = mean(d) / sqrt(v / n), read against Student's t with B degrees of freedom. The variance v
    is the mean square of the B slowest cosine components of d. One step ahead B = n - 1, which is
    the test of Harvey, Leybourne and Newbold. Forecasts h steps ahead overlap, and B = n / 2h
    keeps only the components that are much slower than that overlap.

    Arrays of origins x leads are averaged over the leads of each origin. Steps where any of the
    three is missing are left out. Identical forecasts give a statistic of 0 and a p-value of 1.

    With several `stations`, the columns are each one's leads in turn. A station's losses are
    divided by their mean over both forecasts, so that wet stations do not rule, and then averaged
    at each origin: neighbours are not independent evidence.
    """
    own = _by_origin(_LOSSES[loss](forecast - observed))
    other = _by_origin(_LOSSES[loss](reference - observed))
    scored = np.isfinite(own) & np.isfinite(other)
    counts = scored.sum(axis=1)
    n = int(np.count_nonzero(counts))
    own, other = np.where(scored, own, 0.0), np.where(scored, other, 0.0)
    if stations > 1:
        sums, known = (
            each.reshape(len(own), stations, -1).sum(axis=(0, 2)) for each in (own + other, scored)
        )
        weights = (known / np.where(sums > 0, sums, np.inf)).repeat(own.shape[1] // stations)
        own, other = own * weights, other * weights
    if n and np.abs(other - own).max() <= _ROUNDING * other.max():
        return DMTest(0.0, 1.0, 0.5, 0.5, n)
    degrees = n - 1 if lead == 1 else n // (2 * lead)
    if n < FEWEST_ORIGINS or degrees < _FEWEST_DEGREES:
        return DMTest(math.nan, math.nan, math.nan, math.nan, n)

    differential = (other - own).sum(axis=1)[counts > 0] / counts[counts > 0]
    differential /= np.abs(differential).max() or 1.0  # so that its squares cannot overflow
    level, *waves = dct(differential, norm="ortho")[: degrees + 1]
    # A constant advantage has no variance: the floor keeps its statistic finite, for storing.
    deviation = max(math.sqrt(np.mean(np.square(waves))), _ROUNDING)
    return DMTest.of(float(level / deviation), n, degrees)


def _by_origin(losses: Floats) -> Floats:
    return losses[:, None] if losses.ndim == 1 else losses
