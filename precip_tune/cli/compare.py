"""`precip-tune compare`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from precip_tune.cli import options
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import json_rows, note, number, print_json, say
from precip_tune.cli.tables import RUN_ID_SHOWN, print_scores, print_table
from precip_tune.core.errors import InputError

if TYPE_CHECKING:
    from precip_tune.api.compare import CompareResult

_SCORES = (
    "trials", "val_rmse", "test_rmse", "test_nse", "test_skill", "dm_pvalue", "dm_pvalue_adjusted",
)  # fmt: skip
_MOST_IN_MATRIX = 13


def compare(
    studies: Annotated[list[str], argument("STUDY...", "A study, or several of one record.")],
    by: Annotated[
        str | None,
        flag(
            None,
            "PARAMETER",
            "A row for each value of it, such as combiner, kernel, configuration, learner, "
            "wavelet or family. Default for one study: its paper's main table.",
        ),
    ] = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
    as_csv: options.Csv = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX table.")] = False,
    plot: options.Plot = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Set a study's variants, or several studies, side by side on the test period.

    \b
    precip-tune compare my-gauge --by combiner
    precip-tune compare with-indices without --plot forecasts.png
    """
    from precip_tune.api.compare import compare as compare_studies
    from precip_tune.data.export import csv_text

    if as_json + as_csv + as_latex > 1:
        raise InputError("give only one of --json, --csv and --latex")
    result = compare_studies(
        studies,
        by=by,
        workers=workers,
        ray_address=ray_address,
        workspace=workspace,
        tracking_uri=tracking_uri,
    )
    if plot:
        note(f"Drew {result.plot(plot)}")
    if as_json:
        print_json(result.to_json())
    elif as_csv or as_latex:
        sys.stdout.write(csv_text(result.groups) if as_csv else result.to_latex())
    else:
        _print(result)
    for sentence in result.notes:
        note(sentence)


def _print(result: "CompareResult") -> None:
    groups = json_rows(result.groups)
    rows = [
        ([str(place), row["name"], (row["run_id"] or "")[:RUN_ID_SHOWN]], row)
        for place, row in enumerate(groups, start=1)
    ]
    print_scores(["#", "model", "run"], rows, _SCORES, left=2)
    say("Each row is the best of its trials by val. mm; the other scores are on the test period.")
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
    say()
    say(result.verdict)
