"""`precip-tune leaderboard`."""

import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from precip_tune.cli import options
from precip_tune.cli.output import P_VALUE, json_rows, number, print_json, say
from precip_tune.cli.tables import print_table
from precip_tune.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from precip_tune.evaluation.selection.study import Study

TOP = 10
_RUN_ID_SHOWN = 8
# metric: (header, format)
_SCORES = {
    "rmse": ("RMSE mm", ".2f"),
    "nse": ("NSE", ".3f"),
    "skill": ("skill", "+z.1%"),
    "dm_pvalue": ("DM p", P_VALUE),
}


def leaderboard(
    study: options.Study,
    top: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help=f"Show N trials. Default: {TOP}, or all as JSON or CSV.",
            show_default=False,
        ),
    ] = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every score as CSV.")] = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Rank a study's trials beside the baselines.

    \b
    precip-tune leaderboard my-gauge --top 20
    precip-tune leaderboard my-gauge --csv > trials.csv
    """
    from precip_tune.api.leaderboard import leaderboard_table, stored_study
    from precip_tune.data.export import csv_text

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    loaded = stored_study(study, workspace, tracking_uri)
    if not (as_json or as_csv):
        print_leaderboard(loaded, top or TOP)
        return
    table = _leading(leaderboard_table(loaded), top or len(loaded.trials))
    if as_csv:
        sys.stdout.write(csv_text(table))
        return
    print_json(
        {
            "study": loaded.name,
            "metrics": loaded.metrics,
            "trials": _counts(loaded),
            "verdict": loaded.conclusion.verdict if loaded.conclusion else None,
            "notes": loaded.problem.notes,
            "leaderboard": json_rows(table),
        }
    )


def print_leaderboard(study: "Study", top: int = TOP) -> None:
    """The validation ranking, then the test scores and the verdict if the study has ended."""
    from precip_tune.api.leaderboard import leaderboard_table
    from precip_tune.evaluation.selection.ranking import can_tell_trials_apart

    problem, split = study.problem, study.problem.split
    table = leaderboard_table(study)
    scores = {name: (name, ".3f") for name in study.metrics} | _SCORES
    counts = ", ".join(f"{count:,} {status}" for status, count in _counts(study).items() if count)
    target = problem.target.describe(problem.record.calendar.unit)
    say(f"{study.name}: {problem.record.name}, {target}; trials: {counts or 'none'}")
    for sentence in problem.notes:
        say(sentence)
    say()
    validation = problem.span(split.validation_start, split.test_start)
    say(f"Validation, {validation}, ranked by {study.metrics[0]}")
    shown = _leading(table, top)
    # A space with few models is drawn from more than once.
    shown = shown[~shown.duplicated(["model", "role", "val_rmse"]) | shown["recommended"]]
    _print_scores(shown, "val_", scores)
    marks = {
        "recommended": "* recommended.",
        "confidence_set": "= cannot be told from the best.",
        "pareto": "P in the Pareto set.",
    }
    if not can_tell_trials_apart(problem.validation):
        marks["confidence_set"] = (
            "= too few forecasts to test which trials are as good as the best."
        )
    if legend := [text for column, text in marks.items() if shown[column].any()]:
        say(" ".join(legend))
    say("Skill and DM p are against climatology; after selection, they flatter the best.")
    say()
    if not study.conclusion:
        say("The search has not ended, so the test period is not scored yet.")
        return
    say(f"Test, {problem.test_span}: the choice, and the best of the leading families")
    tested = table.dropna(subset="test_rmse")
    last_rank = tested["rank"].dropna().head((top + 1) // 2).max()
    _print_scores(_leading(tested, last_rank), "test_", scores)
    say()
    say(study.conclusion.verdict)


def _counts(study: "Study") -> dict[str, int]:
    statuses: Counter[str] = Counter(trial.status for trial in study.trials)
    return {status: statuses[status] for status in ("finished", "failed", "stopped")}


def _leading(table: "pd.DataFrame", top: int) -> "pd.DataFrame":
    return table[(table["rank"].fillna(0) <= top) | table["recommended"]]


def _print_scores(table: "pd.DataFrame", prefix: str, scores: dict[str, tuple[str, str]]) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        mark = "*" if row["recommended"] else "=" * row["confidence_set"]
        return [
            f"{row['rank'] or ''}{mark}{'P' * row['pareto']}",
            row["model"],
            (row["run_id"] or "")[:_RUN_ID_SHOWN] if row["role"] != "baseline" else "baseline",
            *(number(row.get(prefix + name), form) for name, (_, form) in scores.items()),
        ]

    headers = ["#", "model", "run", *(header for header, _ in scores.values())]
    print_table(headers, map(cells, json_rows(table)), left=2)
