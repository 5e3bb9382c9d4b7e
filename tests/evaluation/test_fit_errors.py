"""Climatology stands in for a model that cannot be fitted, but never for a bug."""

import numpy as np
import pandas as pd
import pytest

from precip_tune.core.errors import FitError, OperationError
from precip_tune.core.executor import INLINE
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.refitting import Refitting
from precip_tune.evaluation.issuing.stations import StationChoice, gathered
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.forecasters.naive import FittedNaive
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.bound import Candidate
from tests.networks import network
from tests.records import outlook

NAIVE = parse_model("persistence")


@pytest.fixture
def problem():
    return make_problem(network(120, 3), test=24)


def spoil(monkeypatch, method, error):
    """Make persistence raise this error at the second station, in `fit` or in `forecast`."""
    owner = type(NAIVE) if method == "fit" else FittedNaive
    sound = getattr(owner, method)

    def spoiled(self, history, *arguments):
        if history.column == 1:
            raise error
        return sound(self, history, *arguments)

    monkeypatch.setattr(owner, method, spoiled)


def trial_of(problem):
    return run_trial(problem.validation, Candidate({"kind": "persistence"}, {}, "naive"), 0)


def assert_nothing_hides(problem, error):
    for action in (evaluate_on_test, fit_model):
        with pytest.raises(error) as raised:
            action(problem, NAIVE)
        assert not isinstance(raised.value, FitError)
    trial = trial_of(problem)
    assert trial.status == "failed" and trial.reason.startswith(f"{error.__name__}: ")


@pytest.mark.parametrize("method", ["fit", "forecast"])
def test_climatology_stands_in_at_a_station_that_raises_a_fit_error(problem, method, monkeypatch):
    spoil(monkeypatch, method, FitError("it is singular"))
    test, trial = evaluate_on_test(problem, NAIVE), trial_of(problem)
    assert list(test.stations.failures) == ["s1"] and trial.status == "finished"
    for forecasts, backtest in (
        (test.forecasts, problem.test),
        (trial.forecasts, problem.validation),
    ):
        is_normal = (forecasts.values == backtest.climatology.values).all(axis=(0, 2))
        assert is_normal.tolist() == [False, True, False]
    table = outlook(fit_model(problem, NAIVE))
    assert (table["anomaly_mm"] == 0).tolist() == [False, True, False]
    assert table["warnings"][1].startswith("this is climatology's outlook")


@pytest.mark.parametrize("error", [ValueError, IndexError])
@pytest.mark.parametrize("method", ["fit", "forecast"])
def test_any_other_error_at_one_station_ends_the_work(problem, method, error, monkeypatch):
    spoil(monkeypatch, method, error("a bug"))
    assert_nothing_hides(problem, error)


@pytest.mark.parametrize(
    "misshape",
    [
        lambda made: np.vstack([made, made]),
        lambda made: made[:, :0],
        lambda made: made[-1:],
    ],
    ids=["more rows", "no lead", "one row for all"],
)
def test_forecasts_of_a_wrong_shape_end_the_work(problem, misshape, monkeypatch):
    sound = FittedNaive.forecast
    monkeypatch.setattr(FittedNaive, "forecast", lambda *given: misshape(sound(*given)))
    assert_nothing_hides(problem, ValueError)


def test_a_refit_that_fails_at_a_station_with_its_own_study_gives_climatology_there(
    problem, monkeypatch
):
    def choice(record):
        own = make_problem(record, test=24)
        test = evaluate_on_test(own, NAIVE)
        return StationChoice(record.name, fit_model(own, NAIVE, test), "", test)

    each = gathered("all", list(map(choice, problem.network.records)))
    pooled = fit_model(problem, NAIVE)
    first = pd.Series(problem.network.dates[96], problem.network.names)

    def singular(*_):
        raise FitError("it is singular")

    monkeypatch.setattr(type(NAIVE), "fit", singular)
    model, _ = Refitting(each, each.inputs, first).fit(INLINE)
    assert model.marks["s1"].startswith("its own model fails on the longer record (persistence")
    assert outlook(model)["anomaly_mm"].tolist() == pytest.approx([0] * 3)
    with pytest.raises(OperationError, match="it is singular; no version was made"):
        Refitting(pooled, pooled.inputs, first).fit(INLINE)
