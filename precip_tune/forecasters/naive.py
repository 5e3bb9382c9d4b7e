"""Baselines that repeat an earlier value."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.forecasters.history import History, take
from precip_tune.forecasters.part import Fitted, Part


@dataclass(frozen=True)
class FittedNaive(Fitted):
    cycle: int
    horizon: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        in_last_cycle = np.arange(self.horizon) % self.cycle - self.cycle
        return take(history.filled, origins[:, None] + in_last_cycle)


class Persistence(Part):
    """Repeats the last value."""

    kind: Literal["persistence"] = "persistence"

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return FittedNaive(1, horizon)


class SeasonalNaive(Part):
    """Repeats the last value of the same season."""

    kind: Literal["seasonal_naive"] = "seasonal_naive"

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return FittedNaive(history.period, horizon)

    def start_up(self, period: int) -> int:
        return period
