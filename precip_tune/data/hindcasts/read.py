"""Reading hindcasts from files, folders, or data of pandas or xarray."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats import archives
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.data.formats.kinds import file_format
from precip_tune.data.formats.text import is_cpt
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.indices import IndexSources, index_requests
from precip_tune.data.sources import as_file, naming, source_label, source_name
from precip_tune.data.wording import one_line

if TYPE_CHECKING:
    from precip_tune.data.hindcasts.options import HindcastOptions

HindcastSources: TypeAlias = IndexSources
_NO_FORECASTS = (".idx", ".json", ".md", ".pdf", ".png")  # cfgrib leaves the first behind


class _Piece(NamedTuple):
    """What one file holds of a hindcast."""

    label: str
    hindcast: Hindcast
    has_starts: bool  # its dates are those on which runs began, and not a table's issues


def load_hindcasts(sources: HindcastSources, like: Sequence[Hindcast] = ()) -> list[Hindcast]:
    """Read one source, several, or a dict by name. Those of one name are one model's issues.

    New forecasts are read as the hindcasts in `like` were, which they continue.
    """
    pieces: dict[str, list[_Piece]] = {}
    for source, given in index_requests(sources):
        name = one_line(given.get("name") or source_name(source))
        pieces.setdefault(name, []).extend(_pieces(source, name, given, like))
    hindcasts = list(map(_joined, pieces.values()))
    # A new forecast keeps its empty cells, so that they are told from a change of grid.
    return hindcasts if like else [each.cells(each.has_values) for each in hindcasts]


def _pieces(
    source: Any, name: str, given: dict[str, Any], like: Sequence[Hindcast]
) -> Iterator[_Piece]:
    from precip_tune.data.hindcasts.options import HindcastOptions

    named = [each for each in like if each.name.lower() in name.lower()]
    like = sorted(named, key=lambda each: len(each.name))[-1:] or like
    with naming(label := source_label(source)), tempfile.TemporaryDirectory() as folder:
        options = HindcastOptions.of(given, like)
        for member, file in _files(source, Path(folder)).items():
            with naming(member) if member else contextlib.nullcontext():
                try:
                    hindcast, has_starts = _read(file, name, options)
                except InputError as error:
                    cause = str(error).replace("give --column", "give FILE::column=NAME")
                    raise InputError(cause) from None
                options.check_dates(hindcast)
            if scale := options.given.get("scale"):
                hindcast = replace(hindcast.scaled(float(scale)), unit="")
            hindcast = replace(hindcast, options=options.given)
            yield _Piece(f"{label}: {member}".strip(": "), hindcast, has_starts)


def _files(source: Any, unpacked: Path) -> dict[str, Any]:
    """List the files in a folder or a zip archive by name. Any other source is one, unnamed."""
    if not isinstance(source, str | os.PathLike):
        return {"": source}
    if (path := Path(source).expanduser()).is_dir():
        files, _ = archives.folder_files(path)
    elif archives.is_zip_of_files(path):
        files, _ = archives.zip_files(path, unpacked)
    else:
        return {"": path}
    return {name: file for name, file in files.items() if not name.endswith(_NO_FORECASTS)} or files


def _read(source: Any, name: str, options: "HindcastOptions") -> tuple[Hindcast, bool]:
    from precip_tune.data.formats.cpt import cpt_fields
    from precip_tune.data.formats.netcdf import open_netcdf, reading_netcdf
    from precip_tune.data.hindcasts.datasets import dataset_hindcast
    from precip_tune.data.hindcasts.tables import table_hindcast, text_frame

    if isinstance(source, pd.DataFrame):
        return table_hindcast(source, name, options), False
    if hasattr(source, "coords"):
        if not hasattr(source, "data_vars"):
            source = source.to_dataset(name=source.name or "values")
        return dataset_hindcast([source], name, options), True
    if not isinstance(source, Path):
        raise InputError(
            f"a hindcast is a path, or data of pandas or xarray, not {type(source).__name__}"
        )
    with as_file(source) as path:
        if (kind := file_format(path)) == "netcdf":
            with open_netcdf(path) as dataset, reading_netcdf():
                return dataset_hindcast([dataset], name, options), True
        if kind != "text":
            raise InputError("a hindcast must be NetCDF, CPT's format or CSV; save it as CSV")
        if is_cpt(file := inspect_text(path, None)):
            return dataset_hindcast(cpt_fields(file), name, options), True
        return table_hindcast(text_frame(file), name, options), False


def _joined(pieces: list[_Piece]) -> Hindcast:
    """Join the files of one name, on the cells and in the unit of the first."""
    from precip_tune.data.hindcasts.runs import with_starts_joined

    first = pieces[0].hindcast
    if len(pieces) > 1:
        first, parts, seen = first.cells(first.has_values), [], set[tuple[int, ...]]()
        for label, each, _ in pieces:
            with naming(label):
                rows = set(zip(each.days, each.firsts, each.lengths, strict=True))
                if rows & seen:
                    raise InputError(
                        f"another hindcast of the same issues is named {each.name}; if this is "
                        "another model, give it by itself as FILE::name=NAME"
                    )
                seen |= rows
                limits.HINDCAST_VALUES.check(len(seen) * len(first.positions))
                parts.append(_in_unit_of(each.on_grid_of(first), first))
        arrays: dict[str, Any] = {
            key: np.concatenate([getattr(each, key) for each in parts])
            for key in ("days", "firsts", "lengths", "values")
        }
        remarks = tuple(dict.fromkeys(text for each in parts for text in each.remarks))
        first = replace(first, **arrays, remarks=remarks)
        first = first.rows(np.lexsort((first.lengths, first.firsts, first.days)))
    return with_starts_joined(first) if any(each.has_starts for each in pieces) else first


def _in_unit_of(hindcast: Hindcast, first: Hindcast) -> Hindcast:
    converted = hindcast.in_unit(first.unit)
    if not converted or np.array_equal(converted.values, hindcast.values, equal_nan=True):
        return hindcast
    remark = f"values in {hindcast.unit} converted to {first.unit}, the unit of its first file"
    return replace(converted, remarks=(*hindcast.remarks, remark))
