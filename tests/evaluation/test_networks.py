"""One model over a whole network."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from precip_tune import InputError
from precip_tune.core.errors import FitError
from precip_tune.evaluation.backtesting.chances import span_weights
from precip_tune.evaluation.backtesting.fitting import Fits, Job, network_forecasts
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import origin_losses
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.neighbourhood import Neighbourhood, Seasons
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.trial import run_trial, trial_rungs
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.spaces.bound import Candidate
from precip_tune.spaces.space import load_space, shipped_names
from tests.networks import cut, edited, network, panel_of, wide_table
from tests.records import forecasts_on, issued, outlook

LINE = {
    "kind": "transformed",
    "transform": "anomalies",
    "model": {"kind": "regression", "learner": "linear", "lags": [1]},
}
INFORMED = {"kind": "neighbours", "model": LINE, "anomalies": True, "smoothing": 0.5}


def scored(net, model=LINE, **options):
    problem = make_problem(net, **{"test": 48} | options)
    return problem, evaluate_on_test(problem, parse_model(model))


def trial_of(problem, model, number=0):
    return run_trial(problem.validation, Candidate(model, {}, "family"), number)


@pytest.mark.parametrize("target", [Target(), Target(2), Target(window=3, lead=2)], ids=str)
def test_each_station_scores_as_it_does_alone_and_the_network_is_their_geometric_mean(target):
    net = edited(cut(network(stations=4, memory=0.8), 1, 100), 2, [30, 200, 201], np.nan)
    problem, test = scored(net, target=target)
    frame, alone = test.frame(problem), {}
    for record in net.records:
        own = make_problem(record, target, test=48)
        alone[record.name] = found = evaluate_on_test(own, parse_model(LINE))
        columns = ["date", "lead", "observed", "forecast", "tercile_low_mm"]
        rows = frame[frame["station"] == record.name].reset_index()
        pd.testing.assert_frame_equal(rows[columns], found.frame(own)[columns])
        assert test.stations.metrics.loc[record.name, "nse"] == pytest.approx(found.metrics["nse"])
    ratios = [each.metrics["rmse"] / each.climatology["rmse"] for each in alone.values()]
    assert 1 - test.metrics["skill"] == pytest.approx(stats.gmean(ratios))
    assert test.metrics["rmse"] / test.climatology["rmse"] == pytest.approx(stats.gmean(ratios))
    assert test.metrics["nse"] == pytest.approx(
        np.median([e.metrics["nse"] for e in alone.values()])
    )
    known = frame.dropna(subset="observed")
    assert (test.metrics["n"], test.metrics["stations"]) == (len(known), 4)
    inside = known["observed"].between(known["lower_80_mm"], known["upper_80_mm"])
    assert test.metrics["coverage_80"] == pytest.approx(inside.mean())


def test_the_test_is_on_the_networks_mean_loss_at_each_origin():
    problem, test = scored(network(memory=0.7))
    backtest = problem.test
    own, normal = (
        (each.values - backtest.observed) ** 2 for each in (test.forecasts, backtest.climatology)
    )
    gains = ((normal - own) / (normal + own).mean(axis=0)).mean(axis=(1, 2))
    assert test.metrics["dm_pvalue"] == pytest.approx(stats.ttest_1samp(gains, 0).pvalue)
    losses = origin_losses(backtest, test.forecasts, "rmse")
    assert losses == pytest.approx((own / normal.mean(axis=0)).mean(axis=(1, 2)))
    assert origin_losses(backtest, test.forecasts, "crps").shape == (48,)
    wins = (own.mean(axis=0) < normal.mean(axis=0)).sum()
    assert f"over 6 stations; it has the lower RMSE at {wins}," in verdict(problem, test)


def test_on_correlated_noise_skill_is_claimed_no_more_often_than_the_level():
    """Two forecasts that are equally good, and whose errors the stations largely share."""
    rng, claims = np.random.default_rng(0), 0
    backtest = make_problem(network(stations=30, shared=0.8), test=48).test
    for _ in range(400):
        noise = rng.standard_normal((2, 48, 1, 1)) + 0.4 * rng.standard_normal((2, 48, 30, 1))
        own, other = backtest.climatology.values + 0.3 * backtest.scales * noise
        test = diebold_mariano(backtest.observed, own, other, backtest.target.steps)
        claims += test.pvalue < 0.05
    assert 0.02 < claims / 400 < 0.08


def test_a_study_of_correlated_noise_claims_no_skill():
    models = [LINE, INFORMED]
    for seed in range(4):
        problem = make_problem(network(stations=5, seed=seed, shared=0.8), test=48)
        trials = [trial_of(problem, model, at) for at, model in enumerate(models)]
        assert " beats climatology" not in conclude(problem, trials, recommend="blend").verdict


@pytest.mark.parametrize("model", [INFORMED, "anomaly_regression"], ids=["neighbours", "ridge"])
def test_no_stations_future_changes_any_stations_forecast(model):
    net = cut(network(memory=0.8), 3, 110)
    problem, before = scored(net, model, target=Target(2))
    for column, step in ((0, 192), (3, 199)):
        later = edited(net, column, slice(step - 240, None), 900.0)
        other, after = scored(later, model, target=Target(2))
        known = step - 192 + 1
        np.testing.assert_array_equal(
            after.forecasts.values[:known], before.forecasts.values[:known]
        )
        np.testing.assert_array_equal(after.outlook.table[:known], before.outlook.table[:known])
        assert not np.array_equal(after.forecasts.values, before.forecasts.values)
        np.testing.assert_array_equal(
            other.validation.panel.values, problem.validation.panel.values
        )
    start = problem.split.fold_starts[1]
    changed = make_problem(edited(net, 1, slice(start, None), 5.0), Target(2), 48)
    own, theirs = (forecasts_on(each.validation, model).values for each in (problem, changed))
    rows = start - problem.split.validation_start + 1
    np.testing.assert_array_equal(own[:rows], theirs[:rows])


def test_neighbours_help_where_only_the_region_has_memory():
    net = network(480, 16, memory=0.9, shared=0.25)
    plain, informed = (
        scored(net, {"kind": "neighbours", "model": LINE, "anomalies": on}, test=120)[1]
        for on in (False, True)
    )
    assert informed.metrics["skill"] > plain.metrics["skill"] + 0.02
    assert informed.label == "anomalies:linear(1)+neighbours(anomalies)"


def test_smoothing_and_the_neighbours_anomalies_by_hand():
    seasons = Seasons(np.zeros((1, 3)), np.array([[1.0, 2.0, 4.0]]), 0)
    places, weights = (
        np.array([[1, 2], [0, 2], [0, 1]]),
        np.array([[0.5, 0.25], [0.5, 0], [0.25, 0]]),
    )
    around = Neighbourhood(seasons, places, weights, 0.5, np.array([0.2]))
    normals, forecasts = np.full((1, 3, 1), 10.0), np.array([11.0, 14.0, 6.0]).reshape(1, 3, 1)
    values, origins = np.array([[1.0, 4.0, np.nan], [99.0, 99.0, 99.0]]), np.array([1])
    smoothed = around.inform(forecasts, normals, values, origins, np.array([0, 0.5]))
    means = np.array([(1 + 1 - 0.25) / 1.75, (2 + 0.5) / 1.5, (-1 + 0.25) / 1.25])
    assert smoothed.ravel() == pytest.approx(10 + [1, 2, 4] * (means + np.array([1, 2, -1])) / 2)
    told = around.inform(forecasts, normals, values, origins, np.array([1, 0]))
    assert (told - forecasts).ravel() == pytest.approx(
        0.2 * np.array([2 - 0.5, 2 * (1 - 1), 4 * 1])
    )


def test_a_station_that_leads_another_is_found_though_they_do_not_vary_together():
    noise = np.random.default_rng(0).normal(size=(400, 5))
    noise[1:, 3] += 0.8 * noise[:-1, 1]
    values = 100 + 10 * noise
    around = Neighbourhood.from_stored(Neighbourhood.fit(panel_of(values, 12), 1).to_stored())
    assert around.leaders.tolist() == [0, 1, 2, 1, 4]
    assert np.flatnonzero(around.leader_slopes.any(axis=(0, 2))).tolist() == [3]
    normals, origins = np.full((399, 5, 1), 100.0), np.arange(1, 400)
    told = around.inform(normals, normals, values, origins, np.array([1, 0]))[:, 3, 0]
    assert np.std(told - 100 - 8 * noise[:-1, 1]) < 3


def test_the_leader_is_chosen_by_the_next_step_whatever_the_horizon():
    noise = np.random.default_rng(0).normal(size=(400, 5))
    noise[2:, 3] += 0.8 * (noise[1:-1, 1] + noise[:-2, 4])
    assert Neighbourhood.fit(panel_of(100 + 10 * noise, 12), 2).leaders[3] == 1


def test_a_model_may_fail_at_half_of_the_stations_that_have_joined():
    backtest = make_problem(network()).validation
    last = backtest.folds[-1][0]
    backtest = replace(backtest, ready=np.array([0, 0, 0, last, last + 1, last + 1]))
    job, values = Job(backtest, parse_model("persistence")), backtest.climatology.values
    failures = dict.fromkeys(["s0", "s1"], "no fit")
    np.testing.assert_allclose(network_forecasts(job, Fits(values, failures, [])).values, values)
    with pytest.raises(FitError, match="no fit"):
        network_forecasts(job, Fits(values, failures | {"s2": "no fit"}, []))


def test_a_stations_neighbours_are_those_that_vary_with_it():
    values = np.hstack([network(stations=3, seed=seed, shared=0.9).values for seed in (1, 2)])
    around = Neighbourhood.fit(panel_of(values, 12), 1)
    weights = np.zeros((6, 6))
    np.put_along_axis(weights, around.places, around.weights, axis=1)
    anomalies = around.seasons.anomalies(values)
    expected = np.maximum(np.corrcoef(anomalies.T) - np.eye(6), 0) ** 2
    assert weights == pytest.approx(expected, abs=0.01) and weights[0, 1] > 0.6
    january = values[::12]
    assert around.seasons.means[0] == pytest.approx(january.mean(axis=0))
    assert around.seasons.scales[0] == pytest.approx(january.std(axis=0), rel=0.04)


def test_bad_stations_are_left_out_with_their_reasons_and_a_young_one_is_kept():
    net = edited(
        edited(cut(cut(network(stations=9), 0, 170), 1, 156), 2, slice(None), 0.0),
        3,
        slice(194, None),
        np.nan,
    )
    problem, test = scored(net)
    reasons = dict(problem.network.left_out)
    assert reasons.keys() == {"s0", "s2", "s3"} and "all zero" in reasons["s2"]
    assert (
        "22 months before the test period" in reasons["s0"] and "2 totals to score" in reasons["s3"]
    )
    assert "s1" in test.stations.metrics.index and trial_of(problem, LINE).metrics["stations"] == 5
    assert problem.notes[0].startswith("Left out s2: ")
    assert outlook(issued(problem, LINE))["forecast_mm"].notna().all()
    with pytest.raises(InputError, match="none of the 2 stations can be used"):
        make_problem(edited(edited(network(stations=2), 0, slice(None), 0.0), 1, slice(None), 1.0))


def test_a_gross_value_at_one_station_does_not_rule_the_search():
    net, forgetful = network(stations=5), {"kind": "climatology", "half_life": 1}
    sound, spoiled = (make_problem(each, test=48) for each in (net, edited(net, 2, 20, 90_000.0)))
    assert trial_of(spoiled, forgetful).metrics["skill"] == pytest.approx(
        trial_of(sound, forgetful).metrics["skill"], abs=0.03
    )
    assert spoiled.notes[0].startswith("'s2': The record has a gross value of 90,000 mm")
    assert spoiled.notes[1].endswith("not used to choose the model: 's2'.")
    test = evaluate_on_test(spoiled, parse_model(forgetful))
    assert test.metrics["skill"] > 0.2 and list(test.stations.doubts) == ["s2"]
    assert (
        "only seems to beat" in verdict(spoiled, test)
        and "faults in the records of 's2'" in test.doubt
    )


def test_climatology_stands_in_where_a_model_fails_but_not_at_most_stations():
    deep = {"kind": "regression", "learner": "linear", "lags": [60]}
    problem, test = scored(cut(network(), 0, 150), deep)
    assert list(test.stations.failures) == ["s0"] and test.stations.metrics["skill"]["s0"] == 0
    assert "Climatology is used where the model fails: at 's0'" in verdict(problem, test)
    gappy = network()
    for column in range(4):
        gappy = edited(gappy, column, np.arange(240) % 3 > 0, np.nan)
    deeper = {"kind": "regression", "learner": "linear", "lags": [88]}
    assert trial_of(make_problem(gappy, test=48), deeper).status == "failed"


@pytest.mark.parametrize("placed", [True, False])
def test_rungs_are_growing_samples_and_the_last_is_the_whole_network(placed):
    net = network(120, 64)
    net = (
        net if placed else replace(net, records=tuple(replace(r, place=None) for r in net.records))
    )
    problem = make_problem(net)
    (columns, first), (_, second), (_, last) = problem.validation.rungs
    assert (first.stations, last.stations) == (8, 64) and set(first.names) < set(second.names)
    if placed:  # one from each eighth of the region's sixteen rows
        assert sorted(columns // 8) == list(range(8))
    *stopped, ended = trial_rungs(
        problem.validation, Candidate({"kind": "persistence"}, {}, "f"), 1
    )
    assert [each.reason.split()[-2] for each in stopped] == ["8", "32"]
    assert ended.metrics == trial_of(problem, {"kind": "persistence"}).metrics
    assert [rung["stations"] for rung in ended.fold_metrics] == [8, 32, 64]
    assert stopped[0].artifacts["stations.csv"].count(b"\n") == 9


@pytest.mark.parametrize("name", [name for name in shipped_names() if name != "hindcast"])
def test_every_space_runs_pooled_and_tries_the_neighbours(name):
    problem = make_problem(network(150, 2), test=24)
    space = load_space(name).bind(problem.shape, "monthly")
    starts = [space.candidate(params) for params in space.starts()[:3]]
    assert [list(parse_model(each.model).neighbour_shares()) for each in starts] == [
        [0, 0],
        [0, 0.5],
        [1, 0],
    ]
    assert scored(problem.network, starts[1].model, test=24)[1].stations.failures == {}


def test_the_networks_weight_is_earned_together_but_not_counted_twice():
    def weight(**options):
        problem = make_problem(network(96, 20, memory=0.6, **options), test=12)
        backtest = problem.validation
        signal = backtest.observed - backtest.climatology.values
        noise = np.random.default_rng(1).standard_normal(signal.shape) * backtest.scales
        hint = 0.06 * (
            signal + 4 * (noise if options["shared"] < 0.5 else np.roll(signal, 7, axis=0))
        )
        record = Forecasts(backtest.start, backtest.climatology.values + hint)
        return span_weights(problem.test, record)[0][0]

    assert weight(shared=0.0) > 0.5 > weight(shared=0.99) + 0.1


def test_an_issued_network_forecasts_as_its_backtest_would_and_survives_storage():
    net = cut(network(241, memory=0.8), 2, 50)
    earlier = replace(net, records=tuple(each.ending(net.dates[191]) for each in net.records))
    problem = make_problem(earlier, Target(2), 48)
    problem = Problem.from_json(json.loads(json.dumps(problem.to_json())))
    model = read_model(model_bytes(issued(problem, INFORMED)))
    longer, test = scored(net, INFORMED, target=Target(2), test=49)
    table = outlook(model, wide_table(net)[190:200])
    assert table["forecast_mm"].to_numpy() == pytest.approx(test.forecasts.values[8].ravel())
    assert (table["issued"] == net.dates[200]).all() and list(table["latitude"][:2]) == [-5, -5]
    stored = Evaluation.from_json(
        json.loads(json.dumps(test.to_json(), allow_nan=False)), net.names
    )
    pd.testing.assert_frame_equal(
        stored.frame(longer), test.frame(longer), check_dtype=False, atol=1e-4
    )
    pd.testing.assert_frame_equal(stored.stations.table(), test.stations.table(), check_dtype=False)
