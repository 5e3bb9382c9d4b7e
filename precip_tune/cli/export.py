"""`precip-tune export`."""

from pathlib import Path
from typing import Annotated

from precip_tune.cli import options
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import say


def export(
    model: options.ModelOrAlias,
    file: Annotated[Path, argument("FILE", "The file to write, such as my-model.zip.")],
    version: Annotated[int | None, flag(None, "N", "Export version N, not the champion.")] = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Write a model to one file, which forecasts without a workspace or a server.

    \b
    precip-tune export my-model my-model.zip
    precip-tune forecast my-model.zip --data january.csv
    """
    from precip_tune.api.export import export as write

    path = write(model, file, version=version, workspace=workspace, tracking_uri=tracking_uri)
    say(f"Wrote {path}. Give this file to `precip-tune forecast` in place of the model's name.")
