"""Least squares with an intercept and an optional ridge penalty."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.learners.base import Learner, row_dot
from precip_tune.learners.formula import input_names, weighted_sum

# Columns that add up to another (season dummies, components) leave singular values of rounding
# size, and their directions must get no weight.
_RANK_TOLERANCE = 1e-10


@dataclass(eq=False, repr=False)
class Linear(Learner):
    """Fits a multiple linear regression, or a ridge regression if `alpha` is above zero."""

    alpha: Annotated[
        float, Field(ge=0, description="This is the ridge penalty; the intercept has none.")
    ] = 0.0

    def _fit(self, X: Floats, y: Floats) -> None:
        centre = X.mean(axis=0)
        left, singular, right = solve_or_refuse(np.linalg.svd, X - centre, full_matrices=False)
        kept = singular > _RANK_TOLERANCE * max(singular[0], np.abs(centre).max())
        gains = singular[kept] / (singular[kept] ** 2 + self.alpha)
        self.coef_ = (gains * ((y - y.mean()) @ left)[kept]) @ right[kept]
        self.intercept_ = float(y.mean() - centre @ self.coef_)

    def _predict(self, X: Floats) -> Floats:
        return row_dot(X, self.coef_) + self.intercept_

    def formula(self, names: Sequence[str]) -> str:
        terms = input_names(names, self.n_features_in_)
        return f"y = {weighted_sum(self.intercept_, self.coef_, terms)}"
