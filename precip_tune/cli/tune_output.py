"""How `precip-tune tune` ends: the scores, the verdict and the commands to type next."""

import re
import shlex
import subprocess
import sys
from typing import TYPE_CHECKING

from precip_tune.cli.leaderboard import print_leaderboard, print_stations
from precip_tune.cli.output import say
from precip_tune.core.text import printable

if TYPE_CHECKING:
    from precip_tune import Launch, NetworkResult
    from precip_tune.evaluation.selection.study import Study
    from precip_tune.study.job import Job


def store_flags(job: "Job", shown_uri: str) -> list[str]:
    """Return the options that later commands need. `shown_uri` has no credentials."""
    flags = ["--workspace", str(job.workspace)] if job.workspace else []
    return [*flags, "--tracking-uri", shown_uri] if job.tracking_uri else flags


def print_study(study: "Study", flags: list[str]) -> None:
    print_leaderboard(study)
    network = study.problem.network
    is_mapped = len(network) > 1 and any(each.place for each in network.records)
    subject = network.name if network.is_single else study.name
    _print_next(study.name, subject, study.advice, flags, is_mapped)


def print_network(network: "NetworkResult", flags: list[str]) -> None:
    print_stations(network.name, network.summary.dropna(subset="study"), network.skipped)
    say()
    say(network.verdict)
    print(printable(f"The outlook and the table are in {network.report}; the table also as CSV."))
    _print_next(network.name, network.name, "model", flags)


def print_launch(launch: "Launch", flags: list[str]) -> None:
    say(f"The cluster runs {launch.study} as the Ray job {launch.job}. Its log is at {launch.log}")
    print("\nNext:")
    for command in ("status", "stop"):
        _print_command([command, launch.study, *flags])


def _print_command(words: list[str]) -> None:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    print(printable(f"  {join(['precip-tune', *words])}"))


def _print_next(
    study: str, subject: str, advice: str, flags: list[str], is_mapped: bool = False
) -> None:
    model = re.sub(r"[^a-z0-9]+", "-", subject.lower()).strip("-")[:40] or "rain"
    own = ["promote", study, "--as", model]
    usual = [*own, "--run", "climatology"]
    promotions = {"model": [own], "either": [own, usual], "climatology": [usual]}[advice]
    commands = [
        ["report", study],
        *promotions,
        ["forecast", model, *["--plot", "outlook.png"] * is_mapped],
        ["ui"],
    ]
    print("\nNext:")
    for command in commands:
        if command is usual and advice == "either":
            print("  or, since climatology did at least as well on the test period:")
        _print_command([*command, *flags])
