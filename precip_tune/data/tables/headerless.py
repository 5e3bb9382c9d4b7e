"""Headings for a table that has none."""

from precip_tune.data.months import ABBREVIATIONS, month_named
from precip_tune.data.tables.dates import is_date, is_year, month_in, year_in
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.vocabulary import words


def name_by_content(table: Table) -> None:
    """Head the column of years, and the month, day or months that follow it."""
    year = min((c for c in table.columns[:8] if c.mostly(is_year)), key=_scatter, default=None)
    if year is None or any(column.mostly(is_date) for column in table.columns):
        return
    rest = table.columns[table.columns.index(year) + 1 :]
    names = _after_the_year(table, year, rest)
    for column, name in zip([year, *rest], ["year", *names], strict=False):
        column.heading = name
    shown = names if len(names) < 4 else [names[0], "...", names[-1]]
    table.notes.append(f"no header, so the columns are taken as {', '.join(['year', *shown])}")


def _scatter(column: Column) -> float:
    """Years form a dense run, unlike a station's number or the totals of wet years."""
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
    if years_repeat and _counts_to(rest[0], 366):
        return ["doy"]
    if len(rest) < 12:
        return []
    # A header that did not split into as many cells may still give the order of the months.
    above = [month for word in words("".join(table.prose[-1:])) if (month := month_named(word))]
    order = above if sorted(above) == list(range(1, 13)) else range(1, 13)
    return [ABBREVIATIONS[month - 1] for month in order]
