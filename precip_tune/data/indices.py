"""Climate indices: monthly series that may be negative, each with reading options of its own."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data.assembly import cleaned
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.months import month_dates
from precip_tune.data.observations import MONTH
from precip_tune.data.options import ReadOptions
from precip_tune.data.sources import Readable, naming, open_stations, source_label, source_name
from precip_tune.data.stations import Station, pick_station, stations_named
from precip_tune.data.totals import monthly_totals, regular
from precip_tune.data.wording import names

# A source, perhaps with options: "FILE::column=ANOM" or {"source": FILE, "column": "ANOM"}.
IndexSource: TypeAlias = Readable | Mapping[str, Any]
IndexSources: TypeAlias = IndexSource | Sequence[IndexSource] | Mapping[str, IndexSource] | None
_OPTIONS = (
    "column", "table", "sheet", "station", "missing", "decimal", "date_order", "encoding",
    "time_marks", "timezone", "keep_flagged", "name", "delay",
)  # fmt: skip
_FLAGS = re.compile(
    rf"(?:--station or (?=--))?--({'|'.join(_OPTIONS).replace('_', '-')})"
    r"(?:[ =](-?\d[\d.]*|[dmy]{3}|point|comma|start|end|UTC|\w+/\w+|LAT,LON)\b)?"
)
_EVERY = "all"
_KNOWN_AFTER = "months_until_known"
DELAY, OWN_COLUMN, READING = "delay", "own_column", "reading"  # in a series' attrs


def indices_when_known(source: IndexSource) -> list[pd.Series]:
    """Read a source's indices, each value dated by the last month that went into it."""
    return [index.shift(index.attrs.pop(_KNOWN_AFTER, 0), "MS") for index in load_indices(source)]


def load_indices(given: IndexSource) -> list[pd.Series]:
    """Read a source's indices by month, as it dates them. Days are averaged over whole months."""
    source, options = index_request(given)
    with naming(source_label(source)):
        try:
            return _indices(source, options)
        except InputError as error:  # the record's flags do not reach an index
            cause = _FLAGS.sub(lambda flag: f"FILE::{flag[1]}={flag[2] or '...'}", str(error))
            raise InputError(cause) from None


def index_requests(given: IndexSources) -> list[tuple[Readable, dict[str, Any]]]:
    """List one source, several, or a dict of them by name, each with its options."""
    if isinstance(given, dict) and "source" not in given:
        named = zip(given, map(index_request, given.values()), strict=True)
        return [(source, options | {"name": name}) for name, (source, options) in named]
    listed: Any = given if isinstance(given, list | tuple) else [given]
    return [] if given is None else list(map(index_request, listed))


def index_request(given: IndexSource) -> tuple[Readable, dict[str, Any]]:
    # xarray's datasets are mappings too.
    if isinstance(given, Mapping) and not hasattr(given, "coords"):
        options = dict(given)
        if "source" not in options:
            raise InputError("an index given as a dict needs a 'source', beside its options")
        return options.pop("source"), options
    source: Any = given
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):  # noqa: PTH110
        path, *suffixes = os.fspath(source).split("::")
        pairs = [suffix.partition("=") for suffix in suffixes]
        return Path(path) if pairs else source, {k.replace("-", "_"): v for k, _, v in pairs}
    return source, {}


def check_delay(delay: object) -> None:
    if not re.fullmatch(r"1?\d|2[0-4]", str(delay)):
        raise InputError(f"its delay must be from 0 to 24 months, not {delay!r:.40}")


def _indices(source: Readable, given: dict[str, Any]) -> list[pd.Series]:
    for key in given.keys() - _OPTIONS:
        raise InputError(unknown_name("option of an index", key, _OPTIONS))
    reading = {key: value for key, value in given.items() if key != DELAY}
    reading = json.loads(json.dumps(reading, default=str)) | {"source": source_name(source)}
    name, wanted, delay = (given.pop(key, None) for key in ("name", "column", DELAY))
    if delay is not None:
        check_delay(delay)
    given["keep_flagged"] = given.get("keep_flagged", False) not in (False, "false", "no")
    options = ReadOptions(**given)
    is_list = isinstance(wanted, Sequence) and not isinstance(wanted, str)
    columns = list(wanted) if is_list else [wanted]
    if isinstance(wanted, str) and re.search(r",(?![^(]*\))", wanted):
        columns = [column.strip() for column in wanted.split(",")]
    found = [each for column in columns for each in _columns(source, column, options)]
    is_file = isinstance(source, str | os.PathLike)
    for series in found:
        series.attrs[READING] = reading
        if delay is not None:
            series.attrs[DELAY] = int(delay)
        own = "_".join(str(series.name).split())
        stem = str(name or source_name(source))
        if name and len(found) == 1:
            series.name = stem
        elif not (is_file or name) and stem == "record":
            series.name = series.name or "index"
        else:
            series.name = f"{stem}_{own}" if own and wanted is not None else stem
    return found


def _columns(source: Readable, column: Any, options: ReadOptions) -> list[pd.Series]:
    """Read the series that one name selects, and name each after its column."""
    if column not in (None, _EVERY):
        try:
            with open_stations(source, replace(options, column=column), index=True) as stations:
                return [_series(pick_station(stations, options.station), options)]
        except InputError:  # it may be a name in the rows, or along a dimension
            with open_stations(source, options, index=True) as stations:
                if len(named := stations_named(stations, str(column))) != 1:
                    raise
                return [_series(named[0], options).rename(named[0].name)]
    with open_stations(source, options, index=True) as stations:
        if options.station is not None:
            stations = [pick_station(stations, options.station)]
        if len(stations) == 1:
            return [_series(stations[0], options)]
        if column is None:
            raise InputError(
                f"it holds {len(stations)} series ({names(s.name for s in stations)}); choose "
                "with FILE::column=NAME, several with commas, or take each with FILE::column=all"
            )
        return [_series(station, options).rename(station.name) for station in stations]


def _series(station: Station, options: ReadOptions) -> pd.Series:
    found, meaning = station.read()
    found, step, _ = cleaned(found, meaning, options, unit=None)
    months, values = found.stamps // MONTH, found.values
    if not step.calendar:
        found.values = found.values * step.lengths(found.stamps, meaning)[1]
        months, values = monthly_totals(found, meaning, step, max_missing_days=0)[0]
    if not len(months):
        raise InputError(f"its values are {step} and fill no month; an index needs whole months")
    if step.calendar and step.calendar != MONTHLY:
        # A season's value is known when it ends, and is the newest until the next one ends.
        longest = max(12 // step.calendar.steps_per_year, int(step.calendar.lengths(months).max()))
        by_end = pd.Series(values, months + step.calendar.lengths(months) - 1)
        held = by_end.reindex(range(by_end.index[0], by_end.index[-1] + 1)).ffill(limit=longest - 1)
        months, values = held.dropna().index.to_numpy(), held.dropna().to_numpy()
    months, values = regular((months, np.asarray(values)), MONTHLY)
    dates = pd.DatetimeIndex(month_dates(months), freq="MS")
    series = pd.Series(values, dates, name=meaning.column)
    if meaning.months_until_known:
        series.attrs[_KNOWN_AFTER] = meaning.months_until_known
    return series
