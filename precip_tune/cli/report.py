"""`precip-tune report`."""

from pathlib import Path
from typing import Annotated

import typer

from precip_tune.cli import options
from precip_tune.cli.output import note, printable

Studies = Annotated[
    list[str],
    typer.Argument(
        metavar="STUDY...", help="A study, or several for a row each.", show_default=False
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Default: STUDY-report.html.", show_default=False),
]
Export = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Also write every figure as PNG and SVG, and every table as CSV.",
        show_default=False,
    ),
]


def report(
    studies: Studies,
    output: Output = None,
    export: Export = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Write a study's verdict, outlook, figures and scores as one HTML file.

    \b
    precip-tune report my-gauge
    precip-tune report my-gauge --output gauge.html --export figures
    """
    from precip_tune.api.report import write_report

    path = write_report(
        studies, output, export_to=export, workspace=workspace, tracking_uri=tracking_uri
    )
    if export:
        note(f"Wrote the figures and tables to {export}")
    print(printable(str(path)))
