import numpy as np
import pytest
from dieboldmariano import dm_test
from scipy import stats
from statsmodels.regression.linear_model import OLS

from precip_tune.metrics.diebold_mariano import diebold_mariano, station_tests

RNG = np.random.default_rng(1)
OBSERVED = RNG.gamma(2, 30, 90)
GOOD = OBSERVED + RNG.normal(0, 10, 90)
POOR = OBSERVED + RNG.normal(0, 13, 90)


def cosine_test(differential, degrees):
    """The same test as a regression on a constant and slow cosines, by statsmodels."""
    steps = (np.arange(len(differential)) + 0.5) / len(differential)
    waves = np.sqrt(2) * np.cos(np.pi * np.outer(steps, np.arange(1, degrees + 1)))
    level, *slopes = OLS(differential, np.c_[np.ones(len(steps)), waves]).fit().params
    statistic = level / np.sqrt(np.mean(np.square(slopes)))
    return statistic, 2 * stats.t.sf(abs(statistic), degrees)


def test_one_step_ahead_it_agrees_with_the_dieboldmariano_package():
    test = diebold_mariano(OBSERVED, GOOD, POOR)
    assert test[:2] == pytest.approx(dm_test(OBSERVED, POOR, GOOD))
    assert test.statistic > 0
    better = dm_test(OBSERVED, GOOD, POOR, one_sided=True)[1]
    assert test.pvalue_better == pytest.approx(better)


@pytest.mark.parametrize(("lead", "degrees"), [(2, 22), (3, 15), (12, 3), (22, 2)])
def test_further_ahead_the_variance_comes_from_slow_cosines(lead, degrees):
    differential = (POOR - OBSERVED) ** 2 - (GOOD - OBSERVED) ** 2
    expected = cosine_test(differential, degrees)
    assert diebold_mariano(OBSERVED, GOOD, POOR, lead)[:2] == pytest.approx(expected)


@pytest.mark.parametrize(("statistic", "pvalue"), [(2.9439, 0.0016), (1.8214, 0.0343)])
def test_published_one_sided_pvalues(statistic, pvalue):
    """They are from the normal distribution, which Student's t equals with this many origins."""
    count = 100_000
    gains = statistic / np.sqrt(count - 1) + np.resize([1.0, -1.0], count)
    test = diebold_mariano(np.zeros(count), np.full(count, 2.0), np.sqrt(4 + gains))
    assert (test.statistic, round(test.pvalue_better, 4)) == (pytest.approx(statistic), pvalue)


@pytest.mark.parametrize("reference", [GOOD, GOOD * (1 + 1e-15)])
def test_identical_forecasts_give_no_evidence(reference):
    assert diebold_mariano(OBSERVED, GOOD, reference) == (0, 1, 0.5, 90)


@pytest.mark.parametrize(("fewest", "lead"), [(8, 1), (8, 2), (12, 3), (48, 12)])
def test_too_few_origins_give_no_pvalue(fewest, lead):
    def of(count):
        return diebold_mariano(OBSERVED[:count], GOOD[:count], POOR[:count], lead)

    assert np.isfinite(of(fewest)).all()
    assert np.isnan(of(fewest - 1)[:3]).all() and np.isnan(of(0)[:3]).all()


@pytest.mark.parametrize("unit", [1e-12, 1e100])
def test_the_unit_does_not_matter(unit):
    scaled = diebold_mariano(unit * OBSERVED, unit * GOOD, unit * POOR)
    assert scaled == pytest.approx(diebold_mariano(OBSERVED, GOOD, POOR))


def test_a_constant_advantage_is_certain_and_finite():
    test = diebold_mariano(np.zeros(9), np.ones(9), np.full(9, 2.0))
    assert np.isfinite(test.statistic)
    assert test.pvalue_better < 1e-9


def test_gaps_are_left_out():
    gaps = np.arange(90) % 7 == 0
    test = diebold_mariano(np.where(gaps, np.nan, OBSERVED), GOOD, POOR)
    assert test[:2] == pytest.approx(dm_test(OBSERVED[~gaps], POOR[~gaps], GOOD[~gaps]))
    assert test.n == 77


def test_leads_are_averaged_within_each_origin():
    observed, good, poor = (values.reshape(30, 3).copy() for values in (OBSERVED, GOOD, POOR))
    observed[-1, 1:] = np.nan
    expected = cosine_test(np.nanmean((poor - observed) ** 2 - (good - observed) ** 2, axis=1), 5)
    assert diebold_mariano(observed, good, poor, lead=3)[:2] == pytest.approx(expected)


def test_identical_forecasts_do_not_differ_even_at_one_origin():
    assert diebold_mariano(np.ones(1), np.zeros(1), np.zeros(1)).pvalue == 1


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_size_of_the_errors_does_not_matter(unit):
    scaled = diebold_mariano(unit * OBSERVED, unit * GOOD, unit * POOR, 1)
    assert scaled.statistic == pytest.approx(diebold_mariano(OBSERVED, GOOD, POOR, 1).statistic)
    [alone], _ = station_tests(unit * OBSERVED, unit * GOOD, unit * POOR, 1)
    assert alone == pytest.approx(scaled.statistic)
