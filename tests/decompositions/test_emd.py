import numpy as np

from precip_tune.decompositions.emd import Emd


def test_planted_tones_come_back_slowest_first():
    steps = np.arange(400)
    slow, fast, trend = 2 * np.sin(steps / 9), np.sin(steps / 1.3), steps / 100
    components = Emd(modes=2).whole(slow + fast + trend)
    expected = np.column_stack([slow, fast, trend])
    np.testing.assert_allclose(components[80:-80], expected[80:-80], atol=0.15)


def test_modes_that_a_short_series_lacks_are_zero(rain):
    components = Emd(modes=8).whole(rain[:30])
    assert components.shape == (30, 9)
    assert not components[:, :3].any()
    assert components[:, 7].std() > 10
