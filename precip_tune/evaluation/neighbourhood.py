"""What a station's neighbours add to its forecast.

Neighbours are the stations whose anomalies correlate most with its own, so no coordinates are
needed. All values are in standard deviations of each station's season.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.core.executor import INLINE, Executor
from precip_tune.forecasters.history import take, target_steps
from precip_tune.forecasters.panel import Panel

_MOST_NEIGHBOURS = 30
_LIMIT = 3.5  # standard deviations: a gross value must not spread
_VARIANCE_FLOOR = 0.02  # of a station's mean variance
_MEMORY_MONTHS = 2
_MOST_FOR_LEADERS = 300  # stations; a grid's cells are too many to search, and too alike
_LEADER_EVIDENCE = 7.0  # in log-likelihood, beyond what luck gives among the stations
_PAIRS_AT_ONCE = 2_000_000
_ROWS_IN_A_TASK = 1000
# A study's test and its final fits look for the same neighbours.
_NEIGHBOURS: BoundedCache[tuple[Ints, Floats]] = BoundedCache(8)


@dataclass(frozen=True, eq=False)
class Seasons:
    """Each season's (row) mean and standard deviation at each station (column)."""

    means: Floats
    scales: Floats
    phase: int  # the season of step 0

    @classmethod
    def of(cls, panel: Panel) -> Self:
        years = panel.by_year()
        counts = np.maximum(np.sum(~np.isnan(years), axis=0), 1)
        means = np.nansum(years, axis=0) / counts
        variances = np.nansum((years - means) ** 2, axis=0) / counts
        variances += _VARIANCE_FLOOR * variances.mean(axis=0)
        return cls(means, np.sqrt(np.where(variances > 0, variances, 1.0)), panel.phase)

    def anomalies(self, values: Floats) -> Floats:
        seasons = (self.phase + np.arange(len(values))) % len(self.means)
        return limited((values - self.means[seasons]) / self.scales[seasons])

    def scales_ahead(self, origins: Ints, steps: int) -> Floats:
        """Return the standard deviations of the targets, as (origins, stations, steps ahead)."""
        seasons = (self.phase + target_steps(origins, steps)) % len(self.means)
        return self.scales[seasons].transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Each station's neighbours, and the regression on their recent anomalies."""

    seasons: Seasons
    places: Ints  # (stations, neighbours)
    weights: Floats  # likewise: the squared correlations
    own_share: float  # of the neighbours' recent anomaly, that the station's own already tells
    slopes: Floats  # of the anomaly at each step ahead, on the rest; one for all stations
    # Each station's leader: the one whose last anomaly tells most, or itself for its neighbours'
    # mean. The slopes are on the two moving averages and on that anomaly, and zero without one.
    leaders: Ints | None = None
    leader_slopes: Floats | None = None  # (3, stations, steps ahead)

    @classmethod
    def of(cls, panel: Panel, executor: Executor = INLINE) -> Self:
        """Find the neighbours, without fitting any slope."""
        seasons = Seasons.of(panel)
        anomalies = seasons.anomalies(panel.values)
        find = partial(_most_correlated, anomalies, executor)
        return cls(seasons, *_NEIGHBOURS.fetch(fingerprint(anomalies), find), 0.0, np.zeros(0))

    @classmethod
    def fit(cls, panel: Panel, steps: int, executor: Executor = INLINE) -> Self:
        unfitted = cls.of(panel, executor)
        anomalies = unfitted.seasons.anomalies(panel.values)
        own, theirs, last = (each[:-1] for each in unfitted._recent(anomalies))
        own_share = float(np.sum(own * theirs) / (np.sum(own**2) or 1.0))
        news, slopes = theirs - own_share * own, []
        for ahead in range(steps):
            later = take(anomalies, np.arange(len(news)) + 1 + ahead)
            slopes.append(np.nansum(news * later) / (np.sum(news**2 * ~np.isnan(later)) or 1.0))
        fitted = replace(unfitted, own_share=own_share, slopes=np.array(slopes))
        if panel.stations > _MOST_FOR_LEADERS:
            return fitted
        leaders, leader_slopes = _leaders(anomalies, np.stack([own, theirs], 2), last, steps)
        return replace(fitted, leaders=leaders, leader_slopes=leader_slopes)

    def inform(
        self, forecasts: Floats, normals: Floats, values: Floats, origins: Ints, shares: Floats
    ) -> Floats:
        """Adjust forecasts (origins, stations, steps ahead) by a part's `neighbour_shares`.

        Each origin reads only the earlier rows of `values`.
        """
        (by_anomalies, by_smoothing), steps = shares, forecasts.shape[2]
        scales = self.seasons.scales_ahead(origins, steps)
        change = np.zeros_like(forecasts)
        if by_smoothing:
            predicted = limited((forecasts - normals) / scales)
            for ahead in range(steps):
                own = predicted[:, :, ahead]
                sums, weights = self._sums(own)
                change[:, :, ahead] = by_smoothing * ((own + sums) / (1 + weights) - own)
        if by_anomalies:
            anomalies = self.seasons.anomalies(values)
            own, theirs, last = (each[origins - 1, :, None] for each in self._recent(anomalies))
            change += by_anomalies * (theirs - self.own_share * own) * self.slopes[:steps]
            if self.leaders is not None and self.leader_slopes is not None:
                led = np.nan_to_num(anomalies[origins - 1][:, self.leaders, None])
                led = np.where((self.leaders == np.arange(len(self.leaders)))[:, None], last, led)
                for slopes, told in zip(self.leader_slopes, (own, theirs, led), strict=True):
                    change += by_anomalies * told * slopes[:, :steps]
        return np.maximum(forecasts + scales * change, 0.0)

    def to_stored(self) -> dict[str, Any]:
        seasons = self.seasons
        return {
            "seasons": {"means": seasons.means, "scales": seasons.scales, "phase": seasons.phase},
            "places": self.places,
            "weights": self.weights,
            "own_share": self.own_share,
            "slopes": self.slopes,
            "leaders": self.leaders,
            "leader_slopes": self.leader_slopes,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        seasons = Seasons(*(stored["seasons"][key] for key in ("means", "scales", "phase")))
        places, weights = stored["places"], stored["weights"]
        slopes = stored["slopes"], stored.get("leaders"), stored.get("leader_slopes")
        return cls(seasons, places, weights, stored["own_share"], *slopes)

    def mean_of(self, rows: Floats) -> Floats:
        """Return the weighted mean of each station's (column's) neighbours; 0 without a value."""
        sums, weights = self._sums(rows)
        return sums / np.where(weights > 0, weights, 1)

    def _recent(self, anomalies: Floats) -> tuple[Floats, Floats, Floats]:
        """Return moving averages of the anomaly and of the neighbours' mean, and that mean."""
        newest = 1 / max(1.0, _MEMORY_MONTHS * len(self.seasons.means) / 12)
        means = self.mean_of(anomalies)
        recent = newest * np.stack([np.nan_to_num(anomalies), means])
        for step in range(1, len(anomalies)):
            recent[:, step] += (1 - newest) * recent[:, step - 1]
        return recent[0], recent[1], means

    def _sums(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return each station's weighted sum of its neighbours, and the sum of known weights."""
        from scipy.sparse import csr_array  # slow to import, and most models never need it

        stations, each = self.places.shape
        starts = np.arange(stations + 1) * each
        matrix = csr_array(
            (self.weights.ravel(), self.places.ravel(), starts), (stations, stations)
        )
        return (matrix @ np.nan_to_num(rows).T).T, (matrix @ (1.0 * ~np.isnan(rows)).T).T


def limited(anomalies: Floats) -> Floats:
    return np.clip(anomalies, -_LIMIT, _LIMIT)


def _leaders(anomalies: Floats, averages: Floats, means: Floats, steps: int) -> tuple[Ints, Floats]:
    """Regress each station on the last anomaly that adds most to its two moving `averages`."""
    stations, filled = anomalies.shape[1], np.nan_to_num(anomalies)
    leaders, slopes = np.arange(stations), np.zeros((3, stations, steps))
    for at in range(stations):
        rows = np.flatnonzero(~np.isnan(anomalies[1:, at]))
        table = np.c_[
            filled[rows], np.nan_to_num(take(filled[:, at], target_steps(rows + 1, steps)))
        ]
        table[:, at], known = means[rows, at], averages[rows, at]
        shares = np.linalg.pinv(known.T @ known) @ (known.T @ table)
        told, later = np.hsplit(table - known @ shares, [stations])
        energies = np.sum(told**2, axis=0) + 1e-9
        explained = (later[:, 0] @ told) ** 2 / energies / (np.sum(later[:, 0] ** 2) + 1e-9)
        best = explained.argmax()
        if len(rows) * explained[best] / 2 > np.log(stations) + _LEADER_EVIDENCE:
            leaders[at] = best
            slopes[:, at] = np.outer([*-shares[:, best], 1], told[:, best] @ later / energies[best])
    return leaders, slopes


def _most_correlated(anomalies: Floats, executor: Executor) -> tuple[Ints, Floats]:
    """Find the neighbours. A gap counts as normal, so a short overlap makes a weak neighbour."""
    filled = np.nan_to_num(anomalies)
    filled /= np.maximum(np.linalg.norm(filled, axis=0), 1e-12)
    stations = filled.shape[1]
    starts, seconds = range(0, stations, _ROWS_IN_A_TASK), 1e-10 * filled.size * stations
    places, weights = zip(*executor.map(_neighbours_from, filled, starts, seconds), strict=True)
    return np.vstack(places), np.vstack(weights)


def _neighbours_from(unit_anomalies: Floats, first: int) -> tuple[Ints, Floats]:
    stations = unit_anomalies.shape[1]
    most, size = min(_MOST_NEIGHBOURS, stations), max(_PAIRS_AT_ONCE // stations, 1)
    places, weights, last = [], [], min(first + _ROWS_IN_A_TASK, stations)
    for start in range(first, last, size):
        correlations = unit_anomalies[:, start : min(start + size, last)].T @ unit_anomalies
        np.fill_diagonal(correlations[:, start:], 0.0)
        places.append(np.argpartition(correlations, -most, axis=1)[:, -most:].copy())
        weights.append(np.maximum(np.take_along_axis(correlations, places[-1], axis=1), 0) ** 2)
    return np.vstack(places), np.vstack(weights)
