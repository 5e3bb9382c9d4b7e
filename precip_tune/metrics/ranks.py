"""Models ranked at many stations: the Friedman and Nemenyi tests (Demsar 2006)."""

import math
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Floats


class RankTest(NamedTuple):
    """Both tests' results. Rank 1 is best. The p-values of `pairs` hold for all pairs together."""

    mean_ranks: Floats
    statistic: float
    pvalue: float
    pairs: Floats
    critical_difference: float


def rank_test(errors: Floats, level: float) -> RankTest:
    """Test whether the models' ranks differ. `errors` has the shape (stations, models)."""
    from scipy import stats

    (stations, models), ranks = errors.shape, stats.rankdata(errors.round(9), axis=1)
    means, middle = ranks.mean(axis=0), (models + 1) / 2
    # The ranks' own variance corrects for ties.
    variance = np.sum((ranks - middle) ** 2) / (stations * (models - 1))
    statistic = float(stations * np.sum((means - middle) ** 2) / variance) if variance else 0.0
    unit, ranges = math.sqrt(models * (models + 1) / (12 * stations)), stats.studentized_range
    return RankTest(
        means,
        statistic,
        float(stats.chi2.sf(statistic, models - 1)),
        ranges.sf(np.abs(means[:, None] - means) / unit, models, np.inf),
        float(unit * ranges.isf(level, models, np.inf)),
    )


def effective_stations(losses: Floats) -> float:
    """Estimate how many independent stations hold as much evidence, from (models, steps, stations).

    It is the number of stations, over one plus the sum of a station's correlations with the others.
    What is correlated is each model's advantage over the mean model, at each step.
    """
    known = ~np.isnan(losses)
    advantages = np.nan_to_num(losses - losses.mean(axis=0))
    advantages -= known * advantages.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    sizes = np.sqrt(np.sum(advantages**2, axis=(0, 1)))
    total = np.sum((advantages[..., sizes > 0] / sizes[sizes > 0]).sum(axis=2) ** 2)
    return len(sizes) / max(float(total) / max(int(np.count_nonzero(sizes)), 1), 1.0)
