"""Recognising a station's column by its cells, since a town may be called Regen, Mon or Long."""

from collections.abc import Sequence

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.data.observations import FIRST_YEAR, MONTH
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.tables.numbers import is_number, is_value, number_in
from precip_tune.data.tables.table import STATION_ROLES, Column, Layout, Table
from precip_tune.data.vocabulary import could_be_a_place, mentions_rain, words

_ENOUGH = 8  # values, to judge a column by them
_MANY = 5  # columns, to be stations whatever their headings look like
_COMPARED = 20
# The whole numbers that a column in each role holds.
_RANGES = {
    "date": (FIRST_YEAR, np.inf), "year": (FIRST_YEAR, np.inf), "month": (1, 12), "day": (1, 31),
    "day_of_year": (1, 366), "hour": (0, 24), "season": (1, 4), "flag": (0, 9),
}  # fmt: skip


def _known(column: Column) -> Floats:
    values: Floats = column.each(number_in, float)
    return values[values > -90]


def _varies(values: Floats) -> bool:
    """Tell whether values rise and fall as rain does, unlike a position, an id or a row number."""
    steps = np.diff(values)
    changes_often = 2 * np.count_nonzero(steps) >= np.count_nonzero(values)
    return bool(changes_often and (steps > 0).any() and (steps < 0).any())


def mark_stations(table: Table, layout: Layout, options: ReadOptions) -> None:
    """Among stations side by side, mark those whose names are also headings of something else."""
    stamps = layout.stamps[layout.dated]
    free = [c for c in table.columns if c.heading and c not in layout.time_columns]
    doubtful = [c for c in free if c.role and c.mostly(is_number)]
    if not doubtful or layout.across or len(np.unique(stamps)) < len(stamps) / 1.2:
        return
    others = [c.heading for c in free if c.role is None and c.mostly(is_number)]
    places = sum(map(could_be_a_place, others))
    has_rain = any(mentions_rain(heading) and not could_be_a_place(heading) for heading in others)
    if has_rain or 2 * places < len(others) or (places < 2 and options.station is None):
        return
    said = {c.role for c in doubtful} | {words(c.heading) for c in doubtful}
    is_one_site = said >= {"latitude", "longitude"} or said >= {("x",), ("y",)}
    is_one_site |= any(not c.mostly(is_value) for c in free if c.role in STATION_ROLES and c.common)
    after_time = set(table.columns[table.columns.index(layout.time_columns[0]) :])
    for column in doubtful:
        values, role = _known(column), column.role or ""
        low, high = _RANGES.get(role, (0, -1))
        is_whole = not (values % 1).any()
        fits_role = is_whole and ((low <= values) & (values <= high)).all()
        if role == "month" and len(values) < _ENOUGH:
            fits_role &= np.isin(values, stamps // MONTH % 12 + 1).all()
        if len(values) >= _ENOUGH:
            column.is_station = not fits_role and _varies(values)
        elif not (fits_role or is_one_site):
            # Ids and row numbers are whole, and usually stand before the date.
            is_no_id = column in after_time and role not in ("station_id", "station")
            column.is_station = is_no_id or not is_whole


def is_rain_a_place(rain: Sequence[Column], others: Sequence[Column], options: ReadOptions) -> bool:
    """Tell whether the columns with a word for rain are only some of several stations."""
    places = [column for column in others if could_be_a_place(column.heading)]
    wants_all, are_many = options.station == ALL_STATIONS, len(places) >= _MANY
    if len(places) < max(len(rain), 1 if wants_all else 2) or 2 * len(places) <= len(others):
        return False
    if not all(
        could_be_a_place(c.heading) or (are_many and not mentions_rain(c.heading)) for c in rain
    ):
        return False
    compared = places[:_COMPARED]
    are_names = _is_proper(rain[0]) and 2 * sum(map(_is_proper, compared)) >= len(compared)
    if len(own := _known(rain[0])) < _ENOUGH:
        return are_names or (wants_all and are_many)
    alike = sum(_are_alike(own, _known(column)) for column in compared)
    return (are_names or wants_all) and 2 * alike > len(compared)


def _is_proper(column: Column) -> bool:
    """Tell a name from a word in lower case and from an abbreviation."""
    return not (column.heading.islower() or (column.heading.isupper() and len(column.heading) < 5))


def _are_alike(first: Floats, second: Floats) -> bool:
    """Tell whether two columns have about the same mean and the same relative spread."""
    if not (first.std() and len(second) and second.std()) or min(first.min(), second.min()) < 0:
        return False
    size = first.mean() / second.mean()
    return bool(0.2 < size < 5 and 0.5 < first.std() / second.std() / size < 2)


def without_codes(columns: list[Column]) -> list[Column]:
    """Keep the only headerless column that varies as rain does, or all if there is not just one."""
    if any(len(column.codes) < _ENOUGH for column in columns):
        return columns
    varying = [
        column
        for column in columns
        if _varies(values := _known(column)) and (len(column.common) > 3 or (values % 1).any())
    ]
    return varying if len(varying) == 1 else columns
