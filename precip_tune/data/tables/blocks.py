"""Several tables, one under another, in one file or sheet."""

import dataclasses
import itertools

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data.months import plain
from precip_tune.data.tables.layout import Layout
from precip_tune.data.tables.table import Column, Table, line_of
from precip_tune.data.units import unit_mentioned
from precip_tune.data.vocabulary import names_other_quantity, words
from precip_tune.data.wording import counted, listed, quoted

_MOST_BREAKS = 5_000
_MOST_TITLE_ROWS = 50


def table_starts(table: Table, layout: Layout) -> list[int]:
    """The rows at which, after some rows without a date, the dates begin again."""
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
    """The table with this number, or with this word in its title."""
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
    """The table in these rows, and the lines of its own title."""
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
