"""A model as one file that forecasts anywhere."""

from pathlib import Path
from typing import TYPE_CHECKING

from precip_tune.api.checks import checked
from precip_tune.api.forecast import Model, known_inputs, load_model
from precip_tune.core.errors import InputError
from precip_tune.evaluation.issuing.exported import Exported, exported_bytes
from precip_tune.evaluation.issuing.model_file import model_bytes
from precip_tune.report.files import write_file

if TYPE_CHECKING:
    from precip_tune.api.forecaster import Forecaster


@checked
def export(
    model: "str | Model | Forecaster",
    file: str | Path,
    *,
    version: int | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> Path:
    """Write a model to one file, which `load_model` and `forecast` open without any workspace.

    The file holds the model's record and what its issued forecasts have read, and no code.

    Parameters
    ----------
    model
        A promoted model's name, a `Model`, or a fitted `Forecaster`.
    file
        The file to write, which is a zip archive.
    version
        Export this version in place of the champion.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> file = precip_tune.export("my-model", "my-model.zip")
    >>> precip_tune.load_model(file).forecast()["lead"].tolist()
    [1]
    """
    if isinstance(model, str):
        model = load_model(model, version=version, workspace=workspace, tracking_uri=tracking_uri)
    elif (version, workspace, tracking_uri) != (None,) * 3 or not hasattr(model, "summary"):
        raise InputError(
            "give a promoted model's name, or else a Model or a Forecaster without `version`, "
            "`workspace` and `tracking_uri`"
        )
    model = model if isinstance(model, Model) else model._fitted()
    inputs = known_inputs(model) if model._store.memory.layers else None
    about = Exported(model.name, model.version, inputs)
    return write_file(file, exported_bytes(model_bytes(model.issued), about))
