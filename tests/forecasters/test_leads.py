"""Each lead has its own learner, trained on its own target."""

import numpy as np
import pytest

from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.tree import parse_model

# Two lags fix a sine's future exactly, by weights that differ at each lead.
SINE = 50 + 30 * np.sin(0.9 * np.arange(140))


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "regression", "learner": "linear", "lags": [1, 2]},
        {"kind": "residual", "base": "persistence", "learner": "linear", "lags": 2},
        {"kind": "residual", "base": "persistence", "learner": "linear", "inputs": "mixed"},
    ],
    ids=["regression", "residuals", "mixed"],
)
def test_a_sine_is_forecast_exactly_at_every_lead(model):
    history, origins = History.of(SINE, period=1), np.arange(120, 130)
    fitted = parse_model(model).fit(history.until(120), horizon=4, seed=0)
    expected = SINE[target_steps(origins, 4)]
    assert fitted.forecast(history, origins) == pytest.approx(expected, abs=1e-3)
