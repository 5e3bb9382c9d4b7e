"""The phases after the search, on this machine: shared with a worker, held up and cut short."""

import json
import signal

import pytest

from tests.records import rain
from tests.study.jobs import (
    Gate,
    all_runs,
    assert_whole,
    logged_trials,
    run_ids,
    stored_study,
    tuned,
    tuning,
    unruly_space,
    wait_for,
)
from tests.study.phases import FINAL_FIT, TESTING, answer, numbers, study_options, write_pool
from tests.tracking.studies import mlflow_client

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pool(tmp_path_factory):
    """Its folder, its gate, and the result of the study `alone`, which had one worker."""
    folder = tmp_path_factory.mktemp("pool")
    gate = Gate(folder / "gate")
    write_pool(folder, gate)
    job = tuned(folder, *study_options("alone"), "--workers", 1)
    assert {pid for _, pid in gate.fitters(TESTING)} == {job.process.pid}
    assert len(json.loads(job.output)["stations"]) == 130
    return folder, gate, json.loads(job.output)


def test_two_workers_give_the_numbers_that_one_gives(pool):
    """The cluster's tests do this for `promote` and `compare` too."""
    (folder, gate, _), command = pool, "backtest"

    def wait_for_both(job):
        job.until(lambda: len(gate.fitters(0)) == 2, "a fit in the caller and one in a worker")
        gate.open()

    gate.open()
    alone = answer(folder, command, "alone", "--workers", 1)
    gate.close(0)
    assert answer(folder, command, "alone", "--workers", 2, watch=wait_for_both) == alone


def test_a_kill_in_each_phase_after_the_search_loses_nothing(pool, tmp_path):
    _, gate, undisturbed = pool
    write_pool(tmp_path, gate)
    study, trials = (*study_options("cut"), "--workers", 2, "--resume"), set()
    for phase in (TESTING, FINAL_FIT):
        gate.close(phase)
        with tuning(tmp_path, *study) as job:
            job.until(lambda: gate.fitters(phase), "the phase to begin")  # noqa: B023
            job.signal(signal.SIGKILL)
            wait_for(lambda: not job.survivors(), "Ray to end with its caller", seconds=60)
        client = mlflow_client(tmp_path / "precip-tune-workspace")
        trials |= run_ids(client, "cut")
    gate.open()
    assert numbers(json.loads(tuned(tmp_path, *study).output)) == numbers(undisturbed)
    assert {run.info.run_id for run in assert_whole(client, "cut", 2)} == trials
    roles = [run.data.tags["precip_tune.role"] for run in all_runs(client, "cut")]
    assert (roles.count("baseline"), roles.count("conclusion")) == (3, 1)


def test_other_stations_search_while_one_concludes(tmp_path):
    gate, files = Gate(tmp_path / "gate"), []
    for name, months in (("long", 480), ("east", 240), ("west", 240)):
        files.append(tmp_path / f"{name}.csv")
        rain(months, seed=len(files)).to_series().to_csv(files[-1], index_label="date")
    space = unruly_space(tmp_path, gate=str(gate.folder), seconds=0.02)
    options = ("--space", space, "--test", 60, "--trials", 12, "--workers", 1, "--name", "basin")
    gate.close(rows := 410)  # only the long record's test period is fitted on so many
    with tuning(tmp_path, *files, *options, "--json") as job:
        job.until(lambda: gate.fitters(rows), "the first station's test")
        job.until(lambda: len(logged_trials(tmp_path, "basin/west")) == 12, "the last one's trials")
        assert not stored_study("basin/long", tmp_path / "precip-tune-workspace").conclusion
        gate.open()
        job.wait()
    assert [each["trials"]["finished"] for each in json.loads(job.output)["studies"]] == [12] * 3
