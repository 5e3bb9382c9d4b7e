"""Random forests and gradient boosting, grown by scikit-learn and kept as flat arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import Learner, fit_quietly

Trees = Annotated[int, Field(ge=1, le=5000, description="Grow this many trees.")]
Depth = Annotated[int, Field(ge=1, le=30, description="A tree is at most this many splits deep.")]
MinLeaf = Annotated[int, Field(ge=1, description="A leaf has at least this many rows.")]


class TreeSum(Learner):
    """An intercept plus one leaf from each tree.

    Nodes lie in depth-first order, so a split's left child is the next node. `values_` holds a
    split's threshold or a leaf's contribution; a leaf has a negative feature.
    """

    def _keep(self, estimators: Iterable[Any], weight: float, intercept: float) -> None:
        trees = [estimator.tree_ for estimator in estimators]
        self.roots_ = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
        self.features_ = np.concatenate([tree.feature for tree in trees]).astype(np.int32)
        self.right_ = np.concatenate([tree.children_right for tree in trees]).astype(np.int32)
        self.values_ = np.where(
            self.features_ < 0,
            weight * np.concatenate([tree.value.ravel() for tree in trees]),
            np.concatenate([tree.threshold for tree in trees]),
        )
        self.intercept_ = float(intercept)

    def _predict(self, X: Floats) -> Floats:
        with np.errstate(over="ignore"):
            single = X.astype(np.float32)  # the precision at which the splits were chosen
        nodes = np.tile(self.roots_, (len(X), 1))
        while (splits := (features := self.features_[nodes]) >= 0).any():
            left = np.take_along_axis(single, features * splits, axis=1) <= self.values_[nodes]
            children = np.where(left, nodes + 1, self.roots_ + self.right_[nodes])
            nodes = np.where(splits, children, nodes)
        return self.values_[nodes].sum(axis=1) + self.intercept_


@dataclass(eq=False, repr=False)
class RandomForest(TreeSum):
    """Averages regression trees that are grown on bootstrap samples."""

    trees: Trees = 50
    depth: Depth = 5
    min_leaf: MinLeaf = 1
    feature_share: Annotated[
        float, Field(gt=0, le=1, description="Each split tries this share of the inputs.")
    ] = 0.33
    random_state: int | None = None

    def _fit(self, X: Floats, y: Floats) -> None:
        from sklearn.ensemble import RandomForestRegressor

        forest = RandomForestRegressor(
            n_estimators=self.trees,
            max_depth=self.depth,
            min_samples_leaf=self.min_leaf,
            max_features=max(1, round(self.feature_share * X.shape[1])),
            random_state=self.random_state,
        )
        self._keep(fit_quietly(forest, X, y).estimators_, 1 / self.trees, 0.0)


@dataclass(eq=False, repr=False)
class GradientBoosting(TreeSum):
    """Sums small regression trees. Each is fitted to the errors of those before it."""

    min_rows = 2

    trees: Trees = 100
    depth: Depth = 2
    learning_rate: Annotated[float, Field(gt=0, le=1, description="Each tree has this weight.")] = (
        0.05
    )
    min_leaf: MinLeaf = 5
    subsample: Annotated[
        float, Field(gt=0, le=1, description="Each tree is fitted on this share of the rows.")
    ] = 0.8
    random_state: int | None = None

    def _fit(self, X: Floats, y: Floats) -> None:
        from sklearn.ensemble import GradientBoostingRegressor

        boosted = GradientBoostingRegressor(
            n_estimators=self.trees,
            max_depth=self.depth,
            learning_rate=self.learning_rate,
            min_samples_leaf=self.min_leaf,
            subsample=self.subsample,
            random_state=self.random_state,
        )
        self._keep(fit_quietly(boosted, X, y).estimators_[:, 0], self.learning_rate, y.mean())
