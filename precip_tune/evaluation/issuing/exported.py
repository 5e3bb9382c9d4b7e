"""An exported model: the stored model's own archive, with one more entry about it."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import NamedTuple

from precip_tune.core.errors import InputError, refusing_damage
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.model_file import read_model
from precip_tune.forecasters.storage import FORMAT_VERSION

_ABOUT = "export.json"


class Exported(NamedTuple):
    name: str
    version: int
    inputs: Inputs | None = None  # if its issued forecasts have read newer data


def exported_bytes(model: bytes, about: Exported) -> bytes:
    content = {"format_version": FORMAT_VERSION, "name": about.name, "version": about.version}
    content["inputs"] = about.inputs and about.inputs.to_json()
    with zipfile.ZipFile(io.BytesIO(model)) as stored:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for entry in stored.infolist():
                if entry.filename != _ABOUT:
                    archive.writestr(entry, stored.read(entry))
            archive.writestr(zipfile.ZipInfo(_ABOUT), json.dumps(content), zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def is_model_file(name: str | os.PathLike[str]) -> bool:
    """Tell whether a name is a file's. A registered model's name has no slash."""
    if not isinstance(name, str) or {"/", "\\"} & set(name):
        return not str(name).startswith("models:/")  # MLflow's address is meant as a name
    return os.path.isfile(name) and (name.endswith(".zip") or zipfile.is_zipfile(name))  # noqa: PTH113


def read_exported(path: Path) -> tuple[FittedModel, Exported]:
    """Read an exported file, or the `model.zip` of a logged model."""
    with refusing_damage(f"{path} is not a model's file", "write one with `precip-tune export`"):
        with zipfile.ZipFile(io.BytesIO(data := path.read_bytes())) as archive:
            about = json.loads(archive.read(_ABOUT)) if _ABOUT in archive.namelist() else {}
        if about.get("format_version", 0) > FORMAT_VERSION:
            raise InputError(f"{path} is from a later release; upgrade precip-tune")
        inputs = about.get("inputs") and Inputs.from_json(about["inputs"])
        name, version = str(about.get("name", path.stem)), int(about.get("version", 0))
        return read_model(data), Exported(name, version, inputs)
