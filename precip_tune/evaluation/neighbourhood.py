"""What a station's neighbours add to its forecast.

Neighbours are the stations whose anomalies have gone most with its own, so no coordinates are
needed. All is in standard deviations of each station's season.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from precip_tune.core.arrays import Floats, Ints
from precip_tune.forecasters.history import take, target_steps

_MOST_NEIGHBOURS = 30
_LIMIT = 3.5  # standard deviations: a gross value must not spread
_VARIANCE_FLOOR = 0.02  # of a station's mean variance
_MEMORY_MONTHS = 2
_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Seasons:
    """Each season's (row) mean and standard deviation at each station (column)."""

    means: Floats
    scales: Floats
    phase: int  # the season of step 0

    @classmethod
    def of(cls, values: Floats, period: int, phase: int) -> Self:
        rows = [values[(season - phase) % period :: period] for season in range(period)]
        counts = np.maximum([np.sum(~np.isnan(each), axis=0) for each in rows], 1)
        means = np.array([np.nansum(each, axis=0) for each in rows]) / counts
        squares = [
            np.nansum((each - mean) ** 2, axis=0) for each, mean in zip(rows, means, strict=True)
        ]
        variances = np.array(squares) / counts
        variances += _VARIANCE_FLOOR * variances.mean(axis=0)
        return cls(means, np.sqrt(np.where(variances > 0, variances, 1.0)), phase)

    def anomalies(self, values: Floats) -> Floats:
        seasons = (self.phase + np.arange(len(values))) % len(self.means)
        return limited((values - self.means[seasons]) / self.scales[seasons])

    def scales_ahead(self, origins: Ints, steps: int) -> Floats:
        """As (origins, stations, steps ahead)."""
        seasons = (self.phase + target_steps(origins, steps)) % len(self.means)
        return self.scales[seasons].transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The field names are part of a network model's stored format."""

    seasons: Seasons
    places: Ints  # (stations, neighbours)
    weights: Floats  # likewise: the squared correlations
    own_share: float  # of the neighbours' recent anomaly, that the station's own already tells
    slopes: Floats  # of the anomaly at each step ahead, on the rest; one for all stations

    @classmethod
    def fit(cls, values: Floats, period: int, phase: int, steps: int) -> Self:
        seasons = Seasons.of(values, period, phase)
        anomalies = seasons.anomalies(values)
        unfitted = cls(seasons, *_most_correlated(anomalies), 0.0, np.zeros(steps))
        own, theirs = (each[:-1] for each in unfitted._recent(anomalies))
        own_share = float(np.sum(own * theirs) / (np.sum(own**2) or 1.0))
        news, slopes = theirs - own_share * own, []
        for ahead in range(steps):
            later = take(anomalies, np.arange(len(news)) + 1 + ahead)
            slopes.append(np.nansum(news * later) / (np.sum(news**2 * ~np.isnan(later)) or 1.0))
        return cls(seasons, unfitted.places, unfitted.weights, own_share, np.array(slopes))

    def inform(
        self, forecasts: Floats, normals: Floats, values: Floats, origins: Ints, shares: Floats
    ) -> Floats:
        """Forecasts as (origins, stations, steps ahead), adjusted by a part's `neighbour_shares`.

        Each origin reads only the earlier rows of `values`.
        """
        (by_anomalies, by_smoothing), steps = shares, forecasts.shape[2]
        scales = self.seasons.scales_ahead(origins, steps)
        change = np.zeros_like(forecasts)
        if by_smoothing:
            foreseen = limited((forecasts - normals) / scales)
            for ahead in range(steps):
                own = foreseen[:, :, ahead]
                sums, weights = self._sums(own)
                change[:, :, ahead] = by_smoothing * ((own + sums) / (1 + weights) - own)
        if by_anomalies:
            own, theirs = self._recent(self.seasons.anomalies(values))
            news = (theirs - self.own_share * own)[origins - 1]
            change += by_anomalies * news[:, :, None] * self.slopes[:steps]
        return np.maximum(forecasts + scales * change, 0.0)

    def _recent(self, anomalies: Floats) -> tuple[Floats, Floats]:
        """Moving averages of each station's anomaly, and of its neighbours' mean one."""
        sums, weights = self._sums(anomalies)
        newest = 1 / max(1.0, _MEMORY_MONTHS * len(self.seasons.means) / 12)
        series = np.nan_to_num(anomalies), sums / np.where(weights > 0, weights, 1.0)
        from scipy.signal import lfilter  # slow to import, and one gauge never needs it

        own, theirs = (lfilter([newest], [1, newest - 1], each, axis=0) for each in series)
        return own, theirs

    def _sums(self, rows: Floats) -> tuple[Floats, Floats]:
        """By station (column): its neighbours' weighted values, and the known ones' weights."""
        stations, each = self.places.shape
        starts = np.arange(stations + 1) * each
        matrix = csr_array(
            (self.weights.ravel(), self.places.ravel(), starts), (stations, stations)
        )
        return (matrix @ np.nan_to_num(rows).T).T, (matrix @ (1.0 * ~np.isnan(rows)).T).T


def limited(anomalies: Floats) -> Floats:
    return np.clip(anomalies, -_LIMIT, _LIMIT)


def _most_correlated(anomalies: Floats) -> tuple[Ints, Floats]:
    """A gap counts as normal, so a short overlap makes a weak neighbour."""
    filled = np.nan_to_num(anomalies)
    filled /= np.maximum(np.linalg.norm(filled, axis=0), 1e-12)
    stations = filled.shape[1]
    places, weights = [], []
    for start in range(0, stations, _ROWS_AT_ONCE):
        correlations = np.maximum(filled[:, start : start + _ROWS_AT_ONCE].T @ filled, 0.0)
        np.fill_diagonal(correlations[:, start:], 0.0)
        most = min(_MOST_NEIGHBOURS, stations)
        places.append(np.argpartition(-correlations, most - 1, axis=1)[:, :most].copy())
        weights.append(np.take_along_axis(correlations, places[-1], axis=1) ** 2)
    return np.vstack(places), np.vstack(weights)
