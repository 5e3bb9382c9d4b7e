"""Writing tables and file names in which users' text stays text."""

import hashlib
import re
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.data.calendar import MONTHLY
from precip_tune.data.months import month_number
from precip_tune.data.record import Record
from precip_tune.data.steps import calendar_of

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def csv_text(frame: pd.DataFrame, float_format: str | None = None) -> str:
    """The columns (not the index) as CSV with ISO dates, which no spreadsheet runs as formulas."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    safe.columns = [_as_text(name) for name in frame.columns]
    return safe.to_csv(
        index=False, date_format="%Y-%m-%d", float_format=float_format, lineterminator="\n"
    )


def record_csv(*records: Record, named: bool = False) -> str:
    """`date,precip_mm`, after `station` if `named`, which reads back as the same records.

    A `season` column follows where the dates alone do not show which months each total covers.
    """
    frames = []
    for record in records:
        frame, calendar = record.to_series().reset_index(), record.calendar
        if calendar not in (MONTHLY, calendar_of(np.asarray(month_number(record.dates)))):
            frame["season"] = [calendar.seasons[calendar.phase(date)].name for date in record.dates]
        if named:
            frame.insert(0, "station", record.name)
        frames.append(frame)
    return csv_text(pd.concat(frames))


def _as_text(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    runs = cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    # A bare carriage return is not quoted by the writer, and would start a new row.
    return ("'" if runs else "") + cell.replace("\r", " ")


def unescaped(cell: str) -> str:
    """A text cell of our own CSV, as it was before it was made safe."""
    return cell[1:] if cell[:1] == "'" and _as_text(cell[1:]) == cell else cell


def safe_filename(text: str) -> str:
    """One harmless path component. Different texts give different names."""
    name = re.sub(r"[^\w.-]+", "_", text).strip("._-")[:60]
    if name == text and name and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return f"{name.replace('.', '_') or 'unnamed'}-{digest}"
