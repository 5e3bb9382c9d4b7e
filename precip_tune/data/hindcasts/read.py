"""Files, or data of pandas or xarray, to hindcasts."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

import pandas as pd

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.data.formats.text import is_cpt
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.indices import IndexSource, index_request
from precip_tune.data.sources import as_file, file_format, naming, source_label, source_name
from precip_tune.data.tables.header import HEAD_ROWS
from precip_tune.data.wording import one_line

HindcastSources: TypeAlias = IndexSource | Sequence[IndexSource] | Mapping[str, IndexSource] | None
_OPTIONS = ("name", "column")


def load_hindcasts(sources: HindcastSources) -> list[Hindcast]:
    """One source, several, or a dict of them by name. Those of one name are one model's issues."""
    if sources is None:
        return []
    if isinstance(sources, dict) and "source" not in sources:
        requests = [(index_request(each), {"name": name}) for name, each in sources.items()]
    else:
        listed = sources if isinstance(sources, list | tuple) else [sources]
        requests = [(index_request(each), {}) for each in listed]
    found: dict[str, Hindcast] = {}
    for (source, options), named in requests:
        with naming(source_label(source)):
            each = _load(source, options | named)
            earlier = found.get(each.name)
            found[each.name] = earlier.updated(each) if earlier else each
            if earlier and len(found[each.name].days) < len(earlier.days) + len(each.days):
                raise InputError(
                    f"another hindcast of the same issues is named {each.name}; if this is another "
                    "model, give FILE::name=NAME"
                )
    return list(found.values())


def _load(source: Any, options: dict[str, Any]) -> Hindcast:
    for key in options.keys() - _OPTIONS:
        raise InputError(unknown_name("option of a hindcast", key, _OPTIONS))
    name, column = one_line(options.get("name") or source_name(source)), options.get("column")
    try:
        return _read(source, name, column)
    except InputError as error:
        raise InputError(str(error).replace("give --column", "give FILE::column=NAME")) from None


def _read(source: Any, name: str, column: str | None) -> Hindcast:
    from precip_tune.data.formats.cpt import cpt_fields
    from precip_tune.data.formats.netcdf import open_netcdf, reading_netcdf
    from precip_tune.data.hindcasts.datasets import dataset_hindcast
    from precip_tune.data.hindcasts.tables import table_hindcast

    if isinstance(source, pd.DataFrame):
        return table_hindcast(source, name, column)
    if hasattr(source, "coords"):
        dataset = (
            source
            if hasattr(source, "data_vars")
            else source.to_dataset(name=source.name or "values")
        )
        return dataset_hindcast([dataset], name, column)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a hindcast is a path, or data of pandas or xarray, not {type(source).__name__}"
        )
    with contextlib.ExitStack() as stack:
        path = stack.enter_context(as_file(source))
        if (kind := file_format(path)) == "netcdf":
            dataset = stack.enter_context(open_netcdf(path))
            with reading_netcdf():
                return dataset_hindcast([dataset], name, column)
        if kind != "text":
            raise InputError("a hindcast must be NetCDF, CPT's format or CSV; save it as CSV")
        if is_cpt(file := inspect_text(path, None)):
            return dataset_hindcast(
                list(cpt_fields(stack.enter_context(file.open())).values()), name, column
            )
        return table_hindcast(_table(file), name, column)


def _table(file: Any) -> pd.DataFrame:
    from precip_tune.data.hindcasts.tables import is_heading

    with file.open() as stream:
        top = list(islice(stream, HEAD_ROWS))
    named = [at for at, line in enumerate(top) if is_heading(re.split("[,;\t]", line))]
    titles = named[0] if named else 0
    heading = next((line for line in top[titles:] if line.strip() and line[0] != "#"), "")
    separator = max(",;\t", key=heading.count)
    try:
        with file.open() as stream:
            table = pd.read_csv(
                stream,
                sep=separator,
                skiprows=titles,
                comment="#",
                dtype=str,
                skipinitialspace=True,
                index_col=False,
            )
    except ValueError as error:
        raise InputError(f"it is no table of issue, target, member and value ({error})") from None
    table = table.dropna(how="all")
    return table if separator == "," else table.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True)
