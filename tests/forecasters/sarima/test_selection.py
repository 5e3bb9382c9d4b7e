from itertools import product

import pytest

from precip_tune.forecasters.history import History
from precip_tune.forecasters.sarima.part import Sarima
from tests.forecasters.sarima.simulate import arma

STATIONARY = {"d": 0, "D": 0}


def test_aic_finds_the_planted_orders():
    history = History.of(20 + arma({1: 0.5, 2: -0.6}, {1: 0.5}, 400, 0), 1)
    chosen = Sarima(**STATIONARY, p=3, q=2, select="aic").fit(history, 1, 0)
    nested = [
        Sarima(**STATIONARY, p=p, q=q).fit(history, 1, 0) for p, q in product(range(3), range(2))
    ]
    assert chosen.details()["aic"] == min(fitted.details()["aic"] for fitted in nested)
    assert chosen.settings.label(1) == "arima(2,0,1)"


def test_aic_finds_seasonal_orders():
    history = History.of(arma({1: 0.6, 12: 0.5, 13: -0.3}, {}, 600, 1), 12)
    chosen = Sarima(**STATIONARY, p=2, q=0, P=2, Q=1, select="aic").fit(history, 1, 0)
    assert chosen.settings.label(12) == "sarima(1,0,0)(1,0,0)"


@pytest.mark.parametrize("seed", range(3))
def test_the_genetic_algorithm_finds_planted_lags(seed):
    # (1 - 0.5 B + 0.35 B^4)(1 - 0.4 B^24) y = (1 + 0.6 B^3) e
    ar = {1: 0.5, 4: -0.35, 24: 0.4, 25: -0.2, 28: 0.14}
    history = History.of(30 + arma(ar, {3: 0.6}, 800, seed), 12)
    largest = Sarima(**STATIONARY, p=5, q=5, P=2, Q=0, select="genetic")
    fitted = largest.fit(history, 1, seed)
    chosen = fitted.settings
    assert {1, 4} <= set(chosen.ar_lags) and 3 in chosen.ma_lags and 2 in chosen.seasonal_ar_lags
    assert chosen.constant
    assert chosen.orders(12).size <= 7  # of 12; AICc keeps a needless term one time in six
    planted = Sarima(**STATIONARY, ar_lags=[1, 4], ma_lags=[3], seasonal_ar_lags=[2], Q=0)
    assert fitted.details()["aicc"] <= planted.fit(history, 1, 0).details()["aicc"] + 0.01
