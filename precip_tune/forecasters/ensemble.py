"""Members and a combiner."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from precip_tune.combiners.registry import COMBINERS, Combiner
from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.forecasters.lags import Columns
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape, forecast_stations, prefixed
from precip_tune.forecasters.scaled_learner import (
    FEWEST_ROWS,
    ScaledLearner,
    formulas_by_lead,
    row_refusal,
)
from precip_tune.forecasters.tree import Model

_WORSE = 1.5  # times the squared error of the members' plain mean


class Ensemble(Part):
    """Joins several models by a combiner, which is trained on their out-of-sample forecasts."""

    kind: Literal["ensemble"] = "ensemble"
    members: tuple[Model, ...] = Field(
        min_length=1, max_length=64, description="Join these models."
    )
    combiner: Combiner = Field(description="This combiner, or any learner, joins the members.")
    holdout: float = Field(
        0.3,
        ge=0.05,
        le=0.7,
        description="The combiner is trained on this last share of the training steps, with "
        "members fitted on the rest. The members are then fitted again on all steps, unless "
        "that makes the combined forecasts clearly worse.",
    )

    @model_validator(mode="after")
    def _has_a_weight_for_each_member(self) -> Self:
        if len(getattr(self.combiner, "weights", self.members)) != len(self.members):
            raise ValueError(f"the combiner needs {len(self.members)} weights, one for each member")
        return self

    @property
    def _learns(self) -> bool:
        return getattr(self.combiner.estimator, "learns", True)

    @property
    def _memory(self) -> int:
        """Over how many known steps the members are ranked; 0 if they keep their order."""
        return getattr(self.combiner, "memory", 0) if self.combiner.kind in COMBINERS else 0

    @property
    def is_preset(self) -> bool:
        """Tell whether its weights are given, and so the same at every station and origin."""
        return self.combiner.kind in COMBINERS and not (self._learns or self._memory)

    def _held_back(self, length: int) -> int:
        return max(round(self.holdout * length), FEWEST_ROWS)

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        members = self._fit_members(history, horizon, seed)
        if not self._learns:
            return FittedEnsemble(self, members, self._preset_combiners(horizon, seed))
        origins = np.arange(len(history) - self._held_back(len(history)), len(history))
        early = self._fit_members(history.until(origins[0]), horizon, seed)
        inputs = self.combiner_inputs(early, history, origins)
        observed = take(history.values, target_steps(origins, horizon))
        refitted = FittedEnsemble(self, members, self._fit_combiners(inputs, observed, seed))
        if self.combiner.kind in COMBINERS and self.combiner.kind != "least_squares":
            return refitted  # its weights lie from 0 to 1
        # A member that hardly varied may get a huge weight, which suits only that fit of it.
        mean = np.column_stack([np.mean(list(each.values()), axis=0) for each in inputs])
        errors = [
            np.nansum((f - observed) ** 2) for f in (refitted.forecast(history, origins), mean)
        ]
        return replace(refitted, members=early) if errors[0] > _WORSE * errors[1] else refitted

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> Sequence[Fitted | FitError]:
        if not self.is_preset:
            return super().fit_stations(panel, horizon, seed)
        combiners = self._preset_combiners(horizon, seed)
        by_member = [member.fit_stations(panel, horizon, seed) for member in self.members]
        return [
            next((each for each in members if isinstance(each, FitError)), None)
            or FittedEnsemble(self, members, combiners)
            for members in zip(*by_member, strict=True)
        ]

    def fit_seconds(self, shape: Shape) -> float:
        members = sum(member.fit_seconds(shape) for member in self.members)
        return members if self.is_preset else members + super().fit_seconds(shape)

    def _preset_combiners(self, horizon: int, seed: int) -> tuple[ScaledLearner, ...]:
        """Make combiners that learn nothing, and so need only the number of members."""
        inputs = self._columns(np.zeros((1, horizon, len(self.members))))
        return self._fit_combiners(inputs, np.zeros((1, horizon)), seed)

    def _fit_combiners(
        self, inputs: list[Columns], observed: Floats, seed: int
    ) -> tuple[ScaledLearner, ...]:
        standardize = self.combiner.kind not in COMBINERS
        return tuple(
            ScaledLearner.fit(self.combiner.build(seed), columns, target, standardize)
            for columns, target in zip(inputs, observed.T, strict=True)
        )

    def _fit_members(self, history: History, horizon: int, seed: int) -> tuple[Fitted, ...]:
        return tuple(member.fit(history, horizon, seed) for member in self.members)

    def combiner_inputs(
        self, members: tuple[Fitted, ...], history: History, origins: Ints
    ) -> list[Columns]:
        """Return the combiner's columns for each lead: the members in their order, or by rank."""
        asked = np.arange(len(history) + 1) if self._memory else origins
        forecasts = np.stack([member.forecast(history, asked) for member in members], axis=-1)
        if self._memory:
            errors = self.ranking_errors(forecasts, history, origins)
            order = np.argsort(errors, axis=-1, kind="stable")
            forecasts = np.take_along_axis(forecasts[origins], order, axis=-1)
        return self._columns(forecasts)

    def _columns(self, forecasts: Floats) -> list[Columns]:
        name = "rank" if self._memory else "member"
        return [
            {f"{name}_{number}": column for number, column in enumerate(at_lead.T, start=1)}
            for at_lead in forecasts.transpose(1, 0, 2)
        ]

    def ranking_errors(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        """Sum each member's one-step errors over the last known steps, as (origin, 1, member)."""
        errors = np.abs(forecasts[:-1, 0] - history.values[:, None])
        recent = take(errors, origins[:, None] - np.arange(1, self._memory + 1))
        return np.nansum(recent, axis=1, keepdims=True)

    def label(self, period: int) -> str:
        labels = [member.label(period) for member in self.members]
        if self.combiner.kind == "fixed":
            return _blend_label(labels, self.combiner.build().weights)
        if len(labels) > 4:
            return f"{self.combiner.label()}[{len(labels)} members]"
        shared_base, plus, _ = labels[0].rpartition("+")
        if not all(label.startswith(shared_base + plus) for label in labels):
            shared_base = plus = ""
        own = " ".join(label.removeprefix(shared_base + plus) for label in labels)
        return f"{shared_base}{plus}{self.combiner.label()}[{own}]"

    def neighbour_shares(self) -> Floats:
        shares = [member.neighbour_shares() for member in self.members]
        weights = np.abs(getattr(self.combiner, "weights", np.ones(len(shares))))
        return weights @ shares / (weights.sum() or 1.0)

    def start_up(self, period: int) -> int:
        return max(member.start_up(period) for member in self.members)

    def refusal(self, shape: Shape) -> str | None:
        if self._learns:
            held_back = self._held_back(shape.length)
            held = Shape(held_back, shape.period, shape.horizon)
            if reason := row_refusal(self.combiner, held, 0):
                return f"the combiner {reason}"
            shape = shape.shorter(held_back)
        return next(filter(None, (member.refusal(shape) for member in self.members)), None)


@dataclass(frozen=True)
class FittedEnsemble(Fitted):
    part: Ensemble
    members: tuple[Fitted, ...]
    combiners: tuple[ScaledLearner, ...]

    def forecast(self, history: History, origins: Ints) -> Floats:
        inputs = self.part.combiner_inputs(self.members, history, origins)
        return np.column_stack(list(map(ScaledLearner.predict, self.combiners, inputs)))

    @classmethod
    def forecast_stations(
        cls, models: Sequence[Self], panel: Panel, origins: Ints, horizon: int
    ) -> Floats:
        if not models[0].part.is_preset:
            return super().forecast_stations(models, panel, origins, horizon)
        weights = models[0].combiners[0].estimator.weights_
        by_member = zip(*(model.members for model in models), strict=True)
        total = np.zeros((len(origins), len(models), horizon))
        for weight, members in zip(weights, by_member, strict=True):
            total += weight * forecast_stations(members, panel, origins, horizon)
        return total

    def details(self) -> dict[str, float]:
        first_lead = self.combiners[0]
        details: dict[str, float] = {}
        if self.part.combiner.kind in COMBINERS:
            weights = zip(first_lead.names, first_lead.estimator.weights_.tolist(), strict=True)
            details = prefixed("weight", dict(weights))
        for number, member in enumerate(self.members, start=1):
            details |= prefixed(f"member_{number}", member.details())
        return details

    def formulas(self) -> dict[str, str]:
        formulas = prefixed("combiner", formulas_by_lead(self.combiners))
        for number, member in enumerate(self.members, start=1):
            formulas |= prefixed(f"member_{number}", member.formulas())
        return formulas


def _blend_label(labels: list[str], weights: tuple[float, ...]) -> str:
    """Name a blend by its largest member, such as `blend(78% anomaly-ridge + 5 more)`."""
    heaviest = int(np.argmax(weights))
    name = re.sub(r"\([^()]*\)", "", labels[heaviest])
    others = f" + {len(labels) - 1} more" if len(labels) > 1 else ""
    return f"blend({weights[heaviest]:.0%} {name}{others})"
