"""What is promoted: a fitted part for each station, with the record that it continues."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.fitting import UNBOUNDED, bounded
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.probabilities.climate import Climate
from precip_tune.evaluation.probabilities.distribution import Departures, Distribution
from precip_tune.evaluation.probabilities.shrinkage import STEEPEST, shrinkage_weights
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import normals
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, forecast_stations


class Group(NamedTuple):
    """Stations at which one part was fitted, with the same predictors."""

    part: Part
    columns: Ints
    index_names: tuple[str, ...]
    fitted: Sequence[Fitted]


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The stations' fitted parts, and the past forecasts from which their distributions come.

    Past forecasts are kept as differences from climatology's, and are NaN where there were none.
    """

    method: ClassVar[int] = 4  # of its distributions; a change to their numbers needs a new one
    steepest: ClassVar[int] = STEEPEST

    network: Network
    indices: Indices  # only those that the model reads
    target: Target  # what its study scored
    part: Part | None  # None if each station had a study of its own
    groups: Sequence[Group]
    ends: Ints  # the origin up to which each station was fitted
    starts: Ints  # and the one from which climatology's own errors count
    past: Forecasts  # out of sample, for each step up to the maximum horizon
    dynamical: Bools  # whether each station's part reads hindcasts
    sample: Ints  # the stations from which the shrinkage weights of `part` come
    tested: Forecasts | None = None  # of the target, where the test period was scored
    neighbourhood: Neighbourhood | None = None
    marks: dict[str, str] = field(default_factory=dict)  # why a station has climatology's outlook
    # Each station's skill on the test period, and its p-value adjusted for their number.
    skills: Floats | None = None
    has_central_intervals: bool = False  # even where they begin at zero, as in format 1

    @property
    def max_horizon(self) -> int:
        return self.past.values.shape[2]

    @property
    def is_pinned(self) -> bool:
        """Whether its distributions have the record's terciles. Earlier releases' do not."""
        return self.method >= 4

    @cached_property
    def reads_hindcasts(self) -> Bools:
        reads = np.zeros(len(self.network), dtype=bool)
        for group in self.groups:
            reads[group.columns] = group.part.uses_hindcasts()
        return reads

    @property
    def label(self) -> str:
        return self.part.label(self.rain.period) if self.part else "a model for each station"

    @property
    def station_labels(self) -> np.ndarray:
        labels = np.empty(len(self.network), dtype=object)
        for group in self.groups:
            labels[group.columns] = group.part.label(self.rain.period)
        return labels

    @cached_property
    def inputs(self) -> Inputs:
        """The record and predictors that the model was fitted on."""
        return Inputs(self.network, self.indices)

    @cached_property
    def rain(self) -> Panel:
        return Indices().panel(self.network)

    def record(self, column: int) -> Record:
        """Return the record on which a station's part was fitted."""
        record, unfitted = self.network.records[column], len(self.rain) - self.ends[column]
        return replace(record, values=record.values[:-unfitted]) if unfitted else record

    def at_station(self, column: int) -> tuple[Fitted, History]:
        """Return a station's fitted part, and the history on which it was fitted."""
        group = next(each for each in self.groups if column in each.columns)
        panel = self.indices.only(list(group.index_names)).panel(self.network)
        fitted = group.fitted[group.columns.tolist().index(column)]
        return fitted, panel.until(self.ends[column]).station(column)

    def forecast(self, panel: Panel, steps: int) -> Floats:
        """Forecast what follows a panel of its stations, as (1, stations, steps ahead)."""
        origin, by_step = np.array([len(panel)]), np.empty((1, panel.stations, steps))
        for group in self.groups:
            read = [panel.index_names.index(name) for name in group.index_names]
            own = replace(panel, indices=panel.indices[:, read], index_names=group.index_names)
            made = forecast_stations(group.fitted, own.select(group.columns), origin, steps)
            by_step[:, group.columns] = bounded(made)
        if np.isnan(by_step).any():
            raise FitError(UNBOUNDED)
        if not (self.neighbourhood and self.part):
            return by_step
        shares, normal = self.part.neighbour_shares(), normals(panel, origin, steps)
        informed = self.neighbourhood.inform(by_step, normal, panel.values, origin, shares)
        return np.where(np.isin(self.network.names, list(self.marks))[:, None], by_step, informed)

    def distributions(self, target: Target, columns: slice) -> tuple[Distribution, Distribution]:
        """Return its own distributions at some stations, and climatology's."""
        climate = Climate.of(self.rain.select(columns), target.window)
        past = self._departures(climate, target, columns)
        if self.part:
            weights = self.shared_weights(target)
        else:
            weights = np.array([
                shrinkage_weights(past.of_station(at), target, bool(is_dynamical), self.steepest)
                for at, is_dynamical in enumerate(self.dynamical[columns])
            ])  # fmt: skip
        return self.fit_distributions(climate, past, weights, target, columns)

    def fit_distributions(
        self, climate: Climate, past: Departures, weights: Floats, target: Target, columns: slice
    ) -> tuple[Distribution, Distribution]:
        return Distribution.fit(climate, past, weights), Distribution.fit(
            climate, past, np.zeros(1)
        )

    def shared_weights(self, target: Target) -> Floats:
        """Return the shrinkage weight at each lead, estimated from all the stations together."""
        if target not in self._weights:
            climate = Climate.of(self.rain.select(self.sample), target.window)
            past = self._departures(climate, target, self.sample)
            is_dynamical = bool(self.dynamical.any())
            self._weights[target] = shrinkage_weights(past, target, is_dynamical, self.steepest)
        return self._weights[target]

    def past_forecasts(self, target: Target, columns: Ints | slice) -> tuple[Forecasts, Floats]:
        """Return its out-of-sample forecasts at some stations, and climatology's."""
        normal = normals(self.rain.select(columns), self.past.origins, target.steps)
        by_step = np.maximum(normal + self.past.values[:, columns, : target.steps], 0.0)
        return Forecasts(self.past.start, target.totals(by_step)), target.totals(normal)

    def test_frame(self) -> pd.DataFrame | None:
        """Return the scored test forecasts, with station, date, lead, observed and forecast."""
        if not (tested := self.tested):
            return None
        target, scored = self.target, ~np.isnan(tested.values)
        origins, stations, leads = np.nonzero(scored)
        normal = target.totals(normals(self.rain, tested.origins, target.steps))
        columns = {
            "station": np.array(self.network.labels, dtype=object)[stations],
            "date": self.network.dates[tested.steps(target)[origins, leads]],
            "lead": target.lead + leads,
            "observed": target.totals(self.rain.ahead(tested.origins, target.steps))[scored],
            "forecast": (normal + tested.values)[scored],
        }
        return pd.DataFrame(columns)

    def _departures(self, climate: Climate, target: Target, columns: Ints | slice) -> Departures:
        past = self.past_forecasts(target, columns)
        return Departures.of(climate, self.rain.select(columns), target, *past)

    @cached_property
    def _weights(self) -> dict[Target, Floats]:
        return {}
