"""A served model's request, read as `forecast --data` reads a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.indices import indices_when_known
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.newer import Newer, read_newer
from precip_tune.evaluation.issuing.request import Request

MOST_VALUES = 500_000  # rows times columns
# MLflow's parameters cannot be left unset, so each has a value that stands for that.
PARAMETERS = {
    "horizon": 0,
    "window": 0,
    "lead": 0,
    "above": -1.0,
    "below": -1.0,
    "base_period": "",
    "drought": False,
}
_OWN_COLUMNS = ("date", "station", "precip_mm")
_EXAMPLE_ROWS = 3


def answer(model: FittedModel, inputs: Inputs, rows: Any, params: Mapping[str, Any]) -> Forecast:
    given = {key: value for key, value in params.items() if value != PARAMETERS.get(key, value)}
    request, rows = Request.of(**given), _table(rows)
    indices = []
    if "date" in rows and not rows.empty:
        rows["date"] = _dates(rows["date"])
        read = [name for name in inputs.indices.series if name in rows and name not in _OWN_COLUMNS]
        for name in read:
            if len(known := rows[["date", name]].dropna().drop_duplicates()):
                indices += indices_when_known(
                    {"source": known.set_index("date")[name], "name": name}
                )
        rows = rows.filter(_OWN_COLUMNS) if "precip_mm" in rows else rows.drop(columns=read)
    has_rain = rows.drop(columns=["date", "station"], errors="ignore").notna().any(axis=None)
    rows.attrs["name"] = "the request"
    newer = Newer([rows] if has_rain else [], indices=indices, is_request=True)
    return Forecast(model, read_newer(model, inputs, newer), request)


def example_request(model: FittedModel) -> pd.DataFrame:
    """Return a request of the record's newest rows, which change nothing."""
    record = max(
        model.network.records, key=lambda each: np.flatnonzero(each.values >= 0)[-1] - len(each)
    )
    newest = record.to_series().dropna().iloc[-_EXAMPLE_ROWS:]
    rows = pd.DataFrame({"date": newest.index.strftime("%Y-%m-%d"), "precip_mm": newest.to_numpy()})
    return model.network.named(rows.assign(station=record.name))


def _table(given: Any) -> pd.DataFrame:
    if isinstance(given, Mapping):
        given = {key: np.atleast_1d(value) for key, value in given.items()}
    try:
        rows = pd.DataFrame(given.tolist() if isinstance(given, np.ndarray) else given)
    except (ValueError, TypeError):
        raise InputError("give the request as rows of date and precip_mm") from None
    if len(twice := rows.columns[rows.columns.duplicated()]):
        raise InputError(f"two columns of the request are headed {twice[0]!r:.60}; keep one")
    if rows.size > MOST_VALUES:
        raise InputError(
            f"the request has {rows.size:,} values, over the limit of {MOST_VALUES:,}; the model "
            "holds its record, so send only the newer rows"
        )
    for name, column in rows.loc[:, rows.dtypes == "object"].items():
        if column.map(lambda cell: isinstance(cell, list | dict | np.ndarray)).any():
            raise InputError(
                f"the column {name!r:.60} holds lists or objects; give one value a row"
            )
    return rows.copy()


def _dates(column: pd.Series) -> pd.Series:
    """Parse dates without their time zone, so that 1 March is in March in every zone."""
    text = (
        column.astype(str)
        .str.strip()
        .str.replace(r"(?<=:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    )
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce")
    if dates.isna().any():
        raise InputError(
            f"cannot read the date {column[dates.isna()].iloc[0]!r:.40}; write it as 2020-03-01"
        )
    return dates
