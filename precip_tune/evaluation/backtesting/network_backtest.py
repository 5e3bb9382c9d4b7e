"""Rolling-origin forecasts at every station of a network, on one calendar and one split."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.forecasts import LARGEST_FORECAST, Forecasts, normals
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.pooled_trust import observed_totals, pooled_trust
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.part import Fitted, Part, Shape

FIRST_RUNG = 8  # stations
RUNG_GROWTH = 4
_KEPT_STATIONS = 600  # whose backtests, with climatology's distributions, stay in memory


class StationFit(NamedTuple):
    by_step: Floats  # (origins, steps ahead); NaN where the model gave no forecast
    fitted: Fitted | None  # the last one
    failure: str  # why climatology stands in, for some origins or all


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkBacktest(Backtest):
    """`history` is the network's mean, which gives the calendar and the indices.

    A station joins with the first fold for which it has enough to train on. Where a model fails at
    a station, climatology stands in.
    """

    names: tuple[str, ...]
    values: Floats  # (steps, stations), as long as the history
    firsts: Ints  # the step on which each station's record begins
    ready: Ints  # and the first origin at which it has enough to train on
    counted: Bools  # which stations make the network's scores
    order: Ints  # in which rungs take them up
    columns: Ints  # in the whole network, of which this may be a sample

    @property
    def stations(self) -> int:
        return len(self.names)

    @property
    def shape(self) -> Shape:
        """Of a typical station."""
        own, first = super().shape, typical_first(self.firsts)
        return replace(own.shorter(first), longest=own.longest - first, stations=self.stations)

    @cached_property
    def rungs(self) -> list[Self]:
        """Growing samples of the stations, and last all of them."""
        samples, size = [], FIRST_RUNG
        while 2 * size <= self.counted.sum():
            samples.append(self._sample(self.order[:size]))
            size *= RUNG_GROWTH
        return [*samples, self]

    def _sample(self, columns: Ints) -> Self:
        return replace(
            self,
            names=tuple(self.names[column] for column in columns),
            values=self.values[:, columns],
            firsts=self.firsts[columns],
            ready=self.ready[columns],
            counted=self.counted[columns],
            order=np.arange(len(columns)),
            columns=self.columns[columns],
        )

    def station(self, column: int) -> Backtest:
        """Its steps count from its own start. It has no folds if it joins after the last."""
        if column in self._stations:
            return self._stations[column]
        first = int(self.firsts[column])
        history = self.history.of_station(
            self.values[first:, column], first, int(self.columns[column])
        )
        folds, earlier = (
            tuple(
                (start - first, stop - first) for start, stop in each if start >= self.ready[column]
            )
            for each in (self.folds, self.earlier_folds)
        )
        own = Backtest(history, self.target, folds, self.seed, earlier, self.refit)
        if len(self._stations) < _KEPT_STATIONS:
            self._stations[column] = own
        return own

    @cached_property
    def _stations(self) -> dict[int, Backtest]:
        return {}

    def fit_station(self, part: Part, column: int) -> StationFit:
        own, first = self.station(column), self.firsts[column]
        by_step = np.full((len(self._origins), self.target.steps), np.nan)
        fitted, failure = None, ""
        for start, stop in own.spans() if own.folds else ():
            try:
                if reason := part.refusal(replace(own.shape, length=start)):
                    raise ValueError(reason)
                fitted = part.fit(own.history.until(start), self.target.steps, self.seed)
                made = fitted.forecast(own.history.until(stop), np.arange(start, stop))
            except (ValueError, ArithmeticError) as error:
                fitted, failure = None, str(error) or type(error).__name__
                continue
            made = made[:, : self.target.steps]
            if not (bounded := np.abs(made) < LARGEST_FORECAST).all():
                failure = "the model gave forecasts that are undefined or without bound"
            rows = slice(first + start - self.start, first + stop - self.start)
            by_step[rows] = np.where(bounded, np.maximum(made, 0.0), np.nan)
        return StationFit(by_step, fitted, failure)

    def joined(self, part: Part, fits: Sequence[StationFit]) -> Forecasts:
        """Every station's forecasts, informed by their neighbours as far as the part says."""
        failures = [fit.failure for fit in fits if fit.failure]
        if 2 * len(failures) > np.count_nonzero(self.ready <= self.folds[-1][0]):
            raise ValueError(failures[0])
        usual = self._usual[self.start - self._first_origin :]
        by_step = np.stack([fit.by_step for fit in fits], axis=1)
        by_step = np.where(np.isnan(by_step), usual, by_step)
        if (shares := part.neighbour_shares()).any():
            for start, stop in self.folds:
                rows, origins = slice(start - self.start, stop - self.start), np.arange(start, stop)
                by_step[rows] = self._neighbourhood(start).inform(
                    by_step[rows], usual[rows], self.values[:stop], origins, shares
                )
        return Forecasts(self.start, self._columns(by_step), part.uses_hindcasts())

    def forecast(self, part: Part) -> Forecasts:
        return self.joined(part, [self.fit_station(part, at) for at in range(self.stations)])

    def by_station(
        self, forecasts: Forecasts, past: Forecasts | None = None
    ) -> Iterator[tuple[int, Backtest, Forecasts, Forecasts]]:
        """Each station's column and backtest, with its own forecasts and past ones."""
        record = (past or self.no_past).followed_by(forecasts)
        trusts = {start: self.trust(record, start) for start, _ in self.spans()}
        by_origin = record.values.reshape(len(record.values), self.stations, -1)
        for column, first in enumerate(self.firsts.tolist()):
            if (own := self.station(column)).folds:
                start = own.start + first
                since = max((own.earlier_folds or own.folds)[0][0] + first, record.start)
                earlier, later = np.split(
                    by_origin[since - record.start :, column], [start - since]
                )
                shifted = {origin - first: trust for origin, trust in trusts.items()}
                yield (
                    column,
                    own,
                    Forecasts(own.start, later, trusts=shifted),
                    Forecasts(since - first, earlier),
                )

    def trust(self, record: Forecasts, origin: int) -> Floats:
        """By lead: what the forecasts that were verified before `origin` have earned together."""
        origins = np.arange(record.start, origin)
        values = np.where(self.counted, self.values[:origin], np.nan)
        usual = self.target.totals(self._usual[origins - self._first_origin])
        made = record.values[: len(origins)].reshape(usual.shape)
        return pooled_trust(
            values, self.history, self.target, origins, made, usual, record.dynamical
        )

    def outlook(self, forecasts: Forecasts, past: Forecasts | None = None) -> Outlook:
        """For a period that every station has joined, as the test period is."""
        tables = [own.outlook(*made).table for _, own, *made in self.by_station(forecasts, past)]
        return Outlook(np.concatenate(tables, axis=1))

    @cached_property
    def climatology_outlook(self) -> Outlook:
        return self.outlook(self.climatology, self.climatology_past)

    @cached_property
    def observed(self) -> Floats:
        """NaN also at the stations that are not counted."""
        totals = observed_totals(self.values, self._origins, self.target)
        totals[:, ~self.counted] = totals[~self.is_scored] = np.nan
        return np.where(np.isnan(self.climatology.values), np.nan, totals.reshape(len(totals), -1))

    @cached_property
    def scales(self) -> Floats:
        """Climatology's RMSE at each column's station."""
        errors = (self.climatology.values - self.observed).reshape(
            len(self.observed), self.stations, -1
        )
        counts = np.maximum(np.sum(~np.isnan(errors), axis=(0, 2)), 1)
        roots = np.sqrt(np.nansum(errors**2, axis=(0, 2)) / counts)
        return np.where(roots > 0, roots, np.inf).repeat(len(self.target.leads))

    @property
    def _origins(self) -> Ints:
        return np.arange(self.start, self.folds[-1][1])

    @cached_property
    def _usual(self) -> Floats:
        """Climatology as (origins, stations, steps ahead), from the earliest fold on."""
        end, by_step = self.folds[-1][1], Target(self.target.steps)
        usual = np.full((end - self._first_origin, self.stations, by_step.steps), np.nan)
        for column, first in enumerate(self.firsts):
            own = self.station(column)
            if folds := own.earlier_folds or own.folds:
                origins = np.arange(folds[0][0], end - first)  # none, if it joins after the end
                usual[len(usual) - len(origins) :, column] = normals(own.history, origins, by_step)
        return usual

    @cached_property
    def _normals(self) -> Floats:
        return self._columns(self._usual)

    def _columns(self, by_step: Floats) -> Floats:
        return self.target.totals(by_step).reshape(len(by_step), -1)

    def _neighbourhood(self, origin: int) -> Neighbourhood:
        if origin not in self._neighbourhoods:
            period, phase = self.history.period, self.history.phase
            found = Neighbourhood.fit(self.values[:origin], period, phase, self.target.steps)
            self._neighbourhoods[origin] = found
        return self._neighbourhoods[origin]

    @cached_property
    def _neighbourhoods(self) -> dict[int, Neighbourhood]:
        return {}


def typical_first(firsts: Ints) -> int:
    """The step by which half of the stations have begun."""
    return int(np.quantile(firsts, 0.5, method="lower"))
