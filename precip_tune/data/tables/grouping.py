"""The stations stacked in a table."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Ints
from precip_tune.data.months import plain
from precip_tune.data.places import Place, is_on_earth
from precip_tune.data.tables.numbers import is_value, number_in
from precip_tune.data.tables.table import STATION_ROLES, Column, Table, filled_down
from precip_tune.data.vocabulary import words
from precip_tune.data.wording import one_line

_PROJECTED = {("x",), ("y",), ("easting",), ("northing",)}


class Group(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    place: Place | None
    rows: Ints
    code: str  # its id, if a column has ids


def label_columns(table: Table, taken: Sequence[Column], rows: Ints, stamps: Ints) -> list[Column]:
    """Find the columns that name stations: by their heading, or as they part repeated dates."""
    labelled = [
        column
        for column in table.with_role(*STATION_ROLES)
        if column not in taken
        and column.common
        and (len(column.cells) < len(rows) or len(rows) == 1 or len(set(stamps[rows])) == 1)
        and not column.mostly(lambda text: "." in text and is_value(text) and text[-2:] != ".0")
    ]
    if labelled or (distinct := len(pd.unique(stamps[rows]))) > len(rows) / 1.2:
        return labelled
    texts = [c for c in table.columns if c not in taken and c.role is None and c.common]
    choices = [[column] for column in texts if not column.mostly(is_value)]
    choices.append(table.with_role("latitude", "longitude"))
    choices.append([c for c in table.columns if words(c.heading)[:1] in _PROJECTED])
    parting = []
    for columns in filter(None, choices):
        keys = _keys(columns, rows)
        parted = len(pd.unique(keys * distinct + pd.factorize(stamps[rows])[0]))
        if parted > 0.95 * len(rows) and (keys.max() < len(rows) / 2 or distinct == 1 < len(rows)):
            parting.append((columns, keys))
    # An id and a name part the rows alike, and either may be asked for.
    alike = [own for own, keys in parting if len(own) == 1 and (keys == parting[0][1]).all()]
    return [own[0] for own in alike] or (parting[0][0] if parting else [])


def _keys(columns: Sequence[Column], rows: Ints) -> Ints:
    """Number each row's station, in order of appearance."""
    keys = np.zeros(len(rows), dtype=np.int64)
    for column in columns:
        # Case and spacing do not tell stations apart, but the ids 0042 and 42 may be two.
        spellings = np.array([plain(one_line(text)) for text in column.texts], dtype=object)
        codes = pd.factorize(spellings)[0][column.codes[rows]]
        blank = (spellings == "")[column.codes[rows]]
        written = np.flatnonzero(~blank)
        if 0 < len(written) < len(rows) and len(set(codes[written])) in (1, len(written)):
            # Each name is written once, above its rows, or there is only one.
            codes = filled_down(codes, ~blank)
        keys = pd.factorize(keys * len(spellings) + codes)[0]
    return keys


def groups(table: Table, labels: Sequence[Column], rows: Ints) -> list[Group]:
    ids = [c for role in ("station_id", "station") for c in labels if c.role == role]
    keys = _keys(ids[:1] or labels, rows)
    order = np.argsort(keys, kind="stable")
    members = np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)
    spelled = [[one_line(column.text(own[0])) for column in labels] for own in members]
    found, axes = [], table.with_role("latitude")[:1] + table.with_role("longitude")[:1]
    for name, texts, own in zip(_names(labels, spelled), spelled, members, strict=True):
        code = texts[labels.index(ids[0])] if ids else ""
        point = [number_in(axis.text(own[0])) for axis in axes]
        place = Place(point[0], point[1]) if len(point) == 2 and is_on_earth(*point) else None
        found.append(Group(name, tuple(filter(None, texts)), place, own, code))
    return found


def _names(labels: Sequence[Column], spelled: list[list[str]]) -> list[str]:
    """Name the stations by the most readable column that tells them apart, or else by all."""
    if labels and labels[0].role in ("latitude", "longitude"):
        order = 1 if labels[0].role == "latitude" else -1
        return [",".join(texts[::order]) for texts in spelled]

    def readability(at: int) -> tuple[bool, bool]:
        is_code = labels[at].role == "station_id" or any(map(str.isdigit, spelled[0][at]))
        return is_code, labels[at].role != "station" and "name" not in labels[at].heading.lower()

    for at in sorted(range(len(labels)), key=readability):
        counts = Counter(texts[at] for texts in spelled)
        if len(counts) == len(spelled) and "" not in counts:
            return [texts[at] for texts in spelled]
    unnamed = "(blank)" if len(spelled) > 1 else ""
    return [" ".join(filter(None, texts)) or unnamed for texts in spelled]
