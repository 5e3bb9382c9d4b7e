"""The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic.

Their bootstrap divides every resample by one estimate of each pair's standard error. With few
origins and many pairs, some estimates are far too small, and equal models are dropped. Here the
resamples flip the signs of blocks of origins, and a pair's scale is the root of its summed squares,
which no flip changes: each resample is studentised exactly as the data are.

The order of elimination does not depend on the resamples, so one pass from the last survivor
outward gives every p-value.
"""

import numpy as np

from precip_tune.core.arrays import Floats

_FEWEST_BLOCKS = 6
_ROUNDING = 1e-9


def block_count(origins: int, lead: int) -> int:
    """Return how many blocks the origins make, or 0 if they are too few to test.

    A block is four times as long as the overlap of forecasts, so that blocks barely share any. It
    grows with the sample, since one model may also lead another for years at a time.
    """
    blocks = origins // max(4 * lead - 3, int(np.cbrt(origins)))
    return blocks if blocks >= _FEWEST_BLOCKS else 0


def confidence_pvalues(
    losses: Floats, lead: int, rng: np.random.Generator, resamples: int = 1000
) -> Floats:
    """Return each model's p-value: the size of test at which it would leave the set.

    `losses` has a column for each model and a row for each successive origin. All p-values are
    NaN when there are too few origins to test.
    """
    count, models = losses.shape
    if not (blocks := block_count(count, lead)):
        return np.full(models, np.nan)
    losses = losses / (np.abs(losses).max() or 1.0)
    sums = np.add.reduceat(losses, np.arange(blocks) * count // blocks).T
    wobbles = sums @ rng.choice([-1.0, 1.0], size=(blocks, resamples))
    # The floor keeps copies of a model, which differ by rounding, from being told apart.
    errors = np.array([np.linalg.norm(each - sums, axis=1) for each in sums]) + _ROUNDING
    totals = sums.sum(axis=1)
    statistics = np.round(totals[:, None] - totals, 12) / errors
    # Neighbouring blocks still share a little, which flipping them one by one does not show.
    statistics *= np.sqrt(1 - (lead - 1) * blocks / (2 * count))

    # Each round removes the model that another beats most clearly.
    order, remaining = [], list(range(models))
    while remaining:
        worst_margins = statistics[np.ix_(remaining, remaining)].max(axis=1)
        order.append(remaining.pop(int(worst_margins.argmax())))
    pvalues, by_chance = np.ones(models), np.zeros(resamples)
    for place in range(models - 2, -1, -1):
        model, others = order[place], order[place + 1 :]
        ranges = np.abs(wobbles[model] - wobbles[others]) / errors[model, others, None]
        by_chance = np.maximum(by_chance, ranges.max(axis=0))
        pvalues[model] = np.mean(by_chance >= statistics[model, others].max() - _ROUNDING)
    pvalues[order] = np.maximum.accumulate(pvalues[order])
    return pvalues
