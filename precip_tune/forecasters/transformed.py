"""A model of a transformed series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape, fit_each
from precip_tune.forecasters.transforms import TRANSFORMS, Power, Transform, smooth_anomalies
from precip_tune.forecasters.tree import Model

TransformName = Literal[
    "log", "sqrt", "boxcox", "anomalies", "smooth_anomalies", "detrended", "differenced",
    "seasonally_differenced", "minmax", "tested",
]  # fmt: skip
_ERROR_BINS = 10


def _listed(names: Any) -> Any:
    return [] if names in ("none", None) else [names] if isinstance(names, str) else names


class Transformed(Part):
    """Fits a model to the transformed series, and transforms its forecasts back."""

    kind: Literal["transformed"] = "transformed"
    transform: Annotated[tuple[TransformName, ...], BeforeValidator(_listed)] = Field(
        description="Give a transform, a list to apply in order, or `none`. `minmax` scales to "
        "0.1-0.9. `tested` chooses by the Fisher, Mann-Kendall, Mann-Whitney, KPSS and Jarque-Bera "
        "tests."
    )
    model: Model = Field(description="This model forecasts the transformed series.")
    mean_correction: bool = Field(
        False,
        description="After `log`, `sqrt` or `boxcox`, forecast the mean and not the median, by "
        "averaging over the one-step-ahead training errors.",
    )

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return self.fit_model(self.learn_transforms(history), history, horizon, seed)

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> Sequence[Fitted | FitError]:
        if self.transform != ("smooth_anomalies",):
            return super().fit_stations(panel, horizon, seed)
        learned = smooth_anomalies(panel)
        return fit_each(
            panel, lambda at, own: self.fit_model((learned(at, own),), own, horizon, seed)
        )

    def learn_transforms(self, history: History) -> tuple[Transform, ...]:
        learned: list[Transform] = []
        for name in self.transform:
            current = stages(tuple(learned), history)[-1]
            if name == "tested":
                from precip_tune.forecasters.preprocessing import transforms_by_tests

                learned += transforms_by_tests(current)
            else:
                learned.append(TRANSFORMS[name](current))
        return tuple(learned)

    def fit_model(
        self, transforms: tuple[Transform, ...], history: History, horizon: int, seed: int
    ) -> Fitted:
        series = stages(transforms, history)[-1]
        model = self.model.fit(series, horizon, seed)
        fitted = FittedTransformed(transforms, model, np.zeros(1))
        if not (self.mean_correction and any(isinstance(each, Power) for each in transforms)):
            return fitted
        origins = np.arange(self.start_up(history.period), len(history))
        errors = series.values[origins] - model.forecast(series, origins)[:, 0]
        errors = np.sort(errors[~np.isnan(errors)])
        if not len(errors):
            raise FitError("no training error is known, so the mean cannot be corrected")
        bins = np.array_split(errors - errors.mean(), min(_ERROR_BINS, len(errors)))
        return replace(fitted, typical_errors=np.array([each.mean() for each in bins]))

    def _steps_lost(self, period: int) -> int:
        lost = {"differenced": 1, "tested": 1, "seasonally_differenced": period}
        return sum(lost.get(name, 0) for name in self.transform)

    def fit_seconds(self, shape: Shape) -> float:
        return 5e-6 * shape.length + self.model.fit_seconds(shape)

    def label(self, period: int) -> str:
        return ":".join([*self.transform, self.model.label(period)])

    def start_up(self, period: int) -> int:
        return self._steps_lost(period) + self.model.start_up(period)

    def refusal(self, shape: Shape) -> str | None:
        return self.model.refusal(shape.shorter(self._steps_lost(shape.period)))


@dataclass(frozen=True)
class FittedTransformed(Fitted):
    transforms: tuple[Transform, ...]
    model: Fitted
    typical_errors: Floats

    def forecast(self, history: History, origins: Ints) -> Floats:
        *earlier, series = stages(self.transforms, history)
        centre = self.model.forecast(series, origins)
        total = np.zeros_like(centre)
        for error in self.typical_errors:
            forecasts = centre + error
            for transform, stage in zip(self.transforms[::-1], earlier[::-1], strict=True):
                forecasts = transform.invert(forecasts, stage, origins)
            total += forecasts
        return total / len(self.typical_errors)

    def details(self) -> dict[str, float]:
        return self.model.details()

    def formulas(self) -> dict[str, str]:
        steps = "".join(f"# x -> {each.describe()}\n" for each in self.transforms)
        note = steps and f"# The series x is transformed first, and y is in those units:\n{steps}"
        return {name: note + formula for name, formula in self.model.formulas().items()}


def stages(transforms: tuple[Transform, ...], history: History) -> list[History]:
    """Return the history, and what it is after each transform."""
    histories = [history]
    for transform in transforms:
        histories.append(transform.apply(histories[-1]))
    return histories
