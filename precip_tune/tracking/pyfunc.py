"""A fitted model in MLflow's `python_function` format, with no pickle.

Registered models name this module as their loader, so it must keep its name.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune import __version__
from precip_tune.core.errors import InputError
from precip_tune.evaluation.issuing.forecast import table_columns
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.served import PARAMETERS, answer, example_request
from precip_tune.forecasters.storage import required_packages
from precip_tune.tracking.environment import without_chatter
from precip_tune.tracking.registry import MODEL_FILE, MODEL_FOLDER
from precip_tune.tracking.serving import follower_of_this_process
from precip_tune.tracking.wheel import WHEEL_NAME, own_wheel

_WHEELS = "wheels"


class Forecaster:
    """Rows of `date` and `precip_mm` update the stored record; the forecast follows the newest."""

    def __init__(self, model: FittedModel) -> None:
        self._model, self._follower = model, follower_of_this_process()

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        served = self._follower.current() if self._follower else None
        model, inputs = served[1:] if served else (self._model, self._model.inputs)
        try:
            forecast = answer(model, inputs, model_input, params or {})
            table = (
                forecast.table.assign(version=served.version.number) if served else forecast.table
            )
        except InputError as error:
            raise _bad_request(str(error)) from None
        for warning in forecast.warnings:
            warnings.warn(warning, stacklevel=2)
        dates = table.select_dtypes("datetime")
        table = table.assign(**{name: dates[name].dt.strftime("%Y-%m-%d") for name in dates})
        if table.isna().any(axis=None):  # JSON has no NaN
            return table.astype(object).where(table.notna(), None)
        return table


def _bad_request(sentence: str) -> Exception:
    """Make an MLflow exception, since its server answers only those with a 400 and the text."""
    from mlflow.exceptions import MlflowException

    class BadRequestError(MlflowException, InputError):
        pass

    return BadRequestError.invalid_parameter_value(sentence)


def _load_pyfunc(data_path: str) -> Forecaster:
    return Forecaster(read_model(Path(data_path).read_bytes()))


class ModelFolders:
    """Builds the MLflow folders of one study's models, which differ only in their data file."""

    def __init__(self, with_wheel: bool = True) -> None:
        self._shared: dict[tuple[str, ...], dict[str, bytes]] = {}
        self._wheels = {f"{_WHEELS}/{WHEEL_NAME}": own_wheel()} if with_wheel else {}

    def files(self, model: FittedModel) -> dict[str, bytes]:
        """Return the model's files, with a signature, an input example and its requirements."""
        data = model_bytes(model)
        packages = {"precip-tune": __version__} | required_packages(data)
        needs = [f"--find-links {_WHEELS}"] * bool(self._wheels)
        needs += [f"{name}=={version}" for name, version in packages.items()]
        if (key := (*table_columns(model), *needs)) not in self._shared:
            self._shared[key] = _description(model, needs)
        return self._shared[key] | self._wheels | {MODEL_FILE: data}


def _description(model: FittedModel, requirements: list[str]) -> dict[str, bytes]:
    import mlflow.pyfunc

    example = example_request(model)
    with tempfile.TemporaryDirectory() as scratch, without_chatter():
        data, folder = Path(scratch, Path(MODEL_FILE).name), Path(scratch, MODEL_FOLDER)
        data.touch()
        mlflow.pyfunc.save_model(
            folder,
            loader_module=__name__,
            data_path=str(data),
            signature=_signature(model),
            input_example=example,
            pip_requirements=requirements,  # given, or MLflow takes 5 s to guess
        )
        paths = [path for path in folder.rglob("*") if path.is_file()]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _signature(model: FittedModel) -> Any:
    """Make a signature with no inputs, or MLflow refuses times, integers and empty requests."""
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    def kind(column: str) -> str:
        is_number = column.endswith(("_mm", "itude")) or column.startswith(("p_", "climatology_p_"))
        return "double" if is_number else "long" if column == "lead" else "string"

    outputs = [ColSpec(kind(name), name) for name in table_columns(model)]
    types = {bool: "boolean", int: "long", float: "double", str: "string"}
    params = [ParamSpec(name, types[type(unset)], unset) for name, unset in PARAMETERS.items()]
    return ModelSignature(None, Schema(outputs), ParamSchema(params))
