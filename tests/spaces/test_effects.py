"""A search draws a setting only where it changes the forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune.core.errors import UnusedOptionWarning
from precip_tune.data.calendar import ANNUAL
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.spaces.bound import Candidate
from precip_tune.spaces.space import Space, load_space
from precip_tune.study.sampling.distributions import from_unit
from tests.records import rain

RECORD = rain(200)
INDEX = pd.Series(np.random.default_rng(0).normal(size=200), RECORD.dates, name="soi")
PROBLEMS = {
    "plain": make_problem(RECORD),
    "index": make_problem(RECORD, indices=Indices.of([INDEX], 1)),
    "rising": make_problem(replace(RECORD, values=RECORD.values + np.arange(200) ** 2)),
    "annual": make_problem(rain(60, ANNUAL)),
}


def learner(settings):
    return f"{{kind: regression, learner: {{{settings}}}}}"


def transformed(settings):
    return f"{{kind: transformed, model: {{kind: regression, learner: linear}}, {settings}}}"


# The data, a model with X in it, X's two values, and what replaces Y to take X's effect away.
CASES = [
    ("plain", learner("kind: svr, gamma: X, kernel: Y"), (0.1, 2), ("rbf", "linear")),
    ("plain", learner("kind: svr, degree: X, kernel: Y"), (2, 3), ("poly", "rbf")),
    ("plain", learner("kind: SVR, coef0: X, kernel: Y"), (0.1, 0.5), ("poly", "rbf")),
    ("plain", learner("kind: lssvm, sigma: X, kernel: Y"), (1, 9), ("poly", "linear")),
    ("plain", learner("kind: lssvm, C: X, tuner: Y"), (1, 9), ("none", "boa")),
    ("plain", learner("kind: gep, generations: 5, linking: X, genes: Y"), ("add", "mul"), (2, 1)),
    ("plain", "{kind: climatology, shrinkage: X, harmonics: Y}", (0.5, 1), (1, "null")),
    ("rising", "{kind: smoothing, damping: X, trend: Y}", (0.5, 1), ("true", "false")),
    ("plain", "{kind: sarima, Q: X, season: Y}", (0, 1), (12, 1)),
    ("plain", transformed("mean_correction: X, transform: Y"), ("true", "false"), ("log", "none")),
    ("plain", "{kind: residual, base: climatology, learner: linear, lags: X, inputs: Y}", (1, 2),
     ("residuals", "mixed")),
    ("plain", "{kind: ensemble, members: [climatology, persistence], holdout: X, combiner: Y}",
     (0.2, 0.5), ("least_squares", "mean")),
    ("index", "{kind: sarima, regressor_lag: X, regressors: Y}", (1, 2), ("indices", "none")),
    ("index", "{kind: anomaly_regression, index_lag: X, indices: Y}", (0, 2), ("true", "false")),
]  # fmt: skip


def bound(text, data):
    problem = PROBLEMS[data]
    return Space("test", text).bind(problem.shape, problem.record.calendar.period)


@pytest.mark.parametrize(("data", "text", "values", "deciders"), CASES)
def test_a_setting_is_drawn_just_where_it_changes_the_forecasts(data, text, values, deciders):
    ranges = text.replace("X", "{{choice: [{}, {}]}}".format(*values))
    space = bound(ranges.replace("Y", "{{choice: [{}, {}]}}".format(*deciders)), data)
    assert len(space.as_grid().starts()) == 3
    for decider, has_effect in zip(deciders, (True, False), strict=True):
        models = [Space("", text.replace("X", str(v)).replace("Y", str(decider))) for v in values]
        one, other = (
            run_trial(PROBLEMS[data].validation, Candidate(each.tree, {}, ""), 0).forecasts.values
            for each in models
        )
        assert (not np.array_equal(one, other)) == has_effect


@pytest.mark.parametrize("data", ["plain", "index", "annual"])
def test_auto_draws_the_settings_of_indices_and_seasons_only_where_there_are_some(data):
    problem, rng = PROBLEMS[data], np.random.default_rng(0)
    space = load_space("auto").bind(problem.shape, problem.record.calendar.period)
    drawn = [space.draw(lambda each: from_unit(each, rng.random())) for _ in range(300)]
    names = {name.rpartition(".")[2] for each in drawn for name in each.params}
    of_indices = {"index_lag", "index_lags", "nonlinear", "regressors", "regressor_lag"}
    assert names & of_indices == (of_indices if data == "index" else set())
    assert ("harmonics" in names) == (data != "annual")


def test_a_range_that_can_have_no_effect_gets_a_warning_and_spoils_no_portfolio():
    text = learner("kind: svr, kernel: linear, C: {log: [1, 9]}, gamma: {log: [1, 9]}")
    with pytest.warns(UnusedOptionWarning, match="`learner.gamma` has no effect"):
        space = bound(f"{text[:-1]}, portfolio: [{{learner.C: 2, learner.gamma: 2}}]}}", "plain")
    assert space.starts() == [{"learner.C": 3.0}, {"learner.C": 2}]
