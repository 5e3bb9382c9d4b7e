"""`precip-tune leaderboard`."""

import shutil
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from precip_tune.cli import options
from precip_tune.cli.options import flag
from precip_tune.cli.output import json_rows, print_json, say
from precip_tune.cli.tables import RUN_ID_SHOWN, print_scores
from precip_tune.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from precip_tune.evaluation.selection.study import Study

TOP = 10
_SCORES = ("rmse", "nse", "skill", "dm_pvalue")
_STATION_SCORES = ("rmse", "climatology_rmse", "skill", "dm_pvalue", "dm_pvalue_adjusted")
_PARAMETER_WIDTH = 14


def leaderboard(
    study: options.Study,
    top: Annotated[
        int | None, flag(None, "N", f"Show N trials. Default: {TOP}, or all as JSON or CSV.", min=1)
    ] = None,
    as_json: options.Json = False,
    as_csv: options.Csv = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Rank a study's trials beside the baselines, or a network's stations.

    \b
    precip-tune leaderboard my-gauge --top 20
    precip-tune leaderboard my-gauge --csv > trials.csv
    """
    import pandas as pd

    from precip_tune.api.leaderboard import leaderboard_table, study_or_stations
    from precip_tune.data.export import csv_text
    from precip_tune.evaluation.selection.trial import trial_counts

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    loaded = study_or_stations(study, workspace, tracking_uri)
    if isinstance(loaded, pd.DataFrame):
        stations = loaded.head(top or len(loaded))
        if as_csv:
            sys.stdout.write(csv_text(stations))
        elif as_json:
            print_json({"name": study, "stations": json_rows(stations)})
        else:
            print_stations(study, stations)
        return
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
            "trials": trial_counts(loaded.trials),
            "verdict": loaded.conclusion.verdict if loaded.conclusion else None,
            "notes": loaded.problem.notes,
            "leaderboard": json_rows(table),
        }
    )


def print_leaderboard(study: "Study", top: int = TOP) -> None:
    """Print the validation ranking and, if the study has ended, the test scores and the verdict."""
    from precip_tune.api.leaderboard import leaderboard_table
    from precip_tune.evaluation.selection.ranking import can_tell_trials_apart
    from precip_tune.evaluation.selection.trial import trial_counts

    problem, split = study.problem, study.problem.split
    table = leaderboard_table(study)
    scores = [*study.metrics, *_SCORES]
    counts = ", ".join(f"{n:,} {status}" for status, n in trial_counts(study.trials).items() if n)
    target = problem.timing
    say(f"{study.name}: {problem.network.subject}, {target}; trials: {counts or 'none'}")
    for sentence in problem.notes:
        say(sentence)
    say()
    validation = problem.span(split.validation_start, split.test_start)
    say(f"Validation, {validation}, ranked by {study.metrics[0]}")
    shown = _leading(table, top)
    # A space with few models is drawn from more than once.
    shown = shown[~shown.duplicated(["model", "role", "val_rmse"]) | shown["recommended"]]
    _print_scores(shown, "val_", scores, _telling_parameters(shown))
    marks = {
        "recommended": "* recommended.",
        "confidence_set": "= not significantly worse than the best.",
        "pareto": "P in the Pareto set.",
    }
    if not can_tell_trials_apart(problem.validation):
        marks["confidence_set"] = (
            "= too few forecasts to test which trials are as good as the best."
        )
    if legend := [text for column, text in marks.items() if shown[column].any()]:
        say(" ".join(legend))
    if not shown["confidence_set"][shown["role"] == "trial"].is_monotonic_decreasing:
        say("A worse trial can have = if its errors vary too much to show that it is worse.")
    if (shown["role"] == "reference").any():
        say("Rows without a number are baselines, or the paper's reference models.")
    if len(problem.network) > 1:
        say(f"RMSE is the geometric mean over the {problem.network.noun}s, and NSE their median.")
    say("Skill and DM p are against climatology; selection makes them too optimistic.")
    say()
    if not study.conclusion:
        say(f"The study {study.lack_of_conclusion}.")
        return
    say(f"Test, {problem.test_span}: the choice, and the best of the leading families")
    tested = table.dropna(subset="test_rmse")
    last_rank = tested["rank"].dropna().head((top + 1) // 2).max()
    _print_scores(_leading(tested, last_rank), "test_", scores)
    say()
    say(study.conclusion.verdict)


def _leading(table: "pd.DataFrame", top: int) -> "pd.DataFrame":
    return table[(table["rank"].fillna(0) <= top) | table["recommended"]]


def _print_scores(
    table: "pd.DataFrame", prefix: str, scores: list[str], parameters: Sequence[str] = ()
) -> None:
    def setting(value: Any) -> str:
        return f"{value:.3g}" if isinstance(value, float) else "" if value is None else str(value)

    def cells(row: dict[str, Any]) -> list[str]:
        mark = "*" if row["recommended"] else "=" * row["confidence_set"]
        return [
            f"{row['rank'] or ''}{mark}{'P' * row['pareto']}",
            row["family"] if row["role"] == "reference" else row["model"],
            *(setting(row[name]) for name in parameters),
            (row["run_id"] or "")[:RUN_ID_SHOWN] if row["role"] != "baseline" else "baseline",
        ]

    names = [name.rpartition(".")[2].removeprefix("param_") for name in parameters]
    names = ["kind" if name == "model" else name for name in names]
    rows = [(cells(row), {n: row.get(prefix + n) for n in scores}) for row in json_rows(table)]
    print_scores(["#", "model", *names, "run"], rows, scores, left=2 + len(names))


def _telling_parameters(shown: "pd.DataFrame") -> list[str]:
    """List the parameters that most trials have and that differ, as many as fit the terminal."""
    given = shown[shown["role"] == "trial"].filter(like="param_")
    telling = [
        name for name in given if given[name].nunique() > 1 and given[name].count() > len(given) / 2
    ]
    telling.sort(key=lambda name: given[name].dtype.kind in "if")  # the choices first
    return telling[: max(shutil.get_terminal_size().columns - 80, 0) // _PARAMETER_WIDTH]


def print_stations(
    name: str, table: "pd.DataFrame", skipped: Sequence[tuple[str, str]] = ()
) -> None:
    """Print the scores of a network that has a study for each station."""
    tuned = json_rows(table)
    say(f"{name}: each station's recommended model on its test period")
    rows = [([row["station"], row.get("model") or "no recommendation"], row) for row in tuned]
    rows += [([station, "skipped"], {}) for station, _ in skipped]
    print_scores(["station", "model"], rows, _STATION_SCORES, left=2)
    for row in tuned:
        if row.get("notes"):
            say(f"{row['station']}: {row['notes']}")
    for station, reason in skipped:
        say(f"Skipped {station}: {reason}")
