"""The options by which a network's stations inform one another."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import FitError
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.forecasters.tree import Model


class WithNeighbours(Part):
    """With `--pool`, adjusts a model's forecasts with the stations whose rain varies similarly."""

    kind: Literal["neighbours"] = "neighbours"
    model: Model = Field(description="This model is fitted at each station.")
    anomalies: bool = Field(
        False, description="Also use the neighbours' recent anomalies as predictors."
    )
    smoothing: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Move the forecast anomaly this share of the way to the neighbours' mean.",
    )

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return self.model.fit(history, horizon, seed)

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> Sequence[Fitted | FitError]:
        return self.model.fit_stations(panel, horizon, seed)

    def fit_seconds(self, shape: Shape) -> float:
        return self.model.fit_seconds(shape)

    def neighbour_shares(self) -> Floats:
        return np.array([self.anomalies, self.smoothing])

    def label(self, period: int) -> str:
        used = ["anomalies"] * self.anomalies
        used += [f"smoothing {self.smoothing:.2g}"] * (self.smoothing > 0)
        return self.model.label(period) + (f"+neighbours({', '.join(used)})" if used else "")

    def start_up(self, period: int) -> int:
        return self.model.start_up(period)

    def refusal(self, shape: Shape) -> str | None:
        return self.model.refusal(shape)
