"""A user's own forecasters, learners and decompositions."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d
from sklearn.base import BaseEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import precip_tune
from precip_tune import InputError, backtest
from precip_tune.api.backtest import default_part
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.spaces.space import load_space
from precip_tune.study.storable import warn_if_unstorable
from tests.forecasters.test_contract import assert_causal, problem_of
from tests.networks import cut, network, wide_table
from tests.records import rain
from tests.tracking.studies import CANDIDATES, log_study, wichita

RAIN = rain(144, gaps=[50]).to_series()
LAST = {"kind": "persistence"}


def recent_mean(history, horizon, steps=12):
    return [history.iloc[-steps:].mean()] * horizon


class RecentMean:
    steps = 12

    def fit(self, history):
        self.mean = history.iloc[-self.steps :].mean()

    def predict(self, horizon):
        return np.full(horizon, self.mean)


class Held(RecentMean):
    def predict(self, history, horizon):
        return np.full(horizon, (self.mean + history.iloc[-1]) / 2)


class NoisyRidge(BaseEstimator):
    def __init__(self, noise=0.0, random_state=None):
        self.noise, self.random_state = noise, random_state

    def fit(self, X, y):
        self.ridge_ = Ridge().fit(X, y)
        self.shift_ = np.random.default_rng(self.random_state).normal(0, self.noise)
        return self

    def predict(self, X):
        return self.ridge_.predict(X) + self.shift_


def centred_mean(values, width=5):
    slow = uniform_filter1d(values, width)
    return [slow, values - slow]


def with_indices(history, horizon, indices):
    return [history.mean() + indices["enso"].iloc[-1]] * horizon


def made(model, **options):
    return backtest(RAIN, model, test=12, workers=1, **options).forecasts["forecast"].to_numpy()


def test_a_function_gets_a_copy_of_the_past_with_its_dates():
    seen = []

    def spy(history, horizon):
        seen.append((history.index[0], history.index[-1], history.index.freqstr, horizon))
        assert getattr(history.to_numpy().base, "size", 0) <= len(history)
        last, history[:] = history.iloc[-1], 0
        return [last] * horizon

    table = wide_table(cut(network(120, 2), 1, 7))
    options = {"pool": True, "horizon": 2, "test": 12, "workers": 1}
    found, expected = (backtest(table, each, **options).forecasts for each in (spy, LAST))
    pd.testing.assert_frame_equal(found, expected)
    assert (table.index[7], table.index[-2], "MS", 2) in seen
    assert max(last for _, last, _, _ in seen) == table.index[-2]


def test_functions_objects_and_classes_take_settings():
    expected = RAIN.rolling(5).mean().to_numpy()[-13:-1]
    for own in (recent_mean, RecentMean()):
        np.testing.assert_allclose(made({"kind": own, "steps": 5}), expected)
    np.testing.assert_allclose(made(RecentMean), made(recent_mean))
    np.testing.assert_allclose(made(Held()), (RAIN[-24:-12].mean() + RAIN[-13:-1]) / 2)


def test_own_learners_and_pipelines_are_learners():
    np.testing.assert_allclose(made(NoisyRidge()), made(Ridge()))
    np.testing.assert_allclose(made(make_pipeline(StandardScaler(), Ridge())), made(Ridge()))
    assert not np.allclose(
        made(make_pipeline(FunctionTransformer(np.tanh), Ridge())), made(Ridge())
    )
    noisy = {"kind": "regression", "learner": {"kind": NoisyRidge(), "noise": 0.1}}
    assert made(noisy, seed=1)[0] == made(noisy, seed=1)[0] != made(noisy, seed=2)[0]


@pytest.mark.parametrize(
    "model",
    [
        with_indices,
        Held(),
        {"kind": "residual", "base": recent_mean, "learner": NoisyRidge(0.1)},
        {"kind": "decomposed", "decomposition": centred_mean, "models": [RecentMean, "smoothing"]},
    ],
    ids=["indices", "held", "residual", "decomposed"],
)
def test_own_parts_keep_the_causality_contract(model):
    problem = problem_of(121)
    assert_causal(problem, default_part(problem, model))


def test_the_audit_finds_the_look_ahead_of_an_own_decomposition():
    split = {"kind": centred_mean, "width": 3}
    model = {"kind": "regression", "learner": "linear", "lags": [1, 2], "decomposition": split}
    audit = precip_tune.audit(RAIN, model, test=36)
    assert audit.scores["nse"].iloc[0] > 0.8 > 0.3 > audit.scores["nse"]["causal"]
    assert "what it reads itself is not checked" in audit.verdict


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda history, horizon: [1, 2], r"so 1 for horizon=1; it returned \[1, 2\]"),
        (lambda history, horizon: 1 / 0, r"failed on the history up to 19\d\d-\d\d \(ZeroDiv"),
        (lambda history, horizon: [np.nan], "undefined"),
        ({"kind": recent_mean, "stpes": 3}, "recent_mean: .*'stpes'"),
        ({"kind": "python:os.system-1"}, "is not stored"),
        (StandardScaler(), "StandardScaler is not a regressor"),
        ({"kind": "regression", "learner": {"kind": "Pipeline", "steps": ["PCA"]}}, "regressor"),
        ({"kind": "regression", "learner": {"kind": "Pipeline", "memory": "."}}, "key 'memory'"),
        ({"kind": "decomposed", "decomposition": np.diff, "model": "sarima"}, "for each of the"),
    ],
)
def test_a_mistake_is_named(model, cause):
    with pytest.raises(InputError, match=cause):
        made(model)


def test_a_study_says_which_models_cannot_be_stored():
    def bound(*learners):
        space = load_space({"kind": "regression", "learner": {"choice": ["svr", *learners]}})
        return space.bind(wichita().shape, "monthly")

    with warnings.catch_warnings(action="error"):
        warn_if_unstorable(bound(make_pipeline(StandardScaler(), Ridge())))
    with pytest.warns(UserWarning, match="Models with NoisyRidge or Pipeline cannot be stored"):
        warn_if_unstorable(
            bound(NoisyRidge(), {"kind": "Pipeline", "steps": ["SelectKBest", "Ridge"]})
        )
    with pytest.raises(InputError, match="cannot be stored without pickle"):
        precip_tune.export(precip_tune.Forecaster(recent_mean).fit(RAIN), "never.zip")


def ets(history, horizon):
    model = ETSModel(history, seasonal="add", initialization_method="heuristic")
    return model.fit(disp=False, maxiter=3).forecast(horizon)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_function_its_csv_and_a_direct_calculation_give_the_same_scores(tmp_path, run):
    series = (record := rain(72)).to_series()
    log_study(tmp_path, "s", make_problem(record, test=12), CANDIDATES[:1])
    direct = pd.concat(ets(series.iloc[:end], 1) for end in range(60, 72))
    direct.rename("forecast").to_csv(tmp_path / "from R.csv", index_label="date")
    found = precip_tune.compare(
        "s", models={"ETS": ets}, forecasts=tmp_path / "from R.csv", workspace=tmp_path
    )
    rows, errors = found.groups.set_index("name"), direct.clip(lower=0) - series[60:]
    expected = [np.sqrt((errors**2).mean()), errors.abs().mean()]
    for name in ("ETS", "from R"):
        assert rows.loc[name, ["test_rmse", "test_mae"]].tolist() == pytest.approx(expected)
    assert rows["dm_pvalue"]["ETS"] == pytest.approx(rows["dm_pvalue"]["from R"])
    assert backtest(series, ets, test=12).metrics["rmse"] == pytest.approx(expected[0])
    assert rows["fits"].dropna().tolist() == [1, 12]
    assert "ETS 12 times" in found.notes[-1]
    assert rows["look_ahead_checked"].tolist() == [True, True, False, True]
    command = "compare", "s", "--forecasts", tmp_path / "from R.csv", "--workspace", tmp_path
    assert all("not checked for look-ahead" in run(*command, *o)[1] for o in ([], ["--latex"]))
