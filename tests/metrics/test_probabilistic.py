import numpy as np
import pytest
import scoringrules
from scipy import stats

from precip_tune.metrics.probabilistic import (
    LEVELS,
    covered,
    crps,
    quantiles_at,
    rps,
    tercile_chances,
)

RNG = np.random.default_rng(0)
SHAPES, SCALES = RNG.uniform(0.7, 8, 400), RNG.uniform(5, 40, 400)
OBSERVED = RNG.gamma(SHAPES, SCALES)
QUANTILES = stats.gamma.ppf(LEVELS, SHAPES[:, None], scale=SCALES[:, None])


def test_crps_matches_the_closed_form():
    exact = scoringrules.crps_gamma(OBSERVED, SHAPES, scale=SCALES, backend="numpy")
    assert crps(OBSERVED, QUANTILES) == pytest.approx(exact, rel=0.03)
    assert crps(OBSERVED, QUANTILES).mean() == pytest.approx(exact.mean(), rel=0.003)


def test_tercile_chances_are_those_of_the_distribution():
    edges = stats.gamma.ppf([0.21, 0.64], SHAPES[:, None], scale=SCALES[:, None])
    expected = np.tile([0.21, 0.43, 0.36], (400, 1))
    assert tercile_chances(QUANTILES, edges) == pytest.approx(expected, abs=0.002)


def test_in_a_mostly_dry_season_dry_is_near_normal_and_nothing_is_below():
    quantiles = np.maximum(LEVELS - 0.8, 0) * 50
    assert tercile_chances(quantiles, np.zeros(2)) == pytest.approx([0, 0.8, 0.2])


def test_rps_matches_scoringrules():
    chances, edges = RNG.dirichlet([2, 2, 2], 400), np.tile([40.0, 110.0], (400, 1))
    classes = 1 + (OBSERVED >= 40).astype(int) + (OBSERVED > 110)
    expected = scoringrules.rps_score(classes, chances, backend="numpy")
    assert rps(OBSERVED, chances, edges) == pytest.approx(expected)


@pytest.mark.parametrize("share", [0.8, 0.95])
def test_an_interval_covers_its_central_share(share):
    levels = stats.gamma.cdf(OBSERVED, SHAPES, scale=SCALES)
    assert np.array_equal(covered(OBSERVED, QUANTILES, share), abs(levels - 0.5) <= share / 2)


def test_beyond_the_outer_quantiles_a_chance_is_half_a_slice_and_never_zero():
    chances = tercile_chances(100 + LEVELS, np.array([5.0, 500.0]))
    assert chances == pytest.approx([1 / 80, 78 / 80, 1 / 80])


def test_a_total_on_an_edge_is_near_normal_and_inside_an_interval():
    edges, certain = np.array([40.0, 110.0]), np.array([0.0, 1.0, 0.0])
    assert rps(edges, certain, edges).tolist() == [0, 0]
    assert covered(LEVELS[[3, 35]], LEVELS, 0.8).all()


def test_beyond_the_outer_quantiles_the_roots_have_normal_tails():
    roots, levels = stats.norm(10, 2), np.array([0.001, 0.01, 0.5, 0.99, 0.999])
    assert quantiles_at(roots.ppf(LEVELS) ** 2, levels) == pytest.approx(roots.ppf(levels) ** 2)
