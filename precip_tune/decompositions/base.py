"""What every decomposition offers."""

from abc import ABC, abstractmethod
from typing import Self

from precip_tune.core.arrays import Floats
from precip_tune.core.settings import Settings

LEAST_ROWS = 10  # after the warm-up


class Decomposition(Settings, ABC):
    """Splits a series without gaps into components (columns) that sum to it."""

    kind: str

    @abstractmethod
    def label(self) -> str:
        """Return a short name, such as `db4-4`."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The names of the components, in the order of the columns."""

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """The number of first rows that `causal` leaves NaN."""

    @property
    def least_length(self) -> int:
        return self.warm_up + LEAST_ROWS

    @property
    def is_one_sided(self) -> bool:
        """Whether even `whole` reads only the past."""
        return False

    def refusal(self, length: int, period: int = 12) -> str | None:
        """Say why a series of this length cannot be decomposed, if it cannot."""
        if length >= self.least_length:
            return None
        return (
            f"{self.label()} is too deep for {length} steps: it needs {self.least_length}; "
            "choose a shallower decomposition or give a longer record"
        )

    def resolve(self, training_values: Floats, period: int = 12) -> Self:
        """Return the same decomposition, with whatever it leaves to the data fixed."""
        return self

    @abstractmethod
    def causal(self, values: Floats) -> Floats:
        """Decompose at each origin: row t is the last of a fresh run on `values[: t + 1]`."""

    @abstractmethod
    def whole(self, values: Floats) -> Floats:
        """Decompose all the values at once. The rows may see the future: for audits only."""
