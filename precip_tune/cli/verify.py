"""`precip-tune verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from precip_tune.cli import options
from precip_tune.cli.output import json_rows, number, print_json, say
from precip_tune.cli.read_options import with_read_options
from precip_tune.cli.tables import print_table
from precip_tune.core.text import printable

if TYPE_CHECKING:
    from precip_tune.data.options import ReadOptions

_SCORES = {
    "n": ("n", "d"),
    "rmse": ("RMSE mm", ".1f"),
    "climatology_rmse": ("clim. mm", ".1f"),
    "crpss": ("CRPSS", "+z.1%"),
    "rpss": ("RPSS", "+z.1%"),
    "climatology_rpss": ("clim. RPSS", "+z.1%"),
    "coverage_80": ("in 80%", ".0%"),
}


@with_read_options
def verify(
    model: options.RegisteredModel,
    data: options.NewerData = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The page of plots. Default: in the workspace's reports.",
            show_default=False,
        ),
    ] = None,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Score a model's issued forecasts against what has fallen since.

    \b
    precip-tune verify my-model
    precip-tune verify my-model --data newest.csv --json
    """
    from precip_tune.api.verify import verify as verify_model

    given = {name: value for name, value in vars(reading).items() if name != "expected"}
    result = verify_model(
        model, data or None, output=output, workspace=workspace, tracking_uri=tracking_uri, **given
    )
    if as_json:
        print_json(result.to_json())
        return
    if rows := json_rows(result.by_lead):
        cells = [
            [f"{row['lead']}" + f", total of {row['window']}" * (row["window"] > 1)]
            + [number(row[name], form) for name, (_, form) in _SCORES.items()]
            for row in rows
        ]
        print_table(["lead", *(header for header, _ in _SCORES.values())], cells)
        say(
            "clim. is climatology. CRPSS is the skill of the whole distribution and RPSS that of "
            "the tercile chances; higher is better. RPSS is against a third for each tercile, "
            "which climatology too can beat where the climate drifts."
        )
        if len(result.by_station) > 1:
            say("In this table all stations' forecasts count alike, so the wet ones weigh most.")
        say()
    say(result.verdict)
    if rows:
        print(printable(f"The plots, and the scores by station, are in {result.report}"))
    elif output:
        print(printable(f"{result.report} says only that."))
