"""A user's own forecaster: a function, or an object with `fit` and `predict`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.core.errors import FitError, InputError
from precip_tune.core.own import OwnSettings, own_label
from precip_tune.data.months import month_dates
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part, Shape

# The stages of a hybrid, and a study's trials, ask for the same origins again.
_FORECASTS: BoundedCache[Floats] = BoundedCache(100_000)


class OwnForecaster(OwnSettings, Part):
    """A user's forecaster. Each call gets a copy of the steps before one origin, and no more."""

    model_config = OwnSettings.model_config

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        model = self.instance()
        if self.refits_at_each_origin():
            return FittedOwn(self, None, horizon, seed)
        self.call(model.fit, history, seed)
        return FittedOwn(self, model, horizon, seed)

    def refits_at_each_origin(self) -> bool:
        return "history" not in self._parameters("predict")

    def uses_indices(self) -> bool:
        return "indices" in self._parameters("fit") | self._parameters("__call__")

    def _parameters(self, method: str) -> set[str]:
        try:
            given = self.instance()
        except FitError:  # a study from another session
            return set()
        return _parameters(given if method == "__call__" else getattr(given, method, None))

    def call(self, method: Callable[..., Any], history: History, seed: int, *more: Any) -> Any:
        """Call a method with the history, and with `indices` and `seed` if it takes them."""
        dates = pd.DatetimeIndex(month_dates(history.own_months), freq="infer")
        optional = {
            "indices": lambda: pd.DataFrame(history.indices, dates, history.index_names, copy=True),
            "seed": lambda: seed,
        }
        wanted = _parameters(method) - set(self.model_extra or ())
        keywords = {name: make() for name, make in optional.items() if name in wanted}
        series = pd.Series(history.filled, dates, name="precip_mm", copy=True)
        try:
            return method(series, *more, **keywords)
        except Exception as error:
            raise InputError(
                f"{own_label(self.kind)} failed on the history up to {dates[-1]:%Y-%m} "
                f"({type(error).__name__}: {error})"
            ) from error

    def fit_seconds(self, shape: Shape) -> float:
        return 0.2  # it is not known, and the executor measures the first fits

    def label(self, period: int) -> str:
        return own_label(self.kind)

    def start_up(self, period: int) -> int:
        return max(2 * period, 10)

    def refusal(self, shape: Shape) -> str | None:
        needed = self.start_up(shape.period)
        return f"{self.label(0)} needs {needed} steps" if shape.length < needed else None


@dataclass(frozen=True)
class FittedOwn(Fitted):
    part: OwnForecaster
    model: Any  # an object that keeps its parameters; None if it is fitted at each origin
    horizon: int
    seed: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        forecasts, part = np.full((len(origins), self.horizon), np.nan), self.part
        settings = part.cache_key(), self.horizon, self.seed, history.own_months[:1]
        for row in np.flatnonzero(origins >= part.start_up(history.period)):
            past = history.until(origins[row])
            key, make = fingerprint(*settings, past.fingerprint()), partial(self._totals, past)
            forecasts[row] = _FORECASTS.fetch(key, make) if self.model is None else make()
        return forecasts

    def _totals(self, past: History) -> Floats:
        part = self.part
        if self.model is not None:
            made = part.call(self.model.predict, past, self.seed, self.horizon)
        elif hasattr(given := part.instance(), "fit"):
            part.call(given.fit, past, self.seed)
            made = part.call(lambda _: given.predict(self.horizon), past, self.seed)
        else:
            made = part.call(given, past, self.seed, self.horizon)
        try:
            return np.array(made, dtype=float).reshape(self.horizon)
        except (TypeError, ValueError):
            raise InputError(
                f"{part.label(0)} must return one total for each step, and so {self.horizon} for "
                f"horizon={self.horizon}; it returned {' '.join(repr(made).split()):.80}"
            ) from None


def _parameters(method: Any) -> set[str]:
    try:
        return set(inspect.signature(method).parameters)
    except (TypeError, ValueError):
        return set()
