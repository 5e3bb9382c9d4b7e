"""Calibrated hindcasts: their arithmetic, their timing, and their honesty."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from statsmodels.multivariate.cancorr import CanCorr

from precip_tune import InputError
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.hindcasts import aligned
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.new_issues import with_new_issues
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.forecasters.hindcasts import patterns
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.space import load_space
from tests.networks import edited, hindcast_of, network, seasonal_set, shocks, with_hindcasts
from tests.records import (
    backtested,
    issued,
    rain,
    rewritten_after,
)

NET, (GOOD, POOR) = seasonal_set()
PROBLEM = with_hindcasts(NET, [GOOD, POOR])
ON_LEARNER = {"kind": "regression", "learner": "linear", "lags": [], "hindcasts": True}
MODELS = {
    "local": "local_mean",
    "pcr": "pcr",
    "cca": "cca",
    "learner": ON_LEARNER,
    **{
        name: {"kind": "pcr", "combiner": name}
        for name in ("inverse_error", "least_squares", "genetic", "svr", "mlp")
    },
}


def scored(model, problem=PROBLEM):
    return evaluate_on_test(problem, parse_model(model))


def standardised(values, years):
    return (values - values[:years].mean(axis=0)) / values[:years].std(axis=0)


def test_pcr_agrees_with_scikit_learn():
    test = scored(
        {"kind": "pcr", "cells": 0, "modes": 3, "penalty": 0}, with_hindcasts(NET, [GOOD])
    )
    field = standardised(GOOD.values[:36].astype(float), 24) * np.sqrt(
        np.cos(np.radians(NET.positions[:, 0]))
    )
    components = PCA(3).fit(field[:24]).transform(field)
    rain_ = NET.values[:24]
    clipped = np.clip(standardised(rain_, 24), -3, 3) * rain_.std(axis=0) + rain_.mean(axis=0)
    expected = LinearRegression().fit(components[:24], clipped).predict(components[24:25])
    assert test.forecasts.values[0, :, 0] - rain_.mean(axis=0) == pytest.approx(
        expected[0] - clipped.mean(axis=0), abs=1e-3
    )


def test_cca_agrees_with_statsmodels():
    field, targets = (
        each - each.mean(axis=0) for each in (shocks(30, 8, 1), shocks(30, 6, 1) + shocks(30, 6, 2))
    )
    own, theirs = PCA(4).fit_transform(field), PCA(3).fit_transform(targets)
    variates = own @ CanCorr(theirs, own).x_cancoef[:, :2]
    expected = (
        LinearRegression().fit(variates, theirs).predict(variates) @ PCA(3).fit(targets).components_
    )
    components = field @ patterns.leading_patterns(field, 4)
    assert components @ patterns.canonical(components, targets, 0, 3, 2) == pytest.approx(
        expected, abs=1e-6
    )


def test_a_models_skill_is_that_of_leaving_out_each_year():
    field, targets = (each - each.mean(axis=0) for each in (shocks(20, 3, 1), shocks(20, 5, 1)))
    alpha = 8 * np.sum(field**2) / 20
    errors = targets - cross_val_predict(Ridge(alpha), field, targets, cv=LeaveOneOut())
    expected = 1 - np.sum(errors**2) / np.sum((targets * 20 / 19) ** 2)
    assert patterns.left_out_skill(field, targets, 8) == pytest.approx(expected)


@pytest.mark.parametrize("name", MODELS)
def test_each_finds_a_real_signal_whatever_its_unit_and_reads_nothing_later(name):
    before = scored(MODELS[name])
    assert before.metrics["skill"] > 0.08 and not before.stations.failures
    if name != "mlp":  # whose training magnifies rounding
        in_metres = [replace(each, values=each.values / 1024) for each in (GOOD, POOR)]
        assert scored(
            MODELS[name], with_hindcasts(NET, in_metres)
        ).forecasts.values == pytest.approx(before.forecasts.values)
    later = [rewritten_after(each, NET.dates[28]) for each in (GOOD, POOR)]
    after = scored(MODELS[name], with_hindcasts(edited(NET, 5, slice(28, None), 900.0), later))
    np.testing.assert_array_equal(after.forecasts.values[:5], before.forecasts.values[:5])
    assert not np.array_equal(after.forecasts.values[5], before.forecasts.values[5])


def test_the_skilful_model_gets_the_weight_and_the_probabilities_take_the_signal():
    details = parse_model("pcr").fit(PROBLEM.test.panel.station(0), 1, 0).details()
    assert details["weight.good"] > 0.95 and details["local_slope"] > 0.3
    test = scored("pcr")
    assert test.metrics["rpss"] > test.climatology["rpss"] + 0.15
    assert 0.72 < test.metrics["coverage_80"] < 0.92


def test_trials_are_given_no_hindcast_that_was_issued_after_the_test_period_began():
    around = PROBLEM.validation.panel.surroundings
    assert len(around.values) == 24 and [len(field.values) for field in around.fields] == [25, 25]


def test_with_its_years_shuffled_a_study_claims_no_skill():
    space = load_space("hindcast").bind(PROBLEM.shape, "annual")
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(37)
        problem = with_hindcasts(NET, [replace(GOOD, values=GOOD.values[order])])
        trials = [
            run_trial(problem.validation, space.candidate(p), at)
            for at, p in enumerate(space.starts()[:3])
        ]
        assert " beats climatology" not in conclude(problem, trials, recommend="blend").verdict


def test_auto_begins_with_the_hindcasts_only_when_they_are_given():
    def default(shape):
        return parse_model(load_space("auto").default(shape, "annual").model)

    assert default(PROBLEM.shape).uses_hindcasts()
    assert not default(replace(PROBLEM.shape, hindcasts=0)).uses_hindcasts()


def test_a_forecast_reads_the_newest_issue_that_is_dated_by_its_first_day():
    net = network(48, 1)
    by_lead = [
        hindcast_of(net, np.full((48, 1), 100.0 * lead), noise=0, before=lead) for lead in (0, 1, 2)
    ]
    joined = by_lead[0].updated(by_lead[1]).updated(by_lead[2])
    for days_late, expected in ((0, [10, 110, 210]), (4, [110, 210])):
        field = aligned(replace(joined, days=joined.days + days_late), net.records[0])
        assert field.values[field.rows[20], 0].tolist() == expected


def test_a_seasons_months_are_averaged_and_the_month_of_issue_can_be_named():
    monthly = network(120 * 3, 12)
    issues = [
        hindcast_of(monthly, np.full((360, 12), 10.0 * lead), noise=0, before=lead)
        for lead in range(4)
    ]
    joined = issues[0].updated(issues[1]).updated(issues[2]).updated(issues[3])
    index = pd.Series(np.arange(600.0), pd.date_range("1975", periods=600, freq="MS"), name="count")
    for month, mean, read in ((None, 20, "1990-08"), (9, 30, "1990-07")):
        indices = Indices({"count": index}, hindcasts=(joined,), issue_month=month)
        problem = make_problem(NET.records[0], indices=indices)
        [field] = problem.panel.surroundings.fields
        assert field.values[field.rows[10, 0], 0] == mean
        assert problem.panel.indices[9, 0] == index[read].item()
    assert (
        "issued in September, 1 month before" in problem.notes[1]
        and "1 September" in problem.notes[-1]
    )
    assert (
        make_problem(NET.records[0], indices=Indices({"count": index})).panel.indices[9, 0]
        == index["1989-11"].item()
    )
    with pytest.raises(InputError, match="lies inside the season OND"):
        make_problem(NET.records[0], indices=Indices(issue_month=11))


def test_years_without_a_hindcast_are_neither_trained_nor_scored():
    kept = np.r_[3:27, 28:33]
    problem = with_hindcasts(NET, [GOOD.rows(kept)], test=8)
    test = scored("pcr", problem)
    years = test.frame(problem)["date"].dt.year.unique().tolist()
    assert years == [2005, 2006, 2008, 2009, 2010, 2011, 2012] and test.metrics["n"] == 7 * 12
    assert (
        problem.test_span == "2005-10 to 2012-12"
        and "covers 29 of the 36 years" in problem.notes[0]
    )
    other = with_hindcasts(edited(NET, 4, slice(0, 3), 5.0), [GOOD.rows(kept)], test=8)
    assert np.delete(scored("pcr", other).forecasts.values, 4, 1) == pytest.approx(
        np.delete(test.forecasts.values, 4, 1)
    )
    with pytest.raises(InputError, match="no issue of the hindcast good"):
        with_hindcasts(NET, [replace(GOOD, firsts=GOOD.firsts + 6, days=GOOD.days + 181)])


def test_refitting_every_step_is_a_fit_before_each_forecast():
    record, line = rain(150), {"kind": "regression", "learner": "linear", "lags": [1]}
    found = backtested(record, line, test=12, refit=5).forecasts.values[:, 0, 0]
    for at, fitted_to in ((0, 138), (4, 138), (5, 143), (11, 148)):
        slope = np.polyfit(record.values[: fitted_to - 1], record.values[1:fitted_to], 1)
        assert found[at] == pytest.approx(np.polyval(slope, record.values[137 + at]))


@pytest.fixture(scope="module")
def model():
    past = [
        each.rows(np.arange(36))
        for each in (GOOD, replace(GOOD, name="twin", values=GOOD.values + POOR.values / 3))
    ]
    return read_model(model_bytes(issued(with_hindcasts(NET, past), "pcr")))


def forecast_from(model, *newer):
    return Forecast(model, with_new_issues(model.inputs, newer))


def test_a_model_that_is_missing_from_a_new_issue_is_left_out_with_a_note(model):
    good = GOOD.rows([36])
    twin = replace(good, name="twin_2016", values=good.values + POOR.values[36] / 3)
    both, one, none = (forecast_from(model, *given) for given in ([good, twin], [good], []))
    assert both.warnings == [] and both.issues_read["twin"] == "issued 2016-09-01, lead 1"
    assert one.warnings == ["the hindcast of twin is left out, because it has no issue for 2016-10"]
    whole, partial = (each.exact["anomaly_mm"] for each in (both, one))
    assert np.polyfit(whole, partial, 1)[0] == pytest.approx(1, abs=0.3)
    assert (
        "no hindcast has an issue" in none.warnings[0]
        and none.exact["anomaly_mm"].abs().max() < 1e-9
    )


def test_without_any_hindcast_the_spread_is_climatologys_and_the_issue_is_marked(model):
    informed, bare = forecast_from(model, GOOD.rows([36])), forecast_from(model)
    own, usual = np.split(bare.distributions().filter(like="q0.").to_numpy(), 2, axis=1)
    assert own.tolist() == usual.tolist()
    widths = [
        (each.exact.upper_80_mm**0.5 - each.exact.lower_80_mm**0.5) for each in (informed, bare)
    ]
    assert widths[0].mean() < 0.9 * widths[1].mean()
    assert set(bare.table["hindcasts"]) == {"none"} and not informed.lacks_hindcast
    assert f"{bare.issue_date:%F}" == "2016-09-01"
    assert PROBLEM.timing == "OND, issued in September, 1 month before it begins"


def test_a_later_issue_moves_the_forecast_and_one_in_another_unit_is_left_out(model):
    good = GOOD.rows([36])
    later = replace(good, days=good.days + 365, firsts=good.firsts + 12)
    assert f"{forecast_from(model, later).inputs.origin:%F}" == "2017-10-01"
    assert "also an issue for 2017-10" in forecast_from(model, good.updated(later)).warnings[0]
    assert (
        "another unit" in forecast_from(model, replace(good, values=good.values * 92)).warnings[0]
    )
    with pytest.raises(InputError, match="FILE::name=good"):
        forecast_from(model, replace(good, name="new"))
    with pytest.raises(InputError, match="not on the grid"):
        forecast_from(model, replace(good, positions=good.positions + 0.5))
