"""`precip-tune verify`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.option_groups import Reading, with_read_options
from precip_tune.cli.options import flag
from precip_tune.cli.output import json_rows, note, print_json, say
from precip_tune.cli.tables import print_scores
from precip_tune.core.text import printable

_SCORES = ("n", "rmse", "climatology_rmse", "crpss", "rpss", "climatology_rpss", "coverage_80")


@with_read_options
def verify(
    model: options.RegisteredModel,
    data: options.NewerData = None,
    output: Annotated[
        Path | None,
        flag(None, "FILE", "The HTML file for the plots. By default it is in the workspace."),
    ] = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    reading: Reading,
) -> None:
    """Score a model's issued forecasts against the rain that was observed later.

    \b
    precip-tune verify my-model
    precip-tune verify my-model --data newest.csv --json
    """
    where: dict[str, Any] = {"workspace": workspace, "tracking_uri": tracking_uri}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # printed below
        result = precip_tune.verify(
            model, data or None, output=output, strict=strict, **where, **reading.given
        )
    for warning in result.warnings:
        note(f"Warning: {warning}")
    if as_json:
        print_json(result.to_json())
        return
    if rows := json_rows(result.by_lead):
        leads = [[f"{r['lead']}" + f", total of {r['window']}" * (r["window"] > 1)] for r in rows]
        print_scores(["lead"], zip(leads, rows, strict=True), _SCORES)
        say(
            "clim. is climatology. CRPSS is the skill of the whole distribution and RPSS that of "
            "the tercile chances; higher is better. RPSS compares with a chance of 1/3 for each."
        )
        say()
    say(result.verdict)
    if rows:
        print(printable(f"The plots, and the scores by station, are in {result.report}"))
    elif output:
        print(printable(f"{result.report} has only this verdict, and no plots."))
