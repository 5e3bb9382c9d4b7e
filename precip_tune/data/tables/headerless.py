"""What columns hold, going by their cells, where headings are absent or too short to tell."""

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data.months import ABBREVIATIONS, month_named
from precip_tune.data.tables.dates import is_date, is_year, month_in, year_in
from precip_tune.data.tables.numbers import is_number, number_in
from precip_tune.data.tables.provider_rules import IMGW_HEADINGS
from precip_tune.data.tables.stated import agreement
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.vocabulary import names_rain, words


def find_abbreviations(table: Table) -> None:
    """Give roles to short headings such as Y, M, D or Yr, Mnth, Da, after years that repeat."""
    for at, year in enumerate(table.columns[:8]):
        is_short = year.role == "year" or year.heading.lower() in ("y", "j", "a", "yea")
        if is_short and year.mostly(is_year) and len(table.rows) >= 3 * len(year.common):
            year.found_role, rows = "year", len(table.rows) / len(year.common)
            for column, role, least, most in zip(
                table.columns[at + 1 : -1], ("month", "day"), (2, 28), (12, 31), strict=False
            ):
                counts = sorted(map(month_in, column.common))
                is_full = least <= len(counts) and 1 <= counts[0] <= counts[-1] <= most
                is_open = column.role is None and not table.with_role(role, "day_of_year")
                is_initial = column.heading[:1].lower() in ("m" if role == "month" else "dtjg")
                if is_open and is_full and is_initial and not names_rain(column.heading):
                    column.found_role = role if role == "month" or rows > 24 else None
            return


def name_by_content(table: Table, *, is_column_chosen: bool) -> None:
    """Give headings to the column of years, and the month, day or months that follow it."""
    year = min((c for c in table.columns[:8] if c.mostly(is_year)), key=_scatter, default=None)
    if year is None or any(column.mostly(is_date) for column in table.columns):
        return
    rest = table.columns[table.columns.index(year) + 1 :]
    names, before = _after_the_year(table, year, rest), table.columns[: table.columns.index(year)]
    is_imgw = names == ["month", "day"] and _is_imgw(before, rest[2:])
    for column in before:  # wet days alone repeat too few dates to show the stations otherwise
        is_label = len(table.rows) / 3 > len(column.common) > 1 and "day" in names
        if is_imgw or (is_label and not any(map(names_rain, column.common))):
            column.found_role = "station_id" if column.mostly(is_number) else "station_name"
    while len(rest) > len(names) and not rest[-1].common:  # after a closing separator
        rest.pop()
    if len(names) == 12 and not _are_months(table, rest):
        if not is_column_chosen:
            raise InputError(
                f"it has no header, and none of the {len(rest)} columns after the year is the "
                "total of the first twelve, so those may not be months; add a header"
            )
        names = []
    if names == ["month", "day"] and _is_rclimdex(rest[2:]):
        names += ["precipitation (mm)", "tmax", "tmin"]
    if is_imgw:
        names += IMGW_HEADINGS
    for column, name in zip([year, *rest], ["year", *names], strict=False):
        column.heading = name
    shown = names if len(names) < 6 else [*names[:3], "...", names[-1]]
    table.notes.append(f"no header, so the columns are taken as {', '.join(['year', *shown])}")


def _are_months(table: Table, rest: list[Column]) -> bool:
    """Tell whether further columns are explained, by month names or as the year's total."""
    named = {month_named(word) for word in words("".join(table.prose[-1:]))}
    if len(rest) == 12 or named >= set(range(1, 13)):
        return True
    values = np.column_stack([column.each(number_in, float) for column in rest[:18]])
    for stated in values.T[12:]:
        checked, is_sum, is_mean = agreement(values[:, :12], stated)
        if max(is_sum.sum(), is_mean.sum()) >= 0.6 * checked.sum() and len(rest) <= 18:
            return True
    return False


def _is_rclimdex(columns: list[Column]) -> bool:
    """Recognise year, month, day, PR, TX, TN with -99.9 for a gap (Climpact's guide, app. B)."""
    if len(columns) != 3:
        return False
    rain, highest, lowest = (column.each(number_in, float) for column in columns)
    rain, both = rain[rain > -99], (highest > -99) & (lowest > -99)
    is_rain = len(rain) > 0 and np.mean(rain == 0) > 0.05 and np.mean(rain < 0) < 0.01
    if not both.any():
        return bool(is_rain and ((highest <= -99) & (lowest <= -99)).all())
    is_warmer = np.mean(highest[both] > lowest[both]) > 0.95 and np.median(highest[both]) < 50
    return bool(is_rain and is_warmer)


def _is_imgw(before: list[Column], after: list[Column]) -> bool:
    """Recognise IMGW's daily rain: a code of nine digits, a name, the date and eleven fields."""
    is_shaped = (
        len(before) == 2 and len(after) in (11, 12) and set(after[1].common) <= {"8", "9", "Z"}
    )
    return is_shaped and all(len(text) == 9 and text.isdecimal() for text in before[0].common)


def _scatter(column: Column) -> float:
    """Measure a column's scatter: years are dense, unlike station numbers or wet years' totals."""
    years = {year_in(text) for text in column.common if is_year(text)}
    return (max(years) - min(years) + 1) / len(years) if len(years) > 1 else 3.0


def _counts_to(column: Column, most: int) -> bool:
    return len(column.common) > 1 and column.mostly(lambda text: 1 <= month_in(text) <= most)


def _after_the_year(table: Table, year: Column, rest: list[Column]) -> list[str]:
    years_repeat = year.mostly(lambda text: year.common[text] > 1) and len(rest) > 1
    if years_repeat and _counts_to(rest[0], 12) and len(rest[0].common) < 20:
        if len(rest) in (32, 33):
            return ["month", *(f"day {day}" for day in range(1, 32))]
        is_daily = max(year.common.values()) > 24 and len(rest) > 2 and _counts_to(rest[1], 31)
        return ["month", "day"] if is_daily else ["month"]
    is_one_month = len(rest) > 2 and len(year.common) == len(rest[0].common) == 1
    if is_one_month and 1 <= month_in(rest[0].text(0)) <= 12 and _counts_to(rest[1], 31):
        return ["month", "day"]
    if years_repeat and _counts_to(rest[0], 366):
        return ["doy"]
    if len(rest) < 12:
        return []
    # A header that did not split into as many cells may still give the order of the months.
    above = [month for word in words("".join(table.prose[-1:])) if (month := month_named(word))]
    order = above if sorted(above) == list(range(1, 13)) else range(1, 13)
    return [ABBREVIATIONS[month - 1] for month in order]
