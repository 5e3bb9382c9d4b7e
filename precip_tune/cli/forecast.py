"""`precip-tune forecast`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from precip_tune.cli import options
from precip_tune.cli.output import note, say
from precip_tune.cli.read_options import with_read_options
from precip_tune.cli.tables import print_table

if TYPE_CHECKING:
    import pandas as pd

    from precip_tune.data.options import ReadOptions


@with_read_options
def forecast(
    model: options.RegisteredModel,
    data: Annotated[
        Path | None,
        typer.Option("--data", metavar="DATA", help="Newer observations.", show_default=False),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(
            metavar="H",
            help="Forecast 1 to H steps ahead. Default: what the study scored.",
            show_default=False,
        ),
    ] = None,
    index: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Newer values of an index that the model reads.",
            show_default=False,
        ),
    ] = None,
    version: Annotated[
        int | None,
        typer.Option(metavar="N", help="Default: the champion.", show_default=False),
    ] = None,
    plot: options.Plot = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    reading: "ReadOptions",
) -> None:
    """Forecast the coming months with a promoted model; CSV in a file or a pipe.

    \b
    precip-tune forecast my-model --horizon 6
    precip-tune forecast my-model --data newer.csv --plot outlook.png
    """
    from precip_tune.api.forecast import load_model
    from precip_tune.api.problems import load_indices
    from precip_tune.data.export import csv_text
    from precip_tune.tracking.data_warnings import blank_warnings

    loaded = load_model(model, version=version, workspace=workspace, tracking_uri=tracking_uri)
    issued = loaded.issued
    newer = None if data is None else loaded.read(data, reading)
    indices = load_indices(index)
    table = issued.forecast(newer, horizon, indices)
    record = issued.continued(newer) if newer else issued.record
    window = issued.target.window if horizon is None else 1
    if plot:
        from precip_tune.report.files import save_chart
        from precip_tune.report.plots import forecast_chart

        note(f"Drew {save_chart(forecast_chart(record, table, loaded.label, window), plot)}")
    if newer:
        note(newer.summary)
    for warning in (*loaded.doubts(newer, indices), *blank_warnings(issued, table)):
        note(f"Warning: {warning}")
    last = record.calendar.last_months(record.dates)[-1]
    totals = f"; the total of {window} {record.calendar.unit}s" if window > 1 else ""
    note(f"{model} version {loaded.version}, {loaded.label}, from data to {last:%Y-%m}{totals}")
    if sys.stdout.isatty():
        _print_for_reading(table)
    else:
        sys.stdout.write(csv_text(table))


def _print_for_reading(table: "pd.DataFrame") -> None:
    from precip_tune.evaluation.probabilities.outlook import (
        CHANCES,
        CLIMATOLOGY_CHANCES,
        UNOBSERVED,
    )

    def chances(row: Any, names: tuple[str, ...]) -> str:
        return "/".join(f"{100 * getattr(row, name):.0f}" for name in names)

    def cells(row: Any) -> list[str]:
        first, last = f"{row.date:%Y-%m}", f"{row.end_date:%Y-%m}"
        when = [first if first == last else f"{first} to {last}", str(row.lead)]
        if row.terciles == UNOBSERVED:
            return [*when, *"-----", ""]
        return [
            *when,
            f"{row.forecast_mm:.1f}",
            f"{row.lower_80_mm:.0f}-{row.upper_80_mm:.0f}",
            f"{row.lower_95_mm:.0f}-{row.upper_95_mm:.0f}",
            chances(row, CHANCES),
            chances(row, CLIMATOLOGY_CHANCES),
            "*" * (row.terciles == "collapsed"),
        ]

    headers = ["period", "lead", "mm", "80% range", "95% range", "chances", "climatology", ""]
    print_table(headers, map(cells, table.itertuples()))
    say("Chances are of a total below, near and above normal, in %, beside climatology's own.")
    if (table["terciles"] == "collapsed").any():
        say("* So often dry that no rain is normal: the three classes are not equally likely.")
    say("Send this to a file or a pipe for CSV with every column.")
