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


def test_a_hundred_kills_lose_and_double_nothing(tmp_path):
    chance = random.Random(int(os.environ.get("SOAK_SEED", 7)))
    study = ("--example", "--space", unruly_space(tmp_path, seconds=0.1), "--name", "soak")
    study += ("--resume", "--ray-address", f"ray://{HEAD}:10001")
    with team_cluster(hidden=tmp_path) as cluster, ExitStack() as jobs:
        client, seen, job = MlflowClient(cluster.server.uri), set(), None
        for victim in chance.sample(VICTIMS, len(VICTIMS)):
            job = job or jobs.enter_context(tuning(tmp_path, *study, "--trials", 100_000))
            # Now and then a driver is killed as it starts; the rest die with trials under way.
            if victim != "driver" or chance.random() < 0.6:
                before = run_ids(client, "soak")
                job.until(lambda: run_ids(client, "soak") - before, "progress")  # noqa: B023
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
            assert seen <= (seen := run_ids(client, "soak"))
        jobs.close()

        waiting = len(list(tmp_path.glob("precip-tune-workspace/outbox/*/*")))
        numbers = [int(run.data.tags["precip_tune.number"]) for run in trial_runs(client, "soak")]
        budget = max(numbers) + waiting + 20
        tuned(tmp_path, *study, "--trials", budget)
        runs = assert_whole(client, "soak", budget)
        assert seen < {run.info.run_id for run in runs}
        assert {run.info.status for run in runs} == {"FINISHED"}
        assert len({run.data.params["learner.shift"] for run in runs}) == budget
