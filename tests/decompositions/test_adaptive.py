from typing import ClassVar

import numpy as np
import pytest

from precip_tune.decompositions import adaptive
from precip_tune.decompositions.vmd import Vmd


class CountingVmd(Vmd):
    runs: ClassVar[list] = []

    def _last_modes(self, values):
        self.runs.append(len(values))
        return super()._last_modes(values)


@pytest.fixture(autouse=True)
def nothing_known():
    adaptive.forget_rows()
    CountingVmd.runs.clear()


def test_no_origin_is_decomposed_twice(rain):
    for length in (60, 90, 75, 120, 120):
        rows = CountingVmd().causal(rain[:length])
    assert CountingVmd.runs == list(range(24, 121))
    adaptive.forget_rows()
    np.testing.assert_array_equal(rows, CountingVmd().causal(rain[:120]))


def test_series_that_part_share_only_their_common_rows(rain):
    other = np.append(rain[:50], rain[100:110])
    for values in (rain[:60], other, rain[:60], other):
        rows = CountingVmd().causal(values)
    assert CountingVmd.runs == [*range(24, 61), *range(51, 61)]
    adaptive.forget_rows()
    np.testing.assert_array_equal(rows, CountingVmd().causal(other))


def test_other_settings_share_nothing(rain):
    assert not np.allclose(Vmd().causal(rain[:40])[-1], Vmd(alpha=100).causal(rain[:40])[-1])


def test_a_caller_cannot_change_what_is_cached(rain):
    values = rain[:40].copy()
    rows = Vmd().causal(values)
    expected = rows.copy()
    rows[:], values[30:] = 0, 0
    np.testing.assert_array_equal(Vmd().causal(rain[:40]), expected)
    assert not np.allclose(Vmd().causal(values)[-1], expected[-1])
