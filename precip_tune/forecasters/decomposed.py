"""A model for each component of a decomposition."""

from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.core.settings import by_kind
from precip_tune.decompositions.base import Decomposition
from precip_tune.decompositions.registry import DECOMPOSITIONS
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part, Shape, prefixed
from precip_tune.forecasters.tree import Model

_OWN = "precip_tune.decompositions.own:OwnDecomposition"
AnyDecomposition = Annotated[
    SerializeAsAny[Decomposition], BeforeValidator(by_kind(DECOMPOSITIONS, _OWN))
]


class Decomposed(Part):
    """Sums the forecasts of a model for each component. It decomposes again at every step."""

    kind: Literal["decomposed"] = "decomposed"
    decomposition: AnyDecomposition = Field(description="This splits the series into components.")
    model: Model | None = Field(None, description="This forecasts each component not in `models`.")
    models: tuple[Model, ...] = Field(
        (), description="These forecast the first components, in order."
    )
    periods: tuple[Annotated[int, Field(ge=1, le=240)], ...] = Field(
        (), description="These are the components' season lengths; by default each is a year."
    )

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if not (self.model or self.models):
            raise ValueError("a decomposed part needs `model`, or `models` for all components")
        return self

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        decomposition = self.decomposition.resolve(history.filled, history.period)
        part = self.model_copy(update={"decomposition": decomposition})
        if reason := part._miscount():
            raise FitError(reason)
        models = chain(self.models, repeat(self.children()[0]))
        pairs = zip(models, part.components(history), strict=False)
        return FittedDecomposed(part, tuple(each.fit(own, horizon, seed) for each, own in pairs))

    def components(self, history: History) -> list[History]:
        """Return each component as a history of its own, starting after the warm-up."""
        whole = replace(history, components=self.decomposition.causal(history.filled))
        settled = whole.cut(self.decomposition.warm_up, len(history))
        histories = [settled.derive(column.copy()) for column in settled.components.T]
        for number, period in enumerate(self.periods[: len(histories)]):
            histories[number] = replace(histories[number], period=period, phase=0)
        return histories

    @property
    def _names(self) -> tuple[str, ...]:
        try:
            return self.decomposition.names
        except ValueError:  # the data will settle how many components there are
            return ()

    def _miscount(self) -> str | None:
        names, count = self._names, len(self.models)
        if not names or count == len(names) or (count < len(names) and self.model):
            return None
        return (
            f"{self.decomposition.label()} has {len(names)} components ({', '.join(names)}), "
            f"and `models` has {count}; give one for each, or use `model` for the last ones"
        )

    def _longest_period(self, period: int) -> int:
        return max((*self.periods, period)[: len(self._names) or None])

    def label(self, period: int) -> str:
        models = filter(None, [*self.models, self.model])
        labels = " ".join(each.label(self._longest_period(period)) for each in models)
        return f"{self.decomposition.label()}[{labels}]"

    def start_up(self, period: int) -> int:
        steps = max(each.start_up(self._longest_period(period)) for each in self.children())
        return self.decomposition.warm_up + steps

    def refusal(self, shape: Shape) -> str | None:
        if reason := self.decomposition.refusal(shape.length, shape.period) or self._miscount():
            return reason
        own = replace(shape, period=self._longest_period(shape.period))
        own = own.shorter(self.decomposition.warm_up)
        reason = next(filter(None, (each.refusal(own) for each in self.children())), None)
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
