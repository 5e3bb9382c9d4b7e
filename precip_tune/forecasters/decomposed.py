"""A model for each component of a decomposition."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.settings import by_kind
from precip_tune.decompositions.base import Decomposition
from precip_tune.decompositions.registry import DECOMPOSITIONS
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part, Shape, prefixed
from precip_tune.forecasters.tree import Model

AnyDecomposition = Annotated[
    SerializeAsAny[Decomposition], BeforeValidator(by_kind(DECOMPOSITIONS))
]


class Decomposed(Part):
    """A model for each component, summed. The series is decomposed afresh at every step."""

    kind: Literal["decomposed"] = "decomposed"
    decomposition: AnyDecomposition = Field(description="How the series is split")
    model: Model = Field(description="The model that each component gets")
    periods: tuple[Annotated[int, Field(ge=1, le=240)], ...] = Field(
        (), description="Each component's own season length, in order; the record's where not given"
    )

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        part = self.model_copy(update={"decomposition": self.decomposition.resolve(history.filled)})
        models = tuple(self.model.fit(each, horizon, seed) for each in part.components(history))
        return FittedDecomposed(part, models)

    def components(self, history: History) -> list[History]:
        """Each component as a history of its own, starting after the warm-up."""
        whole = replace(history, components=self.decomposition.causal(history.filled))
        settled = whole.cut(self.decomposition.warm_up, len(history))
        histories = [settled.derive(column.copy()) for column in settled.components.T]
        for number, period in enumerate(self.periods[: len(histories)]):
            histories[number] = replace(histories[number], period=period, phase=0)
        return histories

    def _longest_period(self, period: int) -> int:
        try:
            count = len(self.decomposition.names)
        except ValueError:  # the data will settle how many components there are
            count = None
        return max((*self.periods, period)[:count])

    def label(self, period: int) -> str:
        return f"{self.decomposition.label()}[{self.model.label(self._longest_period(period))}]"

    def start_up(self, period: int) -> int:
        return self.decomposition.warm_up + self.model.start_up(self._longest_period(period))

    def refusal(self, shape: Shape) -> str | None:
        if too_deep := self.decomposition.refusal(shape.length):
            return too_deep
        each = replace(shape, period=self._longest_period(shape.period))
        reason = self.model.refusal(each.shorter(self.decomposition.warm_up))
        return reason and f"after the warm-up of {self.decomposition.label()}, {reason}"


@dataclass(frozen=True)
class FittedDecomposed(Fitted):
    part: Decomposed
    models: tuple[Fitted, ...]

    def forecast(self, history: History, origins: Ints) -> Floats:
        shifted = origins - self.part.decomposition.warm_up
        pairs = zip(self.models, self.part.components(history), strict=True)
        total = np.sum([model.forecast(each, shifted.clip(0)) for model, each in pairs], axis=0)
        return np.where((shifted > 0)[:, None], total, np.nan)

    def details(self) -> dict[str, float]:
        return {"components": len(self.models)}

    def formulas(self) -> dict[str, str]:
        formulas: dict[str, str] = {}
        for name, model in zip(self.part.decomposition.names, self.models, strict=True):
            formulas |= prefixed(name, model.formulas())
        return formulas
