"""A study's own config file, a dry run, and a warm start."""

import json
from functools import partial

import pytest
import yaml

import precip_tune
from precip_tune.api.jobs import make_job
from precip_tune.api.problems import Framing
from precip_tune.data.export import record_csv
from precip_tune.data.options import ReadOptions
from precip_tune.study.config_file import config_files
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import SearchSettings
from tests.networks import network, wide_table
from tests.records import rain
from tests.study.jobs import stored_study

WORKSPACE = "precip-tune-workspace"
SPACE = """
choice:
  - {kind: climatology, half_life: {log: [2, 100], default: 2}}
  - {kind: regression, season: true, learner: {kind: linear, alpha: {log: [0.1, 1000]}}}
  - {kind: sarima, P: 6, season: 60}
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    (tmp_path / "rain.csv").write_text(record_csv(rain(240)))
    (tmp_path / "own.yaml").write_text(SPACE)


def trials(name):
    return [(t.params, t.metrics["rmse"]) for t in stored_study(name, WORKSPACE).trials]


@pytest.mark.slow
def test_a_study_repeats_from_its_file_and_warms_another(run, tmp_path, monkeypatch):
    options = ["rain.csv", "--space", "own.yaml", "--test", 36, "--workers", 1, "--json"]
    first = json.loads(run("tune", *options, "--name", "a", "--seed", 3, "--trials", 25)[1])
    [logged, _] = tmp_path.rglob("config.yaml")
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir(tmp_path / WORKSPACE)
        again = run("tune", "--config", logged, "--name", "b", "--workspace", ".", "--json")
    assert "may not repeat" not in again[2]
    assert trials("b") == trials("a") and len(trials("a")) == 25
    assert json.loads(again[1])["forecasts"] == first["forecasts"]

    warm = json.loads(run("tune", *options, "--name", "c", "--warm-start", "a", "--trials", 3)[1])
    assert warm["model"] == first["model"]
    assert "scored 3 times" in warm["verdict"]
    for more, cause in [("--test 60", "be too good"), ("--space lssvm", "no finished trial")]:
        code, _, errors = run("tune", *options, "--name", "d", "--warm-start", "a", *more.split())
        assert code == 2 and cause in errors

    found = precip_tune.compare("a", by="family")
    assert found.groups["trials"].sum() == 25
    assert any("sarima was dropped: it does not suit this record" in each for each in found.notes)
    (tmp_path / "rain.csv").write_text(record_csv(rain(240, seed=9)))
    assert "rain.csv has changed" in run("tune", "--config", logged, "--dry-run")[2]


def logged_files(data, space="sarima", **framing):
    settings = SearchSettings.of(trials=4).over({})
    reading, framing = ReadOptions(units="mm"), partial(Framing.of, **framing)
    job = make_job(data, reading, framing, space, None, {"trials": 4}, search=None)
    problem = job.problem_of(next(job.records()))
    return problem, config_files(job.origin, problem, job.space, settings)


def test_the_file_names_the_files_and_the_options_that_were_given(tmp_path):
    _, files = logged_files("rain.csv", horizon=2, seed=0, index=["rain.csv::name=x"])
    path, config = str(tmp_path / "rain.csv"), yaml.safe_load(files["config.yaml"])
    given = {"data": path, "horizon": 2, "index": f"{path}::name=x", "units": "mm", "trials": 4}
    assert given.items() <= config["tune"].items() and "seed" not in config["tune"]
    assert list(config["recorded"]["files"]) == [path]
    assert config["recorded"]["versions"]["precip-tune"] == precip_tune.__version__


def test_data_and_a_space_from_python_are_repeated_from_the_stored_files(run, tmp_path):
    problem, files = logged_files(rain(240).to_series(), {"kind": "persistence"}, test=30)
    for name, content in (files | {"problem.json": json.dumps(problem.to_json()).encode()}).items():
        (tmp_path / name).write_bytes(content)
    plan = json.loads(run("tune", "--config", "config.yaml", "--dry-run", "--json")[1])
    assert f"Test: {problem.test_span}" in plan["split"] and plan["space"] == ["custom"]
    code, _, errors = run("tune", "--config", "config.yaml", "--horizon", 2, "--dry-run")
    assert code == 2 and "leave out --horizon" in errors


def test_a_dry_run_describes_the_study_and_stores_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setattr(SearchProcess, "launch", lambda *_, **__: pytest.fail("Ray was loaded"))
    code, output, _ = run("tune", "rain.csv", "--space", "own.yaml", "--dry-run")
    assert code == 0 and not (tmp_path / WORKSPACE).exists()
    for expected in (
        "240 months",
        "Test: 1966-03",
        "alpha: 0.1 to 1000",
        "model = sarima: ",
    ):
        assert expected in output
    plan = partial(precip_tune.tune, "rain.csv", "sarima", dry_run=True)
    assert plan(trials=5000).seconds > 10 * plan(trials=5).seconds
    assert plan(time_budget="1h").seconds == pytest.approx(3600, abs=60)


def test_neighbours_can_be_left_out_of_a_pooled_search():
    plan = partial(precip_tune.tune, space="climatology", trials=2, dry_run=True)
    pooled = partial(plan, wide_table(network(120, 3)), pool=True, station="all")
    assert "neighbours" in str(pooled()) and "neighbours" not in str(pooled(neighbours=False))
    with pytest.warns(UserWarning, match="`neighbours=False` has no effect"):
        plan("rain.csv", neighbours=False)
