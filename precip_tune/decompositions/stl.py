"""Seasonal-trend decomposition by LOESS (Cleveland et al. 1990), by statsmodels."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.decompositions.adaptive import AdaptiveDecomposition, Window


class Stl(AdaptiveDecomposition):
    """STL splits the series into a trend, a seasonal cycle that may change, and a remainder."""

    kind: Literal["stl"] = "stl"
    period: int | None = Field(
        None, ge=2, le=12, description="A cycle has this many steps; by default it is a year."
    )
    seasonal: int = Field(
        13, ge=7, le=199, description="Smooth each season over this many cycles (made odd)."
    )
    robust: bool = Field(False, description="Give extreme values less weight.")
    window: Window = 240

    def label(self) -> str:
        return "stl"

    @property
    def names(self) -> tuple[str, ...]:
        return ("trend", "seasonal", "remainder")

    @property
    def warm_up(self) -> int:
        return max(self.min_window, 2 * (self.period or 12)) - 1

    def refusal(self, length: int, period: int = 12) -> str | None:
        if (self.period or period) < 2:
            return "stl needs a seasonal cycle, and this record has one step a year"
        return super().refusal(length)

    def resolve(self, training_values: Floats, period: int = 12) -> Self:
        return self.model_copy(update={"period": self.period or period})

    def _modes(self, values: Floats) -> Floats:
        from statsmodels.tsa.seasonal import STL

        fit = STL(np.array(values), self.period, self.seasonal | 1, robust=self.robust).fit()
        return np.column_stack([fit.trend, fit.seasonal])
