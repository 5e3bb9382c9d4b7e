"""Predictors as they would have been known at the time: indices, and dynamical forecasts."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import Calendar
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.indices import DELAY, OWN_COLUMN, READING
from precip_tune.data.months import month_dates, month_number
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.evaluation.hindcasts import aligned
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.surroundings import Surroundings

DEFAULT_DELAY = 1


@dataclass(frozen=True, eq=False)
class Indices:
    """Monthly series by name. A month's value comes out `delay` months after the month ends."""

    series: dict[str, pd.Series] = field(default_factory=dict)
    delay: int = DEFAULT_DELAY
    delays: dict[str, int] = field(default_factory=dict)  # of those that have their own
    columns: dict[str, str] = field(default_factory=dict)  # of those that are in the rain's file
    # The options with which each was read, and the name of its source.
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)
    hindcasts: tuple[Hindcast, ...] = ()
    # Of a record of one season a year: the month, from 1, on whose first day forecasts are made.
    issue_month: int | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.delay <= 24:
            raise InputError(f"--index-delay must be from 0 to 24 months, not {self.delay}")

    @classmethod
    def of(cls, series: list[pd.Series], delay: int = DEFAULT_DELAY) -> Self:
        named = {str(each.name): each for each in series}
        if len(named) < len(series):
            names = ", ".join(str(each.name) for each in series)
            raise InputError(f"two climate indices have the same name ({names}); rename one")
        delays, columns, readings = (
            {name: each.attrs[key] for name, each in named.items() if key in each.attrs}
            for key in (DELAY, OWN_COLUMN, READING)
        )
        return cls(named, delay, delays, columns, readings)

    def only(self, names: list[str]) -> Self:
        return replace(self, series={name: self.series[name] for name in names})

    def known_on(self, day: pd.Timestamp) -> Self:
        """Keep the values that were published, and the forecasts that were issued, by this day."""
        series = {
            name: each[
                month_number(each.index) < month_number(day) - self.delays.get(name, self.delay)
            ]
            for name, each in self.series.items()
        }
        number = day.to_datetime64().astype("datetime64[D]").astype(np.int64)
        hindcasts = tuple(
            each.rows(each.days <= number) if each.days.min() <= number else each
            for each in self.hindcasts
        )
        return replace(self, series=series, hindcasts=hindcasts)

    def months_read(self, record: Record) -> dict[str, pd.DatetimeIndex]:
        """Return, by index and step, the newest month published when the next step is forecast."""
        if not self.series:
            return {}
        ends = np.asarray(month_number(record.calendar.last_months(record.dates)))
        if self.issue_month:
            following = record.calendar.first_months(record.start, len(record) + 1)[1:]
            ends = following - (following - self.issue_month + 1) % 12 - 1
        return {name: month_dates(ends - self.delays.get(name, self.delay)) for name in self.series}

    def for_record(self, record: Record) -> Self:
        """Set the month of issue for one season a year: the named one, or else the hindcasts'."""
        calendar = record.calendar
        if calendar.steps_per_year > 1:
            if self.issue_month:
                raise InputError(
                    f"--issue-month is for a record of one season a year, and {record.name} is "
                    f"{calendar}; sum it with --seasons, such as --seasons OND"
                )
            return self
        first = calendar.seasons[0].first - 1
        if self.issue_month:
            before = (first - self.issue_month + 1) % 12
            if before > 12 - calendar.seasons[0].length:
                raise InputError(
                    f"--issue-month lies inside the season {calendar.season_names[0]}, whose last "
                    "total would not be known yet; name its first month or an earlier one"
                )
            return replace(
                self,
                hindcasts=tuple(self._issued_by(each, first, before) for each in self.hindcasts),
            )
        leads = [
            (first - each.known_months[_forecasting(each, calendar)]) % 12
            for each in self.hindcasts
            if not each.is_observed
        ]
        newest = min((int(each.min()) for each in leads if len(each)), default=None)
        if newest is None and not any(each.is_observed for each in self.hindcasts):
            return self
        read = (
            self._issued_by(h, first, newest or 0) if h.is_observed else h for h in self.hindcasts
        )
        return replace(self, hindcasts=tuple(read), issue_month=(first - (newest or 0)) % 12 + 1)

    def _issued_by(self, hindcast: Hindcast, first: int, before: int) -> Hindcast:
        ages = (first - hindcast.known_months) % 12
        early = ages >= before
        if hindcast.is_observed and early.any():  # only the newest month of each year is read
            early = ages == ages[early].min()
        if not early.any():
            raise InputError(
                f"the hindcast {hindcast.name} is issued after --issue-month; name a later one"
            )
        return hindcast.rows(early)

    def panel(self, network: Network) -> Panel:
        """Return the network's values, with each index's newest published value at each step."""
        record = max(network.records, key=len)
        months = self.months_read(record)
        columns = [each.reindex(months[name]).to_numpy(float) for name, each in self.series.items()]
        period, phase = record.calendar.steps_per_year, record.calendar.phase(record.start)
        around = None
        if fields := tuple(aligned(each, record) for each in self.hindcasts):
            around = Surroundings(
                network.values, network.positions, tuple(network.names), period, phase, fields
            )
        return Panel(
            network.values,
            network.firsts,
            period,
            phase,
            np.column_stack([np.empty((len(record), 0)), *columns]),
            tuple(self.series),
            around,
            np.arange(len(network)),
            record.calendar.first_months(record.start, len(record)),
        )

    def to_json(self) -> dict[str, Any]:
        def stored(series: pd.Series) -> dict[str, Any]:
            months = month_number(series.index)
            values = series.reindex(month_dates(np.arange(months[0], months[-1] + 1))).tolist()
            return {
                "start": f"{series.index[0]:%Y-%m-%d}",
                "values": [None if math.isnan(value) else value for value in values],
            }

        series = [{"name": name, **stored(each)} for name, each in self.series.items()]
        more = {
            "delays": self.delays,
            "columns": self.columns,
            "readings": self.readings,
            "hindcasts": [each.to_json() for each in self.hindcasts],
            "issue_month": self.issue_month,
        }
        return {"delay": self.delay, "series": series} | {k: v for k, v in more.items() if v}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        series = {}
        for each in stored["series"]:
            name, values = each["name"], np.array(each["values"], dtype=float)
            months = month_number(pd.Timestamp(each["start"])) + np.arange(len(values))
            series[name] = pd.Series(values, month_dates(months), name=name)
        return cls(
            series,
            stored["delay"],
            delays=stored.get("delays", {}),
            columns=stored.get("columns", {}),
            readings=stored.get("readings", {}),
            hindcasts=tuple(map(Hindcast.from_json, stored.get("hindcasts", []))),
            issue_month=stored.get("issue_month"),
        )


def _forecasting(hindcast: Hindcast, calendar: Calendar) -> Bools:
    """Find the rows whose targets lie in the one season, and that were issued before it began."""
    first, length = calendar.seasons[0]
    into = (hindcast.firsts + hindcast.lengths - first) % 12
    return (into < length + hindcast.lengths - 1) & (
        hindcast.known_months <= hindcast.firsts + hindcast.lengths - 1 - into
    )
