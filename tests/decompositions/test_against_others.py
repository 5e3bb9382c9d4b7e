import numpy as np
import pytest
import rstl

from precip_tune import InputError, backtest
from precip_tune.decompositions.emd import Ceemdan
from precip_tune.decompositions.ssa import Ssa
from precip_tune.decompositions.stl import Stl
from tests.records import rain as synthetic


@pytest.mark.slow  # importing pyts compiles its kernels
def test_ssa_agrees_with_pyts(rain):
    from pyts.decomposition import SingularSpectrumAnalysis

    expected = SingularSpectrumAnalysis(24).transform(rain[None, :120].copy()).reshape(24, 120)
    np.testing.assert_allclose(Ssa(modes=4).whole(rain[:120])[:, :4], expected[:4].T, atol=1e-6)


def test_stl_finds_a_planted_line_and_cycle_and_agrees_with_a_port_of_rs(rain):
    steps = np.arange(96)
    line, cycle = 50 + steps / 4, np.resize([9.0, -4, 0, -5], 96)
    found = Stl().resolve(line, period=4).whole(line + cycle)
    np.testing.assert_allclose(found, np.column_stack([line, cycle, 0 * line]), atol=1e-6)
    exact = dict.fromkeys(["s_degree", "t_degree", "l_degree", "s_jump", "t_jump", "l_jump"], 1)
    expected = rstl.STL(rain[:72].copy(), 12, 13, inner=5, outer=0, **exact)
    found = Stl(period=12, seasonal=12).whole(rain[:72])[:, :2].T
    np.testing.assert_allclose(found, [expected.trend, expected.seasonal], atol=1e-9)


def test_ceemdan_finds_planted_tones_slowest_first():
    steps = np.arange(300)
    slow, fast, trend = 2 * np.sin(steps / 9), np.sin(steps / 1.3), steps / 100
    components = Ceemdan(modes=2, trials=5, noise=0.005).whole(slow + fast + trend)
    expected = np.column_stack([slow, fast, trend])
    np.testing.assert_allclose(components[80:-80], expected[80:-80], atol=0.2)


def test_each_component_gets_its_own_model():
    series = synthetic(144).to_series()
    models = ["persistence", "seasonal_naive", "persistence"]
    model = {"kind": "decomposed", "decomposition": "stl", "models": models}
    trend, seasonal, remainder = Stl(period=12).causal(series.to_numpy()).T
    expected = (trend + remainder)[-13:-1] + seasonal[-24:-12]
    made = backtest(series, model, test=12).forecasts["forecast"]
    np.testing.assert_allclose(made, expected.clip(0))
    with pytest.raises(InputError, match=r"3 components \(trend, seasonal, remainder\)"):
        backtest(series, model | {"models": models[:2]})
    with pytest.raises(InputError, match="one step a year"):
        backtest(synthetic(600).to_series(), model, period="annual")
