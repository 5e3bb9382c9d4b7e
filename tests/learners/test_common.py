"""Every registered learner is enrolled in every check."""

import json

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from precip_tune.core.errors import InputError
from precip_tune.forecasters.tree import parse_model
from precip_tune.learners.registry import LEARNERS
from tests.formulas import evaluate_formula

QUICK = {
    "random_forest": {"trees": 5},
    "gradient_boosting": {"trees": 8, "learning_rate": 0.3},
    "mlp": {"neurons": 2, "alpha": 3.0},
    "gs_gmdh": {"max_layers": 2},
    "gep": {"generations": 15},
    "gp": {"generations": 5},
}
VARIANTS = [
    *((kind, {}) for kind in LEARNERS.kinds()),
    *(("svr", {"kernel": kernel}) for kernel in ("linear", "poly", "sigmoid")),
    *(("lssvm", {"kernel": kernel}) for kernel in ("linear", "poly")),
    ("lssvm", {"tuner": "iboa", "iterations": 5}),
]
WITH_FORMULA = ["linear", "gmdh", "gs_gmdh", "gep", "gp", "splines"]


def build(kind, **settings):
    learner = LEARNERS[kind](**QUICK.get(kind, {}) | settings)
    if "random_state" in learner.get_params():
        learner.set_params(random_state=0)
    return learner


@pytest.fixture(params=VARIANTS, ids=lambda v: "-".join([v[0], *map(str, v[1].values())]))
def learner(request):
    kind, settings = request.param
    return build(kind, **settings)


def sample(rows=120, columns=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    return X, np.sin(X[:, 0]) + 0.5 * X[:, 1] * X[:, -1] + 0.3 * rng.normal(size=rows)


@pytest.mark.parametrize("kind", LEARNERS.kinds())
def test_passes_the_scikit_learn_estimator_checks(kind):
    check_estimator(build(kind), on_skip=None)


def test_the_same_seed_gives_the_same_model(learner):
    X, y = sample()
    first, second = (clone(learner).fit(X, y).predict(X) for _ in range(2))
    np.testing.assert_array_equal(first, second)


def test_a_row_is_predicted_to_the_last_bit_whatever_its_neighbours(learner):
    learner.fit(*sample(columns=11))
    X, _ = sample(rows=37, columns=11, seed=1)
    together = learner.predict(X)
    np.testing.assert_array_equal([learner.predict(row[None])[0] for row in X], together)
    np.testing.assert_array_equal(learner.predict(np.asfortranarray(X[5:])), together[5:])


def test_numbers_and_numeric_arrays_are_the_whole_fitted_state(learner):
    X, y = sample()
    restored = clone(learner)
    for name, value in vars(learner.fit(X, y)).items():
        if name in learner.get_params():
            continue
        assert name.endswith("_")
        if isinstance(value, np.ndarray):
            assert value.dtype.kind in "iuf"
            assert not np.shares_memory(value, X)
            setattr(restored, name, value.copy())
        else:
            setattr(restored, name, json.loads(json.dumps(value, allow_nan=False)))
    np.testing.assert_array_equal(restored.predict(X), learner.predict(X))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trouble", ["flat target", "flat inputs", "twins", "3 rows", "1 column"])
def test_degenerate_data_give_sane_predictions(learner, trouble):
    X, y = sample(rows=40)
    X, y = {
        "flat target": (X, np.zeros(40)),
        "flat inputs": (np.zeros_like(X), y),
        "twins": (X[:, [0, 0, 0]], y),
        "3 rows": (X[:3], y[:3]),
        "1 column": (X[:, :1], y),
    }[trouble]
    predictions = learner.fit(X, y).predict(X)
    margin = np.ptp(y) + 0.1
    assert np.all((predictions > y.min() - margin) & (predictions < y.max() + margin))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        *((kind, {}) for kind in ("volterra", "gmdh", "gs_gmdh", "gep", "gp")),
        *((kind, {"kernel": "poly"}) for kind in ("svr", "lssvm")),
    ],
)
def test_polynomial_and_evolved_models_stay_in_range_far_from_the_data(kind, settings):
    X, y = sample()
    far = np.vstack([X * 10, X * 1e6, X * 1e200])
    predictions = build(kind, **settings).fit(X, y).predict(far)
    assert np.all((predictions >= y.min()) & (predictions <= y.max()))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", WITH_FORMULA)
def test_the_formula_reproduces_the_predictions_inside_and_outside_the_data(kind, seed):
    X, y = sample(seed=seed)
    names = ["lag_1", "neuron1", "evolved", "y"]  # three of them are names that formulas use
    learner = build(kind).fit(X, y)
    rows = np.vstack([X, 5 * X])
    values = evaluate_formula(learner.formula(names), dict(zip(names, rows.T, strict=True)))
    np.testing.assert_allclose(values, learner.predict(rows), atol=1e-8)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("svr", {"C": -1}, "C.*greater than 0"),
        ("lssvm", {"kernel": "cubic"}, "'linear', 'rbf' or 'poly'"),
        ("gep", {"head": 0}, "head"),
        ("gp", {"functions": ["add", "cube"]}, "functions"),
        ("gp", {"functions": []}, "at least 1"),
    ],
)
def test_bad_settings_are_refused_by_name(kind, settings, message):
    with pytest.raises(InputError, match=message):
        parse_model({"kind": "regression", "learner": {"kind": kind, **settings}})
