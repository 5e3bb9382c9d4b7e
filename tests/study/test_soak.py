"""A hundred kills at random moments, of whatever can die. `make soak` runs it."""

import os
import random
import signal
import time
from contextlib import ExitStack, suppress

import pytest
from mlflow import MlflowClient

from tests.study.cluster import HEAD, team_cluster
from tests.study.jobs import (
    assert_whole,
    descendants,
    run_ids,
    trial_runs,
    tuned,
    tuning,
    unruly_space,
)

pytestmark = pytest.mark.soak
VICTIMS = ["driver"] * 22 + ["search"] * 12 + ["worker"] * 40 + ["node"] * 14 + ["server"] * 12


def newest(client):
    """Reading every run as often would keep the server too busy to take more."""
    if experiment := client.get_experiment_by_name("soak"):
        ours = "tags.`precip_tune.role` = 'trial' and attributes.status != 'RUNNING'"
        found = client.search_runs([experiment.experiment_id], ours, 1, 1, ["end_time DESC"])
        return found[0].info.run_id if found else None
    return None


def test_a_hundred_kills_lose_and_double_nothing(tmp_path):
    chance = random.Random(int(os.environ.get("SOAK_SEED", 7)))
    study = ("--example", "--space", unruly_space(tmp_path, seconds=0.4), "--name", "soak")
    study += ("--resume", "--ray-address", f"ray://{HEAD}:10001")
    with team_cluster(hidden=tmp_path) as cluster, ExitStack() as jobs:
        client, seen, job = MlflowClient(cluster.server.uri), set(), None
        for count, victim in enumerate(chance.sample(VICTIMS, len(VICTIMS)), start=1):
            job = job or jobs.enter_context(tuning(tmp_path, *study, "--trials", 100_000))
            # Now and then a driver is killed as it starts; the rest die with trials under way.
            if victim != "driver" or chance.random() < 0.6:
                before = newest(client)
                job.until(lambda: newest(client) != before, "progress")  # noqa: B023
            time.sleep(chance.uniform(0, 4))
            assert not job.has_ended(), job.errors
            if victim == "driver":
                job.signal(signal.SIGKILL)
                job.wait(-signal.SIGKILL)
            elif victim == "search":
                os.kill(job.search_process, signal.SIGKILL)
                job.wait(1)
            elif victim == "worker":
                for pid, name in descendants(chance.choice(cluster.workers).process.pid).items():
                    if name.startswith("ray::Evaluate"):
                        with suppress(ProcessLookupError):
                            os.kill(pid, signal.SIGKILL)
            elif victim == "node":
                cluster.replace_worker(chance.randrange(2))
            else:
                cluster.server.kill()
                cluster.server.start()
            job = None if job.has_ended() else job
            if count % 10 == 0:
                earlier, seen = seen, run_ids(client, "soak")
                assert earlier <= seen
            print(f"{count}: killed a {victim}; {len(seen)} trials seen", flush=True)
        jobs.close()

        waiting = len(list(tmp_path.glob("precip-tune-workspace/outbox/*/*")))
        numbers = [int(run.data.tags["precip_tune.number"]) for run in trial_runs(client, "soak")]
        budget = max(numbers) + waiting + 20
        tuned(tmp_path, *study, "--trials", budget)
        runs = assert_whole(client, "soak", budget)
        assert seen < {run.info.run_id for run in runs}
        failed = [run for run in runs if run.info.status != "FINISHED"]  # hit by three kills
        assert len(failed) <= 2
        assert all("died 3 times" in run.data.tags["precip_tune.reason"] for run in failed)
        assert len({run.data.params["learner.shift"] for run in runs}) == budget
