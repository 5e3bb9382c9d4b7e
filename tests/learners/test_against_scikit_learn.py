"""Predictions from our stored arrays equal those of scikit-learn's own estimators."""

import numpy as np
import pytest
from sklearn import ensemble, linear_model, neural_network, svm

from precip_tune.learners.linear import Linear
from precip_tune.learners.mlp import MLP
from precip_tune.learners.svr import SVR
from precip_tune.learners.trees import GradientBoosting, RandomForest

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

rng = np.random.default_rng(0)
X, NEW = rng.normal(size=(150, 6)), rng.normal(size=(80, 6))
y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + 0.2 * rng.normal(size=150)


def assert_same(ours, theirs, bounds=(None, None)):
    rows = np.vstack([X, NEW])
    expected = np.clip(theirs.fit(X, y).predict(rows), *bounds)
    np.testing.assert_allclose(ours.fit(X, y).predict(rows), expected, atol=1e-9)


def test_least_squares_and_ridge():
    assert_same(Linear(), linear_model.LinearRegression())
    assert_same(Linear(alpha=30), linear_model.Ridge(alpha=30))


def test_a_full_set_of_dummies_gives_the_group_means_with_small_weights():
    groups = np.arange(150) % 4
    model = Linear().fit(np.eye(4)[groups], y)
    np.testing.assert_allclose(model.predict(np.eye(4)), [y[groups == g].mean() for g in range(4)])
    assert np.abs(model.coef_).max() < 1


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly", "sigmoid"])
def test_svr(kernel):
    settings = {"kernel": kernel, "C": 0.7, "epsilon": 0.2, "gamma": 0.3, "degree": 3}
    bounds = (y.min(), y.max()) if kernel in ("poly", "sigmoid") else (None, None)
    assert_same(SVR(**settings), svm.SVR(**settings, coef0=float(kernel == "poly")), bounds)


def test_svr_default_width_follows_the_inputs_scale():
    np.testing.assert_allclose(
        SVR().fit(1024 * X, y).predict(1024 * NEW), SVR().fit(X, y).predict(NEW)
    )


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly", "sigmoid"])
def test_svr_defaults_learn_a_line_with_every_kernel(kernel):
    assert SVR(kernel=kernel).fit(X, X[:, 0] + 0.3 * y).score(NEW, NEW[:, 0]) > 0.6


def test_svr_with_every_row_inside_the_tube_is_a_constant():
    assert_same(SVR(epsilon=100), svm.SVR(epsilon=100))


@pytest.mark.filterwarnings("error")
def test_svr_stops_quietly_on_a_problem_that_would_not_converge():
    assert np.isfinite(SVR(kernel="linear", C=1e9).fit(X, y).predict(NEW)).all()


@pytest.mark.parametrize("activation", ["tanh", "logistic", "relu", "identity"])
def test_mlp(activation):
    settings = {"activation": activation, "alpha": 0.5, "random_state": 1}
    theirs = neural_network.MLPRegressor(hidden_layer_sizes=(4,), solver="lbfgs", **settings)
    assert_same(MLP(neurons=4, **settings), theirs)


def test_random_forest():
    theirs = ensemble.RandomForestRegressor(50, max_depth=5, max_features=2, random_state=1)
    assert_same(RandomForest(random_state=1), theirs)


def test_gradient_boosting():
    theirs = ensemble.GradientBoostingRegressor(
        max_depth=2, learning_rate=0.05, min_samples_leaf=5, subsample=0.8, random_state=1
    )
    assert_same(GradientBoosting(random_state=1), theirs)
