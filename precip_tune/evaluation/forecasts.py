"""A fitted model's forecasts over a run of origins."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.packing import packed, unpacked
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.forecasters.part import Fitted

LARGEST_FORECAST = 1e12  # mm; a model that goes beyond has diverged


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Millimetres, with a row for each origin from `start` and a column for each of the leads.

    A network's columns are each station's leads in turn.
    """

    start: int
    values: Floats
    dynamical: bool = False  # made from hindcasts
    # Of a network's station: the trust, by lead, that the network had earned at these origins.
    trusts: dict[int, Floats] = field(default_factory=dict)

    @property
    def origins(self) -> Ints:
        return self.start + np.arange(len(self.values))

    def observed(self, history: History, target: Target) -> Floats:
        """What happened: NaN where a step is missing, or lies past the end of the history."""
        return target.totals(take(history.values, target_steps(self.origins, target.steps)))

    def steps(self, target: Target) -> Ints:
        """The first step of what each value forecasts."""
        return self.origins[:, None] + np.array(target.leads) - 1

    def followed_by(self, later: "Forecasts") -> "Forecasts":
        return Forecasts(
            self.start, np.vstack([self.values, later.values]), later.dynamical or self.dynamical
        )

    def frame(
        self, history: History, target: Target, dates: pd.DatetimeIndex, **more: np.ndarray
    ) -> pd.DataFrame:
        """Columns date, lead, observed, forecast and `more`, for targets inside the history."""
        steps = self.steps(target)
        inside = steps + target.window <= len(history)
        columns = {
            "date": dates[steps[inside]],
            "lead": np.broadcast_to(np.array(target.leads), steps.shape)[inside],
            "observed": self.observed(history, target)[inside],
            "forecast": self.values[inside],
            **{name: column[inside] for name, column in more.items()},
        }
        return pd.DataFrame(columns).sort_values(["date", "lead"], ignore_index=True)

    def to_json(self, pack: bool = False) -> dict[str, Any]:
        return {
            "start": self.start,
            "values": packed(self.values) if pack else self.values.tolist(),
        } | ({"dynamical": True} if self.dynamical else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values = stored["values"]
        values = unpacked(values) if isinstance(values, str) else values
        return cls(stored["start"], np.array(values, float), stored.get("dynamical", False))


def issue(fitted: Fitted, history: History, origins: Ints, target: Target) -> Floats:
    """Forecasts as users get them: finite, never negative, and summed over the target's window."""
    by_step = fitted.forecast(history, origins)[:, : target.steps]
    if not (np.abs(by_step) < LARGEST_FORECAST).all():
        raise ValueError("the model gave forecasts that are undefined or without bound")
    return target.totals(np.maximum(by_step, 0.0))


def normals(history: History, origins: Ints, target: Target) -> Floats:
    """Climatology's forecasts, which need no fitting: each is the mean of all before its origin."""
    return issue(Climatology().fit(history, target.steps, seed=0), history, origins, target)
