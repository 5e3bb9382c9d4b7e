import numpy as np
import pytest
from dieboldmariano import NegativeVarianceException, dm_test

from precip_tune.metrics.diebold_mariano import DMTest, diebold_mariano

RNG = np.random.default_rng(1)
OBSERVED = RNG.gamma(2, 30, 90)
GOOD = OBSERVED + RNG.normal(0, 10, 90)
POOR = OBSERVED + RNG.normal(0, 13, 90)
LOSSES = {"squared": lambda u, v: (u - v) ** 2, "absolute": lambda u, v: abs(u - v)}


@pytest.mark.parametrize("lead", [1, 3, 12])
@pytest.mark.parametrize("loss", LOSSES)
def test_agrees_with_the_dieboldmariano_package(lead, loss):
    test = diebold_mariano(OBSERVED, GOOD, POOR, lead, loss)
    options = {"h": lead, "loss": LOSSES[loss]}
    assert test[:2] == pytest.approx(dm_test(OBSERVED, POOR, GOOD, **options))
    assert test.statistic > 0
    better = dm_test(OBSERVED, GOOD, POOR, one_sided=True, **options)[1]
    assert (test.pvalue_better, test.pvalue_worse) == pytest.approx((better, 1 - better))
    plain = dm_test(OBSERVED, POOR, GOOD, harvey_correction=False, **options)[0]
    assert diebold_mariano(OBSERVED, GOOD, POOR, lead, loss, False)[0] == pytest.approx(plain)


@pytest.mark.parametrize(("statistic", "pvalue"), [(2.9439, 0.0016), (1.8214, 0.0343)])
def test_published_one_sided_pvalues(statistic, pvalue):
    assert round(DMTest.of(statistic, 48, corrected=False).pvalue_better, 4) == pvalue


@pytest.mark.parametrize("reference", [GOOD, GOOD * (1 + 1e-15)])
def test_identical_forecasts_give_no_evidence(reference):
    assert diebold_mariano(OBSERVED, GOOD, reference) == (0, 1, 0.5, 0.5, 90)


@pytest.mark.parametrize(("count", "lead"), [(0, 1), (2, 1), (6, 6), (6, 12)])
def test_too_few_origins_give_no_evidence(count, lead):
    assert diebold_mariano(OBSERVED[:count], GOOD[:count], POOR[:count], lead).pvalue == 1


def test_a_negative_variance_falls_back_on_bartlett_weights():
    zeros, seesaw = np.zeros(20), np.tile([1.0, 3.0], 10)
    with pytest.raises(NegativeVarianceException):
        dm_test(zeros, seesaw, zeros + 2, h=2)
    expected = dm_test(zeros, seesaw, zeros + 2, h=2, variance_estimator="bartlett")
    assert diebold_mariano(zeros, zeros + 2, seesaw, lead=2)[:2] == pytest.approx(expected)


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
    errors = [np.sqrt(np.nanmean((each - observed) ** 2, axis=1)) for each in (poor, good)]
    expected = dm_test(np.zeros(30), *errors, h=3)
    assert diebold_mariano(observed, good, poor, lead=3)[:2] == pytest.approx(expected)


def test_equally_good_forecasts_are_told_apart_one_time_in_twenty():
    errors = np.random.default_rng(2).normal(size=(1000, 2, 60))
    rejected = [diebold_mariano(np.zeros(60), *pair).pvalue < 0.05 for pair in errors]
    assert 0.03 < np.mean(rejected) < 0.07
