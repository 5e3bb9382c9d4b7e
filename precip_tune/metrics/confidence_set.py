"""The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic.

The order of elimination does not depend on the bootstrap, so one pass from the last survivor
outward gives every p-value, where `arch.bootstrap.MCS` makes a pass over all pairs for each.
"""

import numpy as np

from precip_tune.core.arrays import Floats


def confidence_pvalues(
    losses: Floats, block: int, rng: np.random.Generator, resamples: int = 1000
) -> Floats:
    """For each model (a column of `losses`), the size of test at which it would leave the set.

    Rows are successive origins, resampled in circular blocks of `block`.
    """
    count, models = losses.shape
    losses = losses / (np.abs(losses).max() or 1.0)
    starts = rng.integers(count, size=(resamples, -(-count // block), 1))
    rows = (starts + np.arange(block)).reshape(resamples, -1)[:, :count] % count
    draws = np.array([np.bincount(row, minlength=count) for row in rows]) / count
    means = losses.mean(axis=0)
    wobbles = (draws @ losses - means).T
    # The floor keeps copies of a model, which differ by rounding, from being told apart.
    errors = np.array([np.sqrt(np.mean((each - wobbles) ** 2, axis=1)) for each in wobbles]) + 1e-9
    statistics = np.round(means[:, None] - means, 12) / errors

    # Each time, the model that some other beats most clearly goes.
    order, remaining = [], list(range(models))
    while remaining:
        worst_margins = statistics[np.ix_(remaining, remaining)].max(axis=1)
        order.append(remaining.pop(int(worst_margins.argmax())))
    pvalues, by_chance = np.ones(models), np.zeros(resamples)
    for place in range(models - 2, -1, -1):
        model, others = order[place], order[place + 1 :]
        ranges = np.abs(wobbles[model] - wobbles[others]) / errors[model, others, None]
        by_chance = np.maximum(by_chance, ranges.max(axis=0))
        pvalues[model] = np.mean(by_chance >= statistics[model, others].max())
    pvalues[order] = np.maximum.accumulate(pvalues[order])
    return pvalues
