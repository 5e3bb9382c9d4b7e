import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import precip_tune
from precip_tune.data.read import EXAMPLE_PATH


def test_the_json_has_the_forecasts_that_its_scores_come_from(run):
    code, out, err = run(
        "backtest", EXAMPLE_PATH, "--model", "hybrid", "--test", 24, "--horizon", 3, "--json"
    )
    result = json.loads(out)
    table = pd.DataFrame(result["forecasts"])
    assert (code, result["look_ahead"]) == (0, False) and "monthly" in err
    assert table.groupby("lead").size().to_dict() == {1: 24, 2: 23, 3: 22}
    record = pd.read_csv(EXAMPLE_PATH, index_col="date")["precip_mm"]
    assert table["observed"].tolist() == record[table["date"]].tolist()
    errors = table["forecast"] - table["observed"]
    assert result["metrics"]["rmse"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_climatology_is_the_mean_of_the_same_month_so_far():
    series = precip_tune.read_record(EXAMPLE_PATH)
    result = precip_tune.backtest(series, "sarima", test=60)
    earlier = series.groupby(series.index.month).transform(lambda s: s.expanding().mean().shift())
    assert result.climatology["rmse"] == pytest.approx(
        ((series - earlier)[-60:] ** 2).mean() ** 0.5
    )


def test_a_window_scores_totals():
    series = precip_tune.read_record(EXAMPLE_PATH)
    table = precip_tune.backtest(series, "sarima", test=24, window=3, lead=2).forecasts
    totals = series.rolling(3).sum().shift(-2)
    assert len(table) == 21 and set(table["lead"]) == {2}
    np.testing.assert_allclose(table["observed"], totals[table["date"]])


def test_look_ahead_is_labelled_in_every_output(run):
    arguments = (EXAMPLE_PATH, "--model", "hybrid")
    assert run("backtest", *arguments, "--look-ahead")[1].count("LOOK-AHEAD") == 2
    assert json.loads(run("backtest", *arguments, "--look-ahead", "--json")[1])["look_ahead"]
    assert "Sees the future, current residual" in run("audit", *arguments)[1]
    audit = json.loads(run("audit", *arguments, "--json")[1])
    assert audit["published"]["look_ahead"] and not audit["causal"]["look_ahead"]


def test_a_printed_space_can_be_used_as_a_file(run, tmp_path):
    assert "wavelet-sarimax-lssvm" in run("spaces")[1]
    (tmp_path / "mine.yaml").write_text(run("spaces", "lssvm")[1])
    mine, shipped = (
        run("backtest", EXAMPLE_PATH, "--model", model)
        for model in (tmp_path / "mine.yaml", "lssvm")
    )
    assert mine == shipped and mine[0] == 0


@pytest.mark.parametrize(
    "values, flags, cause",
    [
        (range(20), [], "too short"),
        ([5] * 99, [], "constant"),
        ([0] * 99, [], "all zero"),
        (range(99), ["--test", 90], "--test must be from 1 to 51"),
        (range(99), ["--horizon", 0], "--horizon must be 1 or more"),
        (range(99), ["--horizon", 2, "--lead", 3], "either --horizon or --lead"),
        (range(99), ["--model", "hybird"], "did you mean 'hybrid'"),
        (range(99), ["--model", "none.yaml"], "no space file"),
        (range(99), ["--model", "wavelet-lssvm"], "db4-4 is too deep"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(run, tmp_path, values, flags, cause):
    dates = pd.date_range("1990", periods=len(values), freq="MS")
    pd.DataFrame({"date": dates, "precip_mm": values}).to_csv(tmp_path / "rain.csv", index=False)
    code, out, err = run("backtest", tmp_path / "rain.csv", "--model", "sarima", *flags)
    assert (code, out) == (2, "") and cause in err.splitlines()[-1]


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["convert", EXAMPLE_PATH], ["backtest", EXAMPLE_PATH, "--model", "auto"]],
    ids=lambda arguments: arguments[0],
)
def test_light_commands_import_neither_ray_nor_mlflow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "precip_tune", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in imported and not imported & {"ray", "mlflow", "optuna"}
