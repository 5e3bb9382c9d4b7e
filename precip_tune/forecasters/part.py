"""The two halves of every forecaster: its settings, and what fitting them gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.core.settings import Settings
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel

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

    `registry` has the keys under which its fields are stored.
    """

    @abstractmethod
    def forecast(self, history: History, origins: Ints) -> Floats:
        """Forecast, with a row for each origin (0 to `len(history)`) and a column for each lead.

        A row depends only on the steps before its origin, and is NaN during start-up. `history`
        begins on the step where the training history began, and may end before or after it.
        """

    @classmethod
    def forecast_stations(
        cls, models: Sequence[Self], panel: Panel, origins: Ints, horizon: int
    ) -> Floats:
        """Forecast each station with its own model, as (origins, stations, steps ahead).

        The models are fits of one part, and no origin lies before a station's first step.
        """
        forecasts = np.full((len(origins), len(models), horizon), np.nan)
        for column, model in enumerate(models):
            with suppress(FitError):
                made = model.forecast(panel.station(column), origins - panel.firsts[column])
                # A wrong shape must raise here, and not be broadcast.
                forecasts[:, column] = made[:, :horizon].reshape(len(origins), horizon)
        return forecasts

    def details(self) -> dict[str, float]:
        """Return numbers worth logging, such as an AIC or a combiner's weights."""
        return {}

    def estimates(self, history: History) -> dict[str, tuple[float, float]]:
        """Return its own coefficients and their standard errors, given its training history."""
        return {}

    def formulas(self) -> dict[str, str]:
        """Return readable formulas by name, where the model has any."""
        return {}


class Part(Settings, ABC):
    """A node of a model tree."""

    kind: str

    @abstractmethod
    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        """Fit for leads 1 to `horizon`. The same arguments give the same model."""

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> Sequence[Fitted | FitError]:
        """Fit at each station. A part that can do so in arrays replaces this loop."""
        return fit_each(panel, lambda _, history: self.fit(history, horizon, seed))

    def is_global(self) -> bool:
        """Tell whether all stations share one fit, so that it is not spread over workers."""
        return any(child.is_global() for child in self.children())

    def fit_seconds(self, shape: Shape) -> float:
        """Estimate roughly what one station's fit costs, from the model and the data alone."""
        own = 2e-5 * shape.length * (1 + shape.horizon / 6)
        return own + sum(child.fit_seconds(shape) for child in self.children())

    def label(self, period: int) -> str:
        """Return a short name for the model, such as `sarima(0,1,1)(0,1,1)`."""
        return self.kind

    def start_up(self, period: int) -> int:
        """Return the first origin that has a usable forecast."""
        return 1

    def refusal(self, shape: Shape) -> str | None:
        """Say why this part cannot be fitted to a history of this shape, if it cannot."""
        return None

    def uses_indices(self) -> bool:
        """Tell whether the forecasts read climate indices when the history has some."""
        return any(child.uses_indices() for child in self.children())

    def uses_hindcasts(self) -> bool:
        return any(child.uses_hindcasts() for child in self.children())

    def refits_at_each_origin(self) -> bool:
        """Tell whether any of it is fitted for each forecast, as a user's function may be."""
        return any(child.refits_at_each_origin() for child in self.children())

    def neighbour_shares(self) -> Floats:
        """Return the weights given to the neighbours' anomalies and to their forecasts."""
        shares = [child.neighbour_shares() for child in self.children()]
        return np.mean(shares, axis=0) if shares else np.zeros(2)

    def children(self) -> list["Part"]:
        values = [value if isinstance(value, tuple) else (value,) for _, value in self]
        return [child for group in values for child in group if isinstance(child, Part)]


def fit_each(panel: Panel, fit: Callable[[int, History], Fitted]) -> list[Fitted | FitError]:
    """Call `fit` with each station's column and history. A failure stands in place of its fit."""
    fits: list[Fitted | FitError] = []
    for column in range(panel.stations):
        try:
            fits.append(fit(column, panel.station(column)))
        except FitError as error:
            fits.append(error.with_traceback(None))
    return fits


def forecast_stations(
    models: Sequence[Fitted], panel: Panel, origins: Ints, horizon: int
) -> Floats:
    """Forecast with fits of one part, by the fastest way that they have."""
    kind = type(models[0]) if len(set(map(type, models))) == 1 else Fitted
    return kind.forecast_stations(models, panel, origins, horizon)


def prefixed(prefix: str, named: dict[str, Value]) -> dict[str, Value]:
    """Name a child's details or formulas by its place in the tree."""
    return {f"{prefix}.{name}": value for name, value in named.items()}
