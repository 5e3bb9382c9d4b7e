"""Pieces of one-line messages."""

import re
from collections.abc import Iterable, Sequence


class Loss(str):
    """A note that says a value was left out, changed or doubted when it was read."""

    __slots__ = ()


class Unused(Loss):
    """A note that says an option had no effect. It begins with the option's flag."""

    __slots__ = ()


def one_line(text: object) -> str:
    """Return users' text without line breaks, colour codes or other control characters."""
    if not (line := str(text)).isprintable():
        line = re.sub(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]", " ", line)
    return " ".join(line.split())


def quoted(text: object) -> str:
    text = one_line(text)
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def none_of(count: int, noun: str) -> str:
    return f"no {noun}" if count == 1 else f"none of the {counted(count, noun)}"


def listed(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def names(texts: Iterable[object]) -> str:
    return listed([quoted(text) for text in texts], most=12)


def rows_named(rows: Iterable[int]) -> str:
    distinct = sorted(set(rows))
    return f"row{'' if len(distinct) == 1 else 's'} {listed(distinct)}"


def about(stations: Iterable[str], text: str) -> str:
    """Put the names of stations before a text, unless they are blank."""
    return f"{names(named)}: {text}" if (named := list(filter(None, stations))) else text
