import numpy as np
import pytest
from scikit_posthocs import posthoc_nemenyi_friedman
from scipy.stats import friedmanchisquare

from precip_tune.metrics.ranks import effective_stations, rank_test


def test_the_tests_agree_with_scipy_scikit_posthocs_and_demsars_table():
    errors = (np.random.default_rng(0).random((14, 4)) + np.arange(4) / 6).round(1)  # with ties
    test = rank_test(errors, 0.05)
    assert (test.statistic, test.pvalue) == pytest.approx(tuple(friedmanchisquare(*errors.T)))
    np.testing.assert_allclose(test.pairs, posthoc_nemenyi_friedman(errors), atol=1e-6)
    assert test.critical_difference == pytest.approx(2.569 * np.sqrt(4 * 5 / (6 * 14)), rel=1e-3)
    assert test.mean_ranks.argmin() == 0


def test_equal_models_give_no_evidence():
    assert rank_test(np.ones((5, 3)), 0.05)[1:3] == (0, 1)


@pytest.mark.parametrize("shared", [0, 0.3, 1])
def test_correlated_stations_count_as_fewer(shared):
    noise = np.random.default_rng(1).standard_normal((3, 2000, 11))
    losses = np.sqrt(shared) * noise[..., :1] + np.sqrt(1 - shared) * noise[..., 1:]
    losses[:, :50, 0] = np.nan
    assert effective_stations(losses) == pytest.approx(10 / (1 + 9 * shared), rel=0.06)
