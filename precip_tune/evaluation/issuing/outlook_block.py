"""A block of stations' rows of a forecast: their distributions, and what decisions need."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.request import FEWEST_BASE_YEARS, Request
from precip_tune.evaluation.probabilities.climate import terciles, window_totals
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import normals, seasonal_means
from precip_tune.forecasters.history import take
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.point import mean_where
from precip_tune.metrics.probabilistic import chance_below, quantile
from precip_tune.metrics.spi import DROUGHT, Spi

SPI_MONTHS = (3, 6, 12)


class Quantiles(NamedTuple):
    """The model's and climatology's quantiles, and the terciles, as (stations, leads, values)."""

    own: Floats
    climatology: Floats
    edges: Floats  # the terciles


@dataclass(frozen=True, eq=False)
class OutlookBlock:
    """Some stations' predictive distributions, and the chances that are read from them."""

    model: FittedModel
    stations: slice
    panel: Panel  # of those stations, up to the origin
    years: Ints  # in which each of its steps begins
    by_step: Floats  # the forecasts, as (1, stations, steps ahead)
    target: Target
    request: Request

    def columns(self) -> dict[str, np.ndarray]:
        """Return `forecast_mm`, `OUTLOOK_COLUMNS`, the normal and what else is asked for."""
        levels, forecasts = self.quantiles, self.target.totals(self.by_step)[0]
        normal, edges = self._normal, levels.edges
        if self.has_base_period.any():
            samples, is_used = self._base_totals, self.has_base_period[:, None]
            normal = np.where(is_used, mean_where(samples, ~np.isnan(samples)), normal)
            edges = np.where(is_used[..., None], terciles(samples)[0], edges)
        own = Outlook.of(levels.own, edges, self.model.has_central_intervals)
        columns = {"forecast_mm": forecasts, **own.columns()}
        columns |= {"normal_mm": normal, "anomaly_mm": forecasts - normal}
        columns |= Outlook.of(levels.climatology, edges).reference_columns()
        for prefix, quantiles in (("", levels.own), ("climatology_", levels.climatology)):
            for amount in self.request.above:
                chance = 1 - chance_below(quantiles, np.array(amount), or_equal=True)
                columns[f"{prefix}p_above_{amount:g}mm"] = chance
            for amount in self.request.below:
                columns[f"{prefix}p_below_{amount:g}mm"] = chance_below(quantiles, np.array(amount))
        return columns | self.droughts

    @cached_property
    def droughts(self) -> dict[str, Floats]:
        """The columns of the SPI and its chances, if they are asked for."""
        columns: dict[str, Floats] = {}
        for months in SPI_MONTHS if self.request.drought else ():
            ends = np.array(self.target.leads) + self.target.window - 1
            names = f"spi_{months}", f"p_drought_{months}", f"climatology_p_drought_{months}"
            by_lead = np.stack([self._drought(months, end) for end in ends.tolist()], axis=-1)
            columns |= dict(zip(names, by_lead, strict=True))
        return columns

    @cached_property
    def quantiles(self) -> Quantiles:
        return self.quantiles_of(self.target)

    @property
    def climatology(self) -> Floats:
        return self.target.totals(self._normals)[0]

    @cached_property
    def base_years(self) -> Ints:
        """For each station, the fewest totals from which any lead's normal and terciles come."""
        totals = np.where(
            self.has_base_period[:, None, None], self._base_totals, self._fitted_totals
        )
        counts = np.sum(~np.isnan(totals), axis=2)
        return np.asarray(counts.min(axis=1, where=~self.unobserved, initial=len(self.panel)))

    @cached_property
    def unobserved(self) -> Bools:
        """By station and lead: whether the model's record has no value at all for a season."""
        return self._fitted.never_observed(self._steps, self.target.window).T

    @cached_property
    def has_base_period(self) -> Bools:
        """By station: whether one is asked for, and the station has enough years in it."""
        if not self.request.base_period:
            return np.zeros(self.panel.stations, dtype=bool)
        counts = np.sum(~np.isnan(self._base_totals), axis=2)
        return np.asarray(((counts >= FEWEST_BASE_YEARS) | self.unobserved).all(axis=1))

    @cached_property
    def _fitted(self) -> Panel:
        """The record that the model was fitted on, which is the default base period."""
        return self.model.rain.select(self.stations)

    @property
    def _normal(self) -> Floats:
        if not self.model.is_pinned:  # its normal has always taken in the newer data
            return self.climatology
        means = seasonal_means(self._fitted, np.array([len(self._fitted)]))[0].T
        ahead = len(self.panel) + np.arange(self.target.steps)
        return self.target.totals(means[:, self.panel.season(ahead)])

    @property
    def _steps(self) -> Ints:
        return len(self.panel) + np.array(self.target.leads) - 1

    @cached_property
    def _normals(self) -> Floats:
        return normals(self.panel, np.array([len(self.panel)]), self.by_step.shape[2])

    @property
    def _in_base_period(self) -> Bools:
        first, last = self.request.base_period or (self.years[0], self.years[-1])
        return (first <= self.years) & (self.years <= last)

    @cached_property
    def _base_totals(self) -> Floats:
        """The base period's totals in each lead's season, as (stations, leads, years)."""
        totals = window_totals(self.panel, self.target.window)
        totals[~self._in_base_period] = np.nan
        return self.panel.by_year(totals).T[:, self.panel.season(self._steps)]

    @property
    def _fitted_totals(self) -> Floats:
        totals = np.full(self.panel.values.shape, np.nan)
        totals[: len(self._fitted)] = window_totals(self._fitted, self.target.window)
        return self.panel.by_year(totals).T[:, self.panel.season(self._steps)]

    def quantiles_of(self, target: Target) -> Quantiles:
        own, reference = self.model.distributions(target, self.stations)
        seasons = self.panel.season(len(self.panel) + np.array([target.leads]) - 1)
        forecasts, normal = target.totals(self.by_step), target.totals(self._normals)
        levels = own.quantiles(forecasts, normal, seasons)
        usual = reference.quantiles(normal, normal, seasons)
        if self.model.is_pinned:
            # Its spread and its shrinkage weight were estimated with hindcasts, so they need one.
            lacks = self.model.reads_hindcasts[self.stations, None] & self._lacks_hindcast(target)
            levels = np.where(lacks[..., None], usual, levels)
        return Quantiles(levels[0], usual[0], own.edges[:, seasons[0]])

    def _lacks_hindcast(self, target: Target) -> Bools:
        """Tell, for each lead, whether earlier origins had a hindcast and this one has none."""
        if not (around := self.panel.surroundings):
            return np.zeros(target.horizon, dtype=bool)
        origins = np.arange(len(self.panel) + 1)
        by_step = np.transpose([around.covered(origins, step) for step in range(target.steps)])
        covered = target.totals(1.0 * by_step) > 0
        return np.asarray(covered.any(axis=0) & ~covered[-1])

    def _drought(self, months: int, end: int) -> Floats:
        """Return the median's SPI and both chances of drought, for `months` up to lead `end`."""
        panel, ahead, origin = self.panel, min(months, end), len(self.panel)
        fallen = panel.values[origin - (months - ahead) :].sum(axis=0)
        # By convention, an SPI belongs to the year in which its months end.
        lasts = np.arange((origin + end - 1) % panel.period, origin, panel.period)
        totals = take(window_totals(panel, months), lasts - months + 1).T
        is_fitted = (lasts < len(self._fitted)) | (not self.model.is_pinned)
        is_base = np.where(self.has_base_period[:, None], self._in_base_period[lasts], is_fitted)
        totals[~is_base] = np.nan
        spi, levels = Spi.fit(totals), self.quantiles_of(Target(window=ahead, lead=end - ahead + 1))
        lacking = spi.total_at(DROUGHT) - fallen
        chances = [chance_below(each[:, 0], lacking, or_equal=True) for each in levels[:2]]
        index = spi.of(fallen + quantile(levels.own[:, 0], 0.5))
        return np.where(np.isnan(fallen + spi.shape), np.nan, [index, *chances])
