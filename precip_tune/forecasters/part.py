"""The two halves of every forecaster: its settings, and what fitting them gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.settings import Settings
from precip_tune.forecasters.history import History

Value = TypeVar("Value")


@dataclass(frozen=True)
class Shape:
    """All that a part may know of a record in deciding whether it can be fitted."""

    length: int  # of the shortest history that it will be fitted to
    period: int
    horizon: int = 1
    index_count: int = 0
    longest: int = 0
    stations: int = 1  # in a pooled study
    hindcasts: int = 0

    def shorter(self, steps: int) -> "Shape":
        return replace(self, length=self.length - steps)


class Fitted(ABC):
    """A fitted part: a frozen dataclass of numbers, arrays, settings, learners and fitted parts.

    Its field names are the stored format: see `storage`.
    """

    @abstractmethod
    def forecast(self, history: History, origins: Ints) -> Floats:
        """Forecasts with a row for each origin (0 to `len(history)`) and a column for each lead.

        A row depends only on the steps before its origin, and is NaN during start-up. `history`
        begins on the step where the training history began, and may end before or after it.
        """

    def details(self) -> dict[str, float]:
        """Numbers worth logging, such as an AIC or a combiner's weights."""
        return {}

    def formulas(self) -> dict[str, str]:
        """Readable formulas by name, where the model has any."""
        return {}


class Part(Settings, ABC):
    """A node of a model tree."""

    kind: str

    @abstractmethod
    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        """Fit for leads 1 to `horizon`. The same arguments give the same model."""

    def label(self, period: int) -> str:
        """A short name that tells the model, such as `sarima(0,1,1)(0,1,1)`."""
        return self.kind

    def start_up(self, period: int) -> int:
        """The first origin with a forecast worth using."""
        return 1

    def refusal(self, shape: Shape) -> str | None:
        """Why this part cannot be fitted to a history of this shape, if it cannot."""
        return None

    def uses_indices(self) -> bool:
        """Whether the forecasts read climate indices when the history has some."""
        return any(child.uses_indices() for child in self.children())

    def uses_hindcasts(self) -> bool:
        return any(child.uses_hindcasts() for child in self.children())

    def neighbour_shares(self) -> Floats:
        """How far a network's forecasts take up the neighbours' anomalies, and their forecasts."""
        shares = [child.neighbour_shares() for child in self.children()]
        return np.mean(shares, axis=0) if shares else np.zeros(2)

    def children(self) -> list["Part"]:
        values = [value if isinstance(value, tuple) else (value,) for _, value in self]
        return [child for group in values for child in group if isinstance(child, Part)]


def prefixed(prefix: str, named: dict[str, Value]) -> dict[str, Value]:
    """A child's details or formulas, named for its place in the tree."""
    return {f"{prefix}.{name}": value for name, value in named.items()}
