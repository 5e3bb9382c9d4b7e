"""Scores of forecast distributions, each given by its quantiles at `LEVELS` along the last axis."""

import numpy as np
from scipy.special import ndtr, ndtri

from precip_tune.core.arrays import Bools, Floats

_SLICES = 40
LEVELS = np.arange(1, _SLICES) / _SLICES
_FLATTEST_TAIL = 0.1  # root of mm for each standard deviation, where the outer quantiles are tied


def quantile(quantiles: Floats, level: float) -> Floats:
    """Return the quantile at one of `LEVELS`."""
    return quantiles[..., round(level * _SLICES) - 1]


def quantiles_at(quantiles: Floats, levels: Floats) -> Floats:
    """Return the quantiles at any levels, with the tails of `chance_below`."""
    shares = np.array([np.interp(levels, LEVELS, each) for each in np.eye(len(LEVELS))])
    roots, scores, wanted = np.sqrt(quantiles), ndtri(LEVELS), ndtri(levels)
    found = np.sqrt(quantiles @ shares)
    for beyond, outer, inner in ((np.minimum, 0, 3), (np.maximum, -1, -4)):
        slope = (roots[..., [outer]] - roots[..., [inner]]) / (scores[outer] - scores[inner])
        found += slope * beyond(wanted - scores[outer], 0.0)
    return np.maximum(found, 0.0) ** 2


def crps(observed: Floats, quantiles: Floats) -> Floats:
    """Return the continuous ranked probability score, in the observations' unit.

    CRPS = 2 * integral over p of (q(p) - y) * ([y < q(p)] - p), here by the trapezoid rule.
    """
    excess = quantiles - observed[..., None]
    weighted = excess @ LEVELS
    return 2 * (np.einsum("...i->...", np.maximum(excess, 0, out=excess)) - weighted) / _SLICES


def interval(quantiles: Floats, share: float) -> tuple[Floats, Floats]:
    """Return the central interval of this probability.

    If it begins at zero, no total can fall below it, so all the rest is left above it.
    """
    tail = (1 - share) / 2
    low = quantile(quantiles, tail)
    return low, np.where(low > 0, quantile(quantiles, 1 - tail), quantile(quantiles, share))


def covered(observed: Floats, quantiles: Floats, share: float) -> Bools:
    """Tell whether each observation lies in the `interval` of this probability, ends included."""
    low, high = interval(quantiles, share)
    return (low <= observed) & (observed <= high)


def tercile_chances(quantiles: Floats, edges: Floats) -> Floats:
    """Return the probabilities of a total below, between and above the two tercile edges."""
    low, high = edges[..., :1], edges[..., 1:]
    below = _level_of(low, quantiles, _count(quantiles < low))
    below[low <= 0] = 0.0  # nothing is less than dry
    not_above = _level_of(high, quantiles, _count(quantiles <= high))
    return np.concatenate([below, not_above - below, 1 - not_above], axis=-1)


def chance_below(quantiles: Floats, amounts: Floats, or_equal: bool = False) -> Floats:
    """Return the probability of a total under each amount.

    Beyond the outer quantiles, the square roots of the totals have a normal tail.
    """
    amount = np.broadcast_to(amounts, quantiles.shape[:-1])[..., None]
    passed = _count(quantiles <= amount if or_equal else quantiles < amount)
    chance = _level_of(amount, quantiles, passed)
    roots, root, scores = np.sqrt(quantiles), np.sqrt(np.maximum(amount, 0.0)), ndtri(LEVELS)
    for is_beyond, outer, inner in ((passed == 0, 0, 3), (passed == len(LEVELS), -1, -4)):
        slope = (roots[..., [outer]] - roots[..., [inner]]) / (scores[outer] - scores[inner])
        tail = ndtr(
            scores[outer] + (root - roots[..., [outer]]) / np.maximum(slope, _FLATTEST_TAIL)
        )
        chance = np.where(is_beyond, tail, chance)
    return np.where(amount < 0 if or_equal else amount <= 0, 0.0, chance)[..., 0]


def rps(observed: Floats, chances: Floats, edges: Floats) -> Floats:
    """Return the ranked probability score of tercile probabilities.

    RPS = (p(below) - [y is below])^2 + (p(above) - [y is above])^2.
    """
    below, above = observed < edges[..., 0], observed > edges[..., 1]
    return (chances[..., 0] - below) ** 2 + (chances[..., 2] - above) ** 2


def _count(flags: Bools) -> np.ndarray:
    """Count along the last axis. In bytes, that is several times as fast as `sum`."""
    return np.einsum("...i->...", flags.view(np.int8))[..., None]


def _level_of(value: Floats, quantiles: Floats, passed: np.ndarray) -> Floats:
    """Return the distribution function at a value that lies beyond the first `passed` quantiles."""
    under = np.take_along_axis(quantiles, np.maximum(passed - 1, 0), axis=-1)
    over = np.take_along_axis(quantiles, np.minimum(passed, len(LEVELS) - 1), axis=-1)
    # Beyond the outer quantiles, all that is known is the slice: take its middle.
    part = np.divide(value - under, over - under, out=np.full(under.shape, 0.5), where=over > under)
    return (passed + part) / _SLICES
