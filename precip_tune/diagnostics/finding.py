"""The result of a statistical test, and what the tests share."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats

ALPHA = 0.05
FEWEST_VALUES = 8

TITLES = {
    "mann_kendall": "Mann-Kendall",
    "seasonal_mann_kendall": "Seasonal Mann-Kendall",
    "mann_whitney": "Mann-Whitney",
    "fisher": "Fisher's g",
    "kpss": "KPSS",
    "adf": "Augmented Dickey-Fuller",
    "jarque_bera": "Jarque-Bera",
    "shapiro_wilk": "Shapiro-Wilk",
    "lilliefors": "Lilliefors (K-S)",
    "ljung_box": "Ljung-Box",
    "hurst": "Hurst",
    "zero_mean": "t test of the mean",
}


@dataclass(frozen=True)
class Finding:
    """One statistical test's result, with a sentence that explains it."""

    name: str  # a key of TITLES, fit for a metric's name
    statistic: float
    pvalue: float
    significant: bool  # the null hypothesis is rejected at ALPHA
    reading: str
    bound: str = ""  # "<" or ">" where the true p-value lies beyond the end of a table

    @classmethod
    def of(
        cls, name: str, statistic: float, pvalue: float, rejected: str, kept: str, bound: str = ""
    ) -> Self:
        """Return a finding with the text `rejected` if the p-value is under ALPHA, else `kept`."""
        if not (math.isfinite(statistic) and math.isfinite(pvalue)):
            return cls.untestable(name)
        significant = bool(pvalue < ALPHA)
        reading = rejected if significant else kept
        return cls(name, float(statistic), float(pvalue), significant, reading, bound)

    @classmethod
    def untestable(cls, name: str) -> Self:
        return cls(name, math.nan, math.nan, False, "Too few values, or too alike, to test.")

    @property
    def title(self) -> str:
        return TITLES.get(self.name, self.name)

    @property
    def pvalue_text(self) -> str:
        return pvalue_text(self.pvalue, self.bound)

    def to_json(self) -> dict[str, Any]:
        undefined = {"statistic": None, "pvalue": None} if math.isnan(self.pvalue) else {}
        return asdict(self) | undefined


def pvalue_text(pvalue: float, bound: str = "") -> str:
    if math.isnan(pvalue):
        return "n/a"
    return "<0.001" if pvalue < 0.001 else f"{bound}{pvalue:.3f}"


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame([asdict(finding) for finding in findings]).set_index("name")


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def testable(values: Floats) -> bool:
    present = known(values)
    return len(present) >= FEWEST_VALUES and bool(present.min() < present.max())


def centred(values: Floats) -> Floats:
    """Subtract the mean and set gaps to zero, so that lags stay distances in time."""
    return np.nan_to_num(values - np.nanmean(values))
