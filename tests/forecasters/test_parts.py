import numpy as np
import pytest
from scipy import stats

from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.lags import lagged
from precip_tune.forecasters.preprocessing import transforms_by_tests
from precip_tune.forecasters.transforms import TRANSFORMS, Affine, Difference, Power
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.diebold_mariano import diebold_mariano
from tests.formulas import evaluate_formula
from tests.records import backtested, rain, record_of


def history_of(values, period=12):
    return History.of(np.asarray(values, float), period)


def test_gaps_are_filled_from_the_same_season_in_the_past():
    filled = history_of([1, 10, np.nan, 3, 20, 7, np.nan, 1000], period=3).filled
    assert filled[[2, 6]].tolist() == [5.5, 2.0]


def test_the_naive_baselines_repeat_the_right_steps():
    history, origin = history_of(range(10), period=4), np.array([10])
    forecasts = {
        kind: parse_model(kind).fit(history, 6, 0).forecast(history, origin)[0].tolist()
        for kind in ("persistence", "seasonal_naive")
    }
    assert forecasts == {"persistence": [9] * 6, "seasonal_naive": [6, 7, 8, 9, 6, 7]}


def test_a_yearly_lag_follows_the_season_being_forecast():
    steps, origin = np.arange(40.0), np.array([30])
    at = {lead: lagged("lag", steps, (1, 12), origin, lead, 12) for lead in (1, 12, 13)}
    assert [each["lag_1"][0] for each in at.values()] == [29, 29, 29]
    assert [each["lag_12"][0] for each in at.values()] == [18, 29, 18]


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_perfect_forecast_of_the_transformed_series_comes_back_as_the_series(name):
    history = history_of(rain(120).values)
    transform = TRANSFORMS[name](history.until(80))
    ahead = np.arange(80, 100)[:, None] + np.arange(14)
    back = transform.invert(transform.apply(history).values[ahead], history, ahead[:, 0])
    np.testing.assert_allclose(back, history.values[ahead])


def test_box_cox_agrees_with_scipy():
    values = rain(300).values
    transform = TRANSFORMS["boxcox"](history_of(values))
    assert transform.exponent == pytest.approx(stats.boxcox(values + 1)[1], abs=0.03)
    expected = stats.boxcox(values + 1, transform.exponent)
    np.testing.assert_allclose(transform.apply(history_of(values)).values, expected)


def test_mean_correction_removes_the_dry_bias_of_a_log_model():
    model = {"kind": "transformed", "transform": "log", "model": "climatology"}
    biases = [
        backtested(rain(2400), model | {"mean_correction": on}, test=1200).metrics["bias"]
        for on in (False, True)
    ]
    assert biases[0] < -10 and abs(biases[1]) < 3


def test_the_tests_choose_the_transforms_that_were_planted():
    noise = np.random.default_rng(4).standard_normal(360)

    def chosen(values):
        return transforms_by_tests(history_of(values))

    assert chosen(noise) == []
    [seasonal] = chosen(noise + 3 * np.sin(np.arange(360) * np.pi / 6))
    assert isinstance(seasonal, Affine) and len(seasonal.levels) == 12
    [trend] = transforms_by_tests(history_of(noise + np.arange(360) / 100, period=1))
    assert trend.slope == pytest.approx(0.01, abs=0.002)
    bent = noise + np.abs(np.arange(360) - 200) / 20
    assert Difference(1) in transforms_by_tests(history_of(bent, period=1))
    assert isinstance(chosen(np.exp(noise))[-1], Power)


def test_automatic_lags_find_a_planted_one():
    values = np.random.default_rng(0).standard_normal(600)
    for step in range(7, 600):
        values[step] += 0.6 * values[step - 7]
    part = parse_model({"kind": "regression", "learner": "linear", "lags": "auto"})
    lags = part.fit(history_of(values), 1, 0).part.lags
    assert 7 in lags and len(lags) <= 3


@pytest.mark.parametrize("inputs", ["residuals", "mixed"])
def test_the_hybrid_beats_sarima_on_a_planted_nonlinear_residual(inputs):
    rng, anomaly = np.random.default_rng(0), np.zeros(720)
    for step in range(1, 720):  # an even map, so there is no linear memory to find
        anomaly[step] = 2 * np.cos(1.5 * anomaly[step - 1]) + 0.4 * rng.standard_normal()
    record = record_of(100 + 30 * np.sin(np.arange(720) * np.pi / 6) + 10 * anomaly)
    hybrid = {"kind": "residual", "base": "sarima", "learner": "svr", "inputs": inputs}
    linear, both = (
        backtested(record, each).forecasts.values.ravel() for each in ("sarima", hybrid)
    )
    assert diebold_mariano(record.values[-120:], both, linear).pvalue_better < 0.001


def test_error_correction_finds_the_memory_that_the_base_model_left():
    anomaly = np.random.default_rng(0).standard_normal(600)
    for step in range(1, 600):
        anomaly[step] += 0.8 * anomaly[step - 1]
    arma = {"kind": "sarima", "p": 1, "d": 0, "q": 0, "D": 0, "Q": 0}
    model = {"kind": "residual", "base": "climatology", "model": arma}
    found = backtested(record_of(100 + 10 * anomaly), model, target=Target(2)).metrics
    assert found["rmse_lead_1"] == pytest.approx(10, rel=0.15)
    assert found["rmse_lead_2"] == pytest.approx(10 * np.hypot(1, 0.8), rel=0.15)


def test_a_combiner_sees_through_a_member_that_only_remembers_its_training_rows():
    memoriser = {"kind": "regression", "learner": {"kind": "lssvm", "C": 1e4, "sigma": 0.3}}
    model = {"kind": "ensemble", "members": [memoriser, "climatology"], "combiner": "genetic"}
    assert backtested(rain(480), model).details["weight.member_1"] < 0.2


def test_iowa_follows_the_member_that_has_lately_been_right():
    steps = np.arange(480)
    cycle, level = 100 + 50 * np.sin(steps * 2 * np.pi / 12), 100 + steps % 120
    record = record_of(np.where(steps // 120 % 2, level, cycle))
    members = ["seasonal_naive", "persistence"]
    errors = {
        combiner: backtested(
            record, {"kind": "ensemble", "members": members, "combiner": combiner, "holdout": 0.7}
        ).metrics["rmse"]
        for combiner in ("iowa", "genetic")
    }
    assert errors["iowa"] < 0.7 * errors["genetic"]


def test_components_forecast_by_persistence_sum_to_persistence():
    wavelet = {"kind": "wavelet", "level": 2}
    summed = backtested(
        rain(240), {"kind": "decomposed", "decomposition": wavelet, "model": "persistence"}
    )
    np.testing.assert_allclose(
        summed.forecasts.values, backtested(rain(240), "persistence").forecasts.values
    )


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("learner", ["linear", "gmdh", "gs_gmdh", "gep", "gp"])
def test_a_logged_formula_gives_the_models_forecasts(learner, standardize):
    history = history_of(rain(240).values)
    model = {"kind": "regression", "learner": learner, "lags": [1, 12], "standardize": standardize}
    fitted = parse_model(model).fit(history.until(200), 1, 0)
    origins = np.arange(200, 240)
    variables = {f"lag_{lag}": history.values[origins - lag] for lag in (1, 12)}
    by_formula = evaluate_formula(fitted.formulas()["lead_1"], variables)
    np.testing.assert_allclose(by_formula, fitted.forecast(history, origins)[:, 0], rtol=1e-7)


@pytest.mark.parametrize(
    "combiner", ["linear", "least_squares", {"kind": "svr", "kernel": "linear"}]
)
def test_a_member_that_hardly_varies_does_not_make_the_forecasts_explode(combiner):
    flat = [
        {"kind": "regression", "lags": [lag], "learner": {"kind": "linear", "alpha": alpha}}
        for lag, alpha in ((1, 1e7), (2, 1e8))
    ]
    flat[1] = {"kind": "transformed", "transform": "sqrt", "model": flat[1]}
    values = rain(300).values
    values[200:] *= 1.3
    history, origins = history_of(values), np.arange(240, 300)
    ensemble = parse_model({"kind": "ensemble", "members": flat, "combiner": combiner})
    forecasts = ensemble.fit(history.until(240), 1, 0).forecast(history, origins)[:, 0]
    assert np.sqrt(np.mean((forecasts - values[240:]) ** 2)) < 1.3 * values[240:].std()
