import io

import mlflow
import numpy as np
import pandas as pd
import pytest
import requests

import precip_tune
from precip_tune.evaluation.backtesting.problem import make_problem
from precip_tune.evaluation.indices import Indices
from tests.tracking.studies import (
    HYBRID,
    SARIMA,
    Candidate,
    log_study,
    output_of,
    python,
    serving,
    wichita,
)

NEWER = pd.DataFrame({"date": ["2011-11-01", "2012-01-01"], "precip_mm": [250.0, 0.0]})


def promoted(workspace, problem, model):
    log_study(workspace, "served", problem, [Candidate(model, {}, "served")])
    precip_tune.promote("served", "my model", force=True, workspace=workspace)
    (folder,) = workspace.glob("artifacts/*/*/artifacts/model")
    return precip_tune.load_model("my model", workspace=workspace), folder


def assert_same(table, expected):
    expected = expected.astype({"date": str, "end_date": str})
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-9)


def test_http_gives_the_numbers_of_forecast(workspace):
    ours, folder = promoted(workspace, wichita(), HYBRID)
    with serving("serve", "my model", "--workspace", workspace) as url:
        assert url.startswith("http://127.0.0.1:")
        example = requests.post(
            url,
            data=(folder / "serving_input_example.json").read_bytes(),
            headers={"Content-Type": "application/json"},
        )
        rows = [*NEWER.to_dict("records"), {"date": "2011-12-01", "precip_mm": None}]
        newer = requests.post(url, json={"dataframe_records": rows, "params": {"horizon": 6}})
        bad = requests.post(url, json={"dataframe_records": [{"date": "x", "precip_mm": 1}]})
    with pytest.raises(requests.ConnectionError):
        requests.post(url)
    assert_same(pd.DataFrame(example.json()["predictions"]), ours.forecast())
    series = NEWER.set_index(pd.to_datetime(NEWER["date"]))["precip_mm"]
    expected = ours.forecast(pd.concat([ours.record, series]), horizon=6)
    assert str(expected["date"][0].date()) == "2012-02-01"
    assert_same(pd.DataFrame(newer.json()["predictions"]), expected)
    assert bad.status_code == 400 and "2020-03-01" in bad.text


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
    assert suffixes <= {"", ".json", ".txt", ".yaml", ".zip"}
    model = mlflow.pyfunc.load_model(str(folder))
    assert model.metadata.get_output_schema().input_names() == list(table.columns)
    for date, total, message in [
        ("2011-10-01", 1.0, "no season begins on 2011-10-01"),
        ("2011-09-01", -1.0, "0 or more"),
        ("2000-03-01", 1.0, "ends in 2000"),
        ("1900-03-01", 1.0, "before the model's record"),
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
