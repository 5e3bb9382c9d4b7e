"""A base model and a model of its errors."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from precip_tune.core.arrays import Floats, Ints
from precip_tune.forecasters.history import History, take
from precip_tune.forecasters.lags import Columns, lagged
from precip_tune.forecasters.part import Fitted, Part, Shape, prefixed
from precip_tune.forecasters.scaled_learner import (
    ScaledLearner,
    formulas_by_lead,
    learner_seconds,
    row_refusal,
)
from precip_tune.forecasters.tree import Model
from precip_tune.learners.spec import Learner


class Residual(Part):
    """Fits a base model, and then a learner or another model to its one-step-ahead errors."""

    kind: Literal["residual"] = "residual"
    base: Model = Field(description="This model is the first stage.")
    learner: Learner | None = Field(None, description="This learner is the second stage.")
    model: Model | None = Field(
        None, description="Or this model of the errors is the second stage."
    )
    inputs: Literal["residuals", "mixed"] = Field(
        "residuals",
        description="With `residuals`, the learner forecasts the error from the last errors. With "
        "`mixed`, it forecasts the value from two lags, the base forecast and the last two errors.",
    )
    lags: int = Field(3, ge=1, le=60, description="`residuals` uses this many past errors.")

    @model_validator(mode="after")
    def _has_one_second_stage(self) -> Self:
        if (self.learner is None) == (self.model is None):
            raise ValueError("a residual part needs either a learner or a model: exactly one")
        return self

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        base = self.base.fit(history, horizon, seed)
        forecasts, errors = self.first_stage(base, history)
        if self.model:
            corrector = self.model.fit(self.error_history(history, errors), horizon, seed)
            return FittedErrorCorrection(self, base, corrector)
        assert self.learner
        origins = np.arange(len(history))
        learners = []
        for lead in range(1, horizon + 1):
            target = take(history.values, origins + lead - 1)
            if self.inputs == "residuals":
                target = target - forecasts[origins, lead - 1]
            inputs = self.learner_inputs(history, forecasts, errors, origins, lead)
            learners.append(ScaledLearner.fit(self.learner.build(seed), inputs, target, True))
        return FittedResidual(self, base, tuple(learners))

    def first_stage(self, base: Fitted, history: History) -> tuple[Floats, Floats]:
        """Return the base forecasts at all origins, and the errors: NaN in start-up, 0 in gaps."""
        forecasts = base.forecast(history, np.arange(len(history) + 1)).copy()
        forecasts[: self.base.start_up(history.period)] = np.nan
        one_step = forecasts[:-1, 0]
        return forecasts, np.where(np.isnan(history.values), one_step, history.values) - one_step

    def error_history(self, history: History, errors: Floats) -> History:
        values = np.where(np.isnan(history.values), np.nan, errors)
        whole = replace(history, values=values, filled=np.nan_to_num(errors))
        return whole.cut(self.base.start_up(history.period), len(history))

    def learner_inputs(
        self, history: History, forecasts: Floats, errors: Floats, origins: Ints, lead: int
    ) -> Columns:
        if self.inputs == "residuals":
            return lagged("error", errors, range(1, self.lags + 1), origins)
        value_lags = (1, max(history.period, 2))
        return {
            **lagged("lag", history.filled, value_lags, origins, lead, history.period),
            "base": forecasts[origins, lead - 1],
            **lagged("error", errors, (1, 2), origins),
        }

    def fit_seconds(self, shape: Shape) -> float:
        return super().fit_seconds(shape) + learner_seconds(self.learner, shape)

    def label(self, period: int) -> str:
        if self.model:
            return f"{self.base.label(period)}+{self.model.label(period)}"
        assert self.learner
        mixed = "/mixed" if self.inputs == "mixed" else ""
        return f"{self.base.label(period)}+{self.learner.label()}{mixed}"

    def start_up(self, period: int) -> int:
        settled = self.base.start_up(period)
        if self.model:
            return settled + self.model.start_up(period)
        return settled + self.lags if self.inputs == "residuals" else max(settled + 2, period)

    def refusal(self, shape: Shape) -> str | None:
        if reason := self.base.refusal(shape):
            return reason
        if self.model:
            return self.model.refusal(shape.shorter(self.base.start_up(shape.period)))
        assert self.learner
        return row_refusal(self.learner, shape, self.start_up(shape.period))


@dataclass(frozen=True)
class FittedResidual(Fitted):
    part: Residual
    base: Fitted
    learners: tuple[ScaledLearner, ...]

    def forecast(self, history: History, origins: Ints) -> Floats:
        forecasts, errors = self.part.first_stage(self.base, history)
        learned = np.column_stack(
            [
                learner.predict(self.part.learner_inputs(history, forecasts, errors, origins, lead))
                for lead, learner in enumerate(self.learners, start=1)
            ]
        )
        return learned if self.part.inputs == "mixed" else forecasts[origins] + learned

    def details(self) -> dict[str, float]:
        return prefixed("base", self.base.details())

    def formulas(self) -> dict[str, str]:
        own = prefixed("learner", formulas_by_lead(self.learners))
        return prefixed("base", self.base.formulas()) | own


@dataclass(frozen=True)
class FittedErrorCorrection(Fitted):
    part: Residual
    base: Fitted
    corrector: Fitted

    def forecast(self, history: History, origins: Ints) -> Floats:
        forecasts, errors = self.part.first_stage(self.base, history)
        shifted = (origins - self.part.base.start_up(history.period)).clip(0)
        corrections = self.corrector.forecast(self.part.error_history(history, errors), shifted)
        return forecasts[origins] + corrections

    def details(self) -> dict[str, float]:
        return prefixed("base", self.base.details()) | prefixed("model", self.corrector.details())

    def formulas(self) -> dict[str, str]:
        return prefixed("base", self.base.formulas()) | prefixed("model", self.corrector.formulas())
