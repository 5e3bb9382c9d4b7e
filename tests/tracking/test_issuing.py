"""The forecaster's month: issue, keep, verify."""

import io
import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import precip_tune
from precip_tune.data.network.network import load_network
from precip_tune.data.options import ReadOptions
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.spaces.bound import Candidate
from tests.networks import network, wide_table
from tests.tracking.studies import CANDIDATES, log_study, mlflow_client, runs_of

ISSUES = "rain: issued forecasts"
REGRESSION = Candidate({"kind": "anomaly_regression"}, {}, "regression")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def month(date, value):
    return pd.Series([value], pd.DatetimeIndex([date]), name="precip_mm")


@pytest.fixture
def model(workspace):
    precip_tune.promote("wichita", "rain", workspace=workspace)
    return lambda: precip_tune.load_model("rain", workspace=workspace)


def test_only_an_issued_forecast_is_remembered(model, workspace):
    model().forecast(month("2011-11-01", 84.3))
    assert not mlflow_client(workspace).get_experiment_by_name(ISSUES)
    assert model().forecast()["date"][0] == pd.Timestamp("2011-11-01")
    model().forecast(month("2011-11-01", 84.3), issue=True)
    following = model().forecast(month("2011-12-01", 20.0))
    assert (following["date"][0], following["warnings"][0]) == (pd.Timestamp("2012-01-01"), "")


def test_as_of_gives_what_was_said_then_and_refuses_a_date_that_was_fitted(model):
    said = model().forecast(month("2011-11-01", 84.3), issue=True)
    model().forecast(month("2011-12-01", 20.0), issue=True)
    pd.testing.assert_frame_equal(model().forecast(as_of="2011-12-01"), said)
    with pytest.raises(precip_tune.InputError, match="was fitted on data up to 2011-10"):
        model().forecast(as_of="2011-06-01")


def test_verify_waits_for_observations_and_logs_a_run_with_its_page(model, workspace):
    with pytest.raises(precip_tune.InputError, match="has issued no forecast"):
        model() and precip_tune.verify("rain", workspace=workspace)
    said = model().forecast(horizon=2, issue=True)
    assert precip_tune.verify("rain", workspace=workspace).waiting == 2
    found = precip_tune.verify("rain", month("2011-11-01", 84.3), workspace=workspace)
    assert (found.waiting, found.too_few) == (1, True)
    assert found.metrics["rmse"] == pytest.approx(84.3 - said["forecast_mm"][0], abs=0.01)
    assert mlflow_client(workspace).get_run(found.run_id).data.metrics["n"] == 1
    assert "too few to judge" in found.report.read_text()


def play_two_years(rain, folder, run):
    """One command a month. Gives the first forecasts from each origin, as they were printed."""
    where, late, wrong = ("--workspace", folder), rain.columns[1], rain.columns[2]

    def tune_and_promote(name, until, candidate):
        rain.iloc[:until].to_csv(folder / "record.csv")
        known = load_network([folder / "record.csv"], ReadOptions(station="all"), None)
        log_study(folder, name, make_problem(known), [candidate])
        precip_tune.promote(name, "rain", force=True, workspace=folder)

    def command(rows):
        rows.to_csv(folder / "new.csv")
        return "forecast", "rain", "--data", folder / "new.csv", "--horizon", 2, "--issue", *where

    first, printed = len(rain) - 25, []
    tune_and_promote("first", first, REGRESSION)
    for played, step in enumerate(range(first, first + 24)):
        rows = rain.iloc[step - (played in (4, 7, 21)) : step + 1].copy()
        if played == 3:
            rows[late] = np.nan  # it comes with the next month's file
        if played == 6:
            rows[wrong] += 50  # and this is corrected there
        if played == 12:
            tune_and_promote("second", step - 2, CANDIDATES[1])
        if played == 17:
            kill_while_it_writes(command(rows), folder)
        code, table, notes = run(*command(rows))
        assert code == 0, notes
        printed.append(pd.read_csv(io.StringIO(table), dtype={"station": str}))
        if played == 20:  # issued again from wrong values, which the next file corrects
            assert "verify counts the first" in run(*command(rows + 30))[2]
    return pd.concat(printed, ignore_index=True)


def kill_while_it_writes(arguments, folder):
    def runs_with_files():
        return len(list(folder.glob("artifacts/*/*/artifacts/forecast.csv")))

    before = runs_with_files()
    with subprocess.Popen([sys.executable, "-m", "precip_tune", *map(str, arguments)]) as job:
        while runs_with_files() == before:
            assert job.poll() is None
            time.sleep(0.001)
        job.kill()
    assert job.returncode != 0


@pytest.mark.slow
@pytest.mark.parametrize("source", ["ceara", "synthetic"])
def test_two_years_of_a_service_lose_and_double_nothing(source, request, run, tmp_path):
    if source == "ceara":
        path = request.getfixturevalue("shared_data") / "networks/ceara/rain.csv"
        rain = pd.read_csv(path, index_col=0, parse_dates=True).loc[:"2019"]
        rain = rain.loc[:, rain.iloc[-30:].notna().all()].iloc[:, :12]
    else:
        rain = wide_table(network(300))
    said = play_two_years(rain, tmp_path, run)

    rain.iloc[-1:].to_csv(tmp_path / "last.csv")
    newest = ("--data", tmp_path / "last.csv", "--workspace", tmp_path)
    found = json.loads(run("verify", "rain", "--json", *newest)[1])
    rows = pd.DataFrame(found["forecasts"]).set_index(["issued", "station", "date"]).sort_index()
    said["observed"] = [
        rain[station].get(date, np.nan) for station, date in said[["station", "date"]].to_numpy()
    ]
    said = said.dropna(subset="observed").set_index(["issued", "station", "date"]).sort_index()
    assert len(said) == (24 + 23) * rain.shape[1]
    assert rows.index.equals(said.index)
    assert rows["forecast"].tolist() == said["forecast_mm"].tolist()
    assert rows["observed"].tolist() == pytest.approx(said["observed"].tolist())
    assert rows.groupby("issued")["version"].first().tolist() == [1] * 12 + [2] * 12
    errors = said["forecast_mm"] - said["observed"]
    covered = said["observed"].between(said["lower_80_mm"], said["upper_80_mm"])
    by_station = np.sqrt((errors**2).groupby("station").mean())
    assert found["metrics"]["rmse"] == pytest.approx(gmean(by_station))
    assert found["metrics"]["coverage_80"] == pytest.approx(covered.mean())
    by_lead = [row["mae"] for row in found["by_lead"]]
    assert by_lead == pytest.approx(errors.abs().groupby(said["lead"]).mean().tolist())
    assert "RUNNING" not in {r.info.status for r in runs_of(mlflow_client(tmp_path), ISSUES, None)}
