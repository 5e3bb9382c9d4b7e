"""Models that fail, hang or kill their worker, and jobs that are cut short."""

import json
import os
import signal
from pathlib import Path

import pytest
from mlflow import MlflowClient

import precip_tune
from tests.study.jobs import (
    assert_whole,
    logged_trials,
    stored_study,
    tuned,
    tuning,
    unruly_space,
    wait_for,
)


def test_a_study_goes_on_past_models_that_raise_hang_and_die(tmp_path):
    deaths = tmp_path / "deaths"
    faults = {"choice": ["none", "die_once", "raise", "hang", "die"]}
    space = unruly_space(tmp_path, fault=faults, shift=0, marker=str(deaths))
    portfolio = [{"learner.fault": fault} for fault in faults["choice"]]
    space.write_text(json.dumps(json.loads(space.read_text()) | {"portfolio": portfolio}))
    options = ("--name", "faults", "--trials", 5, "--trial-timeout", "6s", "--json")
    one_cpu = ("taskset", "--cpu-list", str(max(os.sched_getaffinity(0))))
    job = tuned(tmp_path, "--example", "--space", space, *options, prefix=one_cpu)

    assert json.loads(job.output)["trials"] == {"finished": 2, "failed": 3, "stopped": 0}
    assert "Ray has 1 worker\n" in job.errors
    reasons = {t.params["learner.fault"]: t.reason for t in logged_trials(tmp_path, "faults")}
    assert reasons["none"] == reasons["die_once"] == ""
    assert reasons["raise"] == "ZeroDivisionError: as planned"
    assert "--trial-timeout of 6 s" in reasons["hang"]
    assert "worker died 3 times" in reasons["die"]
    assert job.errors.count("lost its worker, and runs again") >= 3
    assert deaths.read_text().split() == ["die_once", "die", "die", "die"]
    assert not job.survivors()


@pytest.mark.slow
def test_a_study_survives_kill_9_and_ctrl_c_and_its_budget_can_grow(tmp_path):
    command = ("--example", "--space", unruly_space(tmp_path, seconds=0.03), "--name", "cut")
    command += ("--workers", 2)

    def trials():
        return {trial.number: trial.run_id for trial in logged_trials(tmp_path, "cut")}

    with tuning(tmp_path, *command, "--trials", 5000) as job:
        job.until(lambda: len(trials()) >= 10, "the first trials")
        assert "in use by another job" in tuned(tmp_path, *command, "--resume", code=2).errors
        search = next(pid for pid, name in job.seen.items() if name == "gcs_server")
        log_folder = Path(f"/proc/{search}/cmdline").read_text().split("--log_dir=")[1].split("\0")
        scratch = Path(log_folder[0]).parents[2]
        assert scratch.is_dir()
        job.signal(signal.SIGKILL)
        job.wait(-signal.SIGKILL)
        wait_for(lambda: not job.survivors(), "Ray to end with its caller", seconds=60)
        assert not scratch.exists()
    after_kill = trials()
    assert precip_tune.list_studies(workspace=tmp_path / "precip-tune-workspace").state[0] == "lost"

    assert "add --resume" in tuned(tmp_path, *command, code=2).errors
    assert "the split" in tuned(tmp_path, *command, "--resume", "--test", 24, code=2).errors
    with tuning(tmp_path, *command, "--resume") as job:
        job.until(lambda: "Ray has" in job.errors, "Ray")
        resumed = len(trials())
        job.until(lambda: len(trials()) >= resumed + 10, "more trials")
        job.signal(signal.SIGINT)
        job.wait(130)
        assert not job.survivors()
        assert "--resume to go on" in job.errors
    after_interrupt = trials()
    assert stored_study("cut", tmp_path / "precip-tune-workspace").settings["trials"] == 5000
    assert after_interrupt.items() > after_kill.items()

    waiting = len(list(tmp_path.glob("*/outbox/*/*")))
    earlier_workers = {trial.worker for trial in logged_trials(tmp_path, "cut")}
    budget = max(after_interrupt) + waiting + 100
    result = json.loads(tuned(tmp_path, *command, "--resume", "--trials", budget, "--json").output)
    assert result["trials"]["finished"] == budget
    assert trials().items() > after_interrupt.items()
    assert_whole(MlflowClient(result["tracking_uri"]), "cut", budget)
    workers = {trial.worker for trial in logged_trials(tmp_path, "cut")}
    assert len(workers - earlier_workers) == 2  # both used, and reused
    assert (
        len({trial.params["learner.shift"] for trial in logged_trials(tmp_path, "cut")}) == budget
    )

    again = tuned(tmp_path, *command, "--resume", "--json")
    assert json.loads(again.output) == result
    assert "raylet" not in again.seen.values()


@pytest.mark.slow
def test_a_reference_that_hangs_is_left_out_at_the_trial_timeout(tmp_path):
    hanging = {"kind": "regression", "learner": {"kind": "unruly", "fault": "hang"}}
    space = {"kind": "persistence", "references": {"plain": "seasonal_naive", "slow": hanging}}
    (tmp_path / "space.yaml").write_text(json.dumps(space))
    options = ("--space", "space.yaml", "--trials", 1, "--trial-timeout", "8s", "--workers", 1)
    job = tuned(tmp_path, "--example", *options, "--name", "refs")
    assert "the reference slow is left out: it was stopped at the --trial-timeout" in job.errors
    study = stored_study("refs", tmp_path / "precip-tune-workspace")
    assert [each.family for each in study.conclusion.references] == ["plain"]
    assert len(study.trials) == 1
