import io
import threading
from concurrent.futures import ThreadPoolExecutor

import mlflow
import numpy as np
import pandas as pd
import pytest
import requests

import precip_tune
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from tests.tracking.studies import (
    HYBRID,
    SARIMA,
    Candidate,
    artifact,
    log_study,
    mlflow_client,
    output_of,
    python,
    runs_of,
    serving,
    wichita,
)

NEWER = pd.DataFrame({"date": ["2011-11-01", "2012-01-01"], "precip_mm": [250.0, 0.0]})


def promoted(workspace, problem, model):
    log_study(workspace, "served", problem, [Candidate(model, {}, "served")])
    precip_tune.promote("served", "my model", force=True, workspace=workspace)
    (run,) = runs_of(mlflow_client(workspace), "served", "promotion")
    folder = artifact(workspace, run.info.run_id, "model")
    return precip_tune.load_model("my model", workspace=workspace), folder


def assert_same(table, expected):
    """Python's numbers are not rounded."""
    expected = expected.astype({"date": str, "end_date": str, "issued": str})
    table = table.assign(warnings=table["warnings"].astype(object).fillna("").astype(str))
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, atol=0.0051, rtol=0)


def test_the_command_pyfunc_and_http_give_the_same_numbers_and_warnings(workspace, tmp_path, capfd):
    ours, folder = promoted(workspace, wichita(), HYBRID)
    coded = pd.DataFrame(
        {"date": ["2011-11-01", "2011-12-01", "2012-01-01"], "precip_mm": [250, 99999, 0]}
    )
    coded.to_csv(tmp_path / "new.csv", index=False)
    command = "from precip_tune.cli.app import main; main()"
    forecast = ("forecast", "my model", "--workspace", workspace, "--data", tmp_path / "new.csv")
    printed = python(command, *forecast, "--horizon", 6, "--above", 50)
    with serving("serve", "my model@champion", "--workspace", workspace) as url:

        def post(rows, **params):
            return requests.post(url, json={"dataframe_records": rows, "params": params})

        def table(answer):
            assert answer.status_code == 200, answer.text
            return pd.DataFrame(answer.json()["predictions"]).drop(columns="version")

        assert url.startswith("http://127.0.0.1:")
        example = (folder / "serving_input_example.json").read_bytes()
        same = requests.post(url, data=example, headers={"Content-Type": "application/json"})
        served = table(post(coded.to_dict("records"), horizon=6, above=50))
        with_times = coded.assign(date=coded["date"] + "T00:00:00+02:00").to_dict("records")
        assert table(post(with_times, horizon=6, above=50)).equals(served)
        for answer in (same, post([]), post([{"date": "2011-11-01", "precip_mm": None}])):
            assert_same(table(answer), ours.forecast())
        refusals = {
            "write it as 2020-03-01": post([{"date": "x", "precip_mm": 1}]),
            "up to 12 months ahead": post([], horizon=13),
            "over the limit of 500,000": post([{"date": "2011-11-01", "precip_mm": 1}] * 250_001),
        }
        ours.forecast(newer_series(coded[:1]), issue=True)
        assert table(post([]))["date"][0] == "2011-12-01"  # it goes on from what was issued
        assert_it_follows_the_alias(lambda: post([]), workspace)
    with pytest.raises(requests.ConnectionError):
        requests.post(url)
    for sentence, answer in refusals.items():
        assert answer.status_code == 400 and sentence in answer.json()["message"]
        assert "Traceback" not in answer.text
    assert "POST /invocations" in capfd.readouterr().err
    assert "99999 taken as missing" in served["warnings"][0] and served["date"][0] == "2012-02-01"
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(output_of(printed))), served)
    loaded, with_datetimes = mlflow.pyfunc.load_model(str(folder)), coded.astype({"date": "M8[s]"})
    with pytest.warns(UserWarning):
        direct = loaded.predict(with_datetimes, params={"horizon": 6, "above": 50})
    pd.testing.assert_frame_equal(direct, served, check_dtype=False)


def assert_it_follows_the_alias(ask, workspace):
    """Two clients keep asking, while the champion is replaced, restored and deleted."""
    answers, done = [], threading.Event()

    def keep_asking():
        while not done.is_set() and len(answers) < 2000:
            answers.append(ask())

    def row(answer):
        assert answer.status_code == 200, answer.text
        return answer.json()["predictions"][0]

    def served_version():
        expected = precip_tune.load_model("my model", workspace=workspace).forecast()
        now = row(ask())
        assert now["forecast_mm"] == round(expected["forecast_mm"][0], 2)
        return now["version"]

    with ThreadPoolExecutor(2) as pool:
        clients = [pool.submit(keep_asking) for _ in range(2)]
        try:
            precip_tune.promote("wichita", "my model", force=True, workspace=workspace)
            assert served_version() == 2
            precip_tune.rollback("my model", workspace=workspace)
            assert served_version() == 1
        finally:
            done.set()
    assert [client.result() for client in clients] == [None, None]
    pairs = {(each["version"], each["forecast_mm"]) for each in map(row, answers)}
    assert len(answers) > 2 and len(pairs) == len({version for version, _ in pairs})
    mlflow_client(workspace).delete_registered_model("my model")
    assert row(ask())["version"] == 1 and "may be out of date" in row(ask())["warnings"]


def newer_series(rows):
    return rows.set_index(pd.to_datetime(rows["date"]))["precip_mm"]


def test_plain_mlflow_loads_the_champion_and_there_is_no_pickle(workspace):
    ours, folder = promoted(workspace, wichita("seasonal"), SARIMA)
    script = """
        import mlflow
        model = mlflow.pyfunc.load_model("models:/my model@champion")
        print(model.predict(model.input_example, params={"horizon": 4}).to_csv(index=False))
    """
    uri = {"MLFLOW_TRACKING_URI": f"sqlite:///{workspace}/mlflow.db"}
    table = pd.read_csv(io.StringIO(output_of(python(script, env=uri))))
    assert_same(table, ours.forecast(horizon=4))
    suffixes = {path.suffix for path in folder.rglob("*")}
    assert suffixes <= {"", ".json", ".txt", ".whl", ".yaml", ".zip"}
    model = mlflow.pyfunc.load_model(str(folder))
    assert model.metadata.get_output_schema().input_names() == list(table.columns)
    for date, total, message in [
        ("2011-10-01", 1.0, "no season is complete"),
        ("2011-09-01", -1.0, "negative"),
        ("2000-03-01", 1.0, "ends in 2000"),
    ]:
        with pytest.raises(precip_tune.InputError, match=message):
            model.predict(pd.DataFrame({"date": [date], "precip_mm": [total]}))


def test_an_index_is_a_column(workspace):
    record = wichita().record
    index = pd.Series(np.random.default_rng(0).normal(size=len(record)), record.dates, name="soi")
    problem = make_problem(record, indices=Indices.of([index], delay=0))
    ours, folder = promoted(workspace, problem, SARIMA | {"regressors": "indices"})
    model = mlflow.pyfunc.load_model(str(folder))
    rows = model.input_example
    newer = pd.Series(9.0, pd.to_datetime(rows["date"]), name="soi")
    assert_same(model.predict(rows), ours.forecast())
    assert_same(model.predict(rows.assign(soi=9.0)), ours.forecast(index=newer))
    assert not ours.forecast(index=newer).equals(ours.forecast())
    with pytest.warns(UserWarning, match="soi has no value for 2012-01"):
        model.predict(NEWER)
