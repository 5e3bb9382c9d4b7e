"""Reading records from Python."""

from typing import Any

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, load_record


@checked
def read_record(source: Source, **read_options: Any) -> pd.Series:
    """Read a file, or data of pandas, polars or xarray, as regular totals in millimetres.

    The keywords are the command line's reading options: `station`, `column`, `units`, `period`,
    `seasons` and the rest. The index holds each step's first day, gaps are NaN, and
    `attrs["summary"]` says in one line how the source was understood.
    """
    return load_record(source, ReadOptions.from_keywords(read_options)).to_series()
