"""From a point forecast to a distribution, by how the model has done out of sample.

The work is on square roots, where rainfall is nearly symmetric. The centre moves from climatology
toward the forecast as far as the model has earned. Errors around that centre are standardised by
season and pooled for each lead; a quarter of the shape, and more in dry seasons, is the season's.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import compress
from typing import Self

import numpy as np
from scipy.special import ndtri

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.trust import earned_trust
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.metrics.probabilistic import LEVELS

_OWN_SHAPE = 0.25
_SCALE_FLOOR = 0.02  # of the mean variance
_PRIOR_ERRORS = 20  # climatology's anomalies count as this many of the model's errors
_POOLED_DRY_SHARE = 0.25
_FEWEST = 3
_SMALL_SAMPLE_WIDENING = 3  # over the record's length: its mean and spread are only estimates
_LARGEST_DEPARTURE = 3  # times the usual one: no evidence speaks for a forecast beyond that
_LEVEL_SCORES = ndtri(LEVELS)


@dataclass(frozen=True, eq=False)
class Climate:
    """How each season's (row) totals were distributed over a history."""

    gaps: Floats  # the root of the mean less the mean of the roots
    scales: Floats
    shapes: Floats  # quantiles of the standardised roots
    pooled_shape: Floats
    dry_shares: Floats
    edges: Floats  # the terciles
    odds: Floats  # of below, near and above normal: thirds, unless the terciles collapse

    @classmethod
    def of(cls, history: History, window: int) -> Self:
        steps = np.arange(len(history))
        totals = take(history.values, target_steps(steps, window)).sum(axis=1)
        known = ~np.isnan(totals)
        totals, seasons = totals[known], history.season(steps[known])
        if len(totals) < _FEWEST:  # gaps in almost every window
            totals = np.convolve(history.filled, np.ones(window), mode="valid")
            seasons = history.season(steps[: len(totals)])
        samples = [totals[seasons == season] for season in range(history.period)]
        samples = [sample if len(sample) >= _FEWEST else totals for sample in samples]
        roots = [np.sqrt(sample) for sample in samples]
        centres, deviations = np.array([(each.mean(), each.std(ddof=1)) for each in roots]).T
        gaps = np.sqrt([sample.mean() for sample in samples]) - centres
        variances = _with_neighbours(deviations**2) + _SCALE_FLOOR * np.mean(deviations**2)
        scales = np.sqrt(np.maximum(variances, 1e-12))
        standardised = [(each - c) / s for each, c, s in zip(roots, centres, scales, strict=True)]
        dry_shares = np.array([np.mean(sample == 0) for sample in samples])
        wet = compress(standardised, ~_mostly_dry(dry_shares))
        edges, odds = zip(*map(terciles, samples), strict=True)
        return cls(
            gaps,
            scales,
            np.array([_sample_quantiles(each) for each in standardised]),
            _sample_quantiles(np.concatenate(list(wet))),
            dry_shares,
            np.array(edges),
            np.array(odds),
        )


@dataclass(frozen=True, eq=False)
class Spread:
    """One model's forecast distributions. The field names are part of the stored format."""

    offsets: Floats  # (leads, seasons, levels): from the centre's root to each quantile's
    dry: Bools  # (seasons, levels): the quantiles that are zero whatever the forecast
    edges: Floats
    # Models of the first stored format have neither of these, and are centred on their forecast.
    trust: Floats | None = None  # by lead: the share of the forecast's departure that is taken
    limits: Floats | None = None  # (leads, seasons): on that departure, in roots

    @classmethod
    def fit(
        cls,
        climate: Climate,
        history: History,
        target: Target,
        past: Forecasts,
        normals: Floats,
        trust: Floats | None = None,
    ) -> Self:
        """`past` are out-of-sample forecasts, and `normals` climatology's from the same origins.

        Only those that `history` verifies are read. A network gives the `trust` that all its
        stations have earned together.
        """
        seasons = history.season(past.steps(target))
        scales, usual = climate.scales[seasons], np.sqrt(normals)
        happened = np.sqrt(past.observed(history, target)) - usual + climate.gaps[seasons]
        happened = np.where(_mostly_dry(climate.dry_shares)[seasons], np.nan, happened / scales)
        known = ~np.isnan(happened)
        foreseen = np.where(known, (np.sqrt(past.values) - usual) / scales, 0.0)
        overlaps = np.array(target.leads) + target.window - 1
        if trust is None:
            trust = np.array(
                list(
                    map(
                        partial(earned_trust, dynamical=past.dynamical),
                        foreseen.T,
                        happened.T,
                        overlaps,
                    )
                )
            )
        departures = np.sqrt(np.square(foreseen).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
        return cls(
            _offsets(climate, happened - trust * foreseen, trust * departures, len(history)),
            climate.dry_shares[:, None] > LEVELS,
            climate.edges,
            trust,
            _LARGEST_DEPARTURE * np.outer(departures, climate.scales),
        )

    def quantiles(self, forecasts: Floats, normals: Floats, seasons: Ints) -> Floats:
        """Millimetres as (origins, leads, levels), for forecasts that begin in these seasons."""
        leads, centres = np.arange(forecasts.shape[1]), np.sqrt(forecasts)
        if self.trust is not None and self.limits is not None:
            usual, limits = np.sqrt(normals), self.limits[leads, seasons]
            centres = usual + self.trust[leads] * np.clip(centres - usual, -limits, limits)
        roots = np.where(self.dry, -np.inf, self.offsets)[leads, seasons].astype(float, copy=False)
        roots += centres[..., None]
        return np.square(np.maximum(roots, 0.0, out=roots), out=roots)


def _offsets(climate: Climate, errors: Floats, explained: Floats, length: int) -> Floats:
    """Standardised errors (a column for each lead) to quantiles around a centre, in roots.

    A priori they are climatology's, less the part that the forecasts have `explained`.
    """
    priors = np.outer(np.sqrt(np.maximum(1 - explained**2, 0.5)), climate.pooled_shape)
    pooled = np.array(list(map(_error_quantiles, errors.T, priors)))
    width = pooled.std(axis=1) / max(climate.pooled_shape.std(), 1e-12)
    own = width[:, None, None] * climate.shapes
    own_share = np.minimum(_OWN_SHAPE + climate.dry_shares, 1.0)[:, None]
    shapes = (1 - own_share) * pooled[:, None, :] + own_share * own
    shapes += (shapes - shapes.mean(axis=-1, keepdims=True)) * _SMALL_SAMPLE_WIDENING / length
    return climate.scales[:, None] * shapes - climate.gaps[:, None]


def collapsed(edges: Floats) -> Bools:
    """Whether ties, as in a season that is dry one year in three, leave no three equal classes."""
    return (edges[..., 0] == 0) | (edges[..., 0] == edges[..., 1])


def _mostly_dry(dry_shares: Floats) -> Bools:
    """The seasons left out of the pool, where their spike at zero would bend the others' shape."""
    return dry_shares > max(_POOLED_DRY_SHARE, np.median(dry_shares))


def terciles(sample: Floats) -> tuple[Floats, Floats]:
    edges = np.interp(np.array([1, 2]) * (len(sample) - 1) / 3, range(len(sample)), np.sort(sample))
    below, above = np.mean(sample < edges[0]), np.mean(sample > edges[1])
    return edges, np.array([below, 1 - below - above, above] if collapsed(edges) else [1 / 3] * 3)


def _error_quantiles(errors: Floats, prior: Floats) -> Floats:
    errors = errors[~np.isnan(errors)]
    if len(errors) < _FEWEST:
        return prior
    share = len(errors) / (len(errors) + _PRIOR_ERRORS)
    return share * _sample_quantiles(errors) + (1 - share) * prior


def _sample_quantiles(sample: Floats) -> Floats:
    """Median-unbiased quantiles, with normal tails where the sample is too small to reach."""
    wanted, ranks = _LEVEL_SCORES, _normal_scores(len(sample))
    inside = np.interp(wanted, ranks, np.sort(sample))
    if ranks[0] <= wanted[0]:
        return inside
    return inside + (wanted - np.clip(wanted, ranks[0], ranks[-1])) * sample.std(ddof=1)


@lru_cache(maxsize=256)
def _normal_scores(count: int) -> Floats:
    return ndtri((np.arange(1, count + 1) - 1 / 3) / (count + 1 / 3))


def _with_neighbours(by_season: Floats) -> Floats:
    if len(by_season) < 12:
        return by_season
    return 0.4 * by_season + 0.3 * (np.roll(by_season, 1) + np.roll(by_season, -1))
