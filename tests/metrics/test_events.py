from itertools import product

import numpy as np
import pytest
from sklearn import metrics

from precip_tune.metrics.events import brier, generalised_roc_areas, roc_area, roc_curve


def test_the_scores_of_tied_chances_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    chances = rng.random(80).round(1)
    observed = 1.0 * (rng.random(80) < chances)
    expected = metrics.roc_curve(observed, chances, drop_intermediate=False)[:2]
    np.testing.assert_allclose(roc_curve(chances, observed), expected)
    assert roc_area(chances, observed) == pytest.approx(metrics.roc_auc_score(observed, chances))
    assert brier(chances, observed) == pytest.approx(metrics.brier_score_loss(observed, chances))


def test_an_event_that_never_happened_has_no_roc_area():
    assert np.isnan(roc_area(np.array([0.2, 0.4]), np.zeros(2)))
    assert np.isnan(brier(np.empty(0), np.empty(0)))


def two_alternative_score(chances, classes):
    """Mason and Weigel's (2009) equations, pair by pair."""
    marks = []
    for drier, wetter in product(range(len(classes)), repeat=2):
        if classes[drier] < classes[wetter]:
            both = np.outer(chances[drier], chances[wetter])
            share = np.triu(both, 1).sum() / (1 - np.trace(both))
            marks.append(0.5 if abs(share - 0.5) < 1e-10 else share > 0.5)
    return np.mean(marks)


def test_the_generalised_roc_area_is_the_two_alternative_score():
    rng = np.random.default_rng(0)
    chances, classes = rng.dirichlet([1, 1, 1], 60), rng.integers(3, size=60)
    [found] = generalised_roc_areas(chances, classes, np.zeros(60, int), 1)
    assert found == pytest.approx(two_alternative_score(chances, classes))
