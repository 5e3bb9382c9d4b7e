"""Reading a source as a model's own record was read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.read import BadStation, Source, load_records
from precip_tune.data.record import Record
from precip_tune.data.sources import naming, open_stations
from precip_tune.data.stations import pick_station

Read = Sequence[Record | BadStation]

# A source of another layout, such as a month's total for a model of daily data, needs only some.
_CHOICES = {"station", "column", "sheet", "table"}
_SPELLING = {"date_order", "decimal", "encoding"}
_MEANING = {"blank_is_dry", "running_totals", "time_marks", "timezone"}


@dataclass(frozen=True)
class Habits:
    """What the sources of a model's stations had in common."""

    options: dict[str, Any]
    steps: Collection[str]
    stated_units: Collection[str]
    station: str | None  # the name of a lone gauge, which a file of many stations may hold

    @classmethod
    def of(cls, network: Network, only_unit: bool = False) -> Self:
        first, *others = readings = [record.reading for record in network.records]
        options = {
            key: value
            for key, value in ({} if only_unit else first.options).items()
            if key not in ("period", "seasons", "units")
            and value != ALL_STATIONS
            and all(each.options.get(key) == value for each in others)
        }
        is_plain = first.unit in ("", "mm") and first.stated_unit in ("", "mm")
        if not is_plain and all(each.unit == first.unit for each in others):
            options["units"] = first.unit
        steps, stated = ({getattr(e, key) for e in readings} for key in ("step", "stated_unit"))
        return cls(options, steps, stated, network.names[0] if network.is_single else None)

    def read(self, source: Source, typed: ReadOptions) -> Read:
        """Read with the options that were typed, and with the remembered ones that fit."""
        is_ours = isinstance(source, Record) or "calendar" in getattr(source, "attrs", {})
        kept = set() if is_ours else self.options.keys() - typed.given.keys()
        read = self._load(source, typed, kept)
        if _first(read) is None and kept & _CHOICES and not self._offers(source, typed, kept):
            read = self._load(source, typed, kept := kept - _CHOICES)
        if _first(read) is None and self.station and typed.station is None:
            by_name = replace(typed, station=self.station)
            if "station" not in kept and self._offers(source, by_name, kept):
                read = self._load(source, typed := by_name, kept)
        if "decimal" in kept and any(type(each) is BadStation for each in read):
            other = self._load(source, typed, kept - {"decimal"})  # saved in another language
            if len(_records(other)) > len(_records(read)):
                read, kept = other, kept - {"decimal"}
        sample, unfit = _first(read), set()
        if sample is None and kept & (doubted := _SPELLING | _MEANING | {"units"}):
            sample, unfit = _first(self._load(source, typed, kept - doubted)), set(_SPELLING)
        if sample is None:
            return read
        if is_relabelled := sample.reading.stated_unit not in ("", *self.stated_units):
            unfit |= {"units"}
        if is_relabelled or sample.reading.step not in self.steps:
            unfit |= _MEANING | ({"units"} if "/" in self.options.get("units", "") else set())
        return self._load(source, typed, kept - unfit) if kept & unfit else read

    def assumes_unit(self, read: Read, typed: ReadOptions) -> bool:
        """Tell whether a source that names no unit was read in a remembered one."""
        sample = _first(read)
        is_named = sample and (sample.reading.stated_unit or sample.reading.unit == "mm")
        return "units" in self.options and not typed.units and not is_named

    def _load(self, source: Source, typed: ReadOptions, kept: Collection[str]) -> Read:
        options = replace(typed, **{key: self.options[key] for key in kept})
        if self.station and options.station == ALL_STATIONS:
            options = replace(options, station=None)
        return list(load_records([source], options))

    def _offers(self, source: Any, typed: ReadOptions, kept: Collection[str]) -> bool:
        """Tell whether the source has the sheet, table, column and station that are chosen."""
        options = replace(typed, **{key: self.options[key] for key in kept})
        try:
            with naming(""), open_stations(source, options) as stations:
                return options.station in (None, ALL_STATIONS) or bool(
                    pick_station(stations, options.station)
                )
        except InputError:
            return False


def _first(read: Read) -> Record | None:
    return next(iter(_records(read)), None)


def _records(read: Read) -> list[Record]:
    return [each for each in read if isinstance(each, Record)]
