"""Which columns of a table give the time, and whether months or days run across it."""

import re

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL
from precip_tune.data.months import month_named
from precip_tune.data.observations import DAY, MONTH, stamp, stamps_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables import date_columns, dates, seasons
from precip_tune.data.tables.across import month_column, month_columns, numbered_columns
from precip_tune.data.tables.headerless import find_abbreviations, name_by_content
from precip_tune.data.tables.numbers import whole_number
from precip_tune.data.tables.table import (
    MONTH_BY_DAY,
    YEAR_BY_MONTH,
    YEARS_ACROSS,
    YEARS_ONLY,
    Column,
    Layout,
    NoTableError,
    Table,
    filled_down,
)
from precip_tune.data.tables.years import first_month, is_water_year, titled_years, years_to_start
from precip_tune.data.vocabulary import names_rain, words
from precip_tune.data.wording import quoted

_CLOCK = re.compile(r"(?i)\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)? ?(?:[a-z]{1,4}|[-+][\d:]+)?|\d{4} ?utc")
_MINUTES = {"min", "mi", "minute", "minutes", "minuto", "minuten", "minuut", "分", "분"}
_ENDS = {"end", "ending", "ended", "ende", "fin", "final", "till", "until", "bis", "hasta"}


def find_layout(table: Table, options: ReadOptions) -> Layout:
    if table.has_header:
        find_abbreviations(table)
    else:
        name_by_content(table, is_column_chosen=bool(options.column or options.station))
    year = _year_column(table)
    # --column ANNUAL reads that column of a year-by-month table.
    chosen = table.column(options.column) if options.column else None
    months = month_columns(table) if year else {}
    running = seasons.overlapping(c.heading for c in table.columns) if year and not months else {}
    months |= {
        c: seasons.middle_month(running[c.heading]) for c in table.columns if c.heading in running
    }
    if not year and (layout := _without_year_column(table, options)):
        return layout
    if year and months and (chosen is None or chosen in months) and not (running and chosen):
        layout = _year_by_month(table, year, months, options)
        layout.overlap = max((season.length for season in running.values()), default=0)
        return layout
    found = _from_date(table, year, options) or (year and _from_parts(table, year, options))
    if not found:
        raise NoTableError
    is_station = options.station is not None and table.column(options.station) is not None
    days = {} if chosen or is_station else numbered_columns(table, 28, 31)
    if days and not _rows_are_days(found):
        found.stamps = found.stamps // MONTH * MONTH
        found.across = {column: day * DAY for column, day in days.items()}
        found.description = MONTH_BY_DAY
    add_clock(table, found)
    seasons.add_season_labels(table, found)
    return found


def _first(table: Table, roles: tuple[str, ...], low: int, high: int) -> Column | None:
    """Return the first column in one of the roles that holds whole numbers from `low` to `high`."""
    columns = table.with_role(*roles)
    return next((c for c in columns if c.mostly(lambda t: low <= whole_number(t) <= high)), None)


def _year_column(table: Table) -> Column | None:
    for column in sorted(table.with_role("year"), key=is_water_year):
        holds_dates = any(dates.is_date(t) and not dates.split_year(t) for t in column.common)
        if not holds_dates and column.mostly(lambda text: dates.year_in(text) >= 0):
            return column
    for column in table.columns[:8]:  # 1980-81 under any heading; alone, 2001-02 is a month
        others = (c for c in table.columns[:8] if c is not column)
        is_split = column.mostly(dates.split_year) and not any(
            c.mostly(dates.is_date) for c in others
        )
        has_spans = is_split and any(not dates.is_date(text) for text in column.common)
        if has_spans or (is_split and len(month_columns(table)) > 2):
            return column
    # A wet year's total looks like a year, so the content counts only where there is no date.
    unnamed = [c for c in table.columns[:3] if c.role is None and not names_rain(c.heading)]
    candidates = [
        c for c in table.with_role("date") or unnamed if not date_columns.counts_months(c.heading)
    ]
    found = [c for c in candidates if c.mostly(lambda text: len(text) < 7 and dates.is_year(text))]
    return found[0] if found and not any(c.mostly(dates.is_date) for c in table.columns) else None


def _years(column: Column, table: Table, *, merged: bool = False) -> Ints:
    years = column.each(dates.year_in, np.int64)
    if 0 <= years.max() < 100:
        years[years >= 0] = date_columns.full_years(years[years >= 0], table.notes)
    return filled_down(years, column.each(bool, bool)) if merged else years


def _rows_are_days(layout: Layout) -> bool:
    days = np.unique(layout.stamps[layout.dated] // DAY)
    return len(days) > 2 * len(np.unique(days // 32))


def _days(column: Column) -> Ints:
    return np.asarray(column.each(lambda text: whole_number(text) or -1, np.int64))


def _without_year_column(table: Table, options: ReadOptions) -> Layout | None:
    """Read a table whose rows are a year's days or months. Its headings or title give the year."""
    day, month = _first(table, ("day", "date"), 1, 31), month_column(table)
    years = {c: dates.year_in(c.heading) for c in table.columns if dates.is_year(c.heading)}
    first = table.columns[0]
    if years and len(first.cells) > 300 and first.mostly(dates.day_and_month):
        days, months = first.each(lambda text: dates.day_and_month(text) or (0, 0), np.int64).T
        if months[0] == months[1]:  # unlike Jan-80, Feb-80
            return _years_across(table, [first], years, months, days, options)
    if not (day or month) or any(column.mostly(dates.is_date) for column in table.columns[:8]):
        return None
    if years and month:
        months = month.each(dates.month_in, np.int64)
        if day:
            months = filled_down(months, month.each(bool, bool))
        days = _days(day) if day else months * 0
        return _years_across(table, [month, *filter(None, [day])], years, months, days, options)
    across = month_columns(table) if day else {}
    return _year_by_month(table, None, across, options) if across else None


def _years_across(
    table: Table,
    time: list[Column],
    years: dict[Column, int],
    months: Ints,
    days: Ints,
    options: ReadOptions,
) -> Layout:
    own = np.full(len(months), earliest := min(years.values()))
    is_split = any(dates.split_year(column.heading) for column in years)
    if start := first_month(own, months, is_declared=True):
        own += years_to_start(table, is_split, options) + (months < start)
    elif is_split:
        raise _unknown_start()
    return Layout(
        YEARS_ACROSS,
        time,
        stamp(own, months, days),
        date_columns.is_on_calendar(own, months, days),
        across={column: (year - earliest) * 12 * MONTH for column, year in years.items()},
    )


def _unknown_start() -> InputError:
    return InputError(
        "its water years do not say when they begin; list all twelve months in their order from "
        "the first, or give calendar dates such as 1980-10-01"
    )


def _year_by_month(
    table: Table, year: Column | None, months: dict[Column, int], options: ReadOptions
) -> Layout:
    order = np.array(list(months.values()))
    wraps = (np.diff(order) % 12 == 1).all() and order[0] > order[-1]
    is_split = bool(year and year.mostly(dates.split_year))
    is_calendar_year = order.tolist() == list(range(1, 13))
    if not wraps and (is_split or (year and is_water_year(year) and not is_calendar_year)):
        raise _unknown_start()
    offsets = order - 1 + 12 * (wraps & (order < order[0]))
    day = _first(table, ("day", "date"), 1, 31)
    days = _days(day) if day else np.zeros(len(table.rows), np.int64)
    years = _years(year, table, merged=day is not None) if year else titled_years(table, days)
    if wraps:
        years = years + years_to_start(table, is_split, options)
    return Layout(
        "a row for each day with a column for each month" if day else YEAR_BY_MONTH,
        list(filter(None, [year, day])),
        stamp(years, 1, days),
        date_columns.is_on_calendar(years, years * 0 + 1, days),
        across=dict(zip(months, (offsets * MONTH).tolist(), strict=True)),
    )


def _from_date(table: Table, year: Column | None, options: ReadOptions) -> Layout | None:
    named = table.with_role("date", "month", "day", "year")
    found = [c for c in table.columns[:8] if date_columns.counts_months(c.heading)]
    found = found or [c for c in named if c is not year and c.mostly(dates.is_date)]
    found = found or [c for c in table.with_role("date") if c.mostly(dates.is_serial)]
    if not found and not year:
        unnamed = [c for c in table.columns if c.role in (None, "other")]
        found = [c for c in unnamed if c.mostly(dates.is_date)][:1]
        found = found or [c for c in unnamed[:1] if c.mostly(dates.is_decimal_year)]
        found = found or [c for c in named if c.mostly(lambda t: any(map(str.isdigit, t)))][:1]
    if not found:
        return None
    # The first of a start and an end date, but never the date on which the file was made.
    most = max(len(column.cells) for column in found)
    column = next(c for c in found if len(c.cells) > 0.9 * most - 2)
    if year and len(year.cells) > len(column.cells):
        return None
    layout = date_columns.parse_dates(table, column, options.date_order)
    for twin in (c for c in found if c is not column and c.heading == column.heading):
        other = date_columns.parse_dates(table, twin, options.date_order or table.date_order)
        if ((other.stamps // MONTH != layout.stamps // MONTH) & other.dated).any():
            raise _twins(column)
    day = _first(table, ("day",), 1, 31)
    if day and not (layout.stamps[layout.dated] % MONTH).any():
        days = day.each(whole_number, np.int64)
        dated = layout.dated & (days > 0) & (days <= 31)
        return Layout("month and day columns", [column, day], layout.stamps + days * DAY, dated)
    return layout


def _twins(column: Column) -> InputError:
    return InputError(
        f"two of its columns are headed {quoted(column.heading)} and hold different dates; keep one"
    )


def _from_parts(table: Table, year: Column, options: ReadOptions) -> Layout:
    for twin in (c for c in table.columns if c is not year and c.heading == year.heading):
        if twin.mostly(dates.is_year) and twin.common != year.common:
            raise _twins(year)
    is_split = year.mostly(dates.split_year)
    is_water = is_split or is_water_year(year)
    named = table.with_role("month")
    candidates = [c for c in named if c.mostly(lambda t: 1 <= dates.month_in(t) <= 12)]
    candidates += [c for c in table.columns if c.role is None and c.mostly(month_named)]
    # "mm" heads a month in some files and the amount in others.
    month = min(candidates, key=lambda c: words(c.heading) == ("mm",), default=None)
    ordinal = _first(table, ("day_of_year", "day"), 1, 366)
    years = _years(year, table, merged=bool(month or ordinal))
    zeros = np.zeros_like(years)
    if month:
        months = month.each(dates.month_in, np.int64)
        if start := first_month(years, months, is_declared=is_water or bool(options.water_year)):
            years = years + years_to_start(table, is_split, options) + (months < start)
        elif is_water:
            raise _unknown_start()
        day = _day_column(table, month, years * 12 + months)
        if day or not ordinal or ordinal is _first(table, ("day",), 1, 31):
            days = _days(day) if day else zeros
            return Layout(
                "year, month and day columns" if day else "year and month columns",
                [year, month, day] if day else [year, month],
                stamp(years, months, days),
                date_columns.is_on_calendar(years, months, days),
            )
    dated = date_columns.is_on_calendar(years, zeros + 1, zeros)
    if is_water and ordinal:
        raise _unknown_start()
    if not ordinal and (is_water or options.water_year):
        return _water_years(table, year, years, options)
    if not ordinal:
        return Layout(YEARS_ONLY, [year], stamp(years, 1), dated, ANNUAL)
    new_years = (years.clip(0, 9999) - 1970).astype("datetime64[Y]")
    moments = new_years.astype("datetime64[D]") + ordinal.each(whole_number, np.int64) - 1
    dated &= moments.astype("datetime64[Y]") == new_years
    return Layout("year and day-of-year columns", [year, ordinal], stamps_of(moments), dated)


def _water_years(table: Table, year: Column, years: Ints, options: ReadOptions) -> Layout:
    """Read one total for each water year, whose months only the user can name."""
    calendar = options.calendar if options.seasons else None
    if not calendar or calendar.steps_per_year > 1:
        raise InputError(
            f"the years in {quoted(year.heading)} do not say when they begin; name their months, "
            "as in --seasons Oct-Sep"
        )
    season, zeros = calendar.seasons[0], np.zeros_like(years)
    if season.first + season.length > 13:
        years = years + years_to_start(table, year.mostly(dates.split_year), options)
    dated = date_columns.is_on_calendar(years, zeros + 1, zeros)
    return Layout("a column of water years", [year], stamp(years, season.first), dated, calendar)


def _day_column(table: Table, month: Column, months: Ints) -> Column | None:
    """Find the column of days. Beside monthly values, it may date the month's warmest day."""
    day = _first(table, ("day", "date"), 1, 31)
    if day is None or abs(table.columns.index(day) - table.columns.index(month)) <= 2:
        return day
    is_repeated = sum(column.heading == day.heading for column in table.columns) > 1
    return None if is_repeated or len(months) < 1.1 * len(np.unique(months)) else day


def add_clock(table: Table, layout: Layout) -> None:
    """Take the column that best tells apart the rows of one date, whatever its heading."""
    taken = {*layout.time_columns, *layout.across}
    dates_repeat = len(np.unique(layout.stamps[layout.dated])) < layout.dated.sum()
    found = [c for c in table.columns if dates_repeat and c not in taken and _is_clock(c)]
    if found and not (layout.stamps[layout.dated] % DAY).any():
        stamps = {column: layout.stamps + _seconds(table, column) for column in found}
        counts = {column: len(np.unique(own[layout.dated])) for column, own in stamps.items()}
        best = max(found, key=lambda column: counts[column] * (1.2 if column.role else 1))
        if counts[best] >= 1.5 * len(np.unique(layout.stamps[layout.dated])):
            layout.stamps = stamps[best]
            layout.time_columns.append(best)
            if all(dates.clock_and_zone(text)[1] is not None for text in best.common):
                layout.offsets = best.each(
                    lambda text: dates.clock_and_zone(text)[1] or 0, np.int64
                )
    said = {word for column in layout.time_columns for word in words(column.heading)}
    if layout.offsets is None and said & {"utc", "gmt"} and not any(map(str.isdecimal, said)):
        layout.offsets = np.zeros_like(layout.stamps)
    if said & _ENDS:
        layout.marks = "end"


def _is_clock(column: Column) -> bool:
    if len(column.cells) > 1500:
        return False
    if column.mostly(_CLOCK.fullmatch):
        return True
    if column.role in ("hour", "date"):
        return column.mostly(lambda text: 0 <= whole_number(text) <= 2400)
    hours = sorted(whole_number(text) for text in column.common) if column.role is None else []
    # Stations may be numbered from 1, so those hours need a heading that hints at them.
    is_from_zero = hours[:1] == [0] or column.heading[:1] in "hH"
    fills_a_day = len(hours) >= 4 and set(np.diff(hours).tolist()) == {24 / len(hours)}
    counts = column.common.values()
    return fills_a_day and is_from_zero and min(counts) * 2 > max(counts)


def _seconds(table: Table, column: Column) -> Ints:
    is_hhmm = max(whole_number(text[:4]) for text in column.common) > 24

    def parse(text: str) -> int:
        if (number := whole_number(re.sub(r"(?i) ?utc", "", text))) < 0:
            return dates.clock_and_zone(re.sub(r"(?<=\d)h(?=\d)", ":", text))[0] or 0
        return number // 100 * 3600 + number % 100 * 60 if is_hhmm else number * 3600

    seconds = column.each(parse, np.int64)
    for after in table.columns[table.columns.index(column) + 1 :][:1]:
        is_whole = after.mostly(lambda text: 0 <= whole_number(text) < 60)
        if is_whole and "".join(words(after.heading)) in _MINUTES:
            seconds += 60 * after.each(whole_number, np.int64).clip(0, 59)
    return seconds.clip(max=DAY - 1)
