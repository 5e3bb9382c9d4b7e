"""Many stations' records on one calendar, with one end."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError
from precip_tune.core.packing import packed, unpacked
from precip_tune.data import limits
from precip_tune.data.calendar import Calendar
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.places import Grid, Place
from precip_tune.data.read import BadStation, Source, load_records
from precip_tune.data.reading import Reading
from precip_tune.data.record import Record
from precip_tune.data.sources import naming, source_name
from precip_tune.data.wording import counted, names

_SHARE_AT_THE_END = 0.1  # of the stations: a few that run on alone do not set a network's end


@dataclass(frozen=True, eq=False)
class Network:
    """Stations' records, each with its own start. All end on one step, if need be with gaps."""

    name: str
    records: tuple[Record, ...]
    left_out: tuple[BadStation, ...] = ()
    notes: tuple[str, ...] = ()
    is_single: bool = False  # given as one record, which decides only how results are presented

    @classmethod
    def single(cls, record: Record) -> Self:
        return cls(record.name, (record,), is_single=True)

    @classmethod
    def of(cls, name: str, found: Iterable[Record | BadStation], cut: bool = True) -> Self:
        """Make a network of records. Without `cut`, it ends where its latest station ends."""
        records, left_out, copies = [], [], Counter[str]()
        for each in found:
            if isinstance(each, BadStation):
                left_out.append(each)
                continue
            copies[each.name] += 1
            copy = copies[each.name]
            records.append(replace(each, name=f"{each.name}-{copy}") if copy > 1 else each)
            with naming(name):
                limits.STATIONS.check(len(records))
        if not records:
            raise no_station_left(left_out)
        calendar = Counter(record.calendar for record in records).most_common(1)[0][0]
        left_out += [
            BadStation(each.name, f"it is {each.calendar}, and most of the network is {calendar}")
            for each in records
            if each.calendar != calendar
        ]
        records = [record for record in records if record.calendar == calendar]
        ends = sorted((record.dates[-1] for record in records), reverse=True)
        end, notes = ends[int(_SHARE_AT_THE_END * len(ends)) if cut else 0], []
        if beyond := [record.name for record in records if record.dates[-1] > end]:
            notes.append(
                f"The network ends in {end:%Y-%m}. Later values, which only {names(beyond)} "
                "have, are not used."
            )
        left_out += [
            BadStation(each.name, f"it begins after {end:%Y-%m}, where the network ends")
            for each in records
            if each.start > end
        ]
        kept = tuple(record.ending(end) for record in records if record.start <= end)
        with naming(name):
            limits.NETWORK_TOTALS.check(len(kept) * max(map(len, kept)))
        return cls(name, kept, tuple(left_out), tuple(notes))

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def names(self) -> list[str]:
        return [record.name for record in self.records]

    @property
    def calendar(self) -> Calendar:
        return self.records[0].calendar

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return max(self.records, key=len).dates

    @property
    def observed_dates(self) -> pd.DatetimeIndex:
        """The dates on which any station has a value."""
        return self.dates[~np.isnan(self.values).all(axis=1)]

    @cached_property
    def firsts(self) -> Ints:
        """The step of `dates` on which each record begins."""
        return np.array([len(self.dates) - len(record) for record in self.records])

    @cached_property
    def values(self) -> Floats:
        """The totals, with a row for each of `dates` and a column for each station."""
        values = np.full((len(self.dates), len(self)), np.nan)
        for column, (record, first) in enumerate(zip(self.records, self.firsts, strict=True)):
            values[first:, column] = record.values
        return values

    @cached_property
    def grid(self) -> Grid | None:
        """The grid of which all its stations are cells, if there is one."""
        first, *others = (record.place.grid if record.place else None for record in self.records)
        return first if all(grid is first or grid == first for grid in others) else None

    @cached_property
    def positions(self) -> Floats:
        """Each station's latitude and longitude; NaN where they are not known."""
        places = (record.place for record in self.records)
        return np.array([(at.latitude, at.longitude) if at else (np.nan,) * 2 for at in places])

    @property
    def noun(self) -> str:
        return "cell" if self.grid else "station"

    @property
    def labels(self) -> list[str]:
        """The names that results show. One record's is blank, so its file may have any name."""
        return [""] if self.is_single else self.names

    @property
    def titles(self) -> list[str]:
        """The names that a reader knows: those in --gauges, where the record has only ids."""
        return [(each.place and each.place.title) or each.name for each in self.records]

    def named(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows as users get them: one record's have no column `station`."""
        return rows.drop(columns="station") if self.is_single else rows

    @cached_property
    def fingerprint(self) -> str:
        own = [(each.name, each.fingerprint) for each in self.records]
        return own[0][1] if self.is_single else fingerprint(own)[:16]

    @property
    def subject(self) -> str:
        """What is forecast, in words for a heading."""
        return self.name if self.is_single else f"{len(self):,} {self.noun}{'s' * (len(self) > 1)}"

    @cached_property
    def mean(self) -> Record:
        """The mean of the stations that report, as a record that stands for the network."""
        if self.is_single:
            return self.records[0]
        known = ~np.isnan(self.values)
        counts = np.where(known.any(axis=1), known.sum(axis=1), np.nan)
        last = self.calendar.last_months(self.dates)[-1]
        inside = np.arange(len(self.dates))[:, None] >= self.firsts
        summary = (
            f"{self.name}: {counted(len(self), self.noun)}, {self.calendar} totals from "
            f"{self.dates[0]:%Y-%m} to {last:%Y-%m}, {np.mean(~known[inside]):.1%} missing"
        )
        means = np.nansum(self.values, axis=1) / counts
        return Record(self.name, means, self.dates[0], self.calendar, summary)

    def without(self, bad: Sequence[BadStation]) -> Self:
        if not (gone := {station.name for station in bad}):
            return self
        kept = tuple(record for record in self.records if record.name not in gone)
        if not kept:
            raise no_station_left([*bad, *self.left_out])
        return replace(self, records=kept, left_out=(*self.left_out, *bad))

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "start": f"{self.dates[0]:%Y-%m-%d}",
            "calendar": self.calendar.to_json(),
            "grid": vars(self.grid) if self.grid else None,
            "stations": [
                {
                    "name": record.name,
                    "first": int(first),
                    "summary": record.summary,
                    "reading": record.reading.to_json(),
                    "place": record.place.to_json(with_grid=False) if record.place else None,
                }
                for record, first in zip(self.records, self.firsts, strict=True)
            ],
            "values": packed(np.ascontiguousarray(self.values.T)),
            "left_out": [list(station) for station in self.left_out],
            "notes": list(self.notes),
            "single": self.is_single,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        calendar, values = Calendar.from_json(stored["calendar"]), unpacked(stored["values"])
        dates = calendar.dates(pd.Timestamp(stored["start"]), values.shape[1])
        grid = Grid.from_json(stored["grid"]) if stored["grid"] else None
        records = tuple(
            Record(
                each["name"],
                row[each["first"] :],
                dates[each["first"]],
                calendar,
                each["summary"],
                Place.from_json(each["place"], grid) if each["place"] else None,
                reading=Reading.from_json(each.get("reading"), each["summary"]),
            )
            for each, row in zip(stored["stations"], values, strict=True)
        )
        left_out = tuple(BadStation(*station) for station in stored["left_out"])
        is_single = stored.get("single", False)
        return cls(stored["name"], records, left_out, tuple(stored["notes"]), is_single)


def load_network(sources: Sequence[Source], options: ReadOptions, gauges: Gauges | None) -> Network:
    """Read every station of the sources, unless `--station` names one in each."""
    options = replace(options, station=options.station or ALL_STATIONS)
    first = sources[0]
    own = first.name if isinstance(first, Record) else source_name(first)
    found = load_records(sources, options, gauges)
    network = Network.of(own if len(sources) == 1 else "network", found)
    if gauges and np.isnan(network.positions).all():
        raise InputError(
            f"no station of the data ({names(network.names)}) is in --gauges "
            f"({names(gauge.labels[0] for gauge in gauges.listed)}); use the same ids or "
            "names in both"
        )
    return network


def no_station_left(reasons: Sequence[BadStation]) -> InputError:
    if len(reasons) == 1:
        return InputError(reasons[0].reason)
    return InputError(f"none of the {len(reasons)} stations can be used; {': '.join(reasons[0])}")
