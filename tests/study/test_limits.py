"""A long study, a full disk, a shared workspace and a killed search process."""

import json
import os
import signal
import subprocess

import pytest
from mlflow import MlflowClient

import precip_tune
from precip_tune.study.search.tuner import BATCHES_PER_WORKER
from tests.study.jobs import assert_whole, logged_trials, tuned, tuning, unruly_space, wait_for

CHEAP = "{kind: climatology, half_life: {log: [5, 500], default: 50}}"


@pytest.mark.soak
def test_2500_trials_are_whole_in_the_leaderboard_and_on_resume(tmp_path):
    (tmp_path / "cheap.yaml").write_text(CHEAP)
    study = ("--example", "--space", "cheap.yaml", "--name", "long", "--json")
    tuned(tmp_path, *study, "--trials", 2500)
    table = precip_tune.leaderboard("long", workspace=tmp_path / "precip-tune-workspace")
    first = table[table["role"] == "trial"]
    assert sorted(first["trial"]) == list(range(2500))

    job = tuned(tmp_path, *study, "--trials", 2510, "--resume")
    assert "resuming after 2,500 trials" in job.errors
    runs = assert_whole(MlflowClient(json.loads(job.output)["tracking_uri"]), "long", 2510)
    assert set(first["run_id"]) < {run.info.run_id for run in runs}


@pytest.mark.services
def test_a_search_goes_on_with_a_new_tuner(tmp_path):
    (tmp_path / "cheap.yaml").write_text(CHEAP)
    budget = BATCHES_PER_WORKER + 20  # under a time budget, each trial is a batch
    options = ("--trials", budget, "--time-budget", "1h", "--workers", 1, "--sampler", "random")
    job = tuned(tmp_path, "--example", "--space", "cheap.yaml", "--name", "on", *options, "--json")
    runs = assert_whole(MlflowClient(json.loads(job.output)["tracking_uri"]), "on", budget)
    assert len({run.data.tags["precip_tune.worker"] for run in runs}) == 2


@pytest.mark.services
def test_a_full_disk_stops_the_study_which_resumes_when_there_is_room(tmp_path):
    disk = tmp_path / "precip-tune-workspace"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=5m", "none", disk]).returncode:
        pytest.skip("needs root, to mount a small disk")
    try:
        study = ("--example", "--space", unruly_space(tmp_path), "--name", "full", "--json")
        job = tuned(tmp_path, *study, "--trials", 100_000, code=1)
        assert "disk" in job.errors.splitlines()[-1]
        assert not job.survivors()
        subprocess.run(["mount", "-o", "remount,size=500m", disk], check=True)
        kept = {trial.run_id for trial in logged_trials(tmp_path, "full")}
        budget = len(kept) + len(list(disk.glob("outbox/*/*"))) + 300
        result = json.loads(tuned(tmp_path, *study, "--trials", budget, "--resume").output)
        runs = assert_whole(MlflowClient(result["tracking_uri"]), "full", budget)
        assert kept and kept < {run.info.run_id for run in runs}
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.services
def test_two_jobs_share_a_workspace_from_its_first_use(tmp_path):
    study = ("--example", "--space", "climatology", "--trials", 20, "--workers", 1, "--json")
    cold = {"XDG_CACHE_HOME": str(tmp_path / "cache")}  # so that the database must be made
    with tuning(tmp_path, *study, env=cold) as one, tuning(tmp_path, *study, env=cold) as other:
        results = [json.loads(job.wait().output) for job in (one, other)]
    names = {result["study"] for result in results}
    assert names == {"wichita-climatology", "wichita-climatology-2"}
    for name in names:
        assert_whole(MlflowClient(results[0]["tracking_uri"]), name, 20)


@pytest.mark.services
def test_a_killed_search_process_is_reported_and_takes_ray_along(tmp_path):
    space = unruly_space(tmp_path, fault={"choice": ["none", "hang"]}, shift=0)
    with tuning(tmp_path, "--example", "--space", space, "--name", "cut", "--workers", 1) as job:
        job.until(lambda: logged_trials(tmp_path, "cut"), "a trial")
        os.kill(job.search_process, signal.SIGKILL)
        job.wait(1)
        assert "the search process died: it was ended by SIGKILL" in job.errors
        wait_for(lambda: not job.survivors(), "Ray to end", seconds=30)
