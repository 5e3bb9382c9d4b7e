"""Rows without a date: those that part several tables, totals and footers, and mistyped ones."""

import dataclasses
import itertools
import re

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data.months import plain
from precip_tune.data.observations import FIRST_YEAR, LAST_YEAR
from precip_tune.data.tables.numbers import is_number
from precip_tune.data.tables.table import YEAR_BY_MONTH, Column, Layout, Table, line_of
from precip_tune.data.units import unit_mentioned
from precip_tune.data.vocabulary import names_other_quantity, role, words
from precip_tune.data.wording import counted, listed, quoted, rows_named

_MOST_BREAKS = 5_000
_MOST_TITLE_ROWS = 50
_SUMMARY_ROW = re.compile(
    r"(?i)#|//|\W*(?:(?:sub|grand )?totaa?l[es]?|sum|summe|som|gesamt|mean|average|avg|m[eé]dia"
    r"|mittel|moyenne|promedio|gemiddelde|min|max|std|normal|annual|ann|year|jahr)\b"
)
_MOST_FOOTERS = 200
_MOST_EXAMINED = 10_000


def table_starts(table: Table, layout: Layout) -> list[int]:
    """Return the rows at which, after some rows without a date, the dates begin again."""
    edges = np.flatnonzero(np.diff(layout.dated, prepend=False, append=False)).reshape(-1, 2)
    if not 1 < len(edges) <= _MOST_BREAKS:
        return [0]
    starts, seen = [0], set[int]()
    for (_, above), (first, end) in itertools.pairwise([(0, 0), *edges.tolist()]):
        own = set(layout.stamps[first:end].tolist())
        if len(own & seen) > max(len(own) / 2, 1) and not _is_copy(table, edges[0], first, end):
            starts.append(above)
            seen = set()
        seen |= own
    return starts


def _is_copy(table: Table, original: np.ndarray, first: int, end: int) -> bool:
    return all(np.array_equal(c.codes[slice(*original)], c.codes[first:end]) for c in table.columns)


def chosen_table(table: Table, layout: Layout, starts: list[int], wanted: str | None) -> Table:
    """Return the table with this number, or with this word in its title."""
    parts = [_part(table, layout, *ends) for ends in itertools.pairwise([*starts, len(table.rows)])]
    shared = set.intersection(*(set(title) for _, title in parts))
    titles = [" ".join(line for line in title if line not in shared) for _, title in parts]
    matches = [at for at in range(len(parts)) if wanted == str(at + 1)] or [
        at for at, title in enumerate(titles) if wanted and plain(wanted) in plain(title)
    ]
    if len(matches) != 1:
        shown = listed([f"{at}: {quoted(title)}" for at, title in enumerate(titles, 1)], 12)
        raise InputError(
            f"it holds {counted(len(parts), 'table')} ({shown}); choose one with --table, "
            "by its number or a word of its title alone"
        )
    part = parts[matches[0]][0]
    part.notes.append(f"table {matches[0] + 1} of {len(parts)}")
    return part


def _part(table: Table, layout: Layout, first: int, end: int) -> tuple[Table, list[str]]:
    """Return the table in these rows, and the lines of its own title."""
    headings = [column.heading for column in table.columns]
    title = [] if first else table.prose
    data_at = first + int(layout.dated[first:end].argmax()) if first else 0
    time = layout.time_columns[0]
    for row in range(max(first, data_at - _MOST_TITLE_ROWS), data_at):
        texts = [column.text(row) for column in table.columns]
        if words(time.text(row)) == words(time.heading) and all(texts[1:]):
            headings = texts
        elif line := line_of(texts):
            title.append(line)
    # A unit or a missing code above the first table holds for the others, unless they have theirs.
    speaks = any(unit_mentioned(line) or names_other_quantity(line) for line in title)
    columns = []
    for heading, column in zip(headings, table.columns, strict=True):
        used, codes = np.unique(column.codes[data_at:end], return_inverse=True)
        cells = [column.cells[code] for code in used]
        columns.append(Column(heading, cells, codes.astype(np.int32), column.position))
    part = dataclasses.replace(
        table,
        columns=columns,
        rows=table.rows[data_at:end],
        prose=[*title, *([] if speaks or not first else table.prose)],
        notes=list(table.notes),
    )
    return part, title


def keep_footers(table: Table, layout: Layout) -> None:
    """Keep undated rows as prose, since they may give the unit or the missing code."""
    for row in np.flatnonzero(~layout.dated)[-_MOST_FOOTERS:]:
        if line := line_of(column.text(row) for column in table.columns[:50]):
            table.prose.append(line)


def check_rows(table: Table, layout: Layout, value_columns: list[Column]) -> None:
    numbers = table.rows[layout.dated]
    if layout.description == YEAR_BY_MONTH and (short := set(table.short) & set(numbers[:-1])):
        table.notes.append(f"fewer cells than headings in {rows_named(short)}; the last are blank")
    if table.overlong and (overlong := np.intersect1d(table.overlong, numbers).tolist()):
        raise InputError(
            f"there are more values than headings in {rows_named(overlong)}; name every column, "
            "and use semicolons between columns if the numbers have decimal commas"
        )
    dated, undated = np.flatnonzero(layout.dated), np.flatnonzero(~layout.dated)
    has_value = np.zeros(len(undated), dtype=bool)
    for column in value_columns if len(undated) else []:
        has_value |= column.each(lambda text: is_number(text) and text[:3] != "-99", bool, undated)
    suspects = undated[has_value]
    span = (dated[0], dated[-1]) if len(dated) else (-1, len(layout.dated))
    bad = []
    for row in suspects:
        if not _is_no_data(table, layout, row, span):
            bad.append(row)
        if len(bad) == _MOST_EXAMINED:
            break
    if bad or not len(dated):
        written = line_of(column.text((bad or [0])[0]) for column in layout.time_columns)
        raise InputError(
            f"cannot read the date in {rows_named(table.rows[bad or [0]].tolist())} "
            f"({quoted(written)}); write Gregorian dates from {FIRST_YEAR} to {LAST_YEAR}, "
            "such as 1980-01-31"
        )
    if len(suspects):
        table.notes.append(
            f"skipped totals or notes in {rows_named(table.rows[suspects].tolist())}"
        )


def _is_no_data(table: Table, layout: Layout, row: int, span: tuple[int, int]) -> bool:
    written = line_of(column.text(row) for column in layout.time_columns)
    if written and written == line_of(column.heading for column in layout.time_columns):
        return True  # the header again, where files were joined
    if any(_SUMMARY_ROW.match(c.text(row)) for c in (table.columns[0], *layout.time_columns)):
        return True
    if row < span[0]:  # each station's height or latitude, under its name
        return role(written) is not None
    is_label = not re.search(r"\d", written) or re.search(r"[^\W\d]{4}|\d{4}\D\d{4}", written)
    return row > span[1] and bool(is_label)
