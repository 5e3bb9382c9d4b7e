"""The stochastic cycle, against statsmodels and planted waves."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

from precip_tune.forecasters.cycle import Cycle, FittedCycle
from precip_tune.forecasters.history import History

STEPS = np.arange(500)
NOISE = np.random.default_rng(0).normal(size=500)


def test_the_forecasts_are_those_of_statsmodels_also_over_gaps():
    frequency, damping, share = 0.3, 0.95, 0.4
    values = np.where(STEPS % 17 == 3, np.nan, NOISE + np.sin(0.3 * STEPS))[:100]
    peer = UnobservedComponents(
        values, irregular=True, cycle=True, stochastic_cycle=True, damped_cycle=True
    )
    peer.initialize_known(np.zeros(2), share * np.eye(2))
    expected = peer.filter([1 - share, share * (1 - damping**2), frequency, damping])
    ours = FittedCycle(0.0, frequency, damping, share, 1.0, 3)
    made = ours.forecast(History.of(values, 12), np.arange(101))
    assert made[:-1, 0] == pytest.approx(expected.fittedvalues, abs=1e-6)
    assert made[-1] == pytest.approx(expected.forecast(3), abs=1e-6)


@pytest.mark.parametrize("drifts", [True, False])
@pytest.mark.parametrize("period", [7.3, 43, 130])
def test_a_planted_wave_is_found(period, drifts):
    wave = 0.7 * np.sin(2 * np.pi * STEPS / period)
    history = History.of(5 + wave + NOISE, 12)
    fitted = Cycle(drifts=drifts).fit(history.until(450), 1, 0)
    assert fitted.details()["period"] == pytest.approx(period, rel=0.03)
    assert np.std(fitted.forecast(history, STEPS[450:])[:, 0] - wave[450:]) < 0.2


def test_noise_and_periods_that_are_too_short_give_the_mean():
    assert Cycle().fit(History.of(NOISE, 12), 1, 0).weight < 0.2
    fast = History.of(NOISE + np.sin(STEPS), 12)
    assert Cycle(min_period=20).fit(fast, 1, 0).weight < 0.2 < Cycle().fit(fast, 1, 0).weight
