"""Reading cells as numbers: decimal marks, words for gaps, traces, and marks or units."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Bools, Floats
from precip_tune.core.errors import InputError
from precip_tune.data.months import plain
from precip_tune.data.tables.table import Cell, Column, text_of
from precip_tune.data.units import Unit, unit_spelled
from precip_tune.data.wording import quoted

_MISSING = re.compile(
    r"[-\u2013\u2014*._?/#]*|n[./]?[ad]\.?|nan|<na>|null|none|nr|m|mm|miss(?:ing)?|no ?data|s/?d"
    r"|k\.?a\.?|#(?:n/a|nv|n/d|div/0!|value!|ref!|num!|name\?|null!|wert!)|acum|缺测|欠測|결측"
    r"|nulo|lucke"
)
_WAITING = "acum"  # AEMET's word, in the metadata of its daily values
_TRACE = re.compile(
    r"(?:0(?:[.,]0+)? ?)?t|tr\.?|trace|traces|traza|tz|ip|spur|nil|微量|< ?0[.,]\d+(?: ?mm)?"
)
_PLAIN_NUMBER = re.compile(r"\s*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?\s*")
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '\u2019](?=\d{3}\b))*(?:e[-+]?\d{1,3})?) ?(.*)")
_MARKS = re.compile(r"[*#$|]+|e|\(e\)")  # estimated, or another instrument
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CACHED_TEXTS = 50_000  # the columns of a network hold much the same numbers


class Numbers(NamedTuple):
    """The number in each distinct cell of a column, and what else the cell says."""

    values: Floats
    unreadable: Bools
    traces: Bools
    blank: Bools
    waiting: Bools  # the rain is in the next value
    units: set[Unit]  # typed beside the numbers


@lru_cache(maxsize=_CACHED_TEXTS)
def _tidy(text: str) -> str:
    text = plain(unicodedata.normalize("NFKC", text)).replace("\u2212", "-").strip("'\" ")
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # as accountants write them


@lru_cache(maxsize=_CACHED_TEXTS)
def is_number(text: str) -> bool:
    match = _NUMBER.fullmatch(_tidy(text))
    return bool(match and (not match[2] or _MARKS.fullmatch(match[2]) or unit_spelled(match[2])))


@lru_cache(maxsize=_CACHED_TEXTS)
def is_value(text: str) -> bool:
    """Tell whether the text is a number, or a word for a gap or a trace."""
    return is_number(text) or any(words.fullmatch(_tidy(text)) for words in (_MISSING, _TRACE))


@lru_cache(maxsize=_CACHED_TEXTS)
def whole_number(text: str) -> int:
    """Return the small count that a cell holds (12, 12.0), or -1."""
    match = re.fullmatch(r"(\d{1,6})(?:[.,]0*)?", text)
    return int(match[1]) if match else -1


def decimal_mark(columns: Iterable[Column], option: str | None) -> str:
    """Find the mark that tells 1,234 from 1.234, by the numbers that can be read only one way.

    It is empty if no number shows it.
    """
    if option:
        return "," if option == "comma" else "."
    sure: set[str] = set()
    unsure: dict[str, str] = {}
    has_hundreds = False
    for column in columns:
        for cell in column.cells:
            if not isinstance(cell, str) or ("." in sure and "," not in cell):
                continue
            if not (match := _NUMBER.fullmatch(_tidy(cell))):
                continue
            marks = re.findall(r"[.,]", digits := match[1])
            if _EITHER_WAY.fullmatch(digits):
                unsure.setdefault(marks[0], digits)
            elif marks and marks.count(marks[-1]) == 1:
                sure.add(marks[-1])
            elif len(digits) == 3 and digits.isdecimal() and digits not in ("888", "999"):
                has_hundreds = True
    if len(sure) == 1:
        return sure.pop()
    # 1.234 is an ordinary number, unless it stands among whole numbers such as 987.
    doubtful = unsure.get(",") or (unsure.get(".") if sure or has_hundreds else None)
    if doubtful:
        raise InputError(
            f"cannot tell whether the mark in {quoted(doubtful)} is for decimals or thousands; "
            "give --decimal point or --decimal comma"
        )
    return "either" if sure else ""


def _to_float(digits: str, mark: str) -> float:
    if mark == "either":
        mark = "," if digits.rfind(",") > digits.rfind(".") else "."
    whole, _, fraction = digits.partition(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[., '\u2019]\d{3})+", whole):
        whole = re.sub(r"[^-\d]", "", whole)
    elif "." in whole:
        raise ValueError(digits)
    return float(f"{whole}.{fraction}" if fraction else whole)


@lru_cache(maxsize=_CACHED_TEXTS)
def _plain_number(cell: Cell) -> float:
    """Return a cell's number if it is written as Python writes one, and otherwise NaN."""
    if not isinstance(cell, str):
        return float(cell)
    return float(cell.strip()) if _PLAIN_NUMBER.fullmatch(cell) else math.nan


def parse_numbers(
    cells: Sequence[Cell],
    mark: str,
    missing_words: Iterable[str] = (),
    trace_words: Iterable[str] = (),
) -> Numbers:
    unreadable, traces, blank, waiting = np.zeros((4, len(cells)), bool)
    values = np.fromiter(map(_plain_number, cells), np.float64, len(cells))
    if mark == ",":
        values[[isinstance(cell, str) for cell in cells]] = np.nan
    found = Numbers(values, unreadable, traces, blank, waiting, set())
    np.isinf(values, out=unreadable)
    also_missing, also_traces = set(map(_tidy, missing_words)), set(map(_tidy, trace_words))
    for place in np.isnan(values).nonzero()[0].tolist():
        if not isinstance(cell := cells[place], str):
            continue
        text = _tidy(text_of(cell))
        blank[place], waiting[place] = not text, text == _WAITING
        if text not in also_traces and (_MISSING.fullmatch(text) or text in also_missing):
            continue
        if _TRACE.fullmatch(text) or text in also_traces:
            found.values[place], found.traces[place] = 0.0, True
            continue
        try:
            found.values[place] = _marked_number(text, mark, found.units)
        except ValueError:
            found.unreadable[place] = True
    return found


def _marked_number(text: str, mark: str, units: set[Unit]) -> float:
    if not (match := _NUMBER.fullmatch(text)):
        raise ValueError(text)
    if match[2] and not _MARKS.fullmatch(match[2]):
        # A lone M after a number flags missing days far more often than it means metres.
        if match[2] == "m" or not (unit := unit_spelled(match[2])):
            raise ValueError(text)
        units.add(unit)
    if math.isinf(value := _to_float(match[1], mark)):
        raise ValueError(text)
    return value


@lru_cache(maxsize=_CACHED_TEXTS)
def number_in(text: str) -> float:
    """Read a lone number such as a coordinate, with either decimal mark; NaN if it is none."""
    return float(parse_numbers([text], "either").values[0])
