from functools import partial

import numpy as np
import pytest

from benchmarks import sizes
from benchmarks.reliability import reliability
from precip_tune.diagnostics.checks import residual_checks
from precip_tune.diagnostics.stationarity import adf, kpss


@pytest.mark.parametrize(
    ("test", "origins", "lead", "runs"),
    [
        (sizes.one_lead, 60, 1, 1000),
        (sizes.one_lead, 120, 12, 1000),
        (sizes.pooled_leads, 48, 12, 1000),
        (sizes.skewed_totals, 120, 3, 1000),
        (sizes.confidence_set, 24, 1, 300),
        (sizes.network, 24, 1, 300),
    ],
)
def test_equal_forecasts_are_told_apart_one_time_in_twenty(test, origins, lead, runs):
    assert 0.01 < sizes.size(partial(test, origins=origins, lead=lead), runs) <= 0.08


def test_two_years_are_too_few_to_test_twelve_leads():
    assert np.isnan(sizes.size(partial(sizes.pooled_leads, origins=24, lead=12), 3))


def test_short_series_get_few_lags_in_adf_or_no_pvalue():
    assert sizes.size(lambda rng: adf(rng.normal(size=24).cumsum()).pvalue, 400) <= 0.08
    short = np.random.default_rng(0).normal(size=19)
    assert np.isnan([adf(short).pvalue, kpss(short).pvalue]).all()


def test_the_overlap_of_forecasts_is_not_taken_for_structure_in_their_errors():
    errors = np.convolve(np.random.default_rng(0).normal(size=245), np.ones(6), "valid")
    naive, aware = (
        {each.name: each for each in residual_checks(errors, 12, reach)} for reach in (1, 6)
    )
    assert naive["ljung_box"].significant and not aware["ljung_box"].significant


def test_the_reliability_table_tells_true_chances_from_bold_ones():
    rng = np.random.default_rng(0)
    records = [
        {"stated": [0.33] * 50 + [0.7] * 50, "happened": rng.random(100) < 0.33} for _ in range(20)
    ]
    table = reliability(records)
    assert table.agrees.to_dict() == {"30-40%": True, "60% or more": False}
    assert table.error["30-40%"] == pytest.approx(1.96 * np.sqrt(0.33 * 0.67 / 1000), rel=0.3)
