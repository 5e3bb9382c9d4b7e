import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

from precip_tune.metrics.confidence_set import confidence_pvalues


def losses(seed=0):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(300, 1)) + 0.4 * rng.normal(size=(300, 7))
    return (noise + np.array([0, 0, 0.2, 0.3, 0.4, 0.5, 1.0])) ** 2


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_pvalues_match_arch_within_the_bootstrap_noise(seed):
    theirs = MCS(pd.DataFrame(losses(seed)), 0.1, 5000, 6, "R", "circular", seed=1)
    theirs.compute()
    ours = confidence_pvalues(losses(seed), 6, np.random.default_rng(0), resamples=20_000)
    assert ours == pytest.approx(theirs.pvalues.sort_index().Pvalue.to_numpy(), abs=0.03)
    assert ours.max() == 1
    assert ours[-1] < 0.01


def test_copies_of_the_best_all_stay():
    table = losses()[:, [0, 0, 0, 6]] * [1, 1, 1 + 1e-14, 1]
    pvalues = confidence_pvalues(table, 6, np.random.default_rng(0))
    assert (pvalues > 0.1).tolist() == [True, True, True, False]
