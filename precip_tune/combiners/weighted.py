"""What all weighting combiners share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from precip_tune.core.arrays import Floats


class Weighted(ABC):
    """A weighted sum of the columns, which are the members' forecasts."""

    learns: ClassVar[bool] = True  # whether the weights depend on past forecasts
    weights_: Floats

    @abstractmethod
    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        """One weight for each column."""

    def fit(self, forecasts: Floats, observed: Floats) -> Self:
        self.weights_ = np.asarray(self.weigh(forecasts, observed), dtype=float)
        return self

    def predict(self, forecasts: Floats) -> Floats:
        return (forecasts * self.weights_).sum(axis=1)

    def formula(self, names: Sequence[str]) -> str:
        pairs = zip(self.weights_.tolist(), names, strict=True)
        return "y = " + " + ".join(f"{weight!r} * {name}" for weight, name in pairs)
