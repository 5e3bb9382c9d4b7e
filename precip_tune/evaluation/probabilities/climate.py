"""How each season's totals were distributed at each station. The work is on square roots."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.point import mean_where
from precip_tune.metrics.probabilistic import LEVELS

FEWEST_VALUES = 3
_SCALE_FLOOR = 0.02  # of the mean variance
_POOLED_DRY_SHARE = 0.25
_OWN_SHAPE = 0.25
_WIDENING = 4  # over the number of years, since a season's mean and spread are only estimates
_LOW, _HIGH = 12, 26  # of `LEVELS`: the last under a third, and the first over two thirds


class Pins(NamedTuple):
    """A rising map of roots that takes a curve's terciles onto the record's.

    It stretches the middle third, and moves each tail with its end of that.
    """

    low: Floats
    high: Floats
    stretch: Floats  # less 1
    shift: Floats

    @classmethod
    def of(cls, roots: Floats, edges: Floats) -> Self:
        """Fit to climatology's quantiles at `LEVELS`. Where terciles collapse, nothing moves."""
        first = (2 * roots[..., _LOW] + roots[..., _LOW + 1]) / 3
        second = (2 * roots[..., _HIGH] + roots[..., _HIGH - 1]) / 3
        low, high = np.moveaxis(np.sqrt(edges), -1, 0)
        is_pinned = ~collapsed(edges) & (second > first)
        stretch = np.where(is_pinned, (high - low) / np.maximum(second - first, 1e-12) - 1, 0.0)
        shift = np.where(is_pinned, low - first * (1 + stretch), 0.0)
        numbers = roots[..., _LOW], roots[..., _HIGH], stretch, shift
        return cls(*(each[..., None] for each in numbers))

    def move(self, roots: Floats) -> Floats:
        """Map quantiles in place."""
        middle = np.maximum(roots, self.low)
        np.minimum(middle, self.high, out=middle)
        middle *= self.stretch
        middle += self.shift
        roots += middle
        return roots


@dataclass(frozen=True, eq=False)
class Climate:
    """Each array has a row for each station and, but for the pooled shape, then the seasons."""

    counts: Ints  # of the totals
    centres: Floats  # the mean of the roots
    gaps: Floats  # the root of the mean less the mean of the roots
    scales: Floats
    shapes: Floats  # quantiles of the standardised roots
    pooled_shape: Floats
    dry_shares: Floats
    edges: Floats  # the terciles
    odds: Floats  # of below, near and above normal: thirds, unless the terciles collapse

    @classmethod
    def of(cls, panel: Panel, window: int) -> Self:
        totals = window_totals(panel, window)
        for column in np.flatnonzero(np.sum(~np.isnan(totals), axis=0) < FEWEST_VALUES):
            # There are gaps in almost every window, or else the station has hardly begun.
            own = panel.station(int(column))
            if len(own) < window + FEWEST_VALUES - 1:
                totals[:, column] = 0.0
            else:
                filled = np.convolve(own.filled, np.ones(window), mode="valid")
                totals[own.offset :, column][: len(filled)] = filled
        samples = np.ascontiguousarray(panel.by_year(totals).T)
        is_thin = np.sum(~np.isnan(samples), axis=2, keepdims=True) < FEWEST_VALUES
        if is_thin.any():  # such a season takes the totals of all seasons
            room = (0, 0), (0, 0), (0, len(totals) - samples.shape[2])
            padded = np.pad(samples, room, constant_values=np.nan)
            samples = np.where(is_thin, totals.T[:, None], padded)
        known, roots = ~np.isnan(samples), np.sqrt(samples)
        centres, variances = mean_where(roots, known), _variances(roots)
        floor = _SCALE_FLOOR * variances.mean(axis=1, keepdims=True)
        scales = np.sqrt(np.maximum(_with_neighbours(variances) + floor, 1e-12))
        standardised = (roots - centres[..., None]) / scales[..., None]
        dry_shares = mean_where(samples == 0, known)
        wet = np.where(mostly_dry(dry_shares)[..., None], np.nan, standardised)
        return cls(
            known.sum(axis=2),
            centres,
            np.sqrt(mean_where(samples, known)) - centres,
            scales,
            sample_quantiles(standardised),
            sample_quantiles(wet.reshape(len(wet), -1)),
            dry_shares,
            *terciles(samples),
        )

    @property
    def own_shares(self) -> Floats:
        """How much of each season's shape is its own. The rest is that of all seasons."""
        return np.minimum(_OWN_SHAPE + self.dry_shares, 1.0)[..., None]

    @cached_property
    def curves(self) -> Floats:
        """Each season's fitted quantiles, in roots from its centre."""
        shapes = self.own_shares * self.shapes + (1 - self.own_shares) * self.pooled_shape[:, None]
        return shapes * (self.scales * self.widening)[..., None]

    @property
    def widening(self) -> Floats:
        return 1 + _WIDENING / np.maximum(self.counts, 1)

    @cached_property
    def pins(self) -> Pins:
        return Pins.of(self.centres[..., None] + self.curves, self.edges)

    @cached_property
    def dry(self) -> Bools:
        """Which quantiles are zero whatever the forecast. None reaches a tercile that has rain."""
        is_dry = self.dry_shares[..., None] > LEVELS
        is_dry[..., _LOW:] &= collapsed(self.edges)[..., None]
        return is_dry


def window_totals(panel: Panel, window: int) -> Floats:
    """Return the total of the `window` steps that begin on each step, as (steps, stations)."""
    return np.asarray(panel.ahead(np.arange(len(panel)), window).sum(axis=2))


def at_seasons(by_season: np.ndarray, seasons: Ints) -> np.ndarray:
    """Look up (stations, seasons, ...) at (origins, leads), as (origins, stations, leads, ...)."""
    return by_season[:, seasons].swapaxes(0, 1)


def collapsed(edges: Floats) -> Bools:
    """Tell where ties, as in a season that is dry one year in three, leave no equal classes."""
    return (edges[..., 0] == 0) | (edges[..., 0] == edges[..., 1])


def mostly_dry(dry_shares: Floats) -> Bools:
    """Tell which seasons stay out of the pool, where their many zeros would bend the shape."""
    return dry_shares > np.maximum(_POOLED_DRY_SHARE, np.median(dry_shares, axis=1, keepdims=True))


def terciles(samples: Floats) -> tuple[Floats, Floats]:
    """Return the two edges and the three classes' odds, for samples along the last axis."""
    known = ~np.isnan(samples)
    places = np.array([1, 2]) * np.maximum(known.sum(axis=-1, keepdims=True) - 1, 0) / 3
    edges = _at_places(np.sort(samples), places)
    below = mean_where(samples < edges[..., :1], known)
    above = mean_where(samples > edges[..., 1:], known)
    odds = np.stack([below, 1 - below - above, above], axis=-1)
    return edges, np.where(collapsed(edges)[..., None], odds, 1 / 3)


def sample_quantiles(samples: Floats) -> Floats:
    """Return median-unbiased quantiles along the last axis, with normal tails beyond the sample."""
    counts = np.sum(~np.isnan(samples), axis=-1)
    sizes, which = np.unique(counts, return_inverse=True)
    tables = np.array([_places_and_tails(max(size, 1)) for size in sizes.tolist()])
    places, tails = np.moveaxis(tables[which.reshape(counts.shape)], -2, 0)
    return _at_places(np.sort(samples), places) + tails * np.sqrt(_variances(samples))[..., None]


@lru_cache(maxsize=4096)
def _places_and_tails(count: int) -> tuple[Floats, Floats]:
    """Return each level's place in a sorted sample, and its normal score beyond the sample."""
    wanted, ranks = ndtri(LEVELS), ndtri((np.arange(1, count + 1) - 1 / 3) / (count + 1 / 3))
    return np.interp(wanted, ranks, np.arange(count)), wanted - np.clip(wanted, ranks[0], ranks[-1])


def _at_places(ordered: Floats, places: Floats) -> Floats:
    low, high = (
        np.take_along_axis(ordered, each(places).astype(np.int64), axis=-1)
        for each in (np.floor, np.ceil)
    )
    return low + (high - low) * (places % 1)


def _variances(samples: Floats) -> Floats:
    known = ~np.isnan(samples)
    squares = np.where(known, samples - mean_where(samples, known)[..., None], 0.0) ** 2
    return np.asarray(squares.sum(axis=-1) / np.maximum(known.sum(axis=-1) - 1, 1))


def _with_neighbours(by_season: Floats) -> Floats:
    if by_season.shape[1] < 12:
        return by_season
    return 0.4 * by_season + 0.3 * (np.roll(by_season, 1, axis=1) + np.roll(by_season, -1, axis=1))
