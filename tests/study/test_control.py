"""`status`, `stop` and `delete`, and what a study needs of its machine."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.study.search.sharing import divide
from precip_tune.tracking import heartbeat, locks
from precip_tune.tracking.location import open_location
from tests.records import rain
from tests.study.jobs import all_runs, logged_trials, tuned, tuning, unruly_space
from tests.tracking.studies import CANDIDATES, begin, log_study, mlflow_client, trials_of, wichita


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture(scope="module")
def trials():
    return trials_of(wichita(), [CANDIDATES[0], CANDIDATES[3], CANDIDATES[4]])


def status_of(name, **where):
    return precip_tune.status(name, **where).iloc[0]


@pytest.mark.parametrize(
    ("cpus", "wanted", "turn", "shares"),
    [
        (8, [99], 0, [8]),
        (8, [99, 99], 0, [4, 4]),
        (8, [99, 2, 99], 0, [3, 2, 3]),
        (8, [3, 2], 0, [3, 2]),
        (2, [99, 99, 99], 0, [1, 1, 0]),
        (2, [99, 99, 99], 1, [0, 1, 1]),
    ],
)
def test_cpus_are_divided_evenly_between_those_who_can_use_them(cpus, wanted, turn, shares):
    assert divide(cpus, wanted, turn) == shares


def test_an_interrupted_study_is_shown_stopped_promoted_and_deleted(run, trials, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "anna")
    name, interrupt = "o'Hare %_", pytest.raises(KeyboardInterrupt)
    with open_location(create=True) as location, interrupt, begin(location, name) as log:
        assert precip_tune.list_studies()["state"].tolist() == ["waiting"]
        with pytest.raises(InputError, match="precip-tune stop"):
            precip_tune.delete(name)
        for trial in trials:
            log.submit(trial)
        raise KeyboardInterrupt
    shown = json.loads(run("status", name, "--json")[1])
    assert (shown["state"], shown["owner"]) == ("stopped", "anna")
    assert shown["trials"] == {"finished": 2, "failed": 1, "stopped": 0}
    assert shown["best"] == trials[0].metrics["rmse"]
    assert "interrupted" in shown["message"] and "--resume" in shown["message"]
    assert "leave out --horizon" in run("tune", "--name", name, "--resume", "--horizon", 2)[2]
    assert "the metric (was rmse" in run("tune", "--name", name, "--resume", "--metric", "mae")[2]

    code, output, _ = run("stop", name)
    assert code == 0 and "3/4" in output and "stopped by anna" in output
    precip_tune.promote(name, "kept", force=True)
    before = precip_tune.load_model("kept").forecast()
    assert "add --yes" in run("delete", name)[2]
    assert run("delete", name, "--yes")[0] == 0
    assert "unknown study" in run("status", name)[2]
    assert precip_tune.load_model("kept").forecast().equals(before)
    with open_location() as location, begin(location, name) as log:  # the name is free
        assert not log.earlier


def test_a_job_that_slept_is_lost_and_adds_nothing_to_a_study_that_went_on(
    trials, tmp_path, monkeypatch
):
    monkeypatch.setattr(heartbeat, "_BEAT_SECONDS", 1000)  # no thread runs during the sleep
    monkeypatch.setattr(locks, "LEASE_SECONDS", 4000)
    with open_location("empty", create=True):  # a store that is no workspace has leases
        uri = f"sqlite:///{Path('empty/mlflow.db').rename(tmp_path / 'other.db')}"
    woken = pytest.raises(OperationError, match=r"has taken over.* slept.* studies$")
    with open_location("laptop", uri) as laptop, woken, begin(laptop) as asleep:
        assert status_of("wichita", tracking_uri=uri).state == "waiting"
        clock = time.time
        monkeypatch.setattr(time, "time", lambda: clock() + 5000)
        lost = status_of("wichita", tracking_uri=uri)
        assert lost.state == "lost" and "asleep" in lost.message
        monkeypatch.setattr(locks.tempfile, "tempdir", str(tmp_path))  # no shared file lock
        with open_location("desktop", uri) as desktop, begin(desktop, resume=True) as log:
            log.submit(trials[0])
        asleep.submit(replace(trials[1], number=0))
    found = status_of("wichita", tracking_uri=uri)
    assert (found.finished, found.model) == (1, trials[0].label)
    assert "slept" not in found.message


@pytest.mark.slow
def test_a_network_is_terminated_resumed_without_its_data_and_stopped(tmp_path):
    """Its Python has a space in its path, which Ray does not quote."""
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)
    files = [tmp_path / f"{name}.csv" for name in ("east", "north", "west")]
    for seed, file in enumerate(files):
        rain(240, seed=seed).to_series().to_csv(file, index_label="date")
    options = ("--space", unruly_space(tmp_path, seconds=0.1), "--metric", "mae", "--workers", 1)
    options += ("--sampler", "random", "--trials", 5000, "--name", "basin")
    with tuning(tmp_path, *files, *options, python=python) as job:
        job.until(lambda: logged_trials(tmp_path, "basin/east"), "a trial")
        job.until(lambda: precip_tune.status("basin")["seconds_left"].notna().any(), "an estimate")
        job.signal(signal.SIGTERM)
        job.wait(143)
    assert "Ended by SIGTERM" in job.errors and not job.survivors()
    ended = precip_tune.status("basin")
    assert ended["state"].tolist() == ["stopped"] * 2 and "SIGTERM" in ended["message"][0]
    client = mlflow_client(tmp_path / "precip-tune-workspace")
    assert "RUNNING" not in {run.info.status for run in all_runs(client, "basin/east")}

    for file in [*files, tmp_path / "unruly.yaml"]:
        file.unlink()
    with tuning(tmp_path, "--name", "basin", "--resume", "--workers", 2, "--json") as job:
        job.until(lambda: logged_trials(tmp_path, "basin/north"), "the second station")
        job.until(lambda: status_of("basin/east").state == "running", "its state")
        stopped = json.loads(tuned(tmp_path, "basin", "--json", command="stop").output)["studies"]
        results = json.loads(job.wait().output)["studies"]
    assert [each["trials"] for each in stopped] == [each["trials"] for each in results]
    assert {(each["state"], each["metric"], each["planned"]) for each in stopped} == {
        ("stopped", "mae", 5000)
    }
    settings = client.get_experiment_by_name("basin/east").tags["precip_tune.settings"]
    assert json.loads(settings)["sampler"] == "random"


@pytest.mark.services
def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch, trials):
    (disk := tmp_path / "t").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", disk], check=True)
    try:
        log_study("w", candidates=CANDIDATES[:1])
        monkeypatch.setattr("tempfile.tempdir", str(disk))
        (disk / "filler").write_bytes(os.urandom(2**16))
        named = pytest.raises(OperationError, match=f"temporary folder {disk} is full.*TMPDIR")
        with named:
            precip_tune.leaderboard("wichita", workspace="w")
        monkeypatch.undo()
        with open_location(tmp_path / "w") as location, begin(location, resume=True) as log:
            monkeypatch.setattr("tempfile.tempdir", str(disk))
            log.submit(replace(trials[1], number=1))  # a workspace takes it without that folder
            log.flush()
            assert not log.waiting
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
