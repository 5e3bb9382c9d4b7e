"""Additive exponential smoothing: ETS(A,N,A) and, with a damped trend, ETS(A,Ad,A)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.jit import kernel
from precip_tune.forecasters.climatology import seasonal_means
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part

# Rainfall wants rates near zero, so the search is even in their logarithm.
_RATES = np.r_[0.0, np.geomspace(1e-3, 0.95, 36)]
_SWEEPS = 3


class Smoothing(Part):
    """Exponential smoothing of a level, a seasonal cycle and optionally a damped trend."""

    kind: Literal["smoothing"] = "smoothing"
    alpha: float | None = Field(
        None, ge=0, le=1, description="The level's rate; by default by least squares."
    )
    gamma: float | None = Field(
        None, ge=0, le=1, description="The seasonal cycle's rate; by default by least squares."
    )
    trend: bool = Field(False, description="Add a damped trend, its rate by least squares.")
    damping: float = Field(0.9, gt=0, le=1, description="The share of the trend kept each step.")

    def fit(self, history: History, horizon: int, seed: int) -> "FittedSmoothing":
        # The cycle starts at the training means: the least-squares start when the rates are small.
        start = seasonal_means(history.values, history.period, history.phase)[-1]
        seasonal = history.period > 1
        rates = np.array([self.alpha or 0.0, 0.0, (self.gamma or 0.0) * seasonal])
        free = np.flatnonzero([self.alpha is None, self.trend, self.gamma is None and seasonal])
        values, last = np.array(history.values), np.array([len(history)])

        def squared_error(place: int, rate: float) -> float:
            alpha, beta, gamma = np.where(np.arange(3) == place, rate, rates)
            if rate != rates[place] and (beta > alpha or alpha + gamma > 1):
                return np.inf  # outside the usual region, where the filter may diverge
            return _smooth(values, history.phase, start, alpha, beta, gamma, self.damping, last, 1)[
                1
            ]

        for place in np.tile(free, _SWEEPS if len(free) > 1 else 1):
            rates[place] = _RATES[np.argmin([squared_error(place, rate) for rate in _RATES])]
        alpha, beta, gamma = rates.tolist()
        return FittedSmoothing(start, alpha, beta, gamma, self.damping, horizon)

    def label(self, period: int) -> str:
        return f"ets(A,{'Ad' if self.trend else 'N'},{'A' if period > 1 else 'N'})"


@dataclass(frozen=True)
class FittedSmoothing(Fitted):
    start: Floats  # the level plus each season's term, before the first step
    alpha: float
    beta: float
    gamma: float
    damping: float
    horizon: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        wanted, places = np.unique(origins, return_inverse=True)
        rates = self.alpha, self.beta, self.gamma, self.damping
        values, start = np.array(history.values), np.array(self.start)
        forecasts = _smooth(values, history.phase, start, *rates, wanted, self.horizon)[0][places]
        forecasts[origins == 0] = np.nan
        return forecasts

    def details(self) -> dict[str, float]:
        return {"alpha": self.alpha, "beta": self.beta, "gamma": self.gamma}


@kernel()
def _smooth(
    values: Floats,
    phase: int,
    start: Floats,
    alpha: float,
    beta: float,
    gamma: float,
    damping: float,
    origins: Ints,
    horizon: int,
) -> tuple[Floats, float]:
    """Forecasts from the rising `origins`, and the squared one-step errors' sum. Gaps coast."""
    cycle, period = start.copy(), len(start)
    forecasts = np.empty((len(origins), horizon))
    level = slope = total = 0.0
    row = 0
    for step in range(len(values) + 1):
        if row < len(origins) and origins[row] == step:
            ahead, rise = level, slope
            for lead in range(horizon):
                rise *= damping
                ahead += rise
                forecasts[row, lead] = ahead + cycle[(phase + step + lead) % period]
            row += 1
        if step == len(values):
            break
        season = (phase + step) % period
        slope *= damping
        level += slope
        error = values[step] - level - cycle[season]
        if not np.isnan(error):
            total += error * error
            level += alpha * error
            slope += beta * error
            cycle[season] += gamma * error
    return forecasts, total
