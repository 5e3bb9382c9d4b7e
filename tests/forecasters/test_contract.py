"""What holds for every registered part, learner, combiner and decomposition, and every space."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from precip_tune.combiners.registry import COMBINERS
from precip_tune.data.calendar import ANNUAL, MONTHLY, SEASONAL, Calendar
from precip_tune.data.network.network import Network
from precip_tune.decompositions.registry import DECOMPOSITIONS
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection.trial import MODEL_FILE, run_trial
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.registry import PARTS
from precip_tune.forecasters.transforms import TRANSFORMS
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.learners.registry import LEARNERS
from precip_tune.look_ahead.protocol import look_ahead_steps, with_look_ahead
from precip_tune.spaces.bound import Candidate
from precip_tune.spaces.space import load_space, shipped_names
from tests.networks import hindcast_of
from tests.records import forecasts_on, noise_index, rain, replay, rewritten_from

LINEAR = {"kind": "regression", "learner": "linear"}
MEMBERS = ["climatology", "persistence", LINEAR]
NEEDED = {
    "regression": {"learner": "linear", "lags": "auto", "season": True, "index_lags": [1, 3]},
    "transformed": {"transform": ["log", "anomalies"], "model": "sarima", "mean_correction": True},
    "residual": {"base": "sarima", "learner": "linear"},
    "decomposed": {"decomposition": {"kind": "vmd", "modes": "auto"}, "model": LINEAR},
    "ensemble": {"members": MEMBERS, "combiner": "svr"},
    "neighbours": {"model": LINEAR, "smoothing": 0.5},
}
SMALL = {
    "wavelet": {"level": 2},
    "emd": {"modes": 2, "window": 48},
    "ceemdan": {"modes": 1, "window": 24, "trials": 1},
    "stl": {"window": 36},
    "fixed": {"weights": [0.5, 0.1, 0.4]},
}


def node(kind):
    return {"kind": kind, **SMALL.get(kind, {})}


MODELS = {
    **{kind: {"kind": kind, **NEEDED.get(kind, {})} for kind in PARTS.kinds()},
    **{f"learner-{kind}": LINEAR | {"learner": kind} for kind in LEARNERS.kinds()},
    **{
        f"combiner-{kind}": {"kind": "ensemble", "members": MEMBERS, "combiner": node(kind)}
        for kind in COMBINERS.kinds()
    },
    **{
        f"decomposition-{kind}": LINEAR | {"decomposition": node(kind)}
        for kind in DECOMPOSITIONS.kinds()
    },
    **{
        f"transform-{name}": {"kind": "transformed", "transform": name, "model": LINEAR}
        for name in [*TRANSFORMS, "tested"]
    },
    "atrous": LINEAR | {"decomposition": node("wavelet") | {"transform": "atrous"}},
    "a-model-a-component": {
        "kind": "decomposed",
        "decomposition": node("stl"),
        "models": ["persistence", "seasonal_naive"],
        "model": LINEAR,
    },
    "pipeline": LINEAR | {"learner": {"kind": "Pipeline", "steps": ["PCA", "Ridge"]}},
    "mixed": {"kind": "residual", "base": "sarima", "learner": "linear", "inputs": "mixed"},
    "error-correction": {"kind": "residual", "base": "climatology", "model": "sarima"},
    "sarimax": {"kind": "sarima", "regressors": "indices"},
    "scikit-learn": LINEAR | {"learner": {"kind": "KNeighborsRegressor", "n_neighbors": 9}},
    "on-hindcasts": LINEAR | {"hindcasts": True},
    "combined-hindcasts": {"kind": "pcr", "combiner": "least_squares"},
}
DYNAMICAL = {"local_mean", "pcr", "cca", "on-hindcasts", "combined-hindcasts", "hindcast"}


def problem_of(length, calendar=MONTHLY, horizon=2, name=""):
    """Odd lengths have gaps: in training, at the first test origin, and inside the test period."""
    gaps = (5, length // 3, length // 3 + 1, length - 13, length - 10) if length % 2 else ()
    record = rain(length, calendar, gaps=gaps)
    indices = noise_index(record)
    if name in DYNAMICAL:
        alone, signal = Network(record.name, (record,)), np.nan_to_num(record.values)[:, None] / 50
        hindcasts = (hindcast_of(alone, signal, f"m{seed}", seed, before=0) for seed in (1, 2))
        indices = replace(indices, hindcasts=tuple(hindcasts))
    return make_problem(record, Target(horizon), test=12, indices=indices)


def assert_causal(problem, part):
    before = forecasts_on(problem.test, part).values
    known = 5
    after = forecasts_on(
        rewritten_from(problem, problem.split.test_start + known).test, part
    ).values
    np.testing.assert_array_equal(after[: known + 1], before[: known + 1])


def assert_blind_to_the_test_period(problem, candidate):
    trial = run_trial(problem.validation, candidate, 0)
    assert trial.status == "finished", trial.reason
    other = run_trial(rewritten_from(problem, problem.split.test_start).validation, candidate, 0)
    np.testing.assert_equal(other.metrics, trial.metrics)
    replayed = replay(problem.validation, trial.artifacts[MODEL_FILE], candidate.model)
    np.testing.assert_array_equal(replayed.values, trial.forecasts.values)


def sealed(history, origin):
    """Cut it so that it holds no later hindcast and no other station's later value either."""
    around = history.surroundings and history.surroundings.until(history.offset + origin)
    return replace(history.until(origin), surroundings=around)


@pytest.mark.parametrize("length", [180, 181])
@pytest.mark.parametrize("name", MODELS)
def test_data_after_an_origin_cannot_change_a_parts_forecast(name, length):
    assert_causal(problem_of(length, name=name), parse_model(MODELS[name]))


@pytest.mark.parametrize("name", MODELS)
def test_a_part_is_blind_to_the_test_period_and_repeats_from_its_stored_model(name):
    assert_blind_to_the_test_period(problem_of(181, name=name), Candidate(MODELS[name], {}, name))


@pytest.mark.parametrize("name", MODELS)
def test_a_forecast_is_the_same_when_the_record_ends_at_its_origin(name):
    history = problem_of(181, name=name).panel.station(0)
    fitted = parse_model(MODELS[name]).fit(history.until(150), 2, seed=0)
    in_backtest = fitted.forecast(history, np.array([160, 161]))
    issued = [fitted.forecast(sealed(history, end), np.array([end]))[0] for end in (160, 161)]
    np.testing.assert_allclose(issued, in_backtest, rtol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_a_parts_settings_survive_pickling(name):
    part = parse_model(MODELS[name])
    assert model_tree(pickle.loads(pickle.dumps(part))) == model_tree(part)


@pytest.mark.parametrize(
    "calendar, length, horizon",
    [
        (MONTHLY, 240, 1),
        (MONTHLY, 241, 12),
        (SEASONAL, 160, 2),
        (Calendar.parse("SON,DJF,MAM"), 121, 1),
        (ANNUAL, 61, 2),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", shipped_names())
def test_data_after_an_origin_cannot_change_a_spaces_forecast(name, calendar, length, horizon):
    problem = problem_of(length, calendar, horizon, name)
    default = load_space(name).default(problem.test.shape, calendar.period)
    assert_causal(problem, parse_model(default.model))


@pytest.mark.parametrize("calendar, length", [(MONTHLY, 181), (ANNUAL, 70)], ids=str)
@pytest.mark.parametrize("name", shipped_names())
def test_a_spaces_trials_are_causal_and_blind_to_the_test_period(name, calendar, length):
    problem = problem_of(length, calendar, 1, name)
    space = load_space(name).bind(problem.shape, calendar.period)
    rng = np.random.default_rng(3)
    draws = (
        space.draw(lambda each: rng.choice(np.array(each.probes(), object))) for _ in range(99)
    )
    drawn = next(candidate for candidate in draws if not space.refusal(candidate.model))
    assert_blind_to_the_test_period(problem, space.candidate(space.starts()[0]))
    assert_causal(problem, parse_model(drawn.model))


@pytest.mark.parametrize("name", ["mixed", "combiner-iowa", "decomposed", "decomposition-wavelet"])
def test_the_contract_catches_each_look_ahead(name):
    part = parse_model(MODELS[name])
    with pytest.raises(AssertionError, match="not equal"):
        assert_causal(problem_of(180), with_look_ahead(part, look_ahead_steps(part)))
