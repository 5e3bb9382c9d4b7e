"""Opening a file or a pandas object as its stations."""

import contextlib
import dataclasses
import functools
import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.calendar import Calendar
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.data.formats.frames import frame_table, parquet_table
from precip_tune.data.formats.text import text_table
from precip_tune.data.formats.workbook import read_sheets
from precip_tune.data.observations import MONTH, Meaning, Observations, day_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.stations import Station
from precip_tune.data.tables.header import table_from_rows
from precip_tune.data.tables.reader import table_stations
from precip_tune.data.tables.table import NoTableError, Table
from precip_tune.data.wording import one_line

Readable: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame
_SIGNATURES = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"\x89HDF": "netcdf"} | dict.fromkeys(
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"), "netcdf"
)
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; save the table as CSV or xlsx",
    b"GRIB": "GRIB; convert it to NetCDF",
}


def source_name(source: Readable) -> str:
    """The name of a record whose source names no station."""
    if isinstance(source, pd.Series | pd.DataFrame):
        own = source.name if isinstance(source, pd.Series) else None
        return one_line(source.attrs.get("name") or ("record" if own is None else own))
    return one_line(Path(source).stem)


@contextlib.contextmanager
def naming(label: object) -> Iterator[None]:
    """Put the file or station before the cause of any bad input inside."""
    try:
        yield
    except InputError as error:
        error.args = (one_line(f"{label}: {error}"),)
        raise
    except FileNotFoundError:
        raise InputError(one_line(f"{label}: no such file; check the path")) from None
    except OSError as error:
        raise InputError(one_line(f"{label}: cannot read it ({error.strerror or error})")) from None
    except UnicodeError as error:
        raise InputError(one_line(f"{label}: {error}; check --encoding")) from None
    except MemoryError:
        raise InputError(
            one_line(f"{label}: too large for this machine's memory; split it")
        ) from None


def file_format(path: Path) -> str:
    """By the first bytes, since extensions are often wrong."""
    with path.open("rb") as stream:
        start = stream.read(4)
    for signature, cause in _REFUSED.items():
        if start.startswith(signature):
            raise InputError(f"it is {cause}")
    kind = _SIGNATURES.get(start, "text")
    if kind != "netcdf":  # of which only one series is read
        limits.FILE_BYTES.check(path.stat().st_size)
    return kind


@contextlib.contextmanager
def as_file(source: str | os.PathLike[str]) -> Iterator[Path]:
    """The path itself or, for a pipe, a copy that can be read more than once."""
    path = Path(source).expanduser()
    if path.is_dir():
        raise InputError("it is a folder; name the files in it")
    if path.is_file():
        yield path
        return
    with path.open("rb") as pipe, tempfile.NamedTemporaryFile() as copy:
        while block := pipe.read(1 << 20):
            limits.FILE_BYTES.check(copy.tell() + copy.write(block))
        copy.flush()
        yield Path(copy.name)


@contextlib.contextmanager
def open_stations(
    source: Readable, options: ReadOptions, *, index: bool = False
) -> Iterator[list[Station]]:
    if not isinstance(source, str | os.PathLike | pd.Series | pd.DataFrame):
        raise InputError(f"expected a path, a Series or a DataFrame, not {type(source).__name__}")
    with contextlib.ExitStack() as stack:
        if isinstance(source, pd.Series):
            stations = _series_stations(source, options, index)
        elif isinstance(source, pd.DataFrame):
            stations = table_stations(frame_table(source), options, index=index)
        elif (kind := file_format(path := stack.enter_context(as_file(source)))) == "netcdf":
            from precip_tune.data.formats.netcdf import netcdf_stations  # xarray is slow to import

            stations = stack.enter_context(netcdf_stations(path, options))
        elif kind == "xlsx":
            stations = _workbook_stations(path, options, index)
        elif kind == "parquet":
            stations = table_stations(parquet_table(path), options, index=index)
        else:
            table = text_table(inspect_text(path, options.encoding))
            stations = table_stations(table, options, index=index)
        yield [dataclasses.replace(s, name=s.name or source_name(source)) for s in stations]


def _workbook_stations(path: Path, options: ReadOptions, index: bool) -> list[Station]:
    """With several sheets of data, each adds its stations; one that names none is a station."""
    tables = read_sheets(path, options.sheet, table_from_rows)
    if len(tables) > 1:  # a sheet of notes may hold a date or two
        tables = {title: table for title, table in tables.items() if len(table.rows) > 3} or tables
    if not tables:
        raise NoTableError
    found: list[tuple[str, Station]] = []
    for title, table in tables.items():
        table.overlong, table.short = [], []  # harmless where cells cannot shift
        table.notes.append(f"sheet '{title}'")
        if len(tables) == 1:
            return table_stations(table, options, index=index)
        found += [(one_line(title), station) for station in _sheet_stations(table, options, index)]
    counts = Counter(station.name for _, station in found)
    return [
        dataclasses.replace(
            station,
            name=station.name
            if station.name and counts[station.name] == 1
            else f"{title} {station.name}".strip(),
            chosen_with="--station or --sheet",
        )
        for title, station in found
    ]


def _sheet_stations(table: Table, options: ReadOptions, index: bool) -> list[Station]:
    """A sheet that cannot be read fails only when it is chosen."""
    try:
        return table_stations(table, options, index=index)
    except InputError as error:
        problem = error

    def fail() -> tuple[Observations, Meaning]:
        raise problem

    return [Station("", fail)]


def _series_stations(series: pd.Series, options: ReadOptions, index: bool) -> list[Station]:
    """A Series holds the values whatever it is called; its name may still give their unit."""
    name = "" if series.name is None else str(series.name)
    table = frame_table(series.to_frame(heading := f"value ({name})"))
    stations = table_stations(table, dataclasses.replace(options, column=heading), index=index)

    def read(station: Station) -> tuple[Observations, Meaning]:
        found, meaning = station.read()
        meaning.layout, meaning.column = "a Series", name
        if "calendar" in series.attrs:
            calendar = Calendar.from_json(series.attrs["calendar"])
            # pandas keeps attrs through resampling, so the dates must still bear them out.
            firsts = set((found.stamps // MONTH % 12 + 1).tolist())
            if firsts == {s.first for s in calendar.seasons} and day_of(found.stamps).max() <= 1:
                meaning.calendar = calendar
        return found, meaning

    return [dataclasses.replace(s, read=functools.partial(read, s)) for s in stations]
