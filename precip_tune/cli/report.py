"""`precip-tune report`."""

from pathlib import Path
from typing import Annotated

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import note, printable


def report(
    studies: Annotated[
        list[str], argument("STUDY...", "The study, or several studies to compare.")
    ],
    output: Annotated[
        Path | None, flag(None, "FILE", "The file to write. Default: STUDY-report.html.")
    ] = None,
    export: Annotated[
        Path | None,
        flag(None, "DIR", "Also write every figure as PNG and SVG, and every table as CSV."),
    ] = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Write a study's verdict, outlook, figures and scores as one HTML file.

    \b
    precip-tune report my-gauge
    precip-tune report my-gauge --output gauge.html --export figures
    """
    path = precip_tune.write_report(
        studies, output, export_to=export, workspace=workspace, tracking_uri=tracking_uri
    )
    if export:
        note(f"Wrote the figures and tables to {export}")
    print(printable(str(path)))
