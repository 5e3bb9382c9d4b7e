"""A user's own columns, learners and spaces."""

import numpy as np
import optuna
import pandas as pd
import pytest
from sklearn.linear_model import HuberRegressor

import precip_tune
from tests.networks import network_of, shocks, wide_table
from tests.records import rain


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The column `soil` tells half of the next month's variance."""
    soil, noise = np.random.default_rng(3).standard_normal((2, 421))
    dates = pd.date_range("1980-01-01", periods=420, freq="MS", name="date")
    table = pd.DataFrame({"precip_mm": 150 + 20 * (soil[:-1] + noise[1:]), "soil": soil[1:]}, dates)
    path = tmp_path_factory.mktemp("planted") / "rain.csv"
    table.round(2).to_csv(path)
    return path


@pytest.mark.parametrize(("delay", "skill"), [(0, (0.15, 0.35)), (1, (-0.05, 0.03))])
def test_the_search_finds_a_planted_column_only_if_it_is_out_in_time(planted, delay, skill):
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(precip_tune.objective(planted, index=f"soil::delay={delay}"), n_trials=12)
    best = study.best_trial.user_attrs["model"]
    tested = precip_tune.backtest(planted, best, index=f"soil::delay={delay}")
    assert skill[0] < tested.metrics["skill"] < skill[1]  # a perfect model has 0.29


def test_a_learner_is_an_estimator_or_the_name_of_its_class():
    def forecasts(learner):
        space = {"kind": "regression", "lags": [1, 12], "learner": learner}
        return precip_tune.backtest(rain(240).to_series(), space).forecasts["forecast"].tolist()

    named = forecasts({"kind": "HuberRegressor", "epsilon": 1.1})
    assert named == forecasts(HuberRegressor(epsilon=1.1))
    assert named != forecasts("HuberRegressor")
    for other in ("os.system", "KMeans"):
        with pytest.raises(precip_tune.InputError, match=other):
            forecasts(other)


@pytest.mark.parametrize(
    "given",
    [{"horizon": "three"}, {"test": 1.5}, {"index": 7}, {"model": 7}, {"pool": "yes"}, {"hue": 1}],
    ids=str,
)
def test_a_wrong_type_is_an_input_error_that_names_the_argument(given):
    with pytest.raises(precip_tune.InputError, match=next(iter(given))):
        precip_tune.backtest(rain(240).to_series(), **given)


def test_python_names_arguments_and_the_command_names_flags(run, tmp_path):
    series = rain(240).to_series()
    with pytest.raises(precip_tune.InputError, match=r"^`test` must be from 1 to"):
        precip_tune.backtest(series, test=999)
    with pytest.raises(precip_tune.InputError, match=r"add `pool=True`$"):
        precip_tune.backtest([series, series])
    with pytest.raises(precip_tune.InputError, match="unknown space 'a --test'"):
        precip_tune.backtest(series, "a --test")
    with pytest.warns(UserWarning, match="`index_delay` has no effect without `index`"):
        precip_tune.backtest(series, "climatology", index_delay=2)
    assert "--workers must" in run("compare", "any", "--workers", 0, "--workspace", tmp_path)[2]


def test_an_objective_pairs_each_gauge_with_the_hindcast_at_its_place(tmp_path):
    signal = shocks(240, 4, shared=0)
    net = network_of(signal)
    places = pd.DataFrame(net.positions, pd.Index(net.names, name="station"), ["lat", "lon"])
    cells = wide_table(net).assign(**dict(zip(net.names, 80 + 10 * signal.T, strict=True)))
    rows = cells.reset_index().melt("date", var_name="station").join(places, on="station")
    hindcast = rows.assign(issue=rows["date"], target=rows["date"]).drop(
        columns=["date", "station"]
    )

    def skill(gauges):
        gauges.to_csv(tmp_path / "gauges.csv")
        options = {"hindcast": hindcast, "gauges": tmp_path / "gauges.csv", "station": "all"}
        space, study = {"kind": "local_mean", "cells": 1}, optuna.create_study()
        study.optimize(precip_tune.objective(wide_table(net), space, pool=True, **options), 1)
        return study.best_trial.user_attrs["metrics"]["skill"]

    assert skill(places) > 0.5
    assert skill(places.set_axis(places.index[::-1])) < 0.05
