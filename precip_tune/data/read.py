"""Sources to records."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.assembly import cleaned, station_record
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.months import month_dates
from precip_tune.data.observations import MONTH
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.record import Record
from precip_tune.data.sources import Readable, naming, open_stations, source_name
from precip_tune.data.stations import Station, pick_station
from precip_tune.data.totals import monthly_totals, regular
from precip_tune.data.wording import names

Source: TypeAlias = Readable | Record
EXAMPLE_PATH = Path(__file__).parent / "example" / "wichita.csv"
_DEFAULTS = ReadOptions()


class BadStation(NamedTuple):
    name: str
    reason: str


def example_record(options: ReadOptions = _DEFAULTS) -> Record:
    return load_record(EXAMPLE_PATH, options)


def load_record(source: Source, options: ReadOptions = _DEFAULTS) -> Record:
    if isinstance(source, Record):
        if options.calendar in (None, source.calendar):
            return source
        source, options = (
            source.to_series(),
            ReadOptions(period=options.period, seasons=options.seasons),
        )
    with naming(_label(source)), open_stations(source, options) as stations:
        station = pick_station(stations, options.station)
        if len(stations) == 1:
            return station_record(station, options)
        with naming(station.name):
            return station_record(station, options)


def load_records(
    sources: Iterable[Source], options: ReadOptions = _DEFAULTS
) -> Iterator[Record | BadStation]:
    """A record from each source or, with `--station all`, from each of its stations.

    Each file is parsed once. What cannot be read becomes a `BadStation`, and the rest go on.
    """
    for source in sources:
        try:
            if isinstance(source, Record) or options.station != ALL_STATIONS:
                yield load_record(source, options)
                continue
            with naming(_label(source)), open_stations(source, options) as stations:
                for station in stations:
                    yield _record_or_reason(station, _label(source), options)
        except InputError as error:
            name = source.name if isinstance(source, Record) else source_name(source)
            yield BadStation(name, str(error))


def _record_or_reason(station: Station, label: str, options: ReadOptions) -> Record | BadStation:
    try:
        with naming(label):
            return station_record(station, options)
    except InputError as error:
        return BadStation(station.name, str(error))


def load_index(source: Readable) -> pd.Series:
    """A climate index by month, named after its file. Days are averaged over complete months."""
    with naming(_label(source)), open_stations(source, _DEFAULTS, index=True) as stations:
        if len(stations) > 1:
            raise InputError(
                f"it holds several series ({names(s.name for s in stations)}); "
                "give each index a file of its own"
            )
        found, meaning = stations[0].read()
        found, step = cleaned(found, meaning, _DEFAULTS, unit=None)
        months, values = found.stamps // MONTH, found.values
        if not step.calendar:
            found.values = found.values * step.lengths(found.stamps, meaning)[1]
            months, values = monthly_totals(found, meaning, step, max_missing_days=0)
        if step.calendar not in (None, MONTHLY) or not len(months):
            raise InputError(f"its values are {step} and fill no month; an index must be monthly")
    months, values = regular((months, np.asarray(values)), MONTHLY)
    name = source_name(source)
    if isinstance(source, pd.DataFrame | pd.Series) and name == "record":
        name = meaning.column or "index"
    return pd.Series(values, pd.DatetimeIndex(month_dates(months), freq="MS"), name=name)


def _label(source: Readable) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return source_name(source) if isinstance(source, pd.Series | pd.DataFrame) else "the data"
