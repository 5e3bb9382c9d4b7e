"""A default run, as a user starts it, sends nothing away and listens on loopback only."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.study.jobs import tuned


def namespace_command():
    if shutil.which("unshare") and shutil.which("ip"):
        for command in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
            if subprocess.run([*command, "true"], capture_output=True).returncode == 0:
                return command
    pytest.skip("needs a network namespace: unshare, ip, and root or user namespaces")


def watched_tuning(tmp_path, *arguments, **options):
    """Run `tune` where nothing can leave the machine, and check that nothing tried to."""
    home, report = tmp_path / "home", tmp_path / "watched.json"
    home.mkdir()
    silencers = ("RAY_", "MLFLOW_", "PYTEST_", "CI", "GITHUB_", "DO_NOT_TRACK", "NO_PROXY", "XDG_")
    env = {name: None for name in os.environ if name.upper().startswith(silencers)}
    watcher = [sys.executable, Path(__file__).with_name("watched_run.py"), report]
    job = tuned(
        tmp_path,
        *arguments,
        env=env | {"HOME": str(home)},
        prefix=[*namespace_command(), *watcher],
        **options,
    )

    watched = json.loads(report.read_text())
    assert [line.split()[1].rpartition("/")[2] for line in watched["requests"]] == [
        "recorder-works"
    ]
    assert watched["unrouted"] == 0
    assert len(watched["listening"]) > 4  # Ray's ports were seen
    assert {address for address, _ in watched["listening"]} <= {"127.0.0.1", "::1"}
    assert {path.name for path in home.iterdir()} <= {".cache", ".config"}
    assert "raylet" in job.seen.values()
    assert not job.survivors()
    return job


def test_a_default_run_stays_on_this_machine(tmp_path):
    job = watched_tuning(tmp_path, "--example", "--trials", 6)
    assert "wichita-auto: 6/6 trials; best rmse" in job.errors
    assert "\x1b" not in job.errors + job.output
    assert "\r" not in job.errors
    leaderboard, commands = job.output.split("Next:")
    assert "seasonal_naive" in leaderboard
    assert "climatology on the test period" in leaderboard.strip().splitlines()[-1]
    assert "precip-tune promote wichita-auto --as wichita" in commands
