"""An observed field, such as sea temperature, as a predictor that is read like a hindcast."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data.formats.kinds import file_format
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.hindcasts.read import load_hindcasts
from precip_tune.data.indices import IndexSources, check_delay, index_requests
from precip_tune.data.months import first_days
from precip_tune.data.sources import as_file, naming, source_label

_OPTIONS = ("name", "column", "delay")
_MOST_CELLS = 1500  # a finer field has the same leading patterns, and is averaged into boxes
_BOXES = (1, 2, 4, 6, 10)  # degrees
_REACH = 12  # months that are forecast from one month's field


def split_fields(sources: IndexSources) -> tuple[Any, list[dict[str, Any]]]:
    """Return the sources of --index that are series, and those that are grids."""
    if isinstance(sources, pd.DataFrame):
        return sources, []
    requests = [{"source": source, **options} for source, options in index_requests(sources)]
    is_field = list(map(_is_grid, requests))
    fields = [each for each, is_one in zip(requests, is_field, strict=True) if is_one]
    series = [each for each, is_one in zip(requests, is_field, strict=True) if not is_one]
    return series if fields else sources, fields


def load_fields(
    requests: list[dict[str, Any]], delay: int, like: Sequence[Hindcast] = ()
) -> list[Hindcast]:
    """Date each month's field by when it is published. Newer files are read as `like` were."""
    fields, like = [], [each for each in like if each.is_observed]
    for request in requests:
        with naming(source_label(request["source"])):
            for key in request.keys() - {"source", *_OPTIONS}:
                raise InputError(unknown_name("option of a gridded index", key, _OPTIONS))
            check_delay(request.get("delay", 0))
        options = {key: value for key, value in request.items() if key != "delay"}
        [field] = load_hindcasts([options | {"lead": 1, "running": "no"}], like)
        named = [each for each in like if each.name.lower() in field.name.lower()] or like
        own = named[0].options if named else {"delay": str(delay), "box": str(_box(field))}
        own = {"delay": str(request.get("delay", own["delay"])), "box": own["box"]}
        known: Any = field.firsts + field.lengths + int(own["delay"])
        field = _in_boxes(field, int(own["box"]))
        days, lengths = first_days(known), np.full_like(known, _REACH)
        fields.append(replace(field, days=days, firsts=known, lengths=lengths, options=own))
    return fields


def _is_grid(request: dict[str, Any]) -> bool:
    """Tell whether a request is for a whole field, and not for the series of a grid's cells."""
    source = request["source"]
    if "station" in request or request.get("column") == "all":
        return False
    if hasattr(source, "coords"):
        return _has_grid(source if hasattr(source, "data_vars") else source.to_dataset(name="x"))
    if not (isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()):
        return False
    try:
        with as_file(source) as path, path.open("rb") as stream:
            if file_format(path) != "netcdf":
                return bool(re.search(rb"cpt:row=Y.*cpt:col=X", stream.read(2000)))
            from precip_tune.data.formats.netcdf import open_netcdf

            with open_netcdf(path) as dataset:
                return _has_grid(dataset)
    except InputError:  # the reader of series says why
        return False


def _has_grid(dataset: Any) -> bool:
    from precip_tune.data.formats.positions import position_of

    axes = [position_of(dataset, axis, list(dataset.dims)) for axis in ("latitude", "longitude")]
    return (
        len({dim for each in axes if each is not None and each.size > 1 for dim in each.dims}) > 1
    )


def _box(field: Hindcast) -> int:
    """Return the smallest side of a box that leaves few enough cells; 0 if it has few enough."""
    if len(field.positions) <= _MOST_CELLS:
        return 0
    counts = {side: len(np.unique(field.positions // side, axis=0)) for side in _BOXES}
    return next(side for side, count in counts.items() if count <= _MOST_CELLS)


def _in_boxes(field: Hindcast, side: int) -> Hindcast:
    if not side:
        return field
    centres, boxes = np.unique((field.positions // side + 0.5) * side, axis=0, return_inverse=True)
    means = pd.DataFrame(field.values.T).groupby(boxes.ravel()).mean()
    return replace(field, values=means.to_numpy(np.float32).T, positions=centres)
