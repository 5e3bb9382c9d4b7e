"""Which of a model's stations each series of new data belongs to."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.places import Place
from precip_tune.data.read import BadStation
from precip_tune.data.record import Record
from precip_tune.data.stations import distances_km, name_key
from precip_tune.data.vocabulary import names_any_value, names_rain
from precip_tune.data.wording import names, quoted
from precip_tune.evaluation.issuing.inputs import Remark

_SAME_PLACE_KM = 10  # a position that is rounded to a tenth of a degree stays within this


class Roll:
    """A model's stations, to be looked up by name or, for a grid's cells, by place."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.left_out = {station.name for station in network.left_out}
        self._by_key: dict[Hashable, dict[str, Record]] = defaultdict(dict)
        for record in network.records:
            for label in filter(None, (record.name, record.reading.name)):
                self._by_key[label][record.name] = record
                self._by_key["loosely", name_key(label)][record.name] = record
            if record.place and record.place.cell:
                self._by_key[_cell_key(record.place)][record.name] = record

    def match(
        self, read: Sequence[Record | BadStation]
    ) -> Iterator[tuple[Record | BadStation, str, list[str]]]:
        """Yield each series of a source, its station's name (blank if none) and any warnings."""
        candidates = [self._candidates(each) for each in read]
        certain = [found[0] for found in candidates if len(found) == 1]
        taken, sources = {r.name for r in certain}, {r.reading.source for r in certain}
        for each, found in zip(read, candidates, strict=True):
            if len(found) > 1:  # the source's other stations tell which file of the model it is
                found = [record for record in found if record.name not in taken] or found
                own_source = isinstance(each, Record) and each.reading.source
                for hint in (sources - {""}, {own_source} - {""}):
                    found = [record for record in found if record.reading.source in hint] or found
                found = [record for record in found if _km(record, each) < 1] or found
            doubts = list(self._doubts(each, found)) if found and isinstance(each, Record) else []
            yield each, found[0].name if found else "", doubts

    def has_namesake(self, name: str) -> bool:
        return len(self._by_key[name]) > 1

    def _candidates(self, each: Record | BadStation) -> list[Record]:
        if self.network.is_single:
            return list(self.network.records)
        keys: list[Hashable] = [each.name, ("loosely", name_key(each.name))]
        if isinstance(each, Record):
            if column := each.name == each.reading.source and each.reading.column:
                keys = [column, ("loosely", name_key(column)), *keys]
            keys += [_cell_key(each.place)] if each.place and each.place.cell else []
        return next((list(self._by_key[key].values()) for key in keys if key in self._by_key), [])

    def _doubts(self, new: Record, found: Sequence[Record]) -> Iterator[str]:
        own = found[0]
        if len(found) > 1:
            yield (
                f"the new values of {quoted(new.name)} were taken as this station's, but may be "
                f"those of {names(each.name for each in found[1:])}; if so, give them that name"
            )
        if (km := _km(own, new)) > _SAME_PLACE_KM:
            yield f"the new data are of a place {km:,.0f} km away; check the station"
        elif self.network.is_single and np.isnan(km) and _is_named(own):
            label = new.name if _is_named(new) else new.reading.column
            is_heading = not _is_named(new) and (
                own.reading.column not in ("", own.name)
                or names_rain(label)
                or names_any_value(label)
            )
            if label and not is_heading and name_key(label) != name_key(own.reading.name):
                yield f"the new data are of {quoted(label)}, and the model of {quoted(own.name)}"


def conflicts(found: Sequence[Record], roll: Roll) -> Iterator[Remark]:
    """Find a station's steps with two values. A later file may correct an earlier one."""
    earlier: dict[str, list[Record]] = defaultdict(list)
    for record in found:
        for other in earlier[record.name]:
            differs = np.abs(other.updated(record).values[: len(other)] - other.values) > 1e-6
            if not differs.any():
                continue
            date, first, second = other.dates[differs][0], other.reading, record.reading
            is_respelt = first.name != second.name and _is_named(other) and _is_named(record)
            if is_respelt or roll.has_namesake(record.name):
                raise InputError(
                    f"{quoted(first.name)} of {first.source} and {quoted(second.name)} of "
                    f"{second.source} are both taken as {quoted(record.name)}, but differ in "
                    f"{date:%Y-%m}; remove one, or give each the name that the model has for it"
                )
            files = f"{first.source} and {second.source}"
            yield record.name, f"{files} differ in {date:%Y-%m}, and the later file was used"
        earlier[record.name].append(record)


def _is_named(record: Record) -> bool:
    """Tell whether its source named it. Otherwise it has the name of its file."""
    return record.reading.source not in ("", record.reading.name)


def _cell_key(place: Place) -> Hashable:
    """Return a key that is the same for longitudes from 0 to 360 and from -180 to 180."""
    return round(place.latitude, 3), round(round(place.longitude, 3) % 360, 3)


def _km(own: Record, new: Record | BadStation) -> float:
    if not (own.place and isinstance(new, Record) and new.place):
        return np.nan
    north, east = np.array([[own.place.latitude], [own.place.longitude]])
    return float(distances_km(north, east, (new.place.latitude, new.place.longitude))[0])
