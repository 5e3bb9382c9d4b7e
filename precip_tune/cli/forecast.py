"""`precip-tune forecast`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.forecast_output import print_forecast
from precip_tune.cli.option_groups import Reading, with_read_options
from precip_tune.cli.options import flag
from precip_tune.cli.output import note, say

if TYPE_CHECKING:
    from precip_tune.evaluation.issuing.forecast import Forecast

_WHAT = "What to forecast"
_NEWER = "What it reads"
_BULLETIN = "The bulletin"
_MOST_SUMMARIES = 3


@with_read_options
def forecast(
    model: options.ModelOrAlias,
    data: options.NewerData = None,
    issue: Annotated[
        bool,
        flag(
            None,
            None,
            "Record the forecast and its data, for verify and later forecasts.",
            "--issue",
        ),
    ] = False,
    output: Annotated[
        list[Path] | None,
        flag(
            None,
            "FILE",
            "Write a .csv, a NetCDF .nc, a CPT .tsv or an .html bulletin. It can be repeated.",
        ),
    ] = None,
    traces: Annotated[
        Path | None, flag(None, "FILE", "Write ensemble members to a .csv or a .nc file.")
    ] = None,
    plot: options.Plot = None,
    strict: options.Strict = False,
    focus: Annotated[
        str | None,
        flag(
            None, "NAME", "The station or region whose distribution --plot and the bulletin draw."
        ),
    ] = None,
    service: Annotated[str | None, flag(_BULLETIN, "NAME", "The name of your service.")] = None,
    logo: Annotated[Path | None, flag(_BULLETIN, "FILE", "Your logo, as PNG, JPEG or SVG.")] = None,
    text: Annotated[str | None, flag(_BULLETIN, "TEXT", "Add this text under the summary.")] = None,
    horizon: Annotated[
        int | None, flag(_WHAT, "H", "Forecast 1 to H steps ahead. Default: as in the study.")
    ] = None,
    window: Annotated[
        int | None,
        flag(_WHAT, "N", "Forecast the total of N steps. --horizon H gives H rolling totals."),
    ] = None,
    lead: Annotated[
        int | None, flag(_WHAT, "L", "Begin the window L steps ahead. 1 is the next step.")
    ] = None,
    above: Annotated[
        list[float] | None, flag(_WHAT, "MM", "Add the chance of more than this many millimetres.")
    ] = None,
    below: Annotated[
        list[float] | None, flag(_WHAT, "MM", "Add the chance of less than this many millimetres.")
    ] = None,
    drought: Annotated[
        bool,
        flag(
            _WHAT,
            None,
            "Add the SPI over 3, 6 and 12 months, and its chance of -1 or less.",
            "--drought",
        ),
    ] = False,
    base_period: Annotated[
        str | None,
        flag(
            _WHAT,
            "YEARS",
            "The years for the normal and the terciles, such as 1991-2020. Default: all years.",
        ),
    ] = None,
    regions: Annotated[
        Path | None,
        flag(_WHAT, "FILE", "Add a row for each region of a GeoJSON, shapefile or GeoPackage."),
    ] = None,
    explain: Annotated[
        bool,
        flag(
            _WHAT,
            None,
            "Add each predictor's effect, and the most similar past years.",
            "--explain",
        ),
    ] = False,
    index: Annotated[
        list[Path] | None,
        flag(
            _NEWER,
            "FILE",
            "Read newer values of a predictor. Options follow the name, as in FILE::column=ANOM.",
        ),
    ] = None,
    hindcast: Annotated[
        list[Path] | None,
        flag(
            _NEWER,
            "FILE",
            "Read a dynamical model's new forecast, named like its hindcast or by FILE::name=NAME.",
        ),
    ] = None,
    as_of: Annotated[
        str | None, flag(_NEWER, "DATE", "Read only what was known on this day.")
    ] = None,
    version: Annotated[
        int | None, flag(_NEWER, "N", "Use version N of the model, not the champion.")
    ] = None,
    gauges: options.Gauges = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    reading: Reading,
) -> None:
    """Forecast the coming months with a promoted model. Output to a file or a pipe is CSV.

    \b
    precip-tune forecast my-model --horizon 6
    precip-tune forecast my-model --data january.csv --issue --plot outlook.png
    precip-tune forecast my-model --window 3 --below 100 --drought
    precip-tune forecast my-model --window 3 --horizon 3 --output bulletin.html
    """
    from precip_tune.api.forecast import load_newer, make_forecast, with_gauges, write_products
    from precip_tune.data.export import csv_text
    from precip_tune.evaluation.issuing.request import Request
    from precip_tune.report.products import Products

    products = Products(output or (), traces, plot, focus, service, logo, text)
    request = Request.of(
        horizon, window, lead, above, below, base_period, drought, explain, regions
    )
    loaded = precip_tune.load_model(
        model, version=version, workspace=workspace, tracking_uri=tracking_uri
    )
    loaded = with_gauges(loaded, gauges) if gauges else loaded

    def deliver(made: "Forecast") -> None:
        _say_what_was_read(made, loaded._title)
        for path in write_products(loaded, made, products):
            note(f"{'Drew' if plot and path == plot.expanduser() else 'Wrote'} {path}")
        if output:
            return
        if sys.stdout.isatty():
            print_forecast(made)
        else:
            sys.stdout.write(csv_text(made.whole()))
            sys.stdout.flush()

    newer = load_newer(loaded, data or None, reading, index, hindcast)
    if receipt := make_forecast(loaded, newer, request, deliver, as_of, issue, strict)[1]:
        note(receipt)


def _say_what_was_read(made: "Forecast", source: str) -> None:
    from precip_tune.data.wording import counted, listed
    from precip_tune.evaluation.hindcasts import PUBLISHED_LATER

    network, records = made.inputs.network, made.inputs.given_records
    for record in records if len(records) <= _MOST_SUMMARIES else ():
        note(record.summary)
    if len(records) > _MOST_SUMMARIES:
        units = listed(sorted({record.reading.unit or "mm" for record in records}))
        note(f"Read newer values of {len(records):,} {network.noun}s; unit {units}")
    for change, steps in made.inputs.revisions.items():
        if steps:
            note(f"{change} {counted(len(steps), 'earlier value')}: {listed(steps)}")
    if read := [f"{name} {issue}" for name, issue in made.issues_read.items() if issue]:
        is_dynamical = not all(each.is_observed for each in made.inputs.indices.hindcasts)
        note(f"Read {'; '.join(read)}.{f' {PUBLISHED_LATER}' * is_dynamical}")
    for warning in made.warnings:
        note(f"Warning: {warning}")
    last, window = network.calendar.last_months(network.observed_dates)[-1], made.target.window
    totals = f"; the total of {window} {network.calendar.unit}s" * (window > 1)
    note(f"{source}, {made.model.label}, from data to {last:%Y-%m}{totals}")
    note(f"The base period is {made.base_period}.")


def withdraw(
    model: options.RegisteredModel,
    issued: Annotated[
        str | None,
        flag(
            None,
            "DATE",
            "The forecast's month of issue, such as 2024-03, as in its column `issued`. "
            "By default, the newest forecast is withdrawn.",
        ),
    ] = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Withdraw an issued forecast and the data that came with it.

    \b
    precip-tune withdraw my-model
    precip-tune withdraw my-model --issued 2024-03
    """
    origin = precip_tune.withdraw(
        model, issued=issued, workspace=workspace, tracking_uri=tracking_uri
    )
    say(
        f"The forecast of {model} that was issued for {origin:%Y-%m} is withdrawn, with the data "
        "that came with it. Its run stays in MLflow, and is marked as withdrawn."
    )
