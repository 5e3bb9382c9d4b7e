"""Parts that see the future, as the papers' descriptions read.

None of these classes is registered, so no YAML file can name one and `storage` refuses them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.decompositions.base import Decomposition
from precip_tune.forecasters.decomposed import Decomposed
from precip_tune.forecasters.ensemble import Ensemble
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.forecasters.lags import Columns
from precip_tune.forecasters.part import Fitted
from precip_tune.forecasters.regression import Regression
from precip_tune.forecasters.residual import Residual
from precip_tune.forecasters.transformed import Transformed, stages
from precip_tune.forecasters.transforms import Transform


class CurrentResidual(Residual):
    """A residual model that reads the error of the step being forecast, not the second last."""

    def learner_inputs(
        self, history: History, forecasts: Floats, errors: Floats, origins: Ints, lead: int
    ) -> Columns:
        inputs = super().learner_inputs(history, forecasts, errors, origins, lead)
        del inputs["error_2"]
        current = take(history.values, origins + lead - 1) - inputs["base"]
        return inputs | {"error_now": np.nan_to_num(current)}


class CurrentRanking(Ensemble):
    """An ensemble that ranks its members by their accuracy in the step being forecast."""

    def ranking_errors(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        observed = take(history.values, target_steps(origins, forecasts.shape[1]))
        return np.nan_to_num(np.abs(forecasts[origins] - observed[..., None]))


@dataclass(frozen=True)
class _FittedWithHindsight(Fitted):
    """A model that is fitted only when it is given the whole record to forecast from."""

    fit_knowing: Callable[[History], Fitted]

    def forecast(self, history: History, origins: Ints) -> Floats:
        return self.fit_knowing(history).forecast(history, origins)


class WholeRecordScaling(Transformed):
    """A transformed model that scales by the extremes of the whole record."""

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        def fit_knowing(whole: History) -> Fitted:
            learned: tuple[Transform, ...] = ()
            for name in self.transform:
                seen = stages(learned, whole if name == "minmax" else history)[-1]
                learned += self.model_copy(update={"transform": (name,)}).learn_transforms(seen)
            return self.fit_model(learned, history, horizon, seed)

        return _FittedWithHindsight(fit_knowing)


class _DecomposedOnce:
    """A decomposition that returns the first rows of the whole record's components."""

    def __init__(self, decomposition: Decomposition, whole: History) -> None:
        self._decomposition = decomposition.resolve(whole.filled, whole.period)
        self._components = self._decomposition.whole(whole.filled)

    def resolve(self, training: Floats, period: int) -> "_DecomposedOnce":
        return self

    def causal(self, values: Floats) -> Floats:
        return self._components[: len(values)]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._decomposition, name)


def _fit_on_whole_decomposition(
    honest: type[Decomposed | Regression], part: Any, history: History, horizon: int, seed: int
) -> Fitted:
    def fit_knowing(whole: History) -> Fitted:
        once = _DecomposedOnce(part.decomposition, whole)
        return honest.fit(part.model_copy(update={"decomposition": once}), history, horizon, seed)

    return _FittedWithHindsight(fit_knowing)


class WholeRecordComponents(Decomposed):
    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return _fit_on_whole_decomposition(Decomposed, self, history, horizon, seed)


class WholeRecordInputs(Regression):
    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        return _fit_on_whole_decomposition(Regression, self, history, horizon, seed)
