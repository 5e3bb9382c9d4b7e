import numpy as np
import pytest
from sklearn import metrics

from precip_tune.metrics.events import brier, roc_area, roc_curve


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
