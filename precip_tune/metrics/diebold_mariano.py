"""The Diebold-Mariano test: is one forecast more accurate than another, beyond chance?"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from precip_tune.core.arrays import Floats

Loss = Literal["squared", "absolute"]

_LOSSES = {"squared": np.square, "absolute": np.abs}
_ROUNDING = 1e-9  # relative differences this small come from arithmetic, not from the models


class DMTest(NamedTuple):
    statistic: float  # positive when the forecast beats the reference
    pvalue: float  # two-sided
    pvalue_better: float
    pvalue_worse: float
    n: int

    @classmethod
    def of(cls, statistic: float, n: int, corrected: bool = True) -> "DMTest":
        """Read a statistic against Student's t with n - 1 degrees, or uncorrected, the normal."""
        both = np.array([-statistic, statistic])
        better, worse = (stdtr(n - 1, both) if corrected else ndtr(both)).tolist()
        return cls(statistic, 2 * min(better, worse), better, worse, n)


def diebold_mariano(
    observed: Floats,
    forecast: Floats,
    reference: Floats,
    lead: int = 1,
    loss: Loss = "squared",
    corrected: bool = True,
) -> DMTest:
    """Test d = loss(reference) - loss(forecast) for a mean of zero, at successive origins.

    DM = mean(d) / sqrt((g[0] + 2 g[1] + ... + 2 g[h - 1]) / n), where g are the autocovariances
    of d and h is the lead. Harvey, Leybourne and Newbold's correction multiplies that by
    sqrt((n + 1 - 2h + h(h - 1) / n) / n).

    Arrays of origins x leads are averaged over the leads of each origin. Steps where any of the
    three is missing are left out. Identical forecasts, and no more origins than the lead (or
    than two), give no evidence: a statistic of 0 and a p-value of 1.
    """
    own = _by_origin(_LOSSES[loss](forecast - observed))
    other = _by_origin(_LOSSES[loss](reference - observed))
    scored = np.isfinite(own) & np.isfinite(other)
    counts = scored.sum(axis=1)
    known = counts > 0
    n = int(known.sum())
    own, other = np.where(scored, own, 0.0), np.where(scored, other, 0.0)
    if n <= max(lead, 2) or np.abs(other - own).max() <= _ROUNDING * other.max():
        return DMTest(0.0, 1.0, 0.5, 0.5, n)

    differential = (other - own).sum(axis=1) / np.maximum(counts, 1)
    differential /= np.abs(differential).max() or 1.0  # so that its squares cannot overflow
    mean = float(differential[known].mean())
    # Gaps stay in place as zeros, so that a lag is still a distance in time.
    variance = _long_run_variance(np.where(known, differential - mean, 0.0), n, lead)
    # A constant advantage has no variance: the floor keeps its statistic finite, for storing.
    statistic = mean / math.sqrt(max(variance, _ROUNDING**2) / n)
    if corrected:
        statistic *= math.sqrt((n + 1 - 2 * lead + lead * (lead - 1) / n) / n)
    return DMTest.of(statistic, n, corrected)


def _by_origin(losses: Floats) -> Floats:
    return losses[:, None] if losses.ndim == 1 else losses


def _long_run_variance(centred: Floats, n: int, lead: int) -> float:
    lags = np.arange(1, lead)
    variance = centred @ centred / n
    covariances = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / n
    plain = variance + 2 * covariances.sum()
    if plain > 0:
        return float(plain)
    # The plain sum can be negative in short samples; Bartlett's weights never are.
    return float(variance + 2 * covariances @ (1 - lags / lead))
