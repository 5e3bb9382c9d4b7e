"""A gauge is a network of one, and no result depends on how the work is cut up."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune.data.calendar import ANNUAL
from precip_tune.data.network.network import Network
from precip_tune.evaluation import neighbourhood
from precip_tune.evaluation.backtesting import chances, fitting, scoring
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing import forecast
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.evaluation.target import Target
from precip_tune.forecasters import anomaly_regression, climatology
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.bound import Candidate
from tests.networks import cut, edited, hindcast_of, network, shocks
from tests.records import noise_index, outlook, rain

MODELS = {
    "climatology": {"kind": "climatology", "harmonics": "auto"},
    "anomaly": {"kind": "anomaly_regression"},
    "sarima": {"kind": "sarima", "p": 1, "d": 0, "q": 0, "P": 0, "D": 1, "Q": 1},
    "linear": {"kind": "regression", "learner": "linear", "lags": [1], "index_lags": [1]},
    "neighbours": {
        "kind": "neighbours",
        "model": "anomaly_regression",
        "anomalies": True,
        "smoothing": 0.5,
    },
    "pcr": {"kind": "pcr"},
    "smooth": {"kind": "transformed", "transform": "smooth_anomalies", "model": "persistence"},
}
REQUEST = {"above": 100, "below": 50, "drought": True, "base_period": "1981-1995"}
GAPPY = edited(network(216, 7, memory=0.8), 0, [30, 31, 150, 200], np.nan)
NET = cut(cut(GAPPY, 2, 50), 5, 113)


def predictors(name):
    indices = noise_index(NET.mean)
    if name != "pcr":
        return indices
    signal = shocks(220, 7, memory=0.8)
    return replace(indices, hindcasts=(hindcast_of(NET, signal, before=2),))


def results(rain, name, target, indices, test=36, request=REQUEST, **executor):
    """A trial's scores, the test period's table and scores, and the fitted model's outlook."""
    problem, part = make_problem(rain, target, test, indices), parse_model(MODELS[name])
    trial = run_trial(problem.validation, Candidate(MODELS[name], {}, name), 0, **executor)
    assert trial.status == "finished", trial.reason
    evaluation = evaluate_on_test(problem, part, **executor)
    return {
        "validation": pd.DataFrame([trial.metrics]),
        "test": evaluation.frame(problem),
        "scores": pd.DataFrame([evaluation.metrics, evaluation.climatology]),
        "stations": evaluation.stations.table(),
        "outlook": outlook(fit_model(problem, part, evaluation, **executor), **request),
    }


def assert_equal_as_a_pool(record, *arguments):
    alone = results(record, *arguments)
    pooled = results(Network.of("pool", [record]), *arguments)
    for name, table in alone.items():
        pd.testing.assert_frame_equal(pooled[name][table.columns], table, check_exact=True)
    assert {"forecast", "lower_80_mm", "p_below"} <= set(alone["test"].dropna(axis=1))
    assert alone["outlook"].notna().all(axis=None)


@pytest.mark.parametrize("target", [Target(2), Target(window=2, lead=2)], ids=str)
@pytest.mark.parametrize("name", MODELS)
def test_a_gauge_and_a_pool_of_it_give_equal_forecasts_intervals_and_chances(name, target):
    assert_equal_as_a_pool(NET.records[0], name, target, predictors(name))


def test_so_do_annual_totals_with_the_same_test_period():
    assert_equal_as_a_pool(rain(40, ANNUAL), "anomaly", Target(), None, 8, {})


class Backwards:
    """Runs the items last first, each on its own copy of what they share, as a worker would."""

    def __init__(self):
        self.most_items = {}

    def map(self, function, shared, items, seconds):
        self.most_items[function] = max(len(items), self.most_items.get(function, 0))
        sent = [pickle.dumps((function, shared, item)) for item in items]
        done = [call(*arguments) for call, *arguments in map(pickle.loads, sent[::-1])]
        return pickle.loads(pickle.dumps(done[::-1]))


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("name", MODELS)
def test_results_depend_on_neither_the_chunks_nor_their_order(name, size, monkeypatch):
    arguments = NET, name, Target(2), predictors(name)
    whole = results(*arguments)
    monkeypatch.setattr(fitting, "_LARGEST_CHUNK", size)
    monkeypatch.setattr(neighbourhood, "_ROWS_IN_A_TASK", size)
    for module in (chances, scoring):
        monkeypatch.setattr(module, "_BLOCK_FORECASTS", size * 36 * 2)
    for module in (forecast, climatology, anomaly_regression):
        monkeypatch.setattr(module, "_BLOCK", min(size, 2))
    executor = Backwards()
    for key, table in results(*arguments, executor=executor).items():
        pd.testing.assert_frame_equal(table, whole[key], rtol=1e-9, atol=1e-9)
    assert min(executor.most_items.values()) > 1
