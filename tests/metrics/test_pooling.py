"""A network's scores from its stations', and the scores of events."""

import numpy as np
import pandas as pd
import pytest

from precip_tune.metrics.events import brier, roc_area
from precip_tune.metrics.pooling import geometric_mean, pooled_scores
from precip_tune.metrics.spi import Spi


def test_each_kind_of_score_is_pooled_in_its_own_way():
    by_station = {
        "n": [10, 30, 60, 5],
        "rmse": [0.5, 8, 0, np.nan],
        "rmse_lead_2": [1, 1, 1, 16],
        "skill": [0.75, 0, np.nan, np.nan],
        "coverage_80": [1, 0, 0.5, np.nan],
        "nse": [-9, 0.1, 0.2, -np.inf],
        "kge": [np.nan] * 4,
    }
    expected = dict(zip(by_station, [105, 2, 2, 0.5, 0.4, 0.1, np.nan], strict=True))
    assert pooled_scores(pd.DataFrame(by_station)) == pytest.approx(expected, nan_ok=True)
    assert geometric_mean(np.zeros(2)) == 0


def test_events_are_scored_by_hand_and_not_at_all_without_both_outcomes():
    chances = np.array([0.2, 0.6, 0.6])
    assert brier(chances, np.array([0, 0, 1])) == pytest.approx((0.04 + 0.36 + 0.16) / 3)
    assert [roc_area(chances, np.array(each)) for each in ([0, 0, 1], [1, 1, 0])] == [0.75, 0.25]
    assert np.isnan([roc_area(chances, np.zeros(3)), roc_area(chances, np.ones(3))]).all()
    assert np.isnan(brier(chances[:0], chances[:0]))


def test_an_spi_needs_five_wet_totals_that_differ_and_can_be_turned_back():
    wet = np.array([0.5, 2, 3, 4, 9])
    assert np.isnan([Spi.fit(wet[:4]).shape, Spi.fit(np.ones(9)).shape]).all()
    spi = Spi.fit(np.r_[0, wet, np.nan])
    assert (spi.dry_share, spi.shape * spi.scale) == pytest.approx((1 / 6, wet.mean()))
    assert spi.of(spi.total_at(0.3)) == pytest.approx(0.3)
    assert (spi.of(1e6), Spi.fit(wet).of(0.0)) == (3.09, -3.09)
