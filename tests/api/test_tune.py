"""`precip_tune.tune` as a notebook calls it."""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import precip_tune
from precip_tune.study.search.environment import search_environment
from tests.records import rain
from tests.study.jobs import PATIENCE, descendants


def global_state():
    return {
        "environment": dict(os.environ),
        "folder": Path.cwd(),
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "logging": (logging.root.level, list(logging.root.handlers)),
        "warnings": list(warnings.filters),
        "streams": (sys.stdout, sys.stderr, sys.excepthook),
        "random": np.random.get_state()[1].tolist(),
        "blas": sorted({pool["num_threads"] for pool in threadpool_info()}),
        "threads": {thread.name for thread in threading.enumerate()},
        "children": descendants(os.getpid()),
    }


def test_a_list_of_series_is_a_network_and_nothing_global_changes(tmp_path, capsys):
    import mlflow  # noqa: F401

    import precip_tune.api.tune
    import precip_tune.report.study  # importing a library may add warning filters

    records = [rain(180, seed=seed).to_series() for seed in (1, 2)]  # of one name
    options = {"name": "pair", "trials": 4, "workspace": tmp_path, "progress": False}
    before = global_state()
    network = precip_tune.tune(records, "climatology", **options)
    after = global_state()
    assert set(after.pop("warnings")) >= set(before.pop("warnings"))
    assert after.pop("threads") <= before.pop("threads")  # an earlier test's may have ended
    assert after == before
    assert capsys.readouterr() == ("", "")

    assert list(network.studies) == ["pair/synthetic", "pair/synthetic-2"]
    assert list(network.summary["rmse"]) == [r.metrics["rmse"] for r in network.studies.values()]
    stored = json.loads(json.dumps(network.to_json(), allow_nan=False))
    assert [each["station"] for each in stored["studies"]] == ["synthetic"] * 2
    assert network.report.is_file()


def test_an_empty_list_is_bad_input():
    with pytest.raises(precip_tune.InputError, match="empty"):
        precip_tune.tune([])


NOTEBOOK = """
import sys, mlflow, ray, precip_tune
from precip_tune.data.read import EXAMPLE_PATH
from precip_tune.study.search.cluster import start_local_ray

start_local_ray(workers=1)
mlflow.set_tracking_uri("sqlite:///own.db")
mlflow.autolog(silent=True)
with mlflow.start_run() as own:
    series = precip_tune.read_record(EXAMPLE_PATH)
    result = precip_tune.tune(series, "space.yaml", trials=3)
    assert mlflow.active_run().info.run_id == own.info.run_id
assert mlflow.get_tracking_uri() == "sqlite:///own.db"
(run,) = mlflow.search_runs([own.info.experiment_id], output_format="list")
assert not run.data.params and not run.data.metrics, run.data
assert result.tracking_uri == "sqlite:///own.db"
assert ray.get(ray.remote(lambda: "still mine").remote(), timeout=300) == "still mine"
assert result.trials["finished"] == 3 and len(result.forecasts) == 72
assert result.best_run_id == result.leaderboard.query("recommended")["run_id"].item()
"""


@pytest.mark.slow
def test_a_started_ray_is_used_and_autologging_is_left_alone(tmp_path):
    (tmp_path / "space.yaml").write_text(
        "{kind: regression, lags: [1, 12], learner: {kind: svr, C: {log: [0.1, 1]}}}"
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        done = subprocess.run(
            [sys.executable, "-c", NOTEBOOK],
            cwd=tmp_path,
            env=search_environment(Path(folder), local=True),  # keeps the test's own Ray local
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    assert done.returncode == 0, done.stderr
    assert "Ray has 1 worker\n" in done.stderr
