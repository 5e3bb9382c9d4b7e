"""Checks of the values read against the table's own totals, stated period and columns."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.data import vocabulary
from precip_tune.data.observations import DAY, MONTH, Meaning
from precip_tune.data.tables.numbers import is_number, number_in
from precip_tune.data.tables.seasons import season_named
from precip_tune.data.tables.table import (
    MONTH_BY_DAY,
    YEAR_BY_MONTH,
    YEARS_ACROSS,
    Column,
    Layout,
    Table,
)
from precip_tune.data.wording import Loss, listed, quoted, rows_named

_CODES = (888.0, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0)
_MOST_RATES_SUM = 300  # twelve monthly means of mm/day add up to less
_YEAR = r"(?<![\d.])(1[6-9]\d\d|2[0-3]\d\d)(?![\d.]\d)"
_PERIOD = re.compile(
    rf"(?i)\b(?:period[eo]?|période|zeitraum|tidsperiod|dates|years|record)\b.{{0,40}}?{_YEAR}"
    rf"[\d/: -]{{0,15}}?(?:-|\u2013|to|through|bis|au?)\D{{0,3}}(?:\d\d?[/.]){{0,2}}{_YEAR}"
)
_BASE_PERIOD = re.compile(r"(?i)base|normal|referen|relative|climatolog|anomal|average|mean")


def agreement(parts: Floats, stated: Floats) -> tuple[Bools, Bools, Bools]:
    """Tell for each row whether it can be checked, and if `stated` is its sum, or its mean."""
    usable = np.column_stack([parts, stated])
    with np.errstate(all="ignore"):
        checked = ((usable > -90) & ~np.isin(usable, _CODES)).all(axis=1) & usable.any(axis=1)
        rounding = parts.shape[1] / 4 if (parts[checked] % 1 == 0).all() else 0.3
        is_sum = np.abs(parts.sum(axis=1) - stated) <= 0.01 * np.abs(stated) + rounding
        step = 0.5 if (stated[checked] % 1 == 0).all() else 0.06
        is_mean = np.abs(parts.mean(axis=1) - stated) <= 0.03 * np.abs(stated) + step
    return np.asarray(checked), is_sum & checked, is_mean & checked


def total_columns(table: Table, layout: Layout) -> dict[Column, list[Column]]:
    """Find the totals of a year, a season or a month beside months or days, with their parts."""
    found = {}
    for column in table.columns if layout.description in (YEAR_BY_MONTH, MONTH_BY_DAY) else []:
        if column in layout.across or column in layout.time_columns or layout.overlap:
            continue
        heading = column.heading
        season = season_named(heading) if layout.description == YEAR_BY_MONTH else None
        if season and season.first + season.length <= 13:
            months = {offset // MONTH % 12 + 1: part for part, offset in layout.across.items()}
            if set(season.months) <= set(months):
                found[column] = [months[month] for month in season.months]
        elif layout.description == MONTH_BY_DAY:
            if vocabulary.names_a_total(heading):
                found[column] = list(layout.across)
        elif len(layout.across) == 12 and _is_of_the_year(column):
            found[column] = list(layout.across)
    return found


def _is_of_the_year(column: Column) -> bool:
    is_named = vocabulary.names_a_total(column.heading) or vocabulary.names_a_year(column.heading)
    return is_named and column.role != "flag" and not vocabulary.names_statistic(column.heading)


def check_totals(
    table: Table, layout: Layout, rows: Ints, values: dict[Column, Floats], meaning: Meaning
) -> None:
    """Say where the months or days do not add up, and learn whether they are sums or means."""
    lengths = meaning.days_in(layout.stamps[rows] // MONTH)
    for column, parts in total_columns(table, layout).items():
        matrix = np.column_stack([values[part] for part in parts])
        if layout.description == MONTH_BY_DAY:
            matrix[np.array([layout.across[part] for part in parts]) // DAY > lengths[:, None]] = 0
        checked, is_sum, is_mean = agreement(matrix, column.each(number_in, float, rows))
        name, wrong = f"its column {quoted(column.heading)}", checked & ~is_sum
        is_year = layout.description == YEAR_BY_MONTH and len(parts) == 12
        if is_mean.sum() > max(0.8 * checked.sum(), is_sum.sum()):
            wrong = checked & ~is_mean
            is_average = {"mean", "avg", "average"}.intersection(vocabulary.words(column.heading))
            if is_year and not is_average and matrix[checked].sum(axis=1).mean() < _MOST_RATES_SUM:
                meaning.method, meaning.method_shown_by = "mean", name
        elif is_year and is_sum.sum() > 0.8 * checked.sum():
            meaning.method, meaning.method_shown_by = "sum", name
        if wrong.any():
            where = rows_named(table.rows[rows][wrong].tolist())
            meaning.notes.append(Loss(f"the values do not add up to {name} in {where}"))


def check_period(table: Table, layout: Layout) -> None:
    """Note a title's years that the rows do not reach: the file was cut, or dates are misread."""
    years = layout.stamps[layout.dated] // MONTH // 12 + 1970
    for line in table.prose[:200] if len(years) and layout.description != YEARS_ACROSS else []:
        match = None if _BASE_PERIOD.search(line[:300]) else _PERIOD.search(line[:300])
        if match and int(match[1]) <= int(match[2]):
            if abs(int(match[1]) - years.min()) > 1 or abs(int(match[2]) - years.max()) > 1:
                table.notes.append(
                    f"it says {match[1]} to {match[2]}, but its rows run from {years.min()} to "
                    f"{years.max()}"
                )
            return


def note_unread(table: Table, used: Iterable[Column], read: Sequence[Column]) -> None:
    """Name the columns of numbers whose headings do not show that they are something else."""
    explained = {*used, *read}
    unread = [
        quoted(column.heading)
        for column in table.columns
        if column not in explained
        and column.heading
        and column.role is None
        and not vocabulary.names_other_quantity(column.heading)
        and not vocabulary.names_statistic(column.heading)
        and not season_named(column.heading)
        and column.mostly(is_number)
    ]
    if unread:
        table.notes.append(f"not read: {listed(unread, 4)}")
