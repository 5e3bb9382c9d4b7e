"""Ridge regression in which each group of predictors earns its own penalty from the data.

A group's coefficients share a prior variance that is itself unknown. Averaging over that variance,
weighted by the evidence, leaves a strong predictor almost unshrunk and a useless one near zero,
with no held-back rows. Groups are updated in turn on one another's residuals (mean-field Bayes).
"""

from dataclasses import dataclass

import numpy as np

from precip_tune.core.arrays import Floats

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


def shared_penalty(columns: Floats, typical_variance: float) -> Group:
    """All the columns matter, to an unknown degree."""
    rotation = np.linalg.eigh(columns.T @ columns)[1]
    variances = np.outer(typical_variance * _SCALES, np.ones(columns.shape[1]))
    return Group(columns @ rotation, rotation, variances, _SCALE_PRIOR)


def at_most_one(columns: Floats, chance: float) -> Group:
    """With this prior `chance` one of the columns matters, and otherwise none does."""
    count, sizes = columns.shape[1], np.array([0.02, 0.2])
    variances = np.vstack([np.zeros(count), np.kron(np.eye(count), sizes[:, None])])
    alternatives = len(variances) - 1
    prior = np.r_[1 - chance, np.full(alternatives, chance / alternatives)]
    return Group(columns, np.eye(count), variances, prior, _NEGLIGIBLE_CHANCE)


def posterior_means(groups: list[Group], targets: Floats) -> list[Floats]:
    """Each group's coefficients, with a column for each column of `targets`."""
    noise = np.maximum((targets**2).mean(axis=0), 1e-12)
    energies = [(group.columns**2).sum(axis=0) for group in groups]
    coefficients = [np.zeros((len(energy), targets.shape[1])) for energy in energies]
    residuals = targets.copy()
    for _ in range(_SWEEPS):
        for place, (group, energy) in enumerate(zip(groups, energies, strict=True)):
            residuals += group.columns @ coefficients[place]
            projections = group.columns.T @ residuals
            inflation = 1 + group.variances * energy
            gains = group.variances / inflation
            cost = np.log(group.prior) - np.log(inflation).sum(axis=1) / 2
            evidence = cost[:, None] + gains @ projections**2 / (2 * noise)
            chances = np.exp(evidence - evidence.max(axis=0))
            chances /= chances.sum(axis=0)
            chances[chances < group.ignore_below] = 0.0
            coefficients[place] = (gains.T @ chances) * projections
            residuals -= group.columns @ coefficients[place]
    return [group.rotation @ found for group, found in zip(groups, coefficients, strict=True)]
