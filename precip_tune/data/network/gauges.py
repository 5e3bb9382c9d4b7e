"""The file that says where each gauge stands."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from precip_tune.core.errors import InputError
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.data.formats.text import SEPARATORS, split_rows
from precip_tune.data.formats.workbook import WORKBOOKS, read_sheets
from precip_tune.data.places import Place, is_on_earth
from precip_tune.data.sources import as_file, file_format, naming
from precip_tune.data.stations import name_key
from precip_tune.data.tables.header import read_head
from precip_tune.data.tables.numbers import number_in
from precip_tune.data.tables.table import NoTableError, Row, text_of
from precip_tune.data.vocabulary import role
from precip_tune.data.wording import one_line, quoted

_DEGREES = re.compile(
    r"([-\u2212]?)(\d+(?:[.,]\d+)?)\s*[°º]?\s*(?:(\d+(?:[.,]\d+)?)\s*['\u2032]\s*)?"
    r"(?:(\d+(?:[.,]\d+)?)\s*(?:\"|''|\u2033)\s*)?([NSEW]?)"
)


class Gauge(NamedTuple):
    labels: tuple[str, ...]  # its id and its name
    latitude: float
    longitude: float
    title: str = ""  # its name, if the file has a column for that


class Gauges:
    """The gauges of a file, to look stations up in."""

    def __init__(self, file: str | Path) -> None:
        with naming(file), as_file(file) as path:
            self.listed = read_gauges(path)
        self._rows: dict[str, set[int]] = {}
        for row, gauge in enumerate(self.listed):
            for label in filter(None, gauge.labels):
                for key in _keys(label):
                    self._rows.setdefault(key, set()).add(row)

    def row_of(self, labels: Sequence[str]) -> int | None:
        """Find the row of the station with these names and ids, its own name first."""
        keys = (key for label in labels for key in _keys(label))
        matches = [self._rows[key] for key in keys if key in self._rows]
        if matches and len(narrowest := min(matches, key=len)) > 1:
            raise InputError(f"{quoted(labels[0])} is in --gauges more than once; keep one row")
        return min(narrowest) if matches else None

    def place_of(self, labels: Sequence[str]) -> Place | None:
        row = self.row_of(labels)
        gauge = None if row is None else self.listed[row]
        return gauge and Place(gauge.latitude, gauge.longitude, title=gauge.title)


def _keys(label: str) -> tuple[str, str]:
    """Return the exact spelling, which tells 0042 from 42, and the key of all spellings."""
    return f"={label}", name_key(label)


def read_gauges(path: Path) -> list[Gauge]:
    if (kind := file_format(path)) in WORKBOOKS:
        for gauges in read_sheets(path, kind, None, _gauges).values():
            return gauges
    else:
        file = inspect_text(path, None)
        for separator in SEPARATORS:
            try:
                with file.open() as stream:
                    return _gauges(split_rows(stream, separator))
            except NoTableError:
                continue
    raise InputError("found no gauges; it needs the columns id, lat and lon, in degrees")


def _gauges(rows: Iterator[Row]) -> list[Gauge]:
    head = read_head(rows)
    for at, (_, names) in enumerate(head):
        roles = [role(text_of(name)) for name in names]
        if "latitude" in roles and "longitude" in roles and len(roles) > 2:
            below = (*head[at + 1 :], *rows)
            if body := [row for row in below if sum(map(bool, map(text_of, row[1]))) > 1]:
                return [_gauge(row, roles) for row in body]
    raise NoTableError


def _gauge(row: Row, roles: list[str | None]) -> Gauge:
    number, cells = row
    texts = [*map(text_of, cells), *[""] * len(roles)]
    north, east = texts[roles.index("latitude")], texts[roles.index("longitude")]
    latitude, longitude = _degrees(north), _degrees(east)
    if not is_on_earth(latitude, longitude):
        raise InputError(
            f"row {number} has latitude {quoted(north)} and longitude {quoted(east)}; "
            "give both in degrees"
        )
    labelled = [at for at, name in enumerate(roles) if name and name.startswith("station")]
    others = [at for at, name in enumerate([*roles, None]) if name not in ("latitude", "longitude")]
    labels = tuple(one_line(texts[at]) for at in labelled or others[:1])
    title = one_line(texts[roles.index("station_name")]) if "station_name" in roles else ""
    return Gauge(labels, latitude, longitude, title)


def _degrees(text: str) -> float:
    """Read decimal degrees, or degrees, minutes and seconds with a compass letter."""
    if not (match := _DEGREES.fullmatch(text.upper())):
        return number_in(text)
    size = sum(number_in(match[2 + n] or "0") / 60**n for n in range(3))
    return -size if match[1] or match[5] in ("S", "W") else size
