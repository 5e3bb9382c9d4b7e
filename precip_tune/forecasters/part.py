"""The two halves of every forecaster: its settings, and what fitting them gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.settings import Settings
from precip_tune.forecasters.history import History


@dataclass(frozen=True)
class Shape:
    """All that a part may know of a record in deciding whether it can be fitted."""

    length: int
    period: int
    horizon: int = 1
    index_count: int = 0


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
        return False
