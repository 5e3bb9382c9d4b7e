"""`precip-tune status`, `stop` and `delete`."""

import sys
from typing import Annotated, Any

import typer

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.options import argument
from precip_tune.cli.output import json_rows, note, number, print_json, say
from precip_tune.cli.tables import print_table
from precip_tune.core.errors import InputError
from precip_tune.core.text import printable

Studies = Annotated[str, argument("STUDY", "The name of a study, or of a whole network.")]


def status(
    study: Annotated[
        str | None, argument("[STUDY]", "The study or network to show. By default, all are shown.")
    ] = None,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Show each study's owner, state, trials, best score, workers and time left.

    \b
    precip-tune status my-gauge
    """
    table = precip_tune.status(study, workspace=workspace, tracking_uri=tracking_uri)
    _show(table, study, as_json)


def stop(
    study: Studies,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """End a study's search, and choose and test a model from the finished trials.

    \b
    precip-tune stop my-gauge
    """
    note(f"Waiting for {study} to end, and for its finalists to be tested.")
    _show(precip_tune.stop(study, workspace=workspace, tracking_uri=tracking_uri), study, as_json)


def delete(
    study: Studies,
    yes: Annotated[
        bool, typer.Option("--yes", help="Delete without asking for confirmation.")
    ] = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Delete a study with its runs, and keep the models that were promoted from it.

    \b
    precip-tune delete my-gauge
    """
    from precip_tune.data.wording import listed

    if not yes:
        table = precip_tune.status(study, workspace=workspace, tracking_uri=tracking_uri)
        names = listed(list(table["study"]))
        if not sys.stdin.isatty():
            raise InputError(f"add --yes to delete {names}, as there is no terminal to ask on")
        typer.confirm(printable(f"Delete {names} with all the runs?"), abort=True, err=True)
    deleted = precip_tune.delete(study, workspace=workspace, tracking_uri=tracking_uri)
    say(f"Deleted {listed(deleted)}. Promoted models are kept.")


def _show(table: Any, name: str | None, as_json: bool) -> None:
    rows = json_rows(table)
    for row in rows:
        counts = {key: row.pop(key) for key in ("finished", "failed", "stopped")}
        row["trials"] = None if None in counts.values() else counts
    if as_json:
        print_json(rows[0] if rows and rows[0]["study"] == name else {"studies": rows})
    elif not rows:
        say("No studies yet: make one with `precip-tune tune`.")
    else:
        headers = ["study", "owner", "state", "trials", "best", "workers", "time left"]
        print_table(headers, map(_cells, rows), left=3)
        for row in rows:
            if row["message"]:
                say(f"{row['study']}: {row['message']}")


def _cells(row: dict[str, Any]) -> list[str]:
    done = f"{sum(row['trials'].values()):,}" if row["trials"] else "-"
    seconds = row["seconds_left"]
    return [
        row["study"],
        row["owner"] or "-",
        row["state"],
        f"{done}/{row['planned']:,}" if row["planned"] else done,
        "-" if row["best"] is None else f"{row['metric']} {number(row['best'], '.4g')}",
        str(row["workers"] or "-"),
        "-" if seconds is None else f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}",
    ]
