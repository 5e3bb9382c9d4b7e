"""Which columns of a table give the time, and whether months or days run across it."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, Calendar, Season
from precip_tune.data.months import month_named
from precip_tune.data.observations import DAY, MONTH, stamp
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables import dates
from precip_tune.data.tables.numbers import is_value, whole_number
from precip_tune.data.tables.table import Column, NoTableError, Table, filled_down
from precip_tune.data.vocabulary import names_rain, words
from precip_tune.data.wording import quoted


@dataclass
class Layout:
    description: str
    time_columns: list[Column]
    stamps: Ints  # of each row
    dated: Bools
    calendar: Calendar | None = None
    # Month or day columns, each with what it adds to its row's stamp.
    across: dict[Column, int] = field(default_factory=dict)


def find_layout(table: Table, options: ReadOptions) -> Layout:
    if not table.has_header:
        _name_by_content(table)
    year = _year_column(table)
    months = _month_columns(table) if year else {}
    # --column ANNUAL reads that column of a year-by-month table.
    chosen = table.column(options.column) if options.column else None
    if year and months and (chosen is None or chosen in months):
        return _year_by_month(table, year, months)
    layout = _from_date(table, year, options) or (year and _from_parts(table, year))
    if not layout:
        raise NoTableError
    if chosen is None and (days := _numbered(table, 28, 31)) and not _rows_are_days(layout):
        layout.stamps = layout.stamps // MONTH * MONTH
        layout.across = {column: day * DAY for column, day in days.items()}
        layout.description = "a row for each month with a column for each day"
    _add_hours(table, layout)
    _add_seasons(table, layout)
    return layout


def _first(table: Table, roles: tuple[str, ...], low: int, high: int) -> Column | None:
    """The first column in one of the roles that holds whole numbers from `low` to `high`."""
    columns = table.with_role(*roles)
    return next((c for c in columns if c.mostly(lambda t: low <= whole_number(t) <= high)), None)


def _month_in(text: str) -> int:
    return month_named(text) or whole_number(text)


def _year_column(table: Table) -> Column | None:
    for column in table.with_role("year"):
        is_split = all(dates.split_year(t) for t in column.common if dates.is_date(t))
        if is_split and column.mostly(lambda t: whole_number(t) >= 0 or dates.split_year(t)):
            return column
    unnamed = [c for c in table.columns[:3] if c.role is None and not names_rain(c.heading)]
    candidates = table.with_role("date") or unnamed
    return next(
        (c for c in candidates if c.mostly(lambda t: len(t) < 7 and dates.is_year(t))), None
    )


def _years(column: Column, table: Table, *, merged: bool = False) -> Ints:
    years = column.each(lambda text: dates.split_year(text) or whole_number(text), np.int64)
    if 0 <= years.max() < 100:
        years[years >= 0] = dates.full_years(years[years >= 0], table.notes)
    return filled_down(years, column.each(bool, bool)) if merged else years


def _numbered(table: Table, least: int, most: int) -> dict[Column, int]:
    """Columns headed 1, 2, 3 or Dia1, Dia2, Dia3, if there are about that many."""
    families: dict[tuple[str, ...], dict[Column, int]] = defaultdict(dict)
    for column in table.columns:
        found = words(column.heading)
        numbers = [word for word in found if word.isdecimal()]
        if len(numbers) == 1 and len(numbers[0]) <= 2 and column.role is None:
            families[tuple(w for w in found if not w.isdecimal())][column] = int(numbers[0])
    for stem, family in families.items():
        are_stations = {"station", "gauge", "gage", "site", "st", "stn", "s", "g", "column"} & {
            *stem
        }
        counts_up = sorted(family.values()) == list(range(1, len(family) + 1))
        if counts_up and least <= len(family) <= most and not are_stations:
            return family
    return {}


def _rows_are_days(layout: Layout) -> bool:
    days = np.unique(layout.stamps[layout.dated] // DAY)
    return len(days) > 2 * len(np.unique(days // 32))


def _month_columns(table: Table) -> dict[Column, int]:
    """The columns headed by a month, such as JAN, Precip_Acum_Gener or, failing those, 1 to 12."""
    families: dict[tuple[str, ...], dict[Column, int]] = defaultdict(dict)
    for column in table.columns:
        found = words(column.heading)
        named = [word for word in found if month_named(word)]
        if len(named) == 1 and column.role is None:
            stem = tuple(word for word in found if word != named[0])
            families[stem][column] = month_named(named[0]) or 0
    if sum(map(len, families.values())) == 12:  # a group name or unit may stand over only one
        families = {(): {c: m for c in table.columns for f in families.values() if (m := f.get(c))}}
    whole = {stem: family for stem, family in families.items() if len(family) >= 3}
    rain = [family for stem, family in whole.items() if names_rain(" ".join(stem))]
    if len(choices := rain or list(whole.values())) > 1:
        raise InputError("it has several sets of month columns; keep only the precipitation's")
    if choices:
        _refuse_unknown_months(table, choices[0])
        return choices[0]
    initials = [c for c in table.columns if len(c.heading) == 1]
    if "".join(column.heading.upper() for column in initials) == "JFMAMJJASOND":
        return {column: month for month, column in enumerate(initials, 1)}
    has_month = any(c.mostly(lambda t: 1 <= _month_in(t) <= 12) for c in table.with_role("month"))
    has_date = any(column.mostly(dates.is_date) for column in table.columns)
    return {} if has_month or has_date else _numbered(table, 12, 12)


def _refuse_unknown_months(table: Table, months: dict[Column, int]) -> None:
    if len(set(months.values())) < len(months):
        raise InputError("two of its columns name the same month; head them Jan to Dec")
    places = [table.columns.index(column) for column in months]
    for column in table.columns[min(places) : max(places) + 2] if len(months) < 12 else []:
        is_inside = table.columns.index(column) < max(places) or len(months) == 11
        if is_inside and column not in months and column.role is None and column.mostly(is_value):
            raise InputError(
                f"cannot tell which month {quoted(column.heading)} is; head it Jan to Dec"
            )


def _year_by_month(table: Table, year: Column, months: dict[Column, int]) -> Layout:
    order = np.array(list(months.values()))
    wraps = (np.diff(order) % 12 == 1).all() and order[0] > order[-1]
    is_split = year.mostly(dates.split_year)
    if wraps != is_split:
        raise InputError(
            "its rows cross New Year, and a year beside them could be the first or the last; "
            "write the years as 1980-81 with the months in order, or run them January to December"
        )
    offsets = order - 1 + 12 * (wraps & (order < order[0]))
    day = _first(table, ("day", "date"), 1, 31)
    years = _years(year, table, merged=day is not None)
    days = day.each(lambda text: whole_number(text) or -1, np.int64) if day else years * 0
    return Layout(
        "a row for each day with a column for each month" if day else "a year-by-month table",
        [year, day] if day else [year],
        stamp(years, 1, days),
        dates.is_on_calendar(years, years * 0 + 1, days),
        across=dict(zip(months, (offsets * MONTH).tolist(), strict=True)),
    )


def _from_date(table: Table, year: Column | None, options: ReadOptions) -> Layout | None:
    named = table.with_role("date", "month", "day", "year")
    found = [c for c in named if c is not year and c.mostly(dates.is_date)]
    found = found or [c for c in table.with_role("date") if c.mostly(dates.is_serial)]
    if not found and not year:
        unnamed = [c for c in table.columns if c.role in (None, "other")]
        found = [c for c in unnamed if c.mostly(dates.is_date)][:1]
        found = found or [c for c in named if c.mostly(lambda t: any(map(str.isdigit, t)))][:1]
    if not found:
        return None
    # The first of a start and an end date, but never the date on which the file was made.
    most = max(len(column.cells) for column in found)
    column = next(c for c in found if len(c.cells) > 0.9 * most - 2)
    if year and len(year.cells) > len(column.cells):
        return None
    stamps, valid, years_only = dates.parse_dates(column, options.date_order, table.notes)
    day = _first(table, ("day",), 1, 31)
    if day and not (stamps[valid] % MONTH).any():
        days = day.each(whole_number, np.int64)
        return Layout(
            "month and day columns",
            [column, day],
            stamps + days * DAY,
            valid & (days > 0) & (days <= 31),
        )
    return Layout("a date column", [column], stamps, valid, ANNUAL if years_only else None)


def _from_parts(table: Table, year: Column) -> Layout:
    candidates = [
        c for c in table.with_role("month") if c.mostly(lambda t: 1 <= _month_in(t) <= 12)
    ]
    candidates += [c for c in table.columns if c.role is None and c.mostly(month_named)]
    # "mm" heads a month in some files and the amount in others.
    month = min(candidates, key=lambda c: words(c.heading) == ("mm",), default=None)
    ordinal = _first(table, ("day_of_year", "day"), 1, 366)
    years = _years(year, table, merged=bool(month or ordinal))
    zeros = np.zeros_like(years)
    if month:
        months = month.each(_month_in, np.int64)
        day = _first(table, ("day", "date"), 1, 31)
        if day or not ordinal:
            days = day.each(lambda text: whole_number(text) or -1, np.int64) if day else zeros
            return Layout(
                "year, month and day columns" if day else "year and month columns",
                [year, month, day] if day else [year, month],
                stamp(years, months, days),
                dates.is_on_calendar(years, months, days),
            )
    dated = dates.is_on_calendar(years, zeros + 1, zeros)
    if not ordinal:
        if year.mostly(dates.split_year):
            raise InputError("years such as 1980-81 do not say when they begin; write 1980-10-01")
        return Layout("a year column", [year], stamp(years, 1), dated, ANNUAL)
    new_years = (years.clip(0, 9999) - 1970).astype("datetime64[Y]")
    moments = new_years.astype("datetime64[D]") + ordinal.each(whole_number, np.int64) - 1
    months = moments.astype("datetime64[M]")
    stamps = months.astype(np.int64) * MONTH + ((moments - months).astype(np.int64) + 1) * DAY
    dated &= moments.astype("datetime64[Y]") == new_years
    return Layout("year and day-of-year columns", [year, ordinal], stamps, dated)


def _add_hours(table: Table, layout: Layout) -> None:
    def seconds(text: str) -> int:
        hour = whole_number(text)
        return min(hour * 3600, DAY - 1) if 0 <= hour <= 24 else dates.clock_seconds(text) or 0

    clocks = [c for c in table.with_role("date") if c.mostly(lambda t: ":" in t[:3])]
    for column in (*table.with_role("hour"), *clocks)[:1]:
        offsets = column.each(seconds, np.int64)
        if (offsets == DAY - 1).any():  # hours 1 to 24 are named after their end
            offsets = ((offsets + 1) // 3600 - 1).clip(0) * 3600
        layout.stamps = layout.stamps - layout.stamps % DAY + offsets


def _add_seasons(table: Table, layout: Layout) -> None:
    """Take the calendar from a column that names each row's season, as `convert` writes it."""
    for column in table.with_role("season")[:1]:
        with contextlib.suppress(InputError):  # other labels, such as "wet"
            seasons = {text: Season.parse(text) for text in column.common}
            firsts = column.each(lambda t: seasons[t].first if t in seasons else 0, np.int64)
            calendar = Calendar(tuple(set(seasons.values())))
            within_years = all(season.first + season.length <= 13 for season in calendar.seasons)
            if layout.description == "a year column" and within_years and seasons:
                layout.stamps = layout.stamps + (firsts - 1) * MONTH
                layout.dated &= firsts > 0
                layout.time_columns.append(column)
                layout.description = "year and season columns"
            starts = layout.stamps[layout.dated]
            if (starts // MONTH % 12 + 1 == firsts[layout.dated]).all() and (
                starts % MONTH < 2 * DAY
            ).all():
                layout.calendar = calendar


def _name_by_content(table: Table) -> None:
    """Head the columns of a table without a header: year, then month and day, or the months."""
    columns = [column for column in table.columns if column.common]
    at = next((at for at, c in enumerate(columns) if c.mostly(dates.is_year)), None)
    if at is None or any(column.mostly(dates.is_date) for column in columns):
        return
    year, *rest = table.columns[table.columns.index(columns[at]) :]
    year.heading = "year"
    repeats = max(year.common.values()) > 1

    def counts_to(column: Column, most: int) -> bool:
        return len(column.common) > 1 and column.mostly(lambda t: 1 <= _month_in(t) <= most)

    names: list[str] = []
    if repeats and len(rest) > 1 and counts_to(rest[0], 12) and len(rest[0].common) < 20:
        names = ["month"]
        if len(rest) in (32, 33):
            names += [f"day {day}" for day in range(1, 32)]
        elif len(rest) > 2 and counts_to(rest[1], 31) and len(table.rows) > 13 * len(year.common):
            names.append("day")
    elif repeats and len(rest) > 1 and counts_to(rest[0], 366):
        names = ["doy"]
    elif len(rest) >= 12:
        above = [m for word in words("".join(table.prose[-1:])) if (m := month_named(word))]
        order = above if sorted(above) == list(range(1, 13)) else range(1, 13)
        names = [Season(month, 1).name for month in order]
    for column, name in zip(rest, names, strict=False):
        column.heading = name
    table.notes.append(
        f"no header, so taken as year, {'the months' if len(names) == 12 else ', '.join([*names[:2], 'values'])}"
    )
