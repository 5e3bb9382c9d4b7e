import math
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest
from precip_tune.tracking.sqlite_backend import SqliteBackend

import precip_tune
from precip_tune.tracking import sqlite_backend
from precip_tune.tracking.backend import Backend, Taken, without_credentials
from precip_tune.tracking.location import open_location
from precip_tune.tracking.runs import ROLE, new_run
from tests.tracking.studies import log_study, mlflow_client

TABLES = ("experiments", "experiment_tags", "runs", "tags", "params", "metrics", "latest_metrics")
AWKWARD = new_run(
    "trial",
    "sarima(0,1,1)+svr 'é'",
    tags={"long": "x" * 9000, "nul": "a\0b"},
    params={"a[0].b=(c)": "'; DROP TABLE runs; --", "../up": None}
    | {f"p{i}": i for i in range(150)},
    metrics={"nan": math.nan, "inf": math.inf, "-inf": -math.inf, "zero": 0.0, "third": 1 / 3},
    steps={"fold": [3.0, math.nan, 1.0], "many": list(range(1200))},
    files={"a.txt": b"a", "folder/b.bin": b"\0\1"},
    status="FAILED",
    seconds=1.5,
)


@pytest.fixture
def both(location):
    """The same run, written by our SQL and by MLflow's client."""
    direct = location.backend
    assert isinstance(direct, SqliteBackend)
    written = []
    for name, backend in (("ours", direct), ("theirs", Backend(direct.uri, direct.artifact_root))):
        backend.create_experiment(name, {"a": "1"})
        experiment = backend.experiment(name)
        backend.tag_experiment(experiment.id, {"a": "2", "b": "3"})
        written.append((backend, experiment.id, *backend.write_runs(experiment.id, [AWKWARD])))
    return written


def test_the_direct_path_writes_the_rows_that_mlflow_writes(both, workspace):
    def rows(table, experiment_id, run):
        by_run = table not in ("experiments", "experiment_tags")
        key = ("run_uuid", run.id) if by_run else ("experiment_id", experiment_id)
        found = database.execute(f"SELECT * FROM {table} WHERE {key[0]} = ?", [key[1]])
        differing = {"run_uuid", "experiment_id", "artifact_uri"}
        if not by_run:
            differing |= {"name", "artifact_location", "creation_time", "last_update_time"}
        kept = [i for i, column in enumerate(found.description) if column[0] not in differing]
        return sorted(tuple(row[i] for i in kept) for row in found)

    database = sqlite3.connect(workspace / "mlflow.db")
    for table in TABLES:
        ours, theirs = (rows(table, experiment_id, run) for _, experiment_id, run in both)
        assert ours and ours == theirs, table
    database.close()


def test_mlflow_reads_both_alike(both, workspace):
    client = mlflow_client(workspace)
    seen = []
    for _, _, run in both:
        found = client.get_run(run.id)
        history = [(m.step, str(m.value)) for m in client.get_metric_history(run.id, "fold")]
        data = Path(client.download_artifacts(run.id, "folder/b.bin")).read_bytes()
        seen.append((found.data.params, found.data.tags, sorted(history), data))
    assert seen[0] == seen[1]
    assert seen[0][2:] == ([(0, "3.0"), (1, "nan"), (2, "1.0")], b"\0\1")


def test_each_path_reads_what_the_other_wrote(both):
    for reader, _, _ in both:
        for _, experiment_id, written in both:
            (run,) = reader.runs(experiment_id, ROLE, "trial")
            metrics = AWKWARD.metrics | {"fold": 1.0, "many": 1199}
            assert run.metrics == pytest.approx(metrics, nan_ok=True, rel=0, abs=0)
            assert replace(run, metrics={}) == replace(written, metrics={}, steps={}, files={})
            assert reader.read_file(run, "folder/b.bin") == b"\0\1"
            with pytest.raises(
                precip_tune.OperationError, match=r"absent\.txt of run \w+ is missing"
            ):
                reader.read_file(run, "absent.txt")
        with pytest.raises(Taken):
            reader.create_experiment("ours", {})


def test_an_untested_schema_goes_through_mlflow(workspace, monkeypatch):
    monkeypatch.setattr(sqlite_backend, "TESTED_REVISIONS", set())
    with open_location(workspace) as location:
        assert type(location.backend) is Backend
    log_study(workspace, "through-mlflow")
    old, new = (
        precip_tune.leaderboard(name, workspace=workspace).drop(columns="run_id")
        for name in ("wichita", "through-mlflow")
    )
    assert new.equals(old[new.columns])


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("at http://ann:p@ss@host:1/x failed", "at http://host:1/x failed"),
        (
            "postgresql://db/x?password=abc&sslmode=require",
            "postgresql://db/x?password=***&sslmode=require",
        ),
        ("sqlite:////home/a@b/mlflow.db", "sqlite:////home/a@b/mlflow.db"),
    ],
)
def test_credentials_are_cut_from_addresses(text, clean):
    assert without_credentials(text) == clean
