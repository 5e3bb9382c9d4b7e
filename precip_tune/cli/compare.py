"""`precip-tune compare`."""

import shutil
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import json_rows, note, number, print_json, say
from precip_tune.cli.tables import RUN_ID_SHOWN, print_scores, print_table
from precip_tune.core.errors import InputError

_ROOM_FOR_ALL_SCORES = 95  # columns; in fewer, the names need the room of the unadjusted p-value
_SCORES = (
    "trials", "val_rmse", "test_rmse", "test_nse", "test_skill", "dm_pvalue", "dm_pvalue_adjusted",
)  # fmt: skip
_MOST_IN_MATRIX = 13
_MOST_STATIONS = 30


def compare(
    studies: Annotated[
        list[str], argument("STUDY...", "The studies, all of one record or network.")
    ],
    by: Annotated[
        str | None,
        flag(
            None,
            "PARAMETER",
            "Show a row for each value of a parameter such as combiner, kernel, configuration, "
            "learner, wavelet or family. By default, one study shows its paper's main table.",
        ),
    ] = None,
    forecasts: Annotated[
        list[Path] | None,
        flag(
            None,
            "FILE",
            "Add forecasts from a CSV file of date and forecast, and station and lead if those "
            "vary. Repeat it for more files. Give a unit other than mm as in FILE::units=in.",
        ),
    ] = None,
    seeds: Annotated[
        int, flag(None, "N", "Fit each model with N seeds, for the table of stations and ranks.")
    ] = 1,
    by_station: Annotated[
        bool,
        typer.Option(
            "--by-station",
            help="Make --csv and --latex print the table of stations, and --plot the ranks.",
        ),
    ] = False,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
    as_csv: options.Csv = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX table.")] = False,
    plot: options.Plot = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Compare a study's variants, or several studies, on the test period.

    \b
    precip-tune compare my-gauge --by combiner
    precip-tune compare with-indices without --plot forecasts.png
    precip-tune compare my-gauge --forecasts from-r.csv
    precip-tune compare my-network --seeds 5 --by-station --latex --plot ranks.pdf
    """
    from precip_tune.data.export import csv_text
    from precip_tune.report.comparison import station_table

    if as_json + as_csv + as_latex > 1:
        raise InputError("give only one of --json, --csv and --latex")
    result = precip_tune.compare(
        studies,
        by=by,
        forecasts=forecasts,
        seeds=seeds,
        workers=workers,
        ray_address=ray_address,
        workspace=workspace,
        tracking_uri=tracking_uri,
    )
    if plot:
        note(f"Drew {(result.plot_ranks if by_station else result.plot)(plot)}")
    if as_json:
        print_json(result.to_json())
    elif as_latex:
        sys.stdout.write(result.to_latex(by_station))
    elif as_csv:
        stations = station_table(result._ranked)
        sys.stdout.write(csv_text(stations.frame if by_station else result.groups))
    else:
        _print(result)
        if by_station or seeds > 1 or 1 < len(result.stations) <= _MOST_STATIONS:
            stations = station_table(result._ranked)
            say()
            rows = ([text for _, text in cells] for _, cells in stations.rows())
            print_table(["station", *map(str, range(1, len(stations.columns)))], rows)
            say(f"The RMSE of each model, by its number. {stations.caption}")
        say()
        say(result.verdict)
    for sentence in result.notes:
        note(sentence)
    if (as_csv or as_latex) and result.ranks is not None:
        note(result.verdict)


def _source(row: dict[str, Any]) -> str:
    return row["run_id"] or "outside" * (not row["look_ahead_checked"])


def _print(result: "precip_tune.CompareResult") -> None:
    groups = json_rows(result.groups)
    rows = [
        ([str(place), row["name"], _source(row)[:RUN_ID_SHOWN]], row)
        for place, row in enumerate(groups, start=1)
    ]
    fits = ["fits"] * any(row["fits"] not in (1, None) for row in groups)
    is_wide = shutil.get_terminal_size().columns >= _ROOM_FOR_ALL_SCORES
    scores = [name for name in _SCORES if is_wide or name != "dm_pvalue"]
    print_scores(["#", "model", "run"], rows, [*fits, *scores], left=2)
    say("Each row is its best trial on validation (val. mm). Other scores are on the test period.")
    say("The p-values are against climatology. Rows can also differ in other settings.")
    names = [row["name"] for row in groups[:-1]]
    if 1 < len(names) <= _MOST_IN_MATRIX:
        pairs = {(pair["a"], pair["b"]): pair for pair in json_rows(result.pairs)}

        def cell(row: str, column: str) -> str:
            if not (pair := pairs.get((row, column))):
                return ""
            pvalue = pair["dm_pvalue_adjusted"]
            return number(pair["dm_stat"], "z.1f") + "*" * (pvalue is not None and pvalue < 0.05)

        say()
        matrix = [
            [str(at), *(cell(a, b) for b in names[1:])] for at, a in enumerate(names[:-1], start=1)
        ]
        print_table(["#", *map(str, range(2, len(names) + 1))], matrix)
        say("Diebold-Mariano statistics: positive where the row is better; * adjusted p < 0.05.")
