"""One station's rows of a forecast: the distribution, and what decisions need of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.forecasts import normals
from precip_tune.evaluation.issuing.model import IssuedModel, Trust
from precip_tune.evaluation.issuing.question import FEWEST_BASE_YEARS, Question
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.spread import terciles
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.metrics.probabilistic import chance_below, quantile
from precip_tune.metrics.spi import DROUGHT, Spi

SPI_MONTHS = (3, 6, 12)


class Distributions(NamedTuple):
    """Each has a row for each lead."""

    own: Floats  # quantiles
    usual: Floats  # climatology's
    edges: Floats  # the terciles


@dataclass(frozen=True, eq=False)
class StationOutlook:
    """One station's forecast distribution, and the chances that are read from it."""

    model: IssuedModel
    history: History  # up to the origin
    years: Ints  # in which each of its steps begins
    by_step: Floats  # the forecasts, for each step ahead
    target: Target
    question: Question
    trust: Trust

    def columns(self) -> dict[str, np.ndarray]:
        """`forecast_mm`, `OUTLOOK_COLUMNS`, the normal, and what else the question asks for."""
        found, forecasts = self.distributions, self.target.totals(self.by_step)
        normal, edges = self.climatology, found.edges
        if self.has_base_period:
            samples = self._samples(self._steps, self.target.window)
            normal = np.array([sample.mean() for sample in samples])
            edges = np.array([terciles(sample)[0] for sample in samples])
        own = Outlook.of(found.own, edges, is_central=self.model.target_spread.trust is None)
        columns = {"forecast_mm": forecasts, **own.columns()}
        columns |= {"normal_mm": normal, "anomaly_mm": forecasts - normal}
        columns |= Outlook.of(found.usual, edges).reference_columns()
        for prefix, quantiles in (("", found.own), ("climatology_", found.usual)):
            for amount in self.question.above:
                chance = 1 - chance_below(quantiles, np.array(amount), or_equal=True)
                columns[f"{prefix}p_above_{amount:g}mm"] = chance
            for amount in self.question.below:
                columns[f"{prefix}p_below_{amount:g}mm"] = chance_below(quantiles, np.array(amount))
        return columns | self.droughts

    @cached_property
    def droughts(self) -> dict[str, Floats]:
        """The columns of the SPI and its chances, if they are asked for."""
        columns: dict[str, Floats] = {}
        for months in SPI_MONTHS if self.question.drought else ():
            ends = np.array(self.target.leads) + self.target.window - 1
            names = f"spi_{months}", f"p_drought_{months}", f"climatology_p_drought_{months}"
            rows = [self._drought(months, end) for end in ends.tolist()]
            columns |= dict(zip(names, np.array(rows).T, strict=True))
        return columns

    @cached_property
    def distributions(self) -> Distributions:
        return self._distributions(self.target)

    @property
    def climatology(self) -> Floats:
        return self.target.totals(self._usual)

    @property
    def unobserved(self) -> Bools:
        """Which rows have a season of which the model's record has no value at all."""
        return self.model.rain.never_observed(self._steps, self.target.window)

    @cached_property
    def has_base_period(self) -> bool:
        """Whether one is asked for, and the station has enough years in it."""
        if not self.question.base_period:
            return False
        samples = self._in_years(self._steps, self.target.window, self.question.base_period)
        wanted = (
            sample for sample, unseen in zip(samples, self.unobserved, strict=True) if not unseen
        )
        return all(len(each) >= FEWEST_BASE_YEARS for each in wanted)

    @property
    def _steps(self) -> Ints:
        return len(self.history) + np.array(self.target.leads) - 1

    @cached_property
    def _usual(self) -> Floats:
        return normals(self.history, np.array([len(self.history)]), Target(len(self.by_step)))[0]

    def _distributions(self, target: Target) -> Distributions:
        own, reference = self.model.spreads(target, self.trust)
        is_inside_steps = target.window == 1 and target != self.model.target
        whole = Target(target.steps) if is_inside_steps else target
        seasons = self.history.season(len(self.history) + np.array([whole.leads]) - 1)
        forecasts, usual = whole.totals(self.by_step[None]), whole.totals(self._usual[None])
        found = (
            own.quantiles(forecasts, usual, seasons),
            reference.quantiles(usual, usual, seasons),
            own.edges[seasons],
        )
        return Distributions(*(each[0, -len(target.leads) :] for each in found))

    def _samples(self, steps: Ints, window: int) -> list[Floats]:
        """The known totals that begin in each step's season: in the base period, or else all."""
        base_period = self.question.base_period if self.has_base_period else None
        samples = self._in_years(steps, window, base_period or (self.years[0], self.years[-1]))
        return [sample if len(sample) else np.array([np.nan]) for sample in samples]

    def _in_years(self, steps: Ints, window: int, years: tuple[int, int]) -> list[Floats]:
        firsts = np.flatnonzero((years[0] <= self.years) & (self.years <= years[1]))
        totals = take(self.history.values, target_steps(firsts, window)).sum(axis=1)
        seasons = np.where(np.isnan(totals), -1, self.history.season(firsts))
        return [totals[seasons == season] for season in self.history.season(steps)]

    def _drought(self, months: int, end: int) -> tuple[float, float, float]:
        """For the `months` up to the lead `end`: the median's SPI, and both chances of drought."""
        ahead, origin = min(months, end), len(self.history)
        fallen = self.history.values[origin - (months - ahead) :].sum()
        # By convention, an SPI belongs to the year in which its months end.
        years = self.question.base_period if self.has_base_period else None
        lasts = np.arange((origin + end - 1) % self.history.period, origin, self.history.period)
        lasts = (
            lasts[(years[0] <= self.years[lasts]) & (self.years[lasts] <= years[1])]
            if years
            else lasts
        )
        spi = Spi.fit(
            take(self.history.values, target_steps(lasts - months + 1, months)).sum(axis=1)
        )
        if np.isnan(fallen) or np.isnan(spi.shape):
            return np.nan, np.nan, np.nan
        found = self._distributions(Target(window=ahead, lead=end - ahead + 1))
        lacking = np.array(spi.total_at(DROUGHT) - fallen)
        own, usual = (chance_below(each, lacking, or_equal=True)[0] for each in found[:2])
        return float(spi.of(fallen + quantile(found.own, 0.5)[0])), own, usual
