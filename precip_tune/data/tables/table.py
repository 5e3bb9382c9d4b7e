"""A table's cells, each distinct one stored and parsed once, and how time is laid out in it."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.calendar import Calendar
from precip_tune.data.places import is_on_earth
from precip_tune.data.vocabulary import role, words

Cell = str | float  # a float where the format has real numbers
Row = tuple[int, Sequence[Cell]]  # with its number, counted from 1 as an editor does
_CELLS_IN_A_BATCH = 2_000  # small, or the garbage collector walks every pending row
_SAMPLE = 100
_MOST_SHORT_ROWS = 1_000  # enough for a message
YEARS_ONLY = "a year column"
YEAR_BY_MONTH = "a year-by-month table"
MONTH_BY_DAY = "a row for each month with a column for each day"
YEARS_ACROSS = "a column for each year"
STATION_ROLES = ("station_id", "station", "station_name")


class NoTableError(InputError):
    """The file holds no record of rain at all, so in a folder it can be passed over."""

    def __init__(self, cause: str = "") -> None:
        super().__init__(
            cause
            or "found no table with dates and values; it needs a date column, year and month "
            "columns, or a year column and one for each month"
        )


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip(" \t\r\n\xa0\ufeff\u200b\x00\x1a")
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell)


def line_of(cells: Iterable[Cell]) -> str:
    return " ".join(filter(None, map(text_of, cells)))


@dataclass(eq=False)
class Column:
    heading: str
    cells: Sequence[Cell]  # distinct
    codes: NDArray[np.int32]  # for each row, its place in `cells`
    position: tuple[float, float] | None = None  # a gauge's latitude and longitude
    found_role: str | None = None  # where the cells show what the heading does not
    is_station: bool = False  # though its name is also the heading of something else

    @property
    def role(self) -> str | None:
        return self.found_role or (None if self.position or self.is_station else role(self.heading))

    def place_at(self, latitude: float, longitude: float) -> None:
        if is_on_earth(latitude, longitude):
            self.position = latitude, longitude

    @property
    def texts(self) -> list[str]:
        return [text_of(cell) for cell in self.cells]

    def text(self, row: int) -> str:
        return text_of(self.cells[self.codes[row]])

    def each(self, parse: Callable[[str], Any], dtype: Any, rows: Ints | None = None) -> Any:
        """Apply `parse` to the text in each row."""
        if rows is None:
            return np.array(list(map(parse, self.texts)), dtype)[self.codes]
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return np.array([parse(text_of(self.cells[code])) for code in used], dtype)[codes]

    @cached_property
    def common(self) -> dict[str, int]:
        """The most frequent texts that are not blank, with their counts."""
        counts = np.bincount(self.codes, minlength=len(self.cells))
        top = np.argsort(-counts, kind="stable")[:_SAMPLE]
        rising = zip(top[::-1].tolist(), counts[top[::-1]].tolist(), strict=True)
        texts = {text_of(self.cells[code]): count for code, count in rising if count}
        return {text: count for text, count in reversed(texts.items()) if text}

    def mostly(self, test: Callable[[str], Any]) -> bool:
        passed = sum(itertools.compress(self.common.values(), map(test, self.common)))
        return passed > 0 and 2 * passed >= sum(self.common.values())


@dataclass
class Table:
    """A file's cells in columns, before any has a meaning."""

    columns: list[Column]
    rows: Ints  # the source's row numbers
    prose: list[str] = field(default_factory=list)  # titles, legends and footers
    overlong: list[int] = field(default_factory=list)  # rows with a number past the last heading
    short: list[int] = field(default_factory=list)  # rows that end before the last heading
    has_header: bool = True
    notes: list[str] = field(default_factory=list)  # for the summary
    used: set[str] = field(default_factory=set)  # of the options that only some tables need
    date_order: str | None = None  # where the dates settled it

    def column(self, heading: str) -> Column | None:
        """Return the column with this heading, whatever its case and punctuation."""
        return self._by_heading.get("".join(words(heading)))

    @cached_property
    def _by_heading(self) -> dict[str, Column]:
        return {"".join(words(column.heading)): column for column in reversed(self.columns)}

    def after(self, column: Column, count: int) -> list[Column]:
        """Return up to so many columns that follow this one."""
        return self.columns[self._places[column] + 1 : self._places[column] + 1 + count]

    @cached_property
    def _places(self) -> dict[Column, int]:
        return {column: at for at, column in enumerate(self.columns)}

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]


def build_table(headings: Sequence[str], body: Iterable[Row]) -> Table:
    """Collect rows in bounded memory: four bytes a cell, and each distinct text once."""
    width = len(headings)
    limits.COLUMNS.check(width)
    seen: list[dict[Cell, int]] = [defaultdict(itertools.count().__next__) for _ in headings]
    blocks, numbers, overlong, count = [], [], [], 0
    short: list[int] = []
    body = iter(body)
    while batch := list(itertools.islice(body, max(_CELLS_IN_A_BATCH // width, 50))):
        count += len(batch)
        limits.ROWS.check(count)
        limits.CELLS.check(count * width)
        row_numbers, rows = zip(*batch, strict=True)
        if max(map(len, rows)) > width:
            overlong += [
                number
                for number, cells in batch
                if len(cells) > width and text_of(cells[width]).lstrip("-")[:1].isdigit()
            ]
        if min(map(len, rows)) < width and len(short) < _MOST_SHORT_ROWS:
            short += [number for number, cells in batch if len(cells) < width]
        block = np.empty((width, len(rows)), dtype=np.int32)
        # The first, full-width row makes zip_longest pad short rows up to the last heading.
        by_column = itertools.zip_longest(headings, *rows, fillvalue="")
        for position, cells in zip(range(width), by_column, strict=False):
            block[position] = np.fromiter(map(seen[position].__getitem__, cells[1:]), np.int32)
        blocks.append(block)
        numbers.append(np.array(row_numbers))
    if not blocks:
        raise NoTableError
    codes = np.concatenate(blocks, axis=1)
    columns = [Column(*parts) for parts in zip(headings, map(list, seen), codes, strict=True)]
    return Table(columns, np.concatenate(numbers), overlong=overlong, short=short)


def filled_down(values: Ints, written: Bools) -> Ints:
    """Give each blank row the value written above it, as a merged cell means."""
    rows = np.where(written, np.arange(len(values)), written.argmax())
    return values[np.maximum.accumulate(rows)]


@dataclass
class Layout:
    description: str
    time_columns: list[Column]
    stamps: Ints  # of each row
    dated: Bools
    calendar: Calendar | None = None
    # Month or day columns, each with what it adds to its row's stamp.
    across: dict[Column, int] = field(default_factory=dict)
    offsets: Ints | None = None  # of each row's time from UTC, in seconds
    marks: str | None = None  # "end", if a heading says that the times end their intervals
    overlap: int = 0  # the length of seasons that overlap, each dated by its middle month
