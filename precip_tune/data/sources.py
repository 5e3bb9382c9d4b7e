"""Opening a file, a folder, several files or a Python object as its stations."""

import contextlib
import functools
import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, Union

import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.calendar import Calendar
from precip_tune.data.formats import archives
from precip_tune.data.formats.decoding import TextFile, inspect_text
from precip_tune.data.formats.frames import frame_table, from_polars, parquet_table
from precip_tune.data.formats.kinds import file_format
from precip_tune.data.formats.text import is_cpt, text_table, widest_line
from precip_tune.data.formats.workbook import WORKBOOKS, read_sheets
from precip_tune.data.observations import MONTH, Meaning, Observations, day_of
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.pieces import Piece, joined_stations, records_among, title_of, without_numbers
from precip_tune.data.stations import OversizeError, Station, noted
from precip_tune.data.tables.header import table_from_rows
from precip_tune.data.tables.reader import table_stations
from precip_tune.data.tables.table import NoTableError, Table
from precip_tune.data.vocabulary import names_rain
from precip_tune.data.wording import counted, names, one_line

if TYPE_CHECKING:
    import polars as pl
    import xarray as xr


@dataclass(frozen=True)
class Files:
    """Several files that hold one record, network or grid between them."""

    name: str
    paths: tuple[Path, ...]


Readable: TypeAlias = Union[
    str,
    os.PathLike[str],
    Files,
    pd.Series,
    pd.DataFrame,
    "xr.DataArray",
    "xr.Dataset",
    "pl.DataFrame",
]
_PIECES = limits.Limit(3_000_000, "stations times files")
_NO_TABLE = str(NoTableError())  # the least informative of the reasons why files cannot be read
_HEAD_LINES, _WIDE = 12, 200


def source_name(source: Readable) -> str:
    """Return the name of a record whose source names no station."""
    if isinstance(source, Files):
        return source.name
    if isinstance(source, str | os.PathLike):
        if os.path.isdir(path := Path(source)):  # noqa: PTH112
            return one_line(path.resolve().name)
        return one_line(Path(path.stem).stem if path.suffix in (".gz", ".zip") else path.stem)
    is_one = isinstance(source, pd.Series) or type(source).__name__ == "DataArray"
    own = getattr(source, "name", None) if is_one else None
    return one_line(getattr(source, "attrs", {}).get("name") or ("record" if own is None else own))


def source_label(source: Readable) -> str:
    """Return what a message calls the source."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if isinstance(source, Files):
        return f"{source.paths[0]} and {counted(len(source.paths) - 1, 'other file')}"
    return source_name(source) if hasattr(source, "attrs") else "the data"


@contextlib.contextmanager
def naming(label: object) -> Iterator[None]:
    """Put the name of a file or station before the message of any input error in the block."""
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


@contextlib.contextmanager
def as_file(source: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield the path itself, or a copy of what a pipe, a gzip file or a zip archive holds."""
    path = Path(source).expanduser()
    if path.is_dir():
        raise InputError("it is a folder; name the files in it")
    if path.is_file() and not archives.is_packed(path):
        yield path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if not path.is_file():
            with path.open("rb") as pipe:
                archives.copy_within(pipe, path := Path(folder, "piped"), limits.FILE_BYTES)
        if archives.is_packed(path):
            archives.unpack(path, path := Path(folder, "unpacked"))
        yield path


@contextlib.contextmanager
def open_stations(
    source: Readable, options: ReadOptions, *, index: bool = False
) -> Iterator[list[Station]]:
    with contextlib.ExitStack() as stack:
        if isinstance(source, Files):
            stations = Opener(options, index, stack).joined(labelled(source.paths), [])
        elif isinstance(source, str | os.PathLike):
            stations = Opener(options, index, stack).stations(Path(source).expanduser())
        else:
            unused = options.unused(["sheet", "encoding"], "on data given in Python")
            stations = noted(_object_stations(source, options, index), unused)
        yield [s if s.name else replace(s, name=source_name(source)) for s in stations]


def labelled(paths: Sequence[Path]) -> dict[str, Path]:
    """Name files by the part of their paths that they do not all share."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100
    try:
        shared = os.path.commonpath([path.parent for path in whole])
    except ValueError:  # none, or on different drives
        return {path.as_posix(): path for path in paths}
    return {a.relative_to(shared).as_posix(): path for a, path in zip(whole, paths, strict=True)}


@dataclass
class Opener:
    """An opener of files, folders and zip archives. Stations can be read until `stack` closes."""

    options: ReadOptions
    index: bool
    stack: contextlib.ExitStack
    unpacked: int = 0  # bytes

    def stations(self, path: Path, scale: float = 1.0, *, in_zip: bool = False) -> list[Station]:
        if path.is_dir():
            return self.joined(*archives.folder_files(path))
        if not in_zip and archives.is_zip_of_files(path):
            target = self.stack.enter_context(
                tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            )
            return self.joined(*archives.zip_files(path, Path(target)), in_zip=True)
        file = self.stack.enter_context(as_file(path))
        if in_zip and file != path:  # packed files inside a zip archive multiply its size
            self.unpacked += file.stat().st_size
            limits.UNPACKED_BYTES.check(self.unpacked, OversizeError)
        kind, options = file_format(file), replace(self.options, scale=scale)
        described = {"text": "a text file", "netcdf": "NetCDF", "parquet": "Parquet"}.get(kind)
        idle = ["sheet"] * (kind not in WORKBOOKS) + ["encoding"] * (kind != "text")
        unused = options.unused(idle, f"on {described or 'a workbook'}")
        return noted(_file_stations(file, kind, options, self.index, self.stack), unused)

    def pieces(
        self, files: dict[str, Path], *, in_zip: bool = False
    ) -> tuple[list[Piece], dict[str, InputError]]:
        """Open each file. Return those that can be read, and why each of the others cannot."""
        pieces: list[Piece] = []
        errors: dict[str, InputError] = {}
        for label, path in files.items():
            try:
                with naming(label):
                    scale = 1.0 if pieces or errors else _times_as_large(label, files)
                    stations = self.stations(path, scale, in_zip=in_zip)
                    _PIECES.check(len(stations) * scale, OversizeError)
                    pieces.append(Piece(label, stations))
            except OversizeError:
                raise
            except InputError as error:
                errors[label] = error
        return pieces, errors

    def joined(
        self, files: dict[str, Path], skipped: list[str], *, in_zip: bool = False
    ) -> list[Station]:
        """List the stations of several files, with the pieces of each joined."""
        pieces, errors = self.pieces(files, in_zip=in_zip)
        dated = {without_numbers(piece.label) for piece in pieces if piece.series}
        for label in sorted(errors, key=lambda label: str(errors[label]).endswith(_NO_TABLE)):
            if not pieces or without_numbers(label) in dated:  # it would leave a gap
                raise errors[label]
        # A download may have a NetCDF file for each variable, and --units would fit any of them.
        sets = [p for p in pieces if "NetCDF" in p.meaning.layout and not self.index]
        if any(names_rain(piece.meaning.column) for piece in sets):
            others = {piece.label for piece in sets if not names_rain(piece.meaning.column)}
            pieces = [piece for piece in pieces if piece.label not in others]
            skipped = [*skipped, *sorted(others)]
        groups = records_among(pieces, is_one=self.options.station != ALL_STATIONS)
        found = [(title_of(g), s) for g in groups for s in joined_stations(g, self.options)]
        for label, error in errors.items():
            if isinstance(error, NoTableError):
                skipped = [*skipped, label]
            else:
                found.append((Path(label).stem, Station("", functools.partial(_fail, error))))
        stations = _told_apart(found, "--station") if len(found) > 1 else [found[0][1]]
        return noted(stations, [f"skipped {names(skipped)}"] if skipped else [])


def _times_as_large(label: str, files: dict[str, Path]) -> float:
    """Estimate, on the low side, how many times as much a series of files holds as this one."""
    stem, size = without_numbers(label), max(files[label].stat().st_size, 1)
    alike = (path for own, path in files.items() if without_numbers(own) == stem and path.is_file())
    return max(0.95 * sum(min(path.stat().st_size / size, 1) for path in alike), 1.0)


def _told_apart(found: list[tuple[str, Station]], chosen_with: str) -> list[Station]:
    """Put the title of its sheet or file before a station's name that is blank or not unique."""
    counts = Counter(station.name for _, station in found)
    stations = []
    for title, station in found:
        is_unique = station.name and counts[station.name] == 1
        name = station.name if is_unique else f"{one_line(title)} {station.name}".strip()
        stations.append(replace(station, name=name, chosen_with=chosen_with))
    return stations


def _object_stations(source: Any, options: ReadOptions, index: bool) -> list[Station]:
    if isinstance(source, pd.Series):
        return _series_stations(source, options, index)
    library = type(source).__module__.partition(".")[0]  # so that none needs to be imported
    if library == "polars" and hasattr(source, "head"):
        source = from_polars(source)
    if isinstance(source, pd.DataFrame):
        return table_stations(frame_table(source), options, index=index)
    if library == "xarray" and hasattr(source, "coords"):
        from precip_tune.data.formats.datasets import dataset_stations

        if not hasattr(source, "data_vars"):  # it holds the values, whatever it is called
            name = "values" if source.name in (None, *source.coords) else str(source.name)
            source, options = source.to_dataset(name=name), replace(options, column=name)
        return dataset_stations([source], "an xarray object", options, index=index)
    raise InputError(
        f"expected a path, or data of pandas, polars or xarray, not {type(source).__name__}"
    )


def _file_stations(
    path: Path, kind: str, options: ReadOptions, index: bool, stack: contextlib.ExitStack
) -> list[Station]:
    """List a file's stations. xarray is slow to import, so only formats that need it do."""
    if kind in WORKBOOKS:
        return _workbook_stations(path, kind, options, index)
    if kind == "parquet":
        return table_stations(parquet_table(path), options, index=index)
    if kind == "text" and not is_cpt(file := inspect_text(path, options.encoding)):
        _refuse_by_head(file, options)
        return table_stations(text_table(file), options, index=index)
    from precip_tune.data.formats.datasets import dataset_stations

    if kind == "text":
        from precip_tune.data.formats.cpt import cpt_fields

        return dataset_stations(cpt_fields(file), "CPT", options, index=index)
    from precip_tune.data.formats.netcdf import open_netcdf, reading_netcdf

    dataset = stack.enter_context(open_netcdf(path))
    return dataset_stations([dataset], "NetCDF", options, index=index, guard=reading_netcdf)


def _refuse_by_head(file: TextFile, options: ReadOptions) -> None:
    """Refuse too large a network of stations side by side, judging by its first rows."""
    width = widest_line(file, _HEAD_LINES) if options.station == ALL_STATIONS else 0
    if width > _WIDE and width * file.line_count > limits.NETWORK_TOTALS.most:
        try:
            head = text_table(file, _HEAD_LINES)
            above = int(head.rows[0]) - 1
            scale = 0.99 * (file.line_count - above) / (_HEAD_LINES - above)
            table_stations(head, replace(options, scale=scale))
        except OversizeError:
            raise
        except InputError:
            pass  # the whole table may settle it


def _workbook_stations(path: Path, kind: str, options: ReadOptions, index: bool) -> list[Station]:
    """List the stations of every sheet of data. A sheet that names none is one station."""
    tables = read_sheets(path, kind, options.sheet, table_from_rows)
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
        found += [(title, station) for station in _sheet_stations(table, options, index)]
    return _told_apart(found, "--station or --sheet")


def _sheet_stations(table: Table, options: ReadOptions, index: bool) -> list[Station]:
    """List a sheet's stations. A sheet that cannot be read fails only when it is chosen."""
    try:
        return table_stations(table, options, index=index)
    except InputError as error:
        return [Station("", functools.partial(_fail, error))]


def _fail(error: InputError) -> NoReturn:
    raise error


def _series_stations(series: pd.Series, options: ReadOptions, index: bool) -> list[Station]:
    """Make a station of a Series, whatever it is called. Its name may still give the unit."""
    name = "" if series.name is None else str(series.name)
    table = frame_table(series.to_frame(heading := f"value ({name})"))
    stations = table_stations(table, replace(options, column=heading), index=index)

    def read(station: Station) -> tuple[Observations, Meaning]:
        found, meaning = station.read()
        meaning.layout, meaning.column = "a Series", name
        if "calendar" in series.attrs:
            calendar = Calendar.from_json(series.attrs["calendar"])
            # pandas keeps attrs through resampling, so the dates must still agree with them.
            firsts = set((found.stamps // MONTH % 12 + 1).tolist())
            if firsts == {s.first for s in calendar.seasons} and day_of(found.stamps).max() <= 1:
                meaning.calendar = calendar
        return found, meaning

    return [replace(s, read=functools.partial(read, s)) for s in stations]
