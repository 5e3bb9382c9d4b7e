"""Gauges side by side, with their positions under their names.

This is the station format of IRI's Climate Data Tools (`splitCDTData` in its source: ID, LON, LAT
and perhaps a height), and that of CPT before version 10.
"""

import itertools
from collections.abc import Iterator, Sequence

from precip_tune.data.tables.numbers import is_value, number_in
from precip_tune.data.tables.table import Row, Table, build_table, line_of, text_of
from precip_tune.data.vocabulary import role


def gauge_rows(head: Sequence[Row]) -> tuple[int, int] | None:
    """Where the names stand and where the values begin, if the head has this form."""
    labels = [text_of(cells[0]) for _, cells in head[:16]]
    for at in range(len(labels) - 3):
        if set(map(role, labels[at + 1 : at + 3])) == {"latitude", "longitude"}:
            dated = (n for n in range(at + 3, min(at + 5, len(labels))) if labels[n][:1].isdigit())
            if (data_at := next(dated, None)) is None:
                return None
            between = [cell for _, cells in head[at + 1 : data_at] for cell in cells[1:]]
            is_full = len(head[at][1]) == len(head[at + 1][1]) > 1
            return (at, data_at) if is_full and all(is_value(text_of(c)) for c in between) else None
    return None


def gauge_table(head: list[Row], rest: Iterator[Row], names_at: int, data_at: int) -> Table:
    names = [text_of(cell) for cell in head[names_at][1][1:]]
    while len(names) > 1 and not names[-1]:
        names.pop()
    table = build_table(["date", *names], itertools.chain(head[data_at:], rest))
    table.prose = [line_of(cells) for _, cells in head[:names_at]]
    places = {role(text_of(cells[0])): cells[1:] for _, cells in head[names_at + 1 : names_at + 3]}
    pairs = zip(table.columns[1:], places["latitude"], places["longitude"], strict=False)
    for column, north, east in pairs:
        column.place_at(number_in(text_of(north)), number_in(text_of(east)))
    return table
