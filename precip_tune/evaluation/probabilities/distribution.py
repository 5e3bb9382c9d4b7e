"""From a point forecast to a predictive distribution, by how the model has done out of sample.

The work is on square roots, where rainfall is nearly symmetric. Climatology's curve is moved toward
the forecast by the shrinkage weight, and narrowed as far as that has reduced past errors. One map
then gives it the record's terciles, so that without a signal each class has a third.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.climate import (
    Climate,
    Pins,
    at_seasons,
    mostly_dry,
)
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.panel import Panel

PRIOR_ERRORS = 20  # climatology's anomalies count as this many of the model's errors
_LARGEST_DEPARTURE = 3  # times the typical one: no evidence speaks for a forecast beyond that


class Departures(NamedTuple):
    """Standardised departures from climatology, as (origins, stations, leads)."""

    predicted: Floats  # zero where there is nothing to verify
    observed: Floats  # NaN there

    @classmethod
    def of(
        cls, climate: Climate, panel: Panel, target: Target, past: Forecasts, normals: Floats
    ) -> Self:
        """Verify out-of-sample forecasts by `panel`. `normals` has the same origins as `past`."""
        seasons, normal = panel.season(past.steps(target)), np.sqrt(normals)
        scales = at_seasons(climate.scales, seasons)
        predicted = (np.sqrt(past.values) - normal) / scales
        observed = np.sqrt(target.totals(panel.ahead(past.origins, target.steps)))
        observed = (observed - normal + at_seasons(climate.gaps, seasons)) / scales
        unused = at_seasons(mostly_dry(climate.dry_shares), seasons)
        unused |= np.isnan(predicted + observed)
        return cls(np.where(unused, 0.0, predicted), np.where(unused, np.nan, observed))

    @property
    def counts(self) -> Ints:
        return np.sum(~np.isnan(self.observed), axis=0)

    @property
    def typical(self) -> Floats:
        """The root mean square of the predicted ones, by station and lead."""
        return np.sqrt(np.square(self.predicted).sum(axis=0) / np.maximum(self.counts, 1))

    def limits(self, climate: Climate) -> Floats:
        return _LARGEST_DEPARTURE * self.typical[..., None] * climate.scales[:, None]

    def of_station(self, column: int) -> "Departures":
        return Departures(self.predicted[:, [column]], self.observed[:, [column]])


@dataclass(frozen=True, eq=False)
class Distribution:
    """One model's predictive distributions at a block of stations."""

    offsets: Floats  # (stations, leads, seasons, levels): the quantiles' roots without a signal
    dry: Bools  # (stations, seasons, levels): the quantiles that are zero whatever the forecast
    edges: Floats  # (stations, seasons, 2): the terciles
    weights: (
        Floats  # (stations, leads, seasons): the share of the forecast's departure that is taken
    )
    limits: Floats  # likewise: on that departure, in roots
    pins: Pins | None = None  # (stations, seasons, 1); if None, the normal's root is added too

    @classmethod
    def fit(cls, climate: Climate, past: Departures, weights: Floats) -> Self:
        """Fit to the errors that the shrinkage `weights` leave."""
        counts, known = past.counts, ~np.isnan(past.observed)
        taken, observed = weights * past.predicted, np.where(known, past.observed, 0.0)
        bias = taken.sum(axis=0) / np.maximum(counts, 1)
        taken = (taken - bias) * known
        # A priori the errors are climatology's, less the part that the forecasts claim to explain.
        prior = PRIOR_ERRORS * np.maximum(1 - np.square(taken).sum(0) / np.maximum(counts, 1), 0.5)
        errors, anomalies = (np.square(each).sum(axis=0) for each in (observed - taken, observed))
        widths = np.sqrt((errors + prior) / (anomalies + PRIOR_ERRORS))
        bias *= counts / (counts + PRIOR_ERRORS)
        centres = (
            climate.centres[:, None]
            - bias[..., None] * (climate.scales * climate.widening)[:, None]
        )
        return cls(
            centres[..., None] + widths[..., None, None] * climate.curves[:, None],
            climate.dry,
            climate.edges,
            # The signal grows with the curve, so that the widening moves only the tails.
            np.broadcast_to(weights, counts.shape)[..., None] * climate.widening[:, None],
            past.limits(climate),
            climate.pins,
        )

    def quantiles(self, forecasts: Floats, normals: Floats, seasons: Ints) -> Floats:
        """Return millimetres as (origins, stations, leads, levels), from the first lead on."""
        leads, normal = np.arange(forecasts.shape[2]), np.sqrt(normals)
        at = np.arange(len(self.dry))[:, None], leads, seasons[:, None]
        departures = np.clip(np.sqrt(forecasts) - normal, -self.limits[at], self.limits[at])
        roots = np.where(self.dry[:, None], -np.inf, self.offsets)[at].astype(float, copy=False)
        roots += ((0.0 if self.pins else normal) + self.weights[at] * departures)[..., None]
        if self.pins:
            Pins(*(at_seasons(each, seasons) for each in self.pins)).move(roots)
        return np.square(np.maximum(roots, 0.0, out=roots), out=roots)
