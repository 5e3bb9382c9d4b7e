"""Faults of a record are pointed out, and do not pass for skill."""

import numpy as np
import pytest

import precip_tune
from precip_tune.api.forecast import Model
from precip_tune.data.calendar import ANNUAL
from precip_tune.data.read import load_record
from precip_tune.diagnostics.faults import record_faults, record_warnings
from precip_tune.evaluation.backtesting.false_wins import station_doubts
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking.pyfunc import Forecaster
from tests.records import (
    all_scores,
    issued,
    outlook,
    rain,
    record_of,
    with_errors,
)

RIDGE = parse_model("anomaly_regression")


def doubt_of_win(problem, forecasts):
    skills = np.array([all_scores(problem.test, forecasts)["skill"]])
    return station_doubts(problem, forecasts, skills).get("synthetic", "")


def spoiled(steps, factor=1.0, value=None):
    values = rain(480).values
    values[steps] = factor * values[steps] if value is None else value
    return record_of(values)


FAULTS = {
    "a run of 30 zeros from 1987-09 to 1990-02": spoiled(slice(450, None), 0.0),
    "a gross value of 4,500 mm in 1958-07": spoiled(100, value=4500.0),
    "a change of level near 1975-0": spoiled(slice(300, None), 0.5),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_pointed_out_and_the_verdict_says_that_the_win_comes_from_it(fault):
    result = precip_tune.backtest(FAULTS[fault].to_series())
    [note] = result.to_json()["notes"]
    assert result.metrics["skill"] > 0.03
    assert note.startswith(f"The record has {fault}")
    assert result.verdict.startswith("The model only seems to beat climatology")
    assert f"The win comes from {fault}" in result.verdict


@pytest.mark.parametrize(
    ("name", "fault"),
    [("dead_gauge", "30 zeros"), ("one_outlier", "4,500 mm"), ("moved_gauge", "change of level")],
)
def test_the_reported_records(shared_data, name, fault):
    sentence = precip_tune.backtest(shared_data / f"faults/{name}.csv").verdict
    assert "do not trust" in sentence and fault in sentence


def test_real_droughts_and_floods_are_no_faults(shared_data):
    for name in ("ec_puerto_ayora", "in_west_rajasthan", "ne_niamey", "us_los_angeles"):
        assert not record_warnings(load_record(shared_data / f"panel/{name}.csv"))


def test_noise_and_a_dry_season_are_no_faults():
    dry_half = np.arange(480) % 12 < 6
    for seed in range(20):
        assert not record_faults(rain(480, seed=seed))
        assert not record_faults(record_of(rain(480, seed=seed).values * dry_half))
        assert not record_faults(rain(40, ANNUAL, seed))


@pytest.mark.parametrize("fault", FAULTS)
def test_real_skill_is_not_doubted_for_a_fault_and_neither_is_a_loss(fault):
    problem = make_problem(FAULTS[fault])
    for ratio in (0.2, 1.0, 1.2):
        assert not doubt_of_win(problem, with_errors(problem, ratio).forecasts)


def test_a_win_is_measured_again_on_sound_steps_against_a_sound_climatology():
    record = spoiled(slice(450, None), 0.0)
    problem = make_problem(record)
    values = problem.test.climatology.values.copy()
    values[-30:] = 0.0
    sound = np.sqrt(np.mean((values - problem.test.observed)[:-30] ** 2))
    doubt = doubt_of_win(problem, Forecasts(problem.split.test_start, values))
    assert doubt.endswith(f"RMSE is {sound:.1f} mm against climatology's {sound:.1f} mm.")
    test = evaluate_on_test(make_problem(record, test=24), parse_model("persistence"))
    assert test.doubt.endswith("no month without a fault is left to score.")
    assert Evaluation.from_json(test.to_json(), ["synthetic"]).doubt == test.doubt


def test_a_promoted_model_warns_of_a_fault_in_its_record():
    model = issued(make_problem(spoiled(slice(450, None), 0.0)), RIDGE)
    assert "30 zeros" in outlook(model).warnings[0]


def test_a_season_never_observed_gets_no_forecast():
    record = spoiled(slice(10, None, 12), value=np.nan)
    problem = make_problem(record)
    assert problem.notes == [
        "The record has no value at all for Jan, so no forecast is given for it."
    ]
    frame = evaluate_on_test(problem, RIDGE).frame(problem)
    assert (frame.forecast.isna() == (frame.date.dt.month == 1)).all()
    model = issued(problem, RIDGE)
    with pytest.warns(UserWarning, match="1 forecast left blank.*never observed Jan"):
        table = Model("m", 1, "m", model).forecast(horizon=12)
    assert list(table.loc[10].dropna().index[:-1]) == [
        "date",
        "lead",
        "terciles",
        "end_date",
        "station",
        "issued",
        "warnings",
    ]
    assert table.terciles[10] == "unobserved" and table.drop(10).notna().all(axis=None)
    request = record.to_series()[-1:].rename_axis("date").reset_index().astype({"date": str})
    with pytest.warns(UserWarning, match="left blank"):
        assert Forecaster(model).predict(request, {"horizon": 12}).forecast_mm[10] is None
    for lead, is_blank in ((8, False), (9, True)):
        total = outlook(issued(make_problem(record, Target(window=3, lead=lead)), RIDGE))
        assert total.forecast_mm.isna().item() == is_blank


@pytest.mark.parametrize(("win", "is_doubted"), [(0.19, False), (0.21, True)])
def test_half_of_a_win_must_last_on_the_sound_steps(win, is_doubted):
    problem = make_problem(spoiled(slice(450, None), 0.0))
    forecasts = with_errors(problem, 0.9).forecasts
    assert bool(station_doubts(problem, forecasts, np.array([win]))) == is_doubted
