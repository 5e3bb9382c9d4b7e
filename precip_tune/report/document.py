"""What a report is made of, apart from how it is laid out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from precip_tune.report.chart import Chart

UNDEFINED = "n/a"
PRESET = "s"  # the form of figures that are already text


class Column(NamedTuple):
    heading: str
    form: str | Callable[[Any], str] = ""  # a number's format; text has none

    def text(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if not self.form:
            return "" if pd.isna(value) else str(value)
        if pd.isna(value) or not math.isfinite(value):
            return UNDEFINED
        return format(value, self.form) if isinstance(self.form, str) else self.form(value)


@dataclass(frozen=True, eq=False)
class Table:
    """A table. The page shows `columns` of the `shown` rows; the CSV has all, unrounded."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    shown: Sequence[int] | None = None
    marked: Sequence[int] = ()
    folded: bool = False
    display: Mapping[str, Sequence[str]] = field(default_factory=dict)  # columns for the page only

    @property
    def present(self) -> dict[str, Column]:
        keys = {*self.frame, *self.display}
        return {key: column for key, column in self.columns.items() if key in keys}

    def rows(self) -> Iterator[tuple[bool, list[tuple[Column, str]]]]:
        """Yield, for each row that is shown, whether it is marked and its cells."""
        columns, marked = self.present, set(self.marked)
        places = range(len(self.frame)) if self.shown is None else self.shown
        frame = self.frame.assign(**self.display)
        values = frame[list(columns)].iloc[list(places)].itertuples(index=False)
        for place, row in zip(places, values, strict=True):
            cells = zip(columns.values(), row, strict=True)
            yield place in marked, [(column, column.text(value)) for column, value in cells]


class Code(NamedTuple):
    title: str
    text: str
    folded: bool = False


Block = str | Chart | Table | Code


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Headline(NamedTuple):
    value: str
    label: str


class Publisher(NamedTuple):
    """The service that issues a bulletin."""

    name: str = ""
    logo: str = ""  # as a data URL
    text: str = ""


@dataclass(frozen=True, eq=False)
class Document:
    """A report's content, before it is laid out as a page or exported."""

    title: str
    subtitle: str
    verdict: str
    sections: Sequence[Section]
    headlines: Sequence[Headline] = ()
    tone: str = "unsure"  # or "better" or "worse"
    publisher: Publisher | None = None  # only a bulletin has one

    def blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.blocks
