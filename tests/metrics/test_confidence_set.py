from itertools import product

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS

from precip_tune.metrics.confidence_set import block_count, confidence_pvalues


def losses(seed=0):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(300, 1)) + 0.4 * rng.normal(size=(300, 7))
    return (noise + np.array([0, 0, 0.2, 0.3, 0.4, 0.5, 1.0])) ** 2


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_with_many_origins_pvalues_are_near_those_of_arch(seed):
    # Given the sums over the same 50 blocks, its bootstrap and our flips of sign nearly agree.
    sums = pd.DataFrame(losses(seed).reshape(50, 6, -1).sum(axis=1))
    theirs = MCS(sums, 0.1, 5000, 1, "R", "circular", seed=1)
    theirs.compute()
    ours = confidence_pvalues(losses(seed), 1, np.random.default_rng(0), resamples=20_000)
    assert ours == pytest.approx(theirs.pvalues.sort_index().Pvalue.to_numpy(), abs=0.06)
    assert ours.max() == 1
    assert ours[-1] < 0.01


def test_copies_of_the_best_all_stay():
    table = losses()[:, [0, 0, 0, 6]] * [1, 1, 1 + 1e-14, 1]
    pvalues = confidence_pvalues(table, 1, np.random.default_rng(0))
    assert (pvalues > 0.1).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("origins", "lead", "blocks"),
    [(5, 1, 0), (6, 1, 6), (24, 1, 12), (300, 1, 50), (53, 3, 0), (54, 3, 6), (300, 12, 6)],
)
def test_blocks_outlast_the_overlap_and_too_few_give_no_pvalue(origins, lead, blocks):
    assert block_count(origins, lead) == blocks
    pvalues = confidence_pvalues(losses()[:origins], lead, np.random.default_rng(0))
    assert np.isnan(pvalues).all() == (blocks == 0)


@pytest.mark.parametrize(("lead", "blocks", "shared"), [(1, 8, 0.0), (3, 8, 1 / 9)])
def test_two_models_get_the_pvalue_of_every_flip_of_signs(lead, blocks, shared):
    table = losses(3)[: {1: 16, 3: 72}[lead], [0, 4]]
    sums = np.diff(table).reshape(blocks, -1).sum(axis=1)
    flips = np.array(list(product([-1, 1], repeat=blocks))) @ sums
    expected = np.mean(np.abs(flips) >= abs(sums.sum()) * np.sqrt(1 - shared) - 1e-9)
    pvalues = confidence_pvalues(table * 1e-7, lead, np.random.default_rng(0), resamples=100_000)
    assert sorted(pvalues) == pytest.approx([expected, 1], abs=0.009)
