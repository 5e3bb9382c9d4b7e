import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from precip_tune.forecasters.history import History
from precip_tune.forecasters.smoothing import FittedSmoothing, Smoothing


def drifting(length=240):
    rng = np.random.default_rng(0)
    level = np.cumsum(np.cumsum(rng.normal(0, 0.3, length)) + rng.normal(0, 2, length))
    return 500 + level + 30 * np.sin(2 * np.pi * np.arange(length) / 12) + rng.normal(0, 6, length)


def reference(values, start, trend):
    return ETSModel(
        pd.Series(values),
        trend="add" if trend else None,
        damped_trend=trend,
        seasonal="add",
        seasonal_periods=12,
        initialization_method="known",
        initial_level=0.0,
        initial_trend=0.0 if trend else None,
        initial_seasonal=start,
    )


@pytest.mark.parametrize("trend", [False, True])
def test_forecasts_match_statsmodels_at_equal_parameters(trend):
    values = drifting()
    fitted = FittedSmoothing(values[:12], 0.3, 0.05 * trend, 0.1, 0.9, 12)
    theirs = reference(values, values[:12], trend).smooth(
        [0.3, 0.05, 0.1, 0.9] if trend else [0.3, 0.1]
    )
    ours = fitted.forecast(History.of(values, 12), np.arange(241))
    assert ours[1:240, 0] == pytest.approx(theirs.fittedvalues.to_numpy()[1:])
    assert ours[240] == pytest.approx(theirs.forecast(12).to_numpy())


def test_the_rates_fit_as_well_as_statsmodels():
    values = drifting()
    history = History.of(values, 12)
    fitted = Smoothing().fit(history, 1, 0)
    ours = fitted.forecast(history, np.arange(1, 240))[:, 0] - values[1:]
    theirs = reference(values, fitted.start, False).fit(disp=False).resid.to_numpy()[1:]
    assert ours @ ours < 1.01 * theirs @ theirs


def test_a_wandering_slope_gets_a_trend():
    assert Smoothing(trend=True).fit(History.of(drifting(), 12), 1, 0).beta > 0.01


def test_a_gap_leaves_the_state_as_it_was():
    values = drifting()
    values[100] = np.nan
    history = History.of(values, 12, phase=5)
    found = (
        Smoothing(alpha=0.3, gamma=0.1).fit(history, 2, 0).forecast(history, np.array([101, 100]))
    )
    assert found[0, 0] == pytest.approx(found[1, 1])
