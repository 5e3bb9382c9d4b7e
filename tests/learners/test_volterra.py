import numpy as np
import pytest

from precip_tune.learners.volterra import Volterra

# 1, a, b, c, aa, ab, ac, bb, bc, cc
PLANTED = [0.3, 0.8, -0.5, 0, 0.4, 0, -0.6, 0, 0, 0.2]


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 1e-6), (0.2, 0.04)])
def test_recovers_a_planted_filter(noise, tolerance):
    rng = np.random.default_rng(0)
    X = np.lib.stride_tricks.sliding_window_view(rng.normal(size=502), 3)
    a, b, c = X.T
    y = 0.3 + 0.8 * a - 0.5 * b + 0.4 * a * a - 0.6 * a * c + 0.2 * c * c
    model = Volterra().fit(X, y + noise * rng.normal(size=500))
    np.testing.assert_allclose(model.coef_, PLANTED, atol=tolerance)


def test_one_update_is_the_normalised_lms_rule():
    model = Volterra(step=0.5, passes=1).fit([[2.0]], [42.0])
    np.testing.assert_allclose(model.coef_, 0.5 * 42 * np.array([1, 2, 4]) / (1 + 4 + 16))
