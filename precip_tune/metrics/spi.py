"""The Standardized Precipitation Index of McKee, Doesken and Kleist (1993)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from precip_tune.core.arrays import Floats

DROUGHT = -1.0  # moderate or worse: about one total in six
_LIMIT = 3.09
_FEWEST_WET = 5


class Spi(NamedTuple):
    """Totals of one length and season: a share is dry, and the rest follow a gamma distribution."""

    dry_share: float
    shape: float  # NaN if there are too few wet totals to fit it
    scale: float

    @classmethod
    def fit(cls, totals: Floats) -> "Spi":
        """By Thom's approximation to maximum likelihood."""
        totals = totals[~np.isnan(totals)]
        wet = totals[totals > 0]
        if len(wet) < _FEWEST_WET or np.ptp(wet) == 0:
            return cls(math.nan, math.nan, math.nan)
        skew = np.log(wet.mean()) - np.log(wet).mean()
        shape = (1 + math.sqrt(1 + 4 * skew / 3)) / (4 * skew)
        return cls(1 - len(wet) / len(totals), shape, wet.mean() / shape)

    def of(self, totals: Floats | float) -> Floats:
        level = self.dry_share + (1 - self.dry_share) * gammainc(self.shape, totals / self.scale)
        return np.clip(ndtri(level), -_LIMIT, _LIMIT)

    def total_at(self, index: float) -> float:
        """Negative where even no rain at all has a higher index."""
        level = (ndtr(index) - self.dry_share) / (1 - self.dry_share)
        return -1.0 if level < 0 else float(self.scale * gammaincinv(self.shape, level))
