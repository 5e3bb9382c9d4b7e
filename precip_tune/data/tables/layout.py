"""Which columns of a table give the time, and whether months or days run across it."""

import contextlib
from dataclasses import dataclass, field

import numpy as np

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, Calendar, Season
from precip_tune.data.months import month_named
from precip_tune.data.observations import DAY, MONTH, day_of, stamp
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables import dates
from precip_tune.data.tables.across import month_columns, numbered_columns
from precip_tune.data.tables.headerless import name_by_content
from precip_tune.data.tables.numbers import whole_number
from precip_tune.data.tables.table import Column, NoTableError, Table, filled_down
from precip_tune.data.vocabulary import names_rain, words
from precip_tune.data.wording import quoted

YEARS_ONLY = "a year column"
YEAR_BY_MONTH = "a year-by-month table"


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
        name_by_content(table)
    year = _year_column(table)
    months = month_columns(table) if year else {}
    # --column ANNUAL reads that column of a year-by-month table.
    chosen = table.column(options.column) if options.column else None
    if year and months and (chosen is None or chosen in months):
        return _year_by_month(table, year, months)
    layout = _from_date(table, year, options) or (year and _from_parts(table, year))
    if not layout:
        raise NoTableError
    is_station = options.station is not None and table.column(options.station) is not None
    days = {} if chosen or is_station else numbered_columns(table, 28, 31)
    if days and not _rows_are_days(layout):
        layout.stamps = layout.stamps // MONTH * MONTH
        layout.across = {column: day * DAY for column, day in days.items()}
        layout.description = "a row for each month with a column for each day"
    _add_hours(table, layout)
    _add_seasons(table, layout)
    if chosen:
        _take_season_heading(layout, chosen.heading)
    return layout


def _first(table: Table, roles: tuple[str, ...], low: int, high: int) -> Column | None:
    """The first column in one of the roles that holds whole numbers from `low` to `high`."""
    columns = table.with_role(*roles)
    return next((c for c in columns if c.mostly(lambda t: low <= whole_number(t) <= high)), None)


def _is_water_year(column: Column) -> bool:
    return bool({"water", "wy", "wateryear", "hydrological"}.intersection(words(column.heading)))


def _year_column(table: Table) -> Column | None:
    for column in sorted(table.with_role("year"), key=_is_water_year):
        holds_dates = any(dates.is_date(t) and not dates.split_year(t) for t in column.common)
        if not holds_dates and column.mostly(lambda text: dates.year_in(text) >= 0):
            return column
    # A wet year's total looks like a year, so the content counts only where there is no date.
    unnamed = [c for c in table.columns[:3] if c.role is None and not names_rain(c.heading)]
    candidates = table.with_role("date") or unnamed
    found = [c for c in candidates if c.mostly(lambda text: len(text) < 7 and dates.is_year(text))]
    return found[0] if found and not any(c.mostly(dates.is_date) for c in table.columns) else None


def _years(column: Column, table: Table, *, merged: bool = False) -> Ints:
    years = column.each(dates.year_in, np.int64)
    if 0 <= years.max() < 100:
        years[years >= 0] = dates.full_years(years[years >= 0], table.notes)
    return filled_down(years, column.each(bool, bool)) if merged else years


def _rows_are_days(layout: Layout) -> bool:
    days = np.unique(layout.stamps[layout.dated] // DAY)
    return len(days) > 2 * len(np.unique(days // 32))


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
        "a row for each day with a column for each month" if day else YEAR_BY_MONTH,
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
    if year.mostly(dates.split_year) or _is_water_year(year):
        raise InputError(
            f"the years in {quoted(year.heading)} do not say when they begin; "
            "give calendar dates such as 1980-10-01"
        )
    candidates = [
        c for c in table.with_role("month") if c.mostly(lambda t: 1 <= dates.month_in(t) <= 12)
    ]
    candidates += [c for c in table.columns if c.role is None and c.mostly(month_named)]
    # "mm" heads a month in some files and the amount in others.
    month = min(candidates, key=lambda c: words(c.heading) == ("mm",), default=None)
    ordinal = _first(table, ("day_of_year", "day"), 1, 366)
    years = _years(year, table, merged=bool(month or ordinal))
    zeros = np.zeros_like(years)
    if month:
        months = month.each(dates.month_in, np.int64)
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
        return Layout(YEARS_ONLY, [year], stamp(years, 1), dated, ANNUAL)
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
    column = next((c for c in table.with_role("season") if c.common), None)
    if column is None:
        return
    try:
        seasons = {text: Season.parse(text) for text in column.common}
        calendar = Calendar(tuple(set(seasons.values())))
    except InputError:  # other labels, such as "wet"
        return
    firsts = column.each(lambda text: seasons[text].first if text in seasons else 0, np.int64)
    if layout.description == YEARS_ONLY:
        _require_within_years(calendar)
        layout.stamps = layout.stamps + (firsts - 1) * MONTH
        layout.dated &= firsts > 0
        layout.time_columns.append(column)
        layout.description = "year and season columns"
    begins_season = (layout.stamps // MONTH % 12 + 1 == firsts) & (day_of(layout.stamps) <= 1)
    if begins_season[layout.dated].all():
        layout.calendar = calendar


def _require_within_years(calendar: Calendar) -> None:
    for season in calendar.seasons:
        if season.first + season.length > 13:
            raise InputError(
                f"{season.name} crosses New Year, and the year beside it could be the first or "
                "the last; read the months with --seasons, or give dates such as 1980-12-01"
            )


def _take_season_heading(layout: Layout, heading: str) -> None:
    """A column such as JJAS, beside a year, holds that season's totals."""
    if layout.description == YEARS_ONLY and heading.isalpha() and heading.isupper():
        with contextlib.suppress(InputError):
            layout.calendar = Calendar.parse(heading)
        if layout.calendar:
            _require_within_years(layout.calendar)
            layout.stamps = layout.stamps + (layout.calendar.seasons[0].first - 1) * MONTH
