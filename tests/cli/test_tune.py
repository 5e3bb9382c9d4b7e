import json
import socket

import pandas as pd
import pytest
from mlflow import MlflowClient

from precip_tune.data.export import record_csv
from precip_tune.study.search.process import SearchProcess
from tests.networks import network, wide_table
from tests.records import rain
from tests.study.jobs import tuned
from tests.tracking.studies import mlflow_client, runs_of


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "either a DATA file or --example"),
        ("short.csv --example", "either a DATA file or --example"),
        ("--resume", "only --resume with a --name"),
        ("--example --detach", "needs a Ray cluster"),
        ("--example --space hybird --detach --ray-address auto", "did you mean 'hybrid'"),
        ("missing.csv", "missing.csv"),
        ("short.csv", "short"),
        ("short.csv missing.csv", "none of the 2 stations"),
        ("--example --space hybird", "did you mean 'hybrid'"),
        ("--example --space bad.yaml", "invalid space"),
        ("--example --trials 0", "--trials must be"),
        ("--example --workers 0", "--workers must be"),
        ("--example --time-budget soon", "--time-budget must be"),
        ("--example --trial-timeout 0", "--trial-timeout must be"),
        ("--example --metric rsme", "did you mean 'rmse'"),
        ("--example --sampler gird", "unknown sampler"),
        ("--example --sampler grid --space hybrid", "for small spaces"),
        ("--example --space hindcast", "needs --hindcast"),
        ("--example --issue-month Sep", "one season a year"),
        ("--example --refit 0", "--refit must be"),
        ("--example --sampler cma-es --metric rmse,mae", "takes one metric"),
        ("--example --ray-address http://127.0.0.1:8265", "ray job submit"),
        ("--example --test 380", "380"),
    ],
)
def test_bad_input_is_refused_before_ray_starts(run, tmp_path, monkeypatch, arguments, cause):
    (tmp_path / "short.csv").write_text(record_csv(rain(14)))
    (tmp_path / "bad.yaml").write_text("{kind: sarima, r: {int: [0, 3]}}")
    monkeypatch.setattr(SearchProcess, "start_ray", lambda *_: pytest.fail("Ray was started"))
    code, output, errors = run("tune", *arguments.split())
    assert (code, output) == (2, "")
    assert cause in errors.splitlines()[-1]
    assert not (tmp_path / "precip-tune-workspace").exists()


def test_a_cluster_that_does_not_answer_is_named(run):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        code, _, errors = run("tune", "--example", "--space", "sarima", "--ray-address", address)
    assert code == 1
    assert f"no Ray cluster answers at {address}" in errors


def test_json_holds_the_contract_and_mlflow_the_runs(run):
    options = "--trials 14 --test 48 --horizon 2 --metric rmse --metric bias --sampler nsga-ii"
    code, output, _ = run("tune", "--example", "--space", "climatology", *options.split(), "--json")
    result = json.loads(output)
    assert (code, result["look_ahead"], result["study"]) == (0, False, "wichita-climatology")
    assert (result["trials"]["finished"], result["trials"]["failed"]) == (14, 0)
    forecasts = pd.DataFrame(result["forecasts"])
    assert forecasts["date"].nunique() == 48
    error = ((forecasts["observed"] - forecasts["forecast"]) ** 2).mean() ** 0.5
    assert result["metrics"]["rmse"] == pytest.approx(error)
    assert {"rmse", "nse"} <= result["climatology"].keys()

    client = MlflowClient(result["tracking_uri"])
    experiment = [client.get_experiment_by_name(result["study"]).experiment_id]
    runs = client.search_runs(experiment, "tags.`precip_tune.role` = 'trial'")
    scores = {
        run.info.run_id: (run.data.metrics["val_rmse"], abs(run.data.metrics["val_bias"]))
        for run in runs
    }
    unbeaten = {
        run_id
        for run_id, own in scores.items()
        if not any(a <= own[0] and b <= own[1] and (a, b) != own for a, b in scores.values())
    }
    assert len(scores) == 14
    assert set(result["pareto_run_ids"]) == unbeaten
    assert client.get_run(result["best_run_id"]).info.experiment_id in experiment
    (conclusion,) = client.search_runs(experiment, "tags.`precip_tune.role` = 'conclusion'")
    assert "report.html" in [each.path for each in client.list_artifacts(conclusion.info.run_id)]


def test_a_network_goes_on_past_a_bad_station(run, tmp_path):
    stations = {"=1+1": rain(200, seed=1).values, "dry": 0.0, "[b]o'er": rain(200, seed=2).values}
    frame = pd.DataFrame({"date": rain(200).dates, **stations})
    frame.to_csv("gauges.csv", index=False)
    options = "--station all --units mm --space climatology --trials 5 --name basin --workspace w"
    code, output, errors = run("tune", "gauges.csv", *options.split())

    assert code == 0
    assert errors.count("Ray has") == 1
    rows = [line.split()[0] for line in output.splitlines()[3:] if line[:1].strip()]
    assert rows[:3] == ["=1+1", "[b]o'er", "dry"]
    assert "Skipped dry: " in output
    assert "of 2 stations" in output
    assert "precip-tune promote basin --as basin --workspace w" in output
    summary = pd.read_csv(tmp_path / "w/reports/basin.csv")
    assert list(summary["station"]) == ["'=1+1", "[b]o'er", "dry"]
    assert summary["rmse"].nunique() == 2
    code, output, _ = run("leaderboard", "basin/[b]o'er", "--workspace", "w", "--json")
    assert json.loads(output)["trials"]["finished"] == 5


def test_a_pooled_grid_search_tries_each_model_once_and_logs_its_rungs(tmp_path):
    wide_table(network(stations=16)).to_csv(tmp_path / "basin.csv")
    (tmp_path / "few.yaml").write_text("{kind: climatology, harmonics: {choice: [1, 0]}}")
    options = ("--station", "all", "--pool", "--space", "few.yaml", "--sampler", "grid")
    found = json.loads(tuned(tmp_path, "basin.csv", *options, "--name", "basin", "--json").output)
    client = mlflow_client(tmp_path / "precip-tune-workspace")
    runs = runs_of(client, "basin")
    assert len({str(sorted(run.data.params.items())) for run in runs}) == len(runs) == 12
    assert found["trials"]["stopped"] > 0  # a flat line is hopeless on the first eight stations
    assert len(found["stations"]) == 16
    first = next(run for run in runs if run.data.tags["precip_tune.number"] == "0")
    rungs = client.get_metric_history(first.info.run_id, "rung_stations")
    assert [each.value for each in rungs] == [8, 16]
    [conclusion] = runs_of(client, "basin", "conclusion")
    files = {each.path for each in client.list_artifacts(conclusion.info.run_id)}
    assert {"optuna_history.png", "optuna_importance.png"} <= files
