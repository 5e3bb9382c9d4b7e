"""An issued model in MLflow's `python_function` format, with no pickle.

Registered models name this module as their loader, so it must keep its name.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from precip_tune import __version__
from precip_tune.core.errors import InputError
from precip_tune.data.record import Record
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.tracking.data_warnings import blank_warnings, data_warnings
from precip_tune.tracking.environment import without_chatter

MODEL_FOLDER = "model"
MODEL_FILE = f"{MODEL_FOLDER}/data/model.zip"
EXAMPLE_FILE = f"{MODEL_FOLDER}/serving_input_example.json"
_EXAMPLE_ROWS = 3


class Forecaster:
    """Rows of `date` and `precip_mm` update the stored record; the forecast follows the newest."""

    def __init__(self, model: IssuedModel) -> None:
        self._model = model

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> Any:
        dates = pd.to_datetime(model_input["date"], format="%Y-%m-%d", errors="coerce")
        rows = model_input.set_index(pd.DatetimeIndex(dates)).sort_index()
        if rows.index.hasnans or rows.index.has_duplicates or not rows.index.is_month_start.all():
            raise InputError("each date must be a first day such as 2020-03-01, and appear once")
        indices = [
            rows[name].astype(float).dropna()
            for name in _index_columns(self._model)
            if name in rows
        ]
        indices = [series for series in indices if len(series)]
        record = self._record(rows["precip_mm"].astype(float).dropna())
        horizon = int((params or {}).get("horizon", 0)) or None
        forecast = self._model.forecast(record, horizon, indices)
        doubts = data_warnings(self._model, record, indices)
        for warning in (*doubts, *blank_warnings(self._model, forecast)):
            warnings.warn(warning, stacklevel=2)
        as_text = {name: forecast[name].dt.strftime("%Y-%m-%d") for name in ("date", "end_date")}
        forecast = forecast.assign(**as_text)
        if forecast.isna().any(axis=None):  # JSON has no NaN
            return forecast.astype(object).where(forecast.notna(), None)
        return forecast

    def _record(self, totals: pd.Series) -> Record | None:
        if totals.empty:
            return None
        if not (np.isfinite(totals) & (totals >= 0)).all():
            raise InputError("precip_mm must be 0 or more; give null for a missing value")
        own = self._model.record
        totals = totals[totals.index >= own.start]
        if totals.empty:
            raise InputError(f"all rows are from before the model's record, {own.start:%Y-%m} on")
        years = totals.index[-1].year - own.start.year + 1
        dates = own.calendar.dates(own.start, years * own.calendar.steps_per_year)
        if len(strays := totals.index.difference(dates)):
            raise InputError(
                f"the model is {own.calendar}, and no {own.calendar.unit} begins on "
                f"{strays[0]:%Y-%m-%d}; give each total the first day of its {own.calendar.unit}"
            )
        totals = totals.reindex(dates[(dates >= totals.index[0]) & (dates <= totals.index[-1])])
        return Record("the input", totals.to_numpy(copy=True), totals.index[0], own.calendar)


def _load_pyfunc(data_path: str) -> Forecaster:
    return Forecaster(IssuedModel.from_bytes(Path(data_path).read_bytes()))


def model_files(model: IssuedModel) -> dict[str, bytes]:
    """The model's folder as artifacts, with its signature and an input example that works."""
    import mlflow.pyfunc

    example = _example(model)
    with tempfile.TemporaryDirectory() as scratch, without_chatter():
        data = Path(scratch, Path(MODEL_FILE).name)
        data.write_bytes(model.to_bytes())
        folder = Path(scratch, MODEL_FOLDER)
        mlflow.pyfunc.save_model(
            folder,
            loader_module=__name__,
            data_path=str(data),
            signature=_signature(model, model.forecast()),
            input_example=example,
            pip_requirements=[f"precip-tune>={__version__}"],  # given, or MLflow takes 5 s to guess
        )
        paths = [path for path in folder.rglob("*") if path.is_file()]
        return {path.relative_to(scratch).as_posix(): path.read_bytes() for path in paths}


def _index_columns(model: IssuedModel) -> list[str]:
    return [name for name in model.indices.series if name not in ("date", "precip_mm")]


def _example(model: IssuedModel) -> pd.DataFrame:
    newest = model.record.to_series().dropna().iloc[-_EXAMPLE_ROWS:]
    return pd.DataFrame({"date": newest.index.strftime("%Y-%m-%d"), "precip_mm": newest.to_numpy()})


def _signature(model: IssuedModel, output: pd.DataFrame) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    inputs = [ColSpec("string", "date"), ColSpec("double", "precip_mm")]
    inputs += [ColSpec("double", name, required=False) for name in _index_columns(model)]
    kinds = {"i": "long", "f": "double"}
    outputs = [
        ColSpec(kinds.get(dtype.kind, "string"), name) for name, dtype in output.dtypes.items()
    ]
    horizon = ParamSpec("horizon", "long", 0)  # 0 is what the study scored
    return ModelSignature(Schema(inputs), Schema(outputs), ParamSchema([horizon]))
