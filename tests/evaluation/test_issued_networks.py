"""A promoted model's reach, spreads and skills, for one station and for many."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from precip_tune import InputError
from precip_tune.evaluation.backtesting.chances import span_weights
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.final_fit import fit_model, horizons
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.issuing.stations import StationChoice, gathered, station_choice
from precip_tune.evaluation.probabilities.climate import Climate
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.evaluation.earlier_formats import first_format, unpinned
from tests.networks import cut, edited, hindcast_of, network, shocks
from tests.records import (
    forecasts_before,
    forecasts_on,
    issued,
    noise_index,
    outlook,
    rain,
    with_errors,
)

LINE = parse_model({"kind": "regression", "learner": "linear", "lags": [1]})
NET = cut(network(144, 3, memory=0.8), 1, 40)


def test_a_model_reaches_a_year_or_as_far_as_its_study_scored():
    problem = make_problem(rain(240), Target(9))
    assert horizons(problem, LINE, furthest=True) == [12, 11, 10, 9]
    near = fit_model(problem, LINE, furthest=False)
    with pytest.raises(
        InputError, match="for 12, promote its run, or tune again with --horizon 12"
    ):
        outlook(near, horizon=12)
    with pytest.raises(InputError, match="for 13, tune with --horizon 13"):
        outlook(near, horizon=13)


@pytest.mark.parametrize("target", [Target(2), Target(window=2)], ids=str)
@pytest.mark.parametrize("furthest", [True, False])
def test_a_studys_own_forecasts_spare_a_refit_where_they_cover_every_step(target, furthest):
    problem = make_problem(rain(144), target)
    validation, test = forecasts_on(problem.validation, LINE), evaluate_on_test(problem, LINE)
    marked = replace(validation, values=validation.values + 1000)
    model = fit_model(problem, LINE, test, furthest, marked)
    assert (model.past_forecasts(Target(), slice(None))[0].values[0, 0, 0] > 1000) == (
        target.window == 1 and not furthest
    )
    assert (model.past.start, model.past.origins[-1]) == (problem.split.validation_start, 143)


def test_a_station_of_a_network_has_its_own_past_and_the_networks_shrinkage_weights():
    problem = make_problem(NET, Target(2), test=24)
    model = fit_model(problem, LINE, furthest=False)
    has_past = ~np.isnan(model.past.values[:, :, 0])
    assert (model.past.start + has_past.argmax(axis=0)).tolist() == [60, 120, 60]
    assert has_past.sum(axis=0).tolist() == [84, 24, 84]
    at_end = replace(problem.test, folds=((144, 145),), earlier_folds=((60, 120), (120, 144)))
    [expected] = span_weights(at_end, forecasts_before(at_end, LINE))
    assert model.shared_weights(Target(2)) == pytest.approx(expected, rel=1e-4)
    assert expected[0] > 0.1
    young, _ = model.distributions(Target(2), slice(1, 2))
    widening = Climate.of(model.rain, 1).widening[1, 0]
    assert young.weights[0, :, 0] == pytest.approx(expected * widening, rel=1e-4)


@pytest.mark.parametrize("furthest", [True, False])
def test_pooled_climatology_has_climatologys_chances_also_at_a_station_that_joins_late(furthest):
    problem, part = make_problem(NET, test=24), parse_model("climatology")
    test, validation = evaluate_on_test(problem, part), forecasts_on(problem.validation, part)
    table = outlook(fit_model(problem, part, test, furthest, validation))
    for name in ("p_below", "p_above"):
        assert table[name].tolist() == pytest.approx(table[f"climatology_{name}"].tolist())


def test_a_networks_skills_have_adjusted_pvalues_and_none_where_the_win_is_in_doubt():
    problem = make_problem(NET, test=24)
    test = evaluate_on_test(problem, LINE)
    scores, test = (
        test.stations.metrics,
        replace(test, stations=replace(test.stations, doubts={"s1": "x"})),
    )
    skills, pvalues = fit_model(problem, LINE, test, furthest=False).skills.T
    assert skills == pytest.approx(scores["skill"]) and np.isnan(pvalues[1])
    assert pvalues[[0, 2]] == pytest.approx(
        false_discovery_control(scores["dm_pvalue"].iloc[[0, 2]])
    )


def test_where_the_pooled_model_fails_the_outlook_is_climatologys_and_says_so():
    deep = {"kind": "regression", "learner": "linear", "lags": [80]}
    model = issued(make_problem(cut(network(stations=3), 0, 156), test=24), deep)
    table = outlook(model)
    assert list(model.marks) == ["s0"] and table["anomaly_mm"][0] == pytest.approx(0)
    assert table["warnings"][0].startswith("this is climatology's outlook, as the model fails here")


def choice(ratio=None, test=48, name="s", doubt="", **options):
    problem = make_problem(rain(144), test=test)
    tested = ratio and replace(
        with_errors(problem, ratio), model={"kind": "persistence"}, doubt=doubt
    )
    conclusion = ratio and Conclusion(0, None, {0: tested}, [], [], "")
    return station_choice(Study(name, problem, None, {}, [], conclusion), **options)


@pytest.mark.parametrize(
    ("given", "label", "mark"),
    [
        ({"ratio": 0.9}, "persistence", ""),
        ({"ratio": 1.2}, "climatology", "its own model failed the gate (RMSE"),
        ({"ratio": 0.9, "test": 7}, "climatology", "its own model failed the gate (too few"),
        ({"ratio": 1.2, "force": True}, "persistence", ""),
        ({"ratio": 0.9, "climatology": True}, "climatology", ""),
        ({}, "climatology", "its study has not ended"),
        ({"climatology": True}, "climatology", ""),
    ],
)
def test_a_station_keeps_its_own_model_only_if_it_passes_the_gate(given, label, mark):
    found = choice(**given)
    assert found.model.label == label
    assert found.mark.startswith(mark) if mark else found.mark == ""


def test_stations_of_one_name_are_told_apart_by_their_studies():
    model = gathered("all", [choice(0.9, name="n/b", doubt="x"), choice(1.2, name="n/a")])
    forecasts = model.test_frame()
    assert model.network.names == ["synthetic", "b"] == forecasts["station"].unique().tolist()
    assert list(model.marks) == ["synthetic"] and model.label == "a model for each station"
    assert model.skills[1, 0] == pytest.approx(0.1) and np.isnan(model.skills[1, 1])


@pytest.mark.parametrize(
    "models",
    [
        ["anomaly_regression", LINE.model_copy(update={"index_lags": (1,)}), "climatology"],
        ["local_mean", "pcr", LINE.model_copy(update={"hindcasts": True})],
        ["anomaly_regression", LINE.model_copy(update={"hindcasts": True}), "cca"],
    ],
    ids=["indices", "hindcasts", "both"],
)
def test_stations_with_a_study_each_forecast_together_as_they_do_alone(models):
    net = cut(network(240, 3, memory=0.8), 1, 41)
    hindcast = hindcast_of(net, np.vstack([shocks(240, 3, memory=0.8), shocks(3, 3)]), before=2)
    indices, choices = replace(noise_index(net.mean), hindcasts=(hindcast,)), []
    for record, model in zip(net.records, models, strict=True):
        problem, part = make_problem(record, Target(2), indices=indices), parse_model(model)
        test = evaluate_on_test(problem, part)
        choices.append(StationChoice(record.name, fit_model(problem, part, test), "", test))
    together = read_model(model_bytes(gathered("all", choices)))
    for request in ({}, {"window": 2, "lead": 2, "above": 150}):
        alone = pd.concat([outlook(each.model, **request) for each in choices], ignore_index=True)
        numbers = alone.select_dtypes(float)
        pd.testing.assert_frame_equal(outlook(together, **request)[numbers.columns], numbers)


@pytest.mark.parametrize(("test", "has_too_few"), [(7, True), (8, False)])
def test_the_gate_counts_a_networks_forecasts_for_each_station(test, has_too_few):
    evaluation = evaluate_on_test(make_problem(NET, test=test), LINE)
    gate = Comparison.with_climatology(evaluation)
    assert (gate.forecasts, gate.has_too_few) == (test, has_too_few)


def test_climatologys_distribution_of_a_window_is_the_same_however_it_is_come_by():
    problem = make_problem(rain(300), Target(window=3))
    tuned, monthly = (fit_model(each, LINE) for each in (problem, make_problem(rain(300))))
    assert problem.split.validation_start == 120  # which is also 40% of the record
    pairs = (each.distributions(problem.target, slice(None)) for each in (tuned, monthly))
    for own, other in zip(*pairs, strict=True):
        assert own.offsets == pytest.approx(other.offsets)
    for target in (problem.target, Target(12)):
        own, other = (
            each.distributions(target, slice(None))[1]
            for each in (first_format(tuned), unpinned(tuned))
        )
        assert own.offsets == pytest.approx(other.offsets)


def test_the_chances_above_and_below_an_amount_add_up_on_either_side_of_the_median():
    model = issued(make_problem(rain(144)), "climatology")
    row = outlook(model, above=[0, 20, 150], below=[20, 150]).iloc[0]
    assert row["p_below_20mm"] < 0.5 < row["p_below_150mm"] and row["p_above_0mm"] > 0.95
    for amount in (20, 150):
        assert row[f"p_above_{amount}mm"] == pytest.approx(1 - row[f"p_below_{amount}mm"])


def test_a_base_period_needs_ten_known_years_at_the_station():
    net = edited(network(stations=2), 1, 12, np.nan)
    model = issued(make_problem(net), "climatology")
    table = outlook(model, base_period="1981-1990")
    januaries = pd.DataFrame(net.values[::12])
    assert table["normal_mm"].tolist() == pytest.approx(
        [januaries[0][1:11].mean(), januaries[1].mean()]
    )
    assert [each[:13] for each in table["warnings"]] == ["", "too few years"]
    with pytest.raises(InputError, match=r"the record \(1980 to 1999\) .* period 1991-2020"):
        Forecast(model, model.inputs, Request.of(base_period=(1991, 2020)))
