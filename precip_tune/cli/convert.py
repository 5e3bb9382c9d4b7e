"""`precip-tune convert` and `precip-tune areal`, which print records as CSV."""

from pathlib import Path
from typing import Annotated

import typer

from precip_tune.cli import options
from precip_tune.cli.option_groups import Reading, with_read_options
from precip_tune.cli.options import argument
from precip_tune.cli.output import note
from precip_tune.core.errors import InputError


@with_read_options
def convert(data: options.Pieces, *, reading: Reading) -> None:
    """Print a record as clean CSV in millimetres, and say how it was understood.

    \b
    precip-tune convert oxforddata.txt > oxford.csv
    precip-tune convert daily.xlsx --units in --seasons Oct-Sep
    precip-tune convert network.csv --station all
    """
    from precip_tune.data.export import record_csv
    from precip_tune.data.options import ALL_STATIONS
    from precip_tune.data.read import BadStation, load_record, load_records, one_source

    source = one_source(data)
    if reading.station != ALL_STATIONS:
        record = load_record(source, reading)
        note(record.summary)
        typer.echo(record_csv(record), nl=False)
        return
    records = []
    for found in load_records([source], reading):
        if isinstance(found, BadStation):
            note(f"Skipped {found.name}: {found.reason}")
        else:
            note(found.summary)
            records.append(found)
    if not records:
        raise InputError(f"{data[0]}: no station could be read, for the reasons above")
    typer.echo(record_csv(*records, named=True).encode(), nl=False)  # UTF-8 in any locale


@with_read_options
def areal(
    data: Annotated[
        list[Path], argument("DATA...", "The gauges' records, in one file or several.")
    ],
    gauges: Annotated[
        Path, typer.Option(metavar="FILE", help="A table of each gauge's id or name, lat and lon.")
    ],
    boundary: Annotated[
        Path, typer.Option(metavar="GEOJSON", help="The outline of the catchment.")
    ],
    weights: Annotated[
        bool, typer.Option("--weights", help="Print the weights as CSV instead of the series.")
    ] = False,
    *,
    reading: Reading,
) -> None:
    """Print a catchment's series as CSV: the Thiessen mean of its gauges.

    \b
    precip-tune areal network.csv --gauges gauges.csv --boundary catchment.geojson
    """
    from precip_tune.data.export import csv_text, record_csv
    from precip_tune.data.network.areal import areal_record

    found = areal_record(data, gauges, boundary, reading)
    for record, weight in zip(found.gauge_records, found.weights, strict=True):
        note(f"weight {weight:.4f}  {record.summary}")
    note(found.record.summary)
    table = found.weights.round(6).rename_axis("id").reset_index(name="weight")
    text = csv_text(table) if weights else record_csv(found.record)
    typer.echo(text.encode(), nl=False)  # UTF-8 in any locale
