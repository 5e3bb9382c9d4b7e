"""Months or days that run across a table's header."""

from collections import defaultdict
from collections.abc import Sequence

from precip_tune.core.errors import InputError
from precip_tune.data.months import ABBREVIATIONS, month_named
from precip_tune.data.tables.dates import is_date, month_in, split_year
from precip_tune.data.tables.numbers import is_value
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.vocabulary import names_rain, words
from precip_tune.data.wording import listed, quoted

_INITIALS = ("JFMAMJJASOND", "EFMAMJJASOND", "GFMAMGLASOND", "GFMAMJJASOND")
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_STATION_STEMS = {"station", "gauge", "gage", "site", "st", "stn", "s", "g", "column"}


def numbered_columns(table: Table, least: int, most: int) -> dict[Column, int]:
    """Find the columns headed 1, 2, 3 or Dia1, Dia2, Dia3, if there are about that many."""
    families: dict[tuple[str, ...], dict[Column, int]] = defaultdict(dict)
    for column in table.columns:
        found = words(column.heading)
        numbers = [word for word in found if word.isdecimal()]
        is_numbered = len(numbers) == 1 and len(numbers[0]) <= 2
        if is_numbered and column.role is None and not column.position:
            families[tuple(w for w in found if not w.isdecimal())][column] = int(numbers[0])
    for stem, family in families.items():
        counts_up = sorted(family.values()) == list(range(1, len(family) + 1))
        if counts_up and least <= len(family) <= most and _STATION_STEMS.isdisjoint(stem):
            return family
    return {}


def initials_at(headings: Sequence[str]) -> int | None:
    """Find where twelve headings begin that are the months' first letters, or I to XII."""
    short = [heading.strip(". ").upper() for heading in headings[:200]]
    for at in range(len(short) - 11):
        run = short[at : at + 12]
        is_short = all(0 < len(text) <= 3 for text in run) and min(map(len, run)) < 3
        if is_short and (run == _ROMAN or "".join(text[0] for text in run) in _INITIALS):
            return at
    return None


def month_columns(table: Table) -> dict[Column, int]:
    """Find the columns headed by a month: JAN, Precip_Acum_Gener or, failing those, 1 to 12."""
    if (at := initials_at([column.heading for column in table.columns])) is not None:
        return {column: month for month, column in enumerate(table.columns[at : at + 12], 1)}
    families: dict[tuple[str, ...], dict[Column, int]] = defaultdict(dict)
    for column in table.columns:
        found = words(column.heading)
        named = [word for word in found if month_named(word)]
        if len(named) == 1 and column.role is None and not column.position:
            stem = tuple(word for word in found if word != named[0])
            families[stem][column] = month_named(named[0]) or 0
    if sum(map(len, families.values())) == 12:  # a group name or unit may stand over only one
        families = {(): {c: m for c in table.columns for f in families.values() if (m := f.get(c))}}
    whole = {stem: family for stem, family in families.items() if len(family) >= 3}
    rain = [family for stem, family in whole.items() if names_rain(" ".join(stem))]
    choices = rain or list(whole.values())
    if choices and len(choices[0]) < 12 and _rows_have_months(table, table.with_role("date")):
        return {}  # they are stations with names such as Mayo and Marco
    if len(choices) > 1:
        raise InputError("it has several sets of month columns; keep only the precipitation's")
    if choices:
        _refuse_unknown_months(table, choices[0])
        return choices[0]
    return {} if _rows_have_months(table, table.columns) else numbered_columns(table, 12, 12)


def month_column(table: Table) -> Column | None:
    found = (c for c in table.with_role("month") if c.mostly(lambda t: 1 <= month_in(t) <= 12))
    return next(found, None)


def _rows_have_months(table: Table, columns: list[Column]) -> bool:
    dated = (c.mostly(is_date) and not all(map(split_year, c.common)) for c in columns)
    return month_column(table) is not None or any(dated)


def _refuse_unknown_months(table: Table, months: dict[Column, int]) -> None:
    if len(set(months.values())) < len(months):
        raise InputError("two of its columns name the same month; use the headings Jan to Dec")
    places = [table.columns.index(column) for column in months]
    for column in table.columns[min(places) : max(places) + 2] if len(months) < 12 else []:
        is_inside = table.columns.index(column) < max(places) or len(months) == 11
        if is_inside and column not in months and column.role is None and column.mostly(is_value):
            raise InputError(
                f"cannot tell which month {quoted(column.heading)} is; use the headings Jan to Dec"
            )
    if absent := [name for n, name in enumerate(ABBREVIATIONS, 1) if n not in months.values()]:
        table.notes.append(f"no column for {listed(absent, 12)}")
