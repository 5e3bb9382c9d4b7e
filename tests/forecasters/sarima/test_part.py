from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from precip_tune.core.errors import InputError
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Shape
from precip_tune.forecasters.sarima import part
from precip_tune.forecasters.sarima.part import Sarima
from tests.forecasters.sarima.simulate import (
    arma,
    rainfall,
    reference_log_likelihood,
    reference_model,
    with_gaps,
)

ARMA = {"d": 0, "q": 0, "D": 0, "Q": 0}


def history_with_tables(length, seed=0):
    rng = np.random.default_rng(seed)
    indices = rng.normal(size=(length, 2))
    indices[:30, 0] = indices[90:95, 1] = np.nan
    history = History.of(with_gaps(rainfall(length, seed)), 12, 0, indices, ("a", "b"))
    return replace(history, components=rng.normal(size=(length, 3)))


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"p": 2, "d": 0, "P": 1, "D": 0, "Q": 0},
        {"p": 1, "q": 2, "P": 1, "constant": True},
        {"ar_lags": [1, 3], "d": 0, "q": 0},
    ],
    ids=str,
)
def test_forecasts_and_criteria_match_statsmodels_at_equal_parameters(settings, gaps):
    values = with_gaps(rainfall(200)) if gaps else rainfall(200)
    history, model = History.of(values, 12), Sarima(**settings)
    fitted, orders = model.fit(history.until(170), 14, 0), model.orders(12)
    parameters = [*fitted.slopes[0], *fitted.coefficients[0], fitted.variance]
    drift = orders.drift(214)[:, None]

    def filtered(origin):
        exog = drift[:origin] if orders.constant else None
        return reference_model(orders, values[:origin], exog).filter(parameters)

    origins = np.array([42, 110, 170, 199, 200])
    for origin, ours in zip(origins, fitted.forecast(history, origins), strict=True):
        exog = drift[origin : origin + 14] if orders.constant else None
        np.testing.assert_allclose(ours, filtered(origin).forecast(14, exog=exog), atol=1e-5)
    log_likelihood = reference_log_likelihood(filtered(170))
    count, k = np.isfinite(values[:170]).sum() - orders.lost, len(parameters)
    assert fitted.details() == pytest.approx(
        {
            "log_likelihood": log_likelihood,
            "aic": 2 * k - 2 * log_likelihood,
            "aicc": 2 * k * count / (count - k - 1) - 2 * log_likelihood,
            "bic": k * np.log(count) - 2 * log_likelihood,
        },
        abs=1e-4,
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"p": 1, "d": 0, "P": 1, "D": 0, "Q": 0},
        {**ARMA, "p": 1, "ma_lags": [3]},
        {"q": 0, "Q": 0},
    ],
    ids=str,
)
def test_the_engines_agree(settings, gaps):
    values = 50 + arma({1: 0.6, 12: 0.3}, {3: 0.4}, 150, 3)
    history = History.of(with_gaps(values) if gaps else values, 12)
    ours, theirs = (
        Sarima(**settings, engine=engine).fit(history, 3, 0) for engine in ("numba", "statsmodels")
    )
    assert -0.01 < ours.log_likelihood - theirs.log_likelihood < 0.1
    origins = np.array([150])
    np.testing.assert_allclose(
        ours.forecast(history, origins), theirs.forecast(history, origins), atol=0.05
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {**ARMA, "p": 2},
        {"p": 2, "P": 1, "season": 2, "regressors": "components", "regressor_lags": 2},
        {"d": 0, "constant": True, "regressors": "indices", "regressor_lag": 2},
    ],
    ids=str,
)
def test_a_forecast_reads_nothing_from_its_origin_on(settings):
    history, other = history_with_tables(181), history_with_tables(181, seed=1)
    model = Sarima(**settings)
    fitted = model.fit(history.until(140), 5, 0)
    everywhere = fitted.forecast(history, np.arange(182))
    start = model.start_up(12)
    assert np.isnan(everywhere[:start]).all()
    assert np.isfinite(everywhere[start:]).all()
    for origin in (0, start, 41, 103, 140, 177):
        spliced = {
            name: np.concatenate([getattr(history, name)[:origin], getattr(other, name)[origin:]])
            for name in ("values", "filled", "indices", "components")
        }
        for changed in (replace(history, **spliced), history.until(origin)):
            again = fitted.forecast(changed, np.array([origin]))
            np.testing.assert_array_equal(again[0], everywhere[origin])


def test_each_lead_uses_the_index_as_far_as_it_is_known():
    index = np.random.default_rng(0).normal(size=400)
    values = 50 + 10 * np.roll(index, 2) + arma({1: 0.5}, {}, 400, 1)
    history = History.of(values, 12, 0, index[:, None], ("x",))
    model = Sarima(**ARMA, p=1, regressors="indices", regressor_lags=2)
    origins = np.arange(300, 397)
    forecasts = model.fit(history.until(300), 3, 0).forecast(history, origins)
    errors = (forecasts - values[origins[:, None] + np.arange(3)]).std(axis=0)
    assert errors[0] < 1.3 and errors[1] < 1.5 and errors[2] > 8


def test_useless_regressors_change_nothing():
    values, index = rainfall(150), np.random.default_rng(0).normal(size=150)
    padded = np.column_stack([index, 2 * index, np.ones(150), np.full(150, np.nan)])
    forecasts = []
    for table in (index[:, None], padded):
        history = History.of(values, 12, 0, table, tuple("abcd"[: table.shape[1]]))
        fitted = Sarima(regressors="indices").fit(history, 2, 0)
        forecasts.append(fitted.forecast(history, np.array([150])))
    np.testing.assert_allclose(*forecasts, rtol=1e-4)


@pytest.mark.parametrize("settings", [{}, {**ARMA, "p": 2, "select": "aic"}], ids=str)
@pytest.mark.parametrize("level", [0.0, 7.3])
def test_a_flat_series_is_forecast_flat(settings, level):
    history = History.of(np.full(80, level), 12)
    fitted = Sarima(**settings).fit(history, 2, 0)
    np.testing.assert_allclose(fitted.forecast(history, np.array([80])), level, atol=1e-9)
    assert np.isfinite(list(fitted.details().values())).all()


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units_do_not_matter(scale):
    values = with_gaps(rainfall(150))
    plain, scaled = (
        Sarima(p=1).fit(history, 1, 0).forecast(history, np.array([150]))
        for history in (History.of(values, 12), History.of(values * scale, 12))
    )
    np.testing.assert_allclose(scaled / scale, plain, rtol=1e-3)


def test_a_season_that_was_never_seen_is_forecast_within_the_record():
    values = rainfall(144)
    values[6::12] = np.nan
    history = History.of(values, 12)
    forecasts = Sarima().fit(history, 12, 0).forecast(history, np.array([144]))
    assert (forecasts > 0).all() and (forecasts < np.nanmax(values)).all()


def test_a_cached_fit_equals_a_fresh_one():
    history = History.of(rainfall(150, seed=9), 12)
    first = Sarima(p=1).fit(history, 1, 0)
    assert Sarima(p=1).fit(history.until(149), 1, 0).log_likelihood != first.log_likelihood
    cached = Sarima(p=1).fit(history, 1, 0)
    part.forget_fits()
    np.testing.assert_array_equal(cached.coefficients, Sarima(p=1).fit(history, 1, 0).coefficients)


@pytest.mark.parametrize(
    ("settings", "period", "label"),
    [
        ({}, 12, "sarima(0,1,1)(0,1,1)"),
        ({"q": 2}, 1, "arima(0,1,2)"),
        ({"p": 2, "P": 1, "season": 2, "regressors": "components"}, 12, "sarimax(2,1,1)(1,1,1)2"),
        ({**ARMA, "ar_lags": [4, 1]}, 12, "arima([1,4],0,0)"),
        ({**ARMA, "p": 5, "q": 5, "select": "aic"}, 12, "arima-aic(5,0,5)"),
    ],
)
def test_labels(settings, period, label):
    assert Sarima(**settings).label(period) == label


def test_refusals_give_the_cause():
    assert Sarima().refusal(Shape(36, 12)) is None
    assert "needs 32 steps to fit and has 24" in Sarima().refusal(Shape(24, 12))
    assert "season of 16 is too long" in Sarima(season=16, P=1).refusal(Shape(35, 1))
    assert "overlap" in Sarima(p=2, P=1, season=2, engine="statsmodels").refusal(Shape(300, 12))
    with pytest.raises(InputError, match="needs 32 steps"):
        Sarima().fit(History.of(rainfall(24), 12), 1, 0)
    with pytest.raises(InputError, match="only 10 observed"):
        Sarima().fit(History.of(np.where(np.arange(100) % 10, np.nan, 1.0), 12), 1, 0)


@pytest.mark.parametrize("settings", [{"p": -1}, {"d": 3}, {"ar_lags": [0]}, {"regressor_lag": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        Sarima(**settings)
