"""The files of IRI's Climate Predictability Tool, version 10, as CF datasets.

A file is a run of blocks. Each has a line of tags, which hold until a later block changes them, a
line of column labels, perhaps lines such as `cpt:X` that describe the columns, and `nrow` rows.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats.decoding import TextFile
from precip_tune.data.tables.numbers import number_in
from precip_tune.data.wording import quoted

_TAG = re.compile(r"(?:cpt|cf):(\w+)=\s*(.*?)\s*(?=,\s*(?:cpt|cf):|,?\s*$)")
_STACKED = ("C", "M", "Mode", "L", "Z", "S")  # what may tell apart the blocks of one time
_DEGREES = {"Y": "degrees_north", "X": "degrees_east"}
_TIME_UNITS = "days since 1970-01-01"


@dataclass
class _Block:
    tags: dict[str, str]
    labels: dict[str, list[str]]  # along its rows and its columns, by their names
    described: dict[str, tuple[str, list[str]]]  # such as X: along which of those, and its cells
    values: Floats


def cpt_fields(file: TextFile) -> list[xr.Dataset]:
    """Read each field along `T`, with its bounds, and `Y` and `X` or its stations or indices."""
    fields: dict[str, list[_Block]] = defaultdict(list)
    cells = 0
    with file.open() as lines:
        for block in _blocks(lines):
            limits.CELLS.check(cells := cells + block.values.size)
            fields[block.tags.get("field", "values")].append(block)
    if not fields:
        raise InputError("this CPT file has no block of values; export it again")
    return [_dataset(name, blocks) for name, blocks in fields.items()]


def _blocks(lines: Iterable[str]) -> Iterator[_Block]:
    tags: dict[str, str] = {}
    body: list[tuple[int, str]] = []
    start = 0
    for number, line in enumerate(lines, 1):
        line = line.replace('"', "")  # which a spreadsheet adds
        if not line.strip() or line.startswith("xmlns"):
            continue
        if not re.match(r"\s*(?:cpt|cf):\w+=", line):
            body.append((number, line.rstrip("\r\n")))
            continue
        if "nrow" in tags:
            yield _block(tags, start, body)
        tags, start, body = tags | dict(_TAG.findall(line.strip())), number, []
    if "nrow" in tags:
        yield _block(tags, start, body)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()


def _block(tags: dict[str, str], start: int, body: list[tuple[int, str]]) -> _Block:
    counts, row, col = [tags.get("nrow", ""), tags.get("ncol", "")], *map(tags.get, ("row", "col"))
    if not (row and col and row != col and all(re.fullmatch(r"[1-9]\d{0,8}", n) for n in counts)):
        raise InputError(f"row {start} lacks CPT's tags nrow, ncol, row or col; export it again")
    height, width = map(int, counts)
    rows = [(number, line) for number, line in body[1:] if not line.startswith("cpt:")]
    heads = [cell for cell in _cells(body[0][1]) if cell] if body else []
    # CPT's own results put the stations in rows, after their positions.
    beside = ["Y", "X"] if heads[1:3] == ["Latitude", "Longitude"] else []
    heads = heads[3:] if beside else heads
    if (len(rows), len(heads)) != (height, width):
        raise InputError(
            f"the block in row {start} says that it has {height} rows and {width} columns, but has "
            f"{len(rows)} and {len(heads)}; the file is cut short or damaged, so export it again"
        )
    first, table = [], []
    for number, line in rows:
        label, *cells = [cell for cell in _cells(line) if cell]
        try:
            table.append(np.array(cells, dtype=np.float64).reshape(width + len(beside)))
        except ValueError:
            raise InputError(f"row {number} does not have {width} numbers; correct it") from None
        first.append(label)
    values = np.array(table)
    described = {name: (row, list(map(str, values[:, at]))) for at, name in enumerate(beside)}
    for _, line in body[1:]:
        name, *cells = _cells(line) if line.startswith("cpt:") else [""]
        if len(cells) >= width and all(cells[:width]) and name[4:] not in (row, col, "T"):
            described[name[4:]] = col, cells[:width]
    values = values[:, len(beside) :]
    values[np.isclose(values, number_in(tags.get("missing", "")), rtol=1e-6, atol=0)] = np.nan
    return _Block(tags, {row: first, col: heads}, described, values)


def _dataset(name: str, blocks: list[_Block]) -> xr.Dataset:
    first = blocks[0]
    dims = [dim for dim in first.labels if dim != "T"]
    planes = [plane for block in blocks for plane in _planes(block, first)]
    tags = [own for own, _ in planes]
    keys = ["T"]
    for key in _STACKED:
        if key not in dims and _distinct(tags, [*keys, key]) > _distinct(tags, keys):
            keys.append(key)
    if _distinct(tags, keys) < len(planes):
        raise InputError(f"the field {quoted(name)} has two blocks for one time; keep one")
    places = {key: _places(own.get(key, "") for own in tags) for key in keys}
    shape = [*map(len, places.values()), *planes[0][1].shape]
    limits.CELLS.check(np.prod(shape, dtype=float))
    values = np.full(shape, np.nan)
    for own, plane in planes:
        values[tuple(places[key][own.get(key, "")] for key in keys)] = plane
    bounds = np.array([period_days(text) for text in places["T"]])
    coords: dict[str, Any] = {
        "T": ("T", bounds.mean(axis=1), {"units": _TIME_UNITS, "bounds": "T_bounds"}),
        "T_bounds": (("T", "ends"), bounds),
        **{key: list(places[key]) for key in keys[1:]},
    }
    if "S" in first.tags and "S" not in keys:
        coords["S"] = _issues(tags, {key: places[key] for key in ("T", "L") if key in keys})
    along = first.described | {dim: (dim, first.labels[dim]) for dim in dims}
    for key, (dim, cells) in sorted(along.items(), key=lambda item: item[0] != "Name"):
        if key in _DEGREES:
            coords[key] = (dim, list(map(number_in, cells)), {"units": _DEGREES[key]})
        elif dim != "T" and key not in (*coords, "elev"):
            coords[key] = (dim, cells)
    attrs = {key: first.tags[key] for key in ("units", "standard_name") if key in first.tags}
    variable = f"{name} values" if name in (*coords, "ends") else name
    return xr.Dataset({variable: ([*keys, *dims], values, attrs)}, coords)


def _issues(tags: list[dict[str, str]], places: dict[str, dict[str, int]]) -> tuple[Any, Any]:
    """Return the issue of each target, and of each lead if there are several."""
    issues = np.full([*map(len, places.values())], tags[0]["S"], dtype=object)
    for own in tags:
        issues[tuple(places[key][own.get(key, "")] for key in places)] = own["S"]
    return tuple(places), issues.astype(str)


def _planes(block: _Block, first: _Block) -> Iterator[tuple[dict[str, str], Floats]]:
    """Yield the values of each time in a block, with their tags."""
    dims = list(block.labels)
    if dims != list(first.labels) or any(
        block.labels[dim] != first.labels[dim] for dim in dims if dim != "T"
    ):
        raise InputError("the blocks of one field differ in their grid or stations; split the file")
    if "T" in dims:
        planes = np.moveaxis(block.values, dims.index("T"), 0)
        for time, plane in zip(block.labels["T"], planes, strict=True):
            yield block.tags | {"T": time}, plane
    elif "T" in block.tags:
        yield block.tags, block.values
    else:
        raise InputError("this CPT file has no dates (cpt:T), so it is not a record")


def _distinct(tags: list[dict[str, str]], keys: list[str]) -> int:
    return len({tuple(map(own.get, keys)) for own in tags})


def _places(labels: Iterable[str]) -> dict[str, int]:
    return {label: at for at, label in enumerate(dict.fromkeys(labels))}


def period_days(text: str) -> tuple[int, int]:
    """Read 1982-06, 1982-06/09 or 1982-12/1983-02 as its first day and the day after its last."""
    padded = re.sub(r"(?<=[-/])(\d)(?!\d)", r"0\1", text)  # PyCPT writes 1992-6/1992-9
    start, _, end = re.sub(r"T[\d:]*", "", padded).partition("/")
    parts, closing = start.split("-"), end.split("-") if end else []
    try:
        if not re.fullmatch(r"\d{4}(?:-\d\d){0,2}", start) or len(closing) > len(parts):
            raise ValueError
        first = np.datetime64(start)
        last = np.datetime64("-".join([*parts[: len(parts) - len(closing)], *closing]))
        if len(parts) == 2 and len(closing) == 1 and last < first:
            last += 12
        days = np.array([first, last + 1]).astype("datetime64[D]").astype(np.int64)
        if days[1] <= days[0]:
            raise ValueError
    except ValueError:
        raise InputError(
            f"cannot read the date {quoted(text)}; CPT writes 1982-06, 1982-06/09 or "
            "1982-12/1983-02"
        ) from None
    return int(days[0]), int(days[1])
