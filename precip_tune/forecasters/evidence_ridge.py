"""Ridge regression in which each group of predictors earns its own penalty from the data.

A group's coefficients share a prior variance that is itself unknown. Averaging over that variance,
weighted by the evidence, leaves a strong predictor almost unshrunk and a useless one near zero,
with no held-back rows. Groups are updated in turn on one another's residuals (mean-field Bayes).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.jit import kernel

_SCALES = 4.0 ** np.arange(-4, 7)  # multiples of a group's typical variance
# Log-normal, with a heavy tail so that an overwhelming signal is believed.
_SCALE_PRIOR = np.exp(-0.5 * (np.log(_SCALES) / 1.2) ** 2) + 1e-4
_SWEEPS = 3
_NEGLIGIBLE_CHANCE = 0.05


@dataclass(frozen=True)
class Group:
    """Columns, and the hypotheses about them: each gives every column a prior variance.

    The columns that one hypothesis uses are orthogonal; `rotation` leads back to the given ones.
    """

    columns: Floats
    rotation: Floats
    variances: Floats  # (hypotheses, columns), as shares of the target's variance
    prior: Floats
    ignore_below: float = 0.0


def shared_penalties(columns: Floats, typical_variances: Floats) -> list[Group]:
    """For (groups, rows, columns): all of a group's columns matter, to an unknown degree."""
    rotations = np.linalg.eigh(columns.transpose(0, 2, 1) @ columns)[1]
    variances = np.multiply.outer(np.outer(typical_variances, _SCALES), np.ones(columns.shape[2]))
    groups = zip(columns @ rotations, rotations, variances, strict=True)
    return [Group(*each, _SCALE_PRIOR) for each in groups]


def at_most_one(columns: Floats, chance: float) -> Group:
    """With this prior `chance` one of the columns matters, and otherwise none does."""
    return Group(columns, *_one_at_a_time(columns.shape[1], chance), _NEGLIGIBLE_CHANCE)


@cache
def _one_at_a_time(count: int, chance: float) -> tuple[Floats, Floats, Floats]:
    variances = np.vstack([np.zeros(count), np.kron(np.eye(count), np.array([[0.02], [0.2]]))])
    alternatives = len(variances) - 1
    return np.eye(count), variances, np.r_[1 - chance, np.full(alternatives, chance / alternatives)]


def posterior_means(groups: list[Group], targets: Floats) -> list[Floats]:
    """Each group's coefficients, with a column for each column of `targets`."""
    noise = np.maximum((targets**2).mean(axis=0), 1e-12)
    columns = [np.ascontiguousarray(group.columns.T) for group in groups]
    coefficients = [np.zeros((targets.shape[1], len(each))) for each in columns]
    residuals = targets.T.copy()
    for _ in range(_SWEEPS):
        for group, own, found in zip(groups, columns, coefficients, strict=True):
            _update(own, group.variances, group.prior, group.ignore_below, noise, residuals, found)
    return [group.rotation @ found.T for group, found in zip(groups, coefficients, strict=True)]


@kernel(fastmath={"reassoc"})
def _update(
    columns: Floats,
    variances: Floats,
    prior: Floats,
    ignore_below: float,
    noise: Floats,
    residuals: Floats,
    coefficients: Floats,
) -> None:
    """Refit one group to what the others leave, in place. Each array has a series in a row."""
    hypotheses, count = variances.shape
    gains, costs = np.zeros((hypotheses, count)), np.log(prior)
    for j in range(count):
        energy = _dot(columns[j], columns[j])
        for h in range(hypotheses):
            if variances[h, j]:
                gains[h, j] = variances[h, j] / (1 + variances[h, j] * energy)
                costs[h] -= np.log1p(variances[h, j] * energy) / 2
    projections, chances = np.empty(count), np.empty(hypotheses)
    for lead in range(len(residuals)):
        left, found = residuals[lead], coefficients[lead]
        for j in range(count):
            _add(left, columns[j], found[j])
        for j in range(count):
            projections[j] = _dot(columns[j], left)
        for h in range(hypotheses):
            chances[h] = costs[h]
            for j in range(count):
                chances[h] += gains[h, j] * projections[j] ** 2 / (2 * noise[lead])
        chances = np.exp(chances - chances.max())
        chances /= chances.sum()
        for j in range(count):
            found[j] = 0.0
            for h in range(hypotheses):
                if chances[h] >= ignore_below:
                    found[j] += chances[h] * gains[h, j] * projections[j]
            _add(left, columns[j], -found[j])


@kernel(fastmath={"reassoc"})
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for row in range(len(one)):
        total += one[row] * other[row]
    return total


@kernel()
def _add(total: Floats, series: Floats, times: float) -> None:
    if times:
        for row in range(len(total)):
            total[row] += times * series[row]
