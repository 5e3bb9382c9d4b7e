"""Tests for a change of level: a monotonic trend, or a jump."""

import math

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.finding import ALPHA, Finding, known, testable


def mann_kendall(values: Floats, period: int = 1) -> Finding:
    """Test for a trend by Z = (S - sign(S)) / sd(S); S sums sign(x[j] - x[i]) over all j > i.

    The reading gives Sen's slope, the median over those pairs, for `period` steps a year.
    """
    return _trend("mann_kendall", [values], per_decade=10 * period, scope="")


def seasonal_mann_kendall(values: Floats, period: int) -> Finding:
    """Test for a trend within each season, so that the yearly cycle hides nothing."""
    seasons = [values[season::period] for season in range(period)]
    return _trend("seasonal_mann_kendall", seasons, per_decade=10, scope=" within seasons")


def _trend(name: str, groups: list[Floats], per_decade: int, scope: str) -> Finding:
    if not testable(np.concatenate(groups)):
        return Finding.untestable(name)
    variance = sum(_variance(known(group)) for group in groups)
    if variance == 0:
        return Finding.untestable(name)
    slopes = np.concatenate([_pairwise_slopes(group) for group in groups])
    score = np.sign(slopes).sum()
    z = (score - np.sign(score)) / math.sqrt(variance)
    pvalue = math.erfc(abs(z) / math.sqrt(2))  # two-sided
    # The median of all pairs is costly, and only a significant trend shows it.
    median = np.median(slopes) if pvalue < ALPHA else np.nan
    slope = f"Sen's slope {per_decade * median:+.3g} mm a decade"
    return Finding.of(
        name,
        z,
        pvalue,
        rejected=f"A {'rising' if z > 0 else 'falling'} trend{scope} ({slope}).",
        kept=f"No sign of a trend{scope}.",
    )


def _pairwise_slopes(values: Floats) -> Floats:
    slopes = [(values[lag:] - values[:-lag]) / lag for lag in range(1, len(values))]
    return known(np.concatenate(slopes)) if slopes else np.empty(0)


def _variance(values: Floats) -> float:
    n, ties = len(values), np.unique(values, return_counts=True)[1].astype(float)
    return float(n * (n - 1) * (2 * n + 5) - (ties * (ties - 1) * (2 * ties + 5)).sum()) / 18


def mann_whitney(values: Floats) -> Finding:
    """Test the first half against the second, with corrections for ties and continuity.

    The split is fixed in advance: choosing the best one would make the p-value too small.
    """
    from scipy.stats import mannwhitneyu

    if not testable(values):
        return Finding.untestable("mann_whitney")
    early, late = np.split(present := known(values), [len(present) // 2])
    u, pvalue = mannwhitneyu(early, late, method="asymptotic")
    direction = "higher" if u < len(early) * len(late) / 2 else "lower"
    return Finding.of(
        "mann_whitney",
        u,
        pvalue,
        rejected=f"The second half is {direction} than the first "
        f"(medians {np.median(early):.4g}, then {np.median(late):.4g} mm).",
        kept="No sign of a jump between the first half and the second.",
    )
