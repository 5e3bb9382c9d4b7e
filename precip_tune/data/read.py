"""Sources to records."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.data.months import month_number
from precip_tune.data.options import ReadOptions
from precip_tune.data.record import Record

Source = str | os.PathLike[str] | pd.Series | pd.DataFrame | Record
EXAMPLE_PATH = Path(__file__).parent / "example" / "wichita.csv"
_DEFAULTS = ReadOptions()


class BadStation(NamedTuple):
    name: str
    reason: str


def example_record(options: ReadOptions = _DEFAULTS) -> Record:
    return load_record(EXAMPLE_PATH, options)


def load_index(source: str | os.PathLike[str] | pd.Series | pd.DataFrame) -> pd.Series:
    if isinstance(source, pd.DataFrame):
        source = source.set_index("date") if "date" in source else source
        source = source.iloc[:, 0]
    if not isinstance(source, pd.Series):
        if not Path(source).is_file():
            raise InputError(f"{source}: no such file")
        source = (
            pd.read_csv(source, index_col=0, parse_dates=True).iloc[:, 0].rename(Path(source).stem)
        )
    return source.astype(float).asfreq("MS").rename(source.name or "index")


def load_record(source: Source, options: ReadOptions = _DEFAULTS) -> Record:
    series = source.to_series() if isinstance(source, Record) else load_index(source)
    name = series.attrs.get("name", str(series.name))
    calendar = options.calendar or MONTHLY
    if (
        "calendar" in series.attrs
        and (own := Calendar.from_json(series.attrs["calendar"])) != MONTHLY
    ):
        calendar = own
        series = series.reindex(own.dates(series.index[0], len(series)))
    elif calendar != MONTHLY:
        by_month = dict(zip(month_number(series.index), series, strict=True))
        dates = calendar.dates(
            pd.Timestamp(series.index[0].year - 1, calendar.seasons[0].first, 1), len(series)
        )
        spans = zip(month_number(dates), month_number(calendar.last_months(dates)), strict=True)
        series = pd.Series(
            [sum(by_month.get(m, np.nan) for m in range(a, b + 1)) for a, b in spans], dates
        )
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    return Record(
        name, series.to_numpy(copy=True), series.index[0], calendar, f"{name}: {calendar}"
    )


def load_records(
    sources: Iterable[Source], options: ReadOptions = _DEFAULTS
) -> Iterator[Record | BadStation]:
    for source in sources:
        try:
            yield load_record(source, options)
        except InputError as error:
            yield BadStation(str(source), str(error))
