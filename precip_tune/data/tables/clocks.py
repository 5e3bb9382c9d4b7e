"""The time of day, where a table has it in a column of its own."""

import re

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.data.observations import DAY
from precip_tune.data.tables.dates import clock_and_zone
from precip_tune.data.tables.layout import Layout
from precip_tune.data.tables.numbers import whole_number
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.vocabulary import words

_CLOCK = re.compile(r"(?i)\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)? ?(?:[a-z]{1,4}|[-+][\d:]+)?|\d{4} ?utc")
_MINUTES = {"min", "mi", "minute", "minutes", "minuto", "minuten", "minuut", "分", "분"}
_ENDS = {"end", "ending", "ended", "ende", "fin", "final", "till", "until", "bis", "hasta"}


def add_clock(table: Table, layout: Layout) -> None:
    """Take the column that best tells apart the rows of one date, whatever its heading."""
    taken = {*layout.time_columns, *layout.across}
    found = [column for column in table.columns if column not in taken and _is_clock(column)]
    if found and not (layout.stamps[layout.dated] % DAY).any():
        stamps = {column: layout.stamps + _seconds(table, column) for column in found}
        counts = {column: len(np.unique(own[layout.dated])) for column, own in stamps.items()}
        best = max(found, key=lambda column: counts[column] * (1.2 if column.role else 1))
        if counts[best] >= 1.5 * len(np.unique(layout.stamps[layout.dated])):
            layout.stamps = stamps[best]
            layout.time_columns.append(best)
            zones = {text: clock_and_zone(text)[1] for text in best.common}
            if None not in zones.values():
                layout.offsets = best.each(lambda text: clock_and_zone(text)[1] or 0, np.int64)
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
    return (
        fills_a_day
        and is_from_zero
        and min(column.common.values()) * 2 > max(column.common.values())
    )


def _seconds(table: Table, column: Column) -> Ints:
    is_hhmm = max(whole_number(text[:4]) for text in column.common) > 24

    def parse(text: str) -> int:
        if (number := whole_number(re.sub(r"(?i) ?utc", "", text))) < 0:
            return clock_and_zone(re.sub(r"(?<=\d)h(?=\d)", ":", text))[0] or 0
        return number // 100 * 3600 + number % 100 * 60 if is_hhmm else number * 3600

    seconds = column.each(parse, np.int64)
    for after in table.columns[table.columns.index(column) + 1 :][:1]:
        is_whole = after.mostly(lambda text: 0 <= whole_number(text) < 60)
        if is_whole and "".join(words(after.heading)) in _MINUTES:
            seconds += 60 * after.each(whole_number, np.int64).clip(0, 59)
    return seconds.clip(max=DAY - 1)
