"""A test for a cycle."""

import math

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.finding import Finding, centred, testable


def whole_years(values: Floats, period: int) -> Floats:
    """Drop the first steps to leave whole years, so that the yearly cycle has one frequency."""
    return values[len(values) % period :] if len(values) >= 2 * period else values


def periodogram(values: Floats) -> tuple[Floats, Floats]:
    """Return each Fourier period in steps, longest first, and its share of the variance."""
    power = np.abs(np.fft.rfft(centred(values))[1:]) ** 2
    if len(values) % 2 == 0:
        power[-1] /= 2  # the two-step cycle has a cosine but no sine
    return len(values) / np.arange(1, len(power) + 1), power / (power.sum() or 1.0)


def fisher(values: Floats, unit: str = "step") -> Finding:
    """Test for a cycle by Fisher's g: the largest periodogram ordinate, divided by their sum."""
    if not testable(values):
        return Finding.untestable("fisher")
    periods, shares = periodogram(values)
    peak = int(shares.argmax())
    # The classical test drops the two-step cycle, but that is the yearly one of two seasons.
    tested = shares[: max((len(values) - 1) // 2, peak + 1)]
    g = float(shares[peak] / tested.sum())
    return Finding.of(
        "fisher",
        g,
        _exceedance(g, len(tested)),
        rejected=f"A cycle of {round(periods[peak], 1):g} {unit}s holds {shares[peak]:.0%} "
        "of the variance.",
        kept="No cycle stands out from noise.",
    )


def _exceedance(g: float, m: int) -> float:
    """Compute P(G > g) = sum over j < 1/g of (-1)^(j - 1) C(m, j) (1 - j g)^(m - 1)."""
    # With so many exceedances expected the sum is 1, and its terms would cancel inexactly.
    if m * max(1 - g, 0.0) ** (m - 1) > 15:
        return 1.0
    terms = (
        (-1) ** (j - 1) * math.exp(math.log(math.comb(m, j)) + (m - 1) * math.log1p(-j * g))
        for j in range(1, m + 1)
        if j * g < 1
    )
    return min(max(math.fsum(terms), 0.0), 1.0)
