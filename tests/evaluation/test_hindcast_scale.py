"""Where a new dynamical forecast begins to be doubted, and where it is left out."""

from dataclasses import replace

import numpy as np
import pytest

from precip_tune.evaluation.issuing.hindcast_scale import Comparison, in_scale_of
from tests.evaluation.test_hindcast_timing import new, past

STEADY = [99, 101] * 3
VARIED = [81, 121] * 3  # their roots have a mean of 10 and a standard deviation of 1
WILD = [49, 169] * 3  # and these of 3
SIGNED = [-1, 3] * 3


def judged(years, *cells):
    """Judge new values of some cells, which all had the same value in each earlier year."""
    own = past(*years)
    own = replace(own, values=np.tile(own.values, len(cells)))
    given = replace(new(), values=np.array([cells], np.float32))
    comparison = Comparison(np.array([0]), list(np.arange(len(years))[:, None]))
    kept, text = in_scale_of(given, own, [comparison])
    return "left out" if kept is None else "doubted" if text else "used", text


@pytest.mark.parametrize(
    ("years", "used", "doubted", "left_out"),
    [
        (STEADY, [61, 100, 169], [51, 59, 171, 239], [49, 241]),
        (VARIED, [57], [55], [49]),
        (WILD, [7 * 7 / 2, 305], [], [21, 308]),
        (STEADY[:5], [21, 490], [], [19, 510]),
        (SIGNED, [-4.9, 6.9], [-5.1, -6.9, 7.1, 8.9], [-7.1, 9.1]),
        (SIGNED[:5], [-90, 90], [], []),
    ],
)
def test_the_mean_is_judged_by_its_ratio_and_the_spread_of_the_years(
    years, used, doubted, left_out
):
    for verdict, levels in (("used", used), ("doubted", doubted), ("left out", left_out)):
        assert {level: judged(years, level)[0] for level in levels} == dict.fromkeys(
            levels, verdict
        )


def test_a_doubt_gives_the_mean_and_range_of_the_hindcast():
    assert judged(VARIED, 190, 210)[1] == (
        "is used, but check it: its mean is 200 where the hindcast's is 101 (from 81 to 121 in "
        "that season)"
    )


def test_one_cell_far_beyond_the_hindcast_or_below_zero_is_enough():
    usual = [100] * 9
    for years in (STEADY, STEADY * 2):
        assert judged(years, 302, *usual)[0] == judged(years, -4.9, *usual)[0] == "used"
        assert "it has 304, and the hindcast at most 101" in judged(years, 304, *usual)[1]
    assert "values down to -5.1" in judged(STEADY, -5.1, *usual)[1]
    assert judged(STEADY[:5], 304, *usual)[0] == "used"


def test_the_deciles_of_a_light_drizzle_bound_its_spread_too():
    drizzle = [0.0099, 0.0101] * 10 + [0.09]
    assert judged(drizzle, 0.0276)[0] == "doubted"
