"""Reading sources as records."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from precip_tune.core.errors import InputError
from precip_tune.data.assembly import AllMissingError, station_record
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.pieces import records_among, title_of, without_numbers
from precip_tune.data.record import Record
from precip_tune.data.sources import (
    Files,
    Opener,
    Readable,
    labelled,
    naming,
    open_stations,
    source_label,
    source_name,
)
from precip_tune.data.stations import OversizeError, pick_station
from precip_tune.data.wording import one_line

Source: TypeAlias = Readable | Record
EXAMPLE_PATH = Path(__file__).parent / "example" / "wichita.csv"
_DEFAULTS = ReadOptions()
_Request: TypeAlias = tuple[Any, dict[str, Any]]  # an index's source and its own options


class BadStation(NamedTuple):
    """A station that is left out, and why."""

    name: str
    reason: str


class EmptyStation(BadStation):
    """A station whose every value is missing, such as one that has not reported yet."""


def _bad_station(name: str, error: InputError) -> BadStation:
    return (EmptyStation if isinstance(error, AllMissingError) else BadStation)(name, str(error))


def listed_sources(
    data: Source | Sequence[Source], options: ReadOptions = _DEFAULTS, *, index: bool = False
) -> list[Source]:
    """List one source for each record or network. Files that are pieces of one are joined.

    The files are opened to see which stations and dates they hold, which may need `options`.
    """
    sources: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("the list of records is empty")
    paths = {
        at: Path(source).expanduser()
        for at, source in enumerate(sources)
        if isinstance(source, str | os.PathLike) and _can_be_read_twice(source)
    }
    if len(files := labelled(list(paths.values()))) < 2:
        return sources
    options = replace(options, station=options.station or ALL_STATIONS)
    with ExitStack() as stack:
        try:
            pieces, _ = Opener(options, index, stack).pieces(files)
            groups = records_among(pieces, is_one=False)
            joined = [_files([files[p.label] for p in g], title_of(g)) for g in groups if g[1:]]
        except OversizeError:  # as one source they are refused once, and not one by one
            joined = [_files(list(files.values()))]
    owners = {path: each for each in joined for path in each.paths}
    listed, seen = [], set[int]()
    for at, source in enumerate(sources):
        if (owner := owners.get(paths.get(at, Path()))) is None:
            listed.append(source)
        elif id(owner) not in seen:
            listed.append(owner)
            seen.add(id(owner))
    return listed


def joined_requests(requests: Sequence[_Request]) -> list[_Request]:
    """Join the files of an index that is split by year or month, if their options are the same."""
    found: list[_Request] = []
    for given, alike in itertools.groupby(requests, lambda request: request[1]):
        known = {
            k: v for k, v in given.items() if k in ("column", "station", "sheet", "date_order")
        }
        sources = listed_sources([own for own, _ in alike], ReadOptions(**known), index=True)
        found += [(source, dict(given)) for source in sources]
    return found


def _can_be_read_twice(path: str | os.PathLike[str]) -> bool:
    """Tell whether a path is a file or a folder. For a bad path, the reader gives the error."""
    return os.path.isfile(path) or os.path.isdir(path)  # noqa: PTH112, PTH113


def _files(paths: Sequence[Path], title: str | None = None) -> Files:
    title = without_numbers(paths[0].name) if title is None else title
    return Files(one_line(Path(title).name or paths[0].absolute().parent.name), tuple(paths))


def one_source(data: Source | Sequence[Source]) -> Source:
    """Take a list of files as the pieces of one record, where only one record can be meant."""
    sources: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if len(sources) == 1:
        return sources[0]
    if not sources or not all(isinstance(source, str | os.PathLike) for source in sources):
        raise InputError("a list must hold the paths of the files into which one record is split")
    for source in sources:
        with naming(source):
            Path(source).expanduser().stat()
    return _files([Path(source).expanduser() for source in sources])


def load_record(
    source: Source, options: ReadOptions = _DEFAULTS, gauges: Gauges | None = None
) -> Record:
    if isinstance(source, Record):
        if options.calendar in (None, source.calendar):
            return _placed(source, [source.name], gauges)
        source = source.to_series()
        options = ReadOptions(period=options.period, seasons=options.seasons)
    with naming(source_label(source)), open_stations(source, options) as stations:
        station = pick_station(stations, options.station)
        labels, name = [station.name, *station.aliases], source_name(source)
        if len(stations) == 1:
            return _placed(station_record(station, options, name), [*labels, name], gauges)
        with naming(station.name):
            return _placed(station_record(station, options, name), labels, gauges)


def load_records(
    sources: Iterable[Source], options: ReadOptions = _DEFAULTS, gauges: Gauges | None = None
) -> Iterator[Record | BadStation]:
    """Read a record from each source or, with `--station all`, from each of its stations.

    Each file is parsed once. What cannot be read becomes a `BadStation`, and the rest go on.
    The positions in `gauges` replace those in the stations' files.
    """
    for source in sources:
        try:
            if isinstance(source, Record) or options.station != ALL_STATIONS:
                yield load_record(source, options, gauges)
                continue
            label, name = source_label(source), source_name(source)
            with naming(label), open_stations(source, options) as stations:
                own_file = [name] * (len(stations) == 1)
                for station in stations:
                    labels = [station.name, *station.aliases, *own_file]
                    try:
                        with naming(label):
                            record = _placed(station_record(station, options, name), labels, gauges)
                    except InputError as error:
                        yield _bad_station(station.name, error)
                    else:
                        yield record
        except InputError as error:
            name = source.name if isinstance(source, Record) else source_name(source)
            yield _bad_station(name, error)


def _placed(record: Record, labels: list[str], gauges: Gauges | None) -> Record:
    place = gauges.place_of(labels) if gauges else None
    return replace(record, place=place) if place else record
