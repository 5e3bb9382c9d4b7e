"""How `precip-tune tune` ends: the scores, the verdict and the commands to type next."""

import re
import shlex
import subprocess
import sys
from typing import TYPE_CHECKING

from precip_tune.cli.leaderboard import print_leaderboard
from precip_tune.cli.output import P_VALUE, json_rows, number, say
from precip_tune.cli.tables import print_table
from precip_tune.core.text import printable

if TYPE_CHECKING:
    from precip_tune.api.tune_results import NetworkResult
    from precip_tune.evaluation.selection.study import Study
    from precip_tune.study.job import Job

_COLUMNS = {
    "rmse": ("RMSE mm", ".2f"),
    "climatology_rmse": ("clim. mm", ".2f"),
    "skill": ("skill", "+z.1%"),
    "dm_pvalue": ("DM p", P_VALUE),
    "dm_pvalue_adjusted": ("adj. p", P_VALUE),
}


def store_flags(job: "Job", shown_uri: str) -> list[str]:
    """What later commands need to find the study. `shown_uri` has no credentials."""
    flags = ["--workspace", str(job.workspace)] if job.workspace else []
    return [*flags, "--tracking-uri", shown_uri] if job.tracking_uri else flags


def print_study(study: "Study", flags: list[str]) -> None:
    print_leaderboard(study)
    _print_next(study.name, study.problem.record.name, study.advice, flags)


def print_network(network: "NetworkResult", flags: list[str]) -> None:
    tuned = json_rows(network.summary.dropna(subset="study"))
    say(f"{network.name}: each station's recommended model on its test period")
    headers = ["station", "model", *(header for header, _ in _COLUMNS.values())]
    rows = [
        [row["station"], row["model"], *(number(row[key], _COLUMNS[key][1]) for key in _COLUMNS)]
        for row in tuned
    ]
    skipped = [[name, "skipped", *"-" * len(_COLUMNS)] for name, _ in network.skipped]
    print_table(headers, rows + skipped, left=2)
    for row in tuned:
        if row["notes"]:
            say(f"{row['station']}: {row['notes']}")
    for name, reason in network.skipped:
        say(f"Skipped {name}: {reason}")
    say()
    say(network.verdict)
    print(printable(f"The table is in {network.report}, and beside it as CSV."))
    first = tuned[0]
    _print_next(first["study"], first["station"], first["advice"], flags, ", for a station")


def _print_next(study: str, station: str, advice: str, flags: list[str], scope: str = "") -> None:
    model = re.sub(r"[^a-z0-9]+", "-", station.lower()).strip("-")[:40] or "rain"
    own = ["promote", study, "--as", model]
    usual = [*own, "--run", "climatology"]
    promotions = {"model": [own], "either": [own, usual], "climatology": [usual]}[advice]
    commands = [["report", study], *promotions, ["forecast", model], ["ui"]]
    print(f"\nNext{scope}:")
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    for command in commands:
        if command is usual and advice == "either":
            print("  or, since climatology did as well on the test period:")
        print(printable(f"  {join(['precip-tune', *command, *flags])}"))
