"""A second-order Volterra filter, adapted by normalised least mean squares."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.jit import kernel
from precip_tune.learners.base import Learner, row_dot
from precip_tune.learners.formula import clip


@dataclass(eq=False, repr=False)
class Volterra(Learner):
    """A Volterra filter is a quadratic in all inputs, which is adjusted after each training row.

    Its forecasts stay within the range of the training values. Its coefficients are ordered
    1, x1 ... xm, x1*x1, x1*x2 ... xm*xm.
    """

    step: Annotated[
        float, Field(gt=0, lt=2, description="This share of each row's error is corrected.")
    ] = 0.1
    passes: Annotated[
        int, Field(ge=1, le=10_000, description="Go through the training rows this many times.")
    ] = 30

    def _fit(self, X: Floats, y: Floats) -> None:
        terms = _expand(X)
        gains = self.step / (terms**2).sum(axis=1)
        weights, total = np.zeros((2, terms.shape[1]))
        _adapt(terms, y, gains, int(self.passes), weights, total)
        # The weights jitter with every row; their mean over the last pass does not.
        self.coef_ = total / len(y)

    def _predict(self, X: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return clip(row_dot(_expand(X), self.coef_), *self.target_range_)


def _expand(X: Floats) -> Floats:
    first, second = np.triu_indices(X.shape[1])
    return np.ascontiguousarray(np.column_stack([np.ones(len(X)), X, X[:, first] * X[:, second]]))


@kernel(fastmath={"reassoc", "contract"})
def _adapt(
    terms: Floats, y: Floats, gains: Floats, passes: int, weights: Floats, total: Floats
) -> None:
    for remaining in range(passes, 0, -1):
        for row in range(len(y)):
            error = y[row]
            for term in range(len(weights)):
                error -= weights[term] * terms[row, term]
            for term in range(len(weights)):
                weights[term] += gains[row] * error * terms[row, term]
            if remaining == 1:
                for term in range(len(weights)):
                    total[term] += weights[term]
