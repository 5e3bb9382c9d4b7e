"""leaderboard, promote, rollback, forecast and list."""

import io
import json
import socket

import numpy as np
import pandas as pd
import pytest

import precip_tune
from precip_tune.data.export import csv_text
from precip_tune.tracking.location import open_location
from tests.tracking.studies import CANDIDATES, HYBRID, Candidate, begin, log_study, wichita

HOSTILE = "=1+1 [red]x"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    workspace = folder / "precip-tune-workspace"
    log_study(workspace, candidates=[*CANDIDATES, Candidate(HYBRID, {}, HOSTILE)])
    log_study(workspace, HOSTILE, wichita("seasonal", name="\x1b[2J"), CANDIDATES[2:3])
    with open_location(workspace) as location, begin(location, "begun"):
        pass
    precip_tune.promote("wichita", "monthly", force=True, workspace=workspace)
    precip_tune.promote(HOSTILE, "seasonal", force=True, workspace=workspace)
    return folder


@pytest.fixture(autouse=True)
def in_the_project(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COLUMNS", "80")


def table_of(text):
    return pd.read_csv(io.StringIO(text))


def write_record(path, series):
    path.write_text(csv_text(series.rename_axis("date").reset_index()))
    return path


def test_the_leaderboard_ranks_trials_beside_the_baselines(run):
    _, out, _ = run("leaderboard", "wichita", "--json")
    result = json.loads(out)
    table = pd.DataFrame(result["leaderboard"])
    assert result["trials"] == {"finished": 5, "failed": 1, "stopped": 0}
    assert table["val_rmse"].is_monotonic_increasing
    assert list(table["rank"].dropna()) == [1, 2, 3, 4, 5]
    assert (table["role"] == "baseline").sum() == 3 and table["recommended"].sum() == 1
    code, out, err = run("leaderboard", "wichita", "--top", 2)
    assert (code, err) == (0, "") and out.endswith(result["verdict"] + "\n")
    best = table[table["rank"] == 1].iloc[0]
    line = next(line for line in out.splitlines() if best["run_id"][:8] in line)
    assert line.startswith("1") and f"{best['val_rmse']:.2f}" in line


def test_the_csv_keeps_text_from_running(run):
    table = table_of(run("leaderboard", "wichita", "--csv")[1])
    assert f"'{HOSTILE}" in set(table["family"])
    np.testing.assert_allclose(table["val_rmse"], precip_tune.leaderboard("wichita")["val_rmse"])


@pytest.mark.parametrize("command", [["list"], ["leaderboard", HOSTILE], ["leaderboard", "begun"]])
def test_output_is_plain_and_fits_80_columns(run, command):
    code, out, _ = run(*command)
    tables = [line for line in out.splitlines() if "Diebold" not in line]  # a pipe gets whole lines
    assert code == 0 and "\x1b" not in out and max(map(len, tables)) <= 80


def test_list_shows_studies_and_champions(run):
    listed = json.loads(run("list", "--json")[1])
    trials = {each["study"]: each["trials"] for each in listed["studies"]}
    assert trials == {"wichita": 6, HOSTILE: 1, "begun": None}
    studies = {each["model"]: each["study"] for each in listed["models"]}
    assert studies.items() >= {"monthly": "wichita", "seasonal": HOSTILE}.items()
    states = {each["study"]: each["state"] for each in listed["studies"]}
    assert states == {"wichita": "finished", HOSTILE: "finished", "begun": "stopped"}
    assert "stopped" in run("list")[1]


def test_promote_refuses_forces_and_rolls_back(run):
    worst = precip_tune.leaderboard("wichita").dropna(subset="rank")["run_id"].iloc[-1]
    assert "as version 1" in run("promote", "wichita", "--as", "m")[1]
    code, out, err = run("promote", "wichita", "--as", "m", "--run", worst)
    assert (code, out, err.count("\n")) == (1, "", 1) and "--force" in err
    code, out, err = run("promote", "wichita", "--as", "m", "--run", worst, "--force", "--json")
    assert json.loads(out).items() >= {"version": 2, "replaces": 1, "forced": True}.items()
    assert run("rollback", "m")[:2] == (0, "Version 1 is the champion of m again.\n")
    assert run("forecast", "m")[1] == run("forecast", "m", "--version", 1)[1]


def test_forecast_prints_only_csv(run, tmp_path):
    code, out, err = run("forecast", "monthly", "--horizon", 3, "--plot", tmp_path / "a.png")
    assert code == 0 and out.startswith("date,lead,forecast_mm,") and "to 2011-10" in err
    assert list(table_of(out)["date"]) == ["2011-11-01", "2011-12-01", "2012-01-01"]
    exact = precip_tune.load_model("monthly").forecast(horizon=3)
    assert list(table_of(out)) == list(exact)
    assert table_of(out)["forecast_mm"].equals(exact["forecast_mm"].round(2))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_newer_monthly_file_is_summed_to_the_models_seasons(run, tmp_path):
    added = pd.Series(40.0, pd.date_range("2011-11-01", "2012-03-01", freq="MS"), name="precip_mm")
    newer = write_record(tmp_path / "a.csv", pd.concat([wichita().record.to_series(), added]))
    code, out, err = run("forecast", "seasonal", "--data", newer)
    assert (code, list(table_of(out)["date"])) == (0, ["2012-03-01"]) and "Warning" not in err


def test_another_stations_file_gets_a_warning(run, tmp_path):
    other = write_record(tmp_path / "a.csv", wichita().record.to_series() / 2)
    code, _, err = run("forecast", "monthly", "--data", other)
    assert code == 0 and "check the station and the units" in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("leaderboard wichta", "did you mean 'wichita'?"),
        ("promote wichta --as m", "did you mean 'wichita'?"),
        ("ui wichta", "did you mean 'wichita'?"),
        ("forecast montly", "did you mean 'monthly'?"),
        ("rollback montly", "did you mean 'monthly'?"),
        ("serve montly", "did you mean 'monthly'?"),
        ("forecast models:/monthly@champion", "unknown model"),
        ("forecast monthly --version 9", "no version 9"),
        ("forecast monthly --horizon 0", "--horizon"),
        ("forecast monthly --horizon 13", "up to 12 months"),
        ("forecast monthly --data absent.csv", "absent.csv"),
        ("rollback monthly", "no champion before"),
        ("list --workspace absent", "no workspace"),
        ("leaderboard wichita --json --csv", "not both"),
    ],
)
def test_bad_input_gets_one_line(run, command, message):
    code, out, err = run(*command.split())
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err


def test_a_busy_port_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        code, _, err = run("ui", "--port", busy.getsockname()[1])
    assert code == 2 and "--port" in err
