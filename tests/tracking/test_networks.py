"""A network is promoted, forecast, mapped and written, whether it was pooled or not."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import precip_tune
from precip_tune.data.network.network import load_network
from precip_tune.data.options import ReadOptions
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.target import Target
from precip_tune.report.study import study_html
from precip_tune.spaces.bound import Candidate
from tests.networks import grid_of, network, seasonal_set, wide_table, with_hindcasts
from tests.tracking.studies import (
    CANDIDATES,
    PERSISTENCE,
    artifact,
    log_study,
    mlflow_client,
    runs_of,
)

RELEASED = [
    "date", "lead", "forecast_mm", "lower_95_mm", "lower_80_mm", "median_mm", "upper_80_mm",
]  # fmt: skip


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pooled")
    log_study(folder, "basin", make_problem(network()), CANDIDATES[:3])
    precip_tune.promote("basin", "rain", workspace=folder)
    return folder


def test_a_pooled_study_is_one_model_with_one_table_and_a_map(pooled, run, tmp_path):
    where = ("--workspace", pooled)
    code, printed, _ = run("forecast", "rain", "--horizon", 2, "--plot", tmp_path / "m.png", *where)
    table = pd.read_csv(io.StringIO(printed))
    assert code == 0
    assert list(table)[: len(RELEASED)] == RELEASED
    after = list(table).index("station")
    assert list(table)[after : after + 4] == ["station", "issued", "normal_mm", "warnings"]
    assert table["station"].tolist() == np.repeat(network().names, 2).tolist()
    januaries = network().values[::12].mean(axis=0)
    assert table["normal_mm"][::2].tolist() == pytest.approx(januaries, abs=0.01)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    assert run("leaderboard", "basin", *where)[0] == 0
    assert run("report", "basin", "--output", tmp_path / "r.html", *where)[0] == 0


def test_a_pooled_study_has_one_outlook_in_mlflow_in_its_report_and_promoted(tmp_path):
    line = {"kind": "regression", "learner": "linear", "lags": [1]}
    model = {"kind": "neighbours", "model": line, "smoothing": 0.5}
    problem = make_problem(network(stations=3, memory=0.6), Target(2))
    study = log_study(tmp_path, "basin", problem, [Candidate(model, {}, "line")], report=study_html)
    assert study.conclusion.recommended == 0
    in_mlflow = artifact(tmp_path, "*", "report.html").read_text("utf-8")
    written = precip_tune.write_report("basin", tmp_path / "r.html", workspace=tmp_path)
    precip_tune.promote("basin", "rain", force=True, workspace=tmp_path)
    outlook = precip_tune.load_model("rain", workspace=tmp_path).forecast().query("lead == 1")
    promoted = outlook[["forecast_mm", "p_below", "p_above"]].reset_index(drop=True)
    for page in (in_mlflow, written.read_text("utf-8")):
        encoded = re.search(r'download="stations.csv" href="data:text/csv;base64,([^"]*)', page)[1]
        shown = pd.read_csv(io.BytesIO(base64.b64decode(encoded)))[list(promoted)]
        pd.testing.assert_frame_equal(shown, promoted, atol=0.0051, rtol=0, check_dtype=False)


def test_a_pooled_trials_run_has_a_table_by_station(pooled):
    client = mlflow_client(pooled)
    for trial in runs_of(client, "basin"):
        assert "stations.csv" in [each.path for each in client.list_artifacts(trial.info.run_id)]


def test_a_station_whose_own_study_fails_the_gate_gets_climatologys_outlook(tmp_path):
    net = network(stations=2)
    for record, candidate in zip(net.records, (1, PERSISTENCE), strict=True):
        name, only = f"basin/{record.name}", [CANDIDATES[candidate]]
        log_study(tmp_path, name, make_problem(record), only)
    assert len(precip_tune.leaderboard("basin", workspace=tmp_path)) == 2
    for version in (1, 2):
        assert precip_tune.promote("basin", "rain", workspace=tmp_path).version == version
    assert precip_tune.rollback("rain", workspace=tmp_path) == 1
    with pytest.warns(UserWarning, match="'s1': this is climatology's outlook"):
        kept, marked = precip_tune.load_model("rain", workspace=tmp_path).forecast().itertuples()
    assert (kept.warnings, marked.model) == ("", "climatology")
    assert marked.forecast_mm == pytest.approx(net.values[::12, 1].mean())
    assert kept.forecast_mm != pytest.approx(net.values[::12, 0].mean())


def test_a_grids_forecast_is_written_on_the_same_grid(tmp_path):
    grid = grid_of()
    grid.to_netcdf(tmp_path / "grid.nc")
    cells = load_network([tmp_path / "grid.nc"], ReadOptions(station="all"), None)
    log_study(tmp_path, "grid", make_problem(cells), CANDIDATES[:1])
    precip_tune.promote("grid", "rain", workspace=tmp_path)
    model = precip_tune.load_model("rain", workspace=tmp_path)
    model.forecast(horizon=3, output=tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as written:
        assert written.attrs["Conventions"].startswith("CF-")
        first = written["forecast_mm"].isel(time=0)
        for ours, theirs in zip(first.dims, ("y", "x"), strict=True):
            assert first[ours].values.tolist() == grid[theirs].values.tolist()
        septembers = grid["pre"].values[8::12].mean(axis=0)
        np.testing.assert_allclose(first.values, septembers, atol=0.01)  # NaN at sea
        assert written.sizes["time"] == 3


def test_a_hindcast_models_outlook_is_written_for_cpt(tmp_path):
    net, hindcasts = seasonal_set()
    local = Candidate({"kind": "local_mean"}, {}, "local-mean")
    log_study(tmp_path, "ond", with_hindcasts(net, hindcasts), [local])
    precip_tune.promote("ond", "rain", workspace=tmp_path)
    table = precip_tune.load_model("rain", workspace=tmp_path).forecast(output=tmp_path / "o.tsv")
    lines = (tmp_path / "o.tsv").read_text().splitlines()
    assert lines[0].startswith("xmlns:cpt=")
    assert "cpt:ncats=3" in lines
    chances = [line.split("\t")[1:] for line in lines if line.startswith("2016-10/2016-12")]
    expected = 100 * table[["p_below", "p_near", "p_above"]].to_numpy().T
    np.testing.assert_allclose(np.array(chances, float), expected, atol=0.11)


def test_backtest_pools_a_table_and_gives_each_stations_scores():
    net = network()
    found = precip_tune.backtest(wide_table(net), "climatology", pool=True, station="all").to_json()
    alone = precip_tune.backtest(net.records[2].to_series(), "climatology")
    assert [each["station"] for each in found["stations"]] == list(net.names)
    assert found["stations"][2]["metrics"]["rmse"] == pytest.approx(alone.metrics["rmse"])
    assert {row["station"] for row in found["forecasts"]} == set(net.names)


def test_a_late_value_and_a_correction_are_confirmed(pooled, run, tmp_path):
    newer = wide_table(network(steps=242)).iloc[-2:]
    newer.iloc[:1].assign(s1=np.nan).to_csv(tmp_path / "first.csv")
    newer.assign(s2=[55.0, 60.0]).to_csv(tmp_path / "second.csv")
    precip_tune.promote("basin", "late", workspace=pooled)
    forecast = ("forecast", "late", "--workspace", pooled, "--data")
    assert "earlier value" not in run(*forecast, tmp_path / "first.csv", "--issue")[2]
    notes = run(*forecast, tmp_path / "second.csv")[2].splitlines()
    assert "Filled in 1 earlier value: 2000-01 at 's1'" in notes
    assert "Replaced 1 earlier value: 2000-01 at 's2'" in notes
