"""Which terms a model has, and its lag polynomials.

A polynomial is its coefficients by rising power of the lag operator, starting with 1.
*Coefficients* are one vector in statsmodels' order and signs: AR, MA, seasonal AR, seasonal MA.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Floats, Ints

Lags = tuple[int, ...]


def first_lags(count: int) -> Lags:
    return tuple(range(1, count + 1))


def is_subset(lags: Lags) -> bool:
    return lags != first_lags(len(lags))


@dataclass(frozen=True)
class Orders:
    """A SARIMA's structure: its lags, differences, season and constant."""

    lags: tuple[Lags, ...]  # of the four factors, the seasonal ones counted in seasons
    d: int
    D: int
    season: int
    constant: bool

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return sum(map(len, self.lags))

    @cached_property
    def degrees(self) -> tuple[int, ...]:
        return tuple(max(lags, default=0) for lags in self.lags)

    @property
    def lost(self) -> int:
        """The steps that differencing uses up."""
        return self.d + self.D * self.season

    @cached_property
    def reach(self) -> int:
        """The longest lag of the differenced model."""
        p, q, seasonal_p, seasonal_q = self.degrees
        return max(p + seasonal_p * self.season, q + seasonal_q * self.season)

    @property
    def overlaps(self) -> bool:
        """Whether a plain and a seasonal term share a lag."""
        pairs = zip(self.lags[:2], self.lags[2:], strict=True)
        return any(lag * self.season in plain for plain, seasonal in pairs for lag in seasonal)

    @cached_property
    def differencing(self) -> Floats:
        polynomial = np.ones(1)
        for lag in [1] * self.d + [self.season] * self.D:
            polynomial = np.convolve(polynomial, [1.0] + [0.0] * (lag - 1) + [-1.0])
        return polynomial

    @cached_property
    def layout(self) -> Ints:
        """The kernels' table of lags: each factor's row has their number and then the lags."""
        table = np.zeros((4, 1 + max(map(len, self.lags))), dtype=np.int64)
        for row, lags in zip(table, self.lags, strict=True):
            row[: 1 + len(lags)] = (len(lags), *lags)
        return table

    def polynomials(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Return the AR and MA polynomials, each a plain factor times a seasonal one."""
        products = [np.ones(1), np.ones(1)]
        remaining = iter(coefficients)
        for index, lags in enumerate(self.lags):
            stride = self.season if index >= 2 else 1
            factor = np.zeros(1 + stride * max(lags, default=0))
            factor[0] = 1.0
            for lag in lags:
                factor[lag * stride] = next(remaining) if index % 2 else -next(remaining)
            products[index % 2] = np.convolve(products[index % 2], factor)
        return products[0], products[1]

    def drift(self, length: int) -> Floats:
        """Return the regressor whose differences are all 1: the constant is its coefficient."""
        series = np.ones(length)
        for _ in range(self.D):
            years = np.pad(series, (0, -length % self.season)).reshape(-1, self.season)
            series = years.cumsum(axis=0).ravel()[:length]
        for _ in range(self.d):
            series = series.cumsum()
        return series

    def label(self) -> str:
        p, q, seasonal_p, seasonal_q = (
            f"[{','.join(map(str, lags))}]" if is_subset(lags) else len(lags) for lags in self.lags
        )
        seasonal = f"({seasonal_p},{self.D},{seasonal_q})"
        return f"({p},{self.d},{q})" + ("" if seasonal == "(0,0,0)" else seasonal)
