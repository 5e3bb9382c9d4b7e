"""Additive exponential smoothing: ETS(A,N,A) and, with a damped trend, ETS(A,Ad,A)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.jit import kernel
from precip_tune.forecasters.climatology import seasonal_means
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape

# Rainfall wants rates near zero, so the search is even in their logarithm.
_RATES = np.r_[0.0, np.geomspace(1e-3, 0.95, 36)]
_SWEEPS = 3


class Smoothing(Part):
    """Applies exponential smoothing to a level, a seasonal cycle and optionally a damped trend."""

    kind: Literal["smoothing"] = "smoothing"
    alpha: float | None = Field(
        None, ge=0, le=1, description="This is the level's rate; by default it is fitted."
    )
    gamma: float | None = Field(
        None, ge=0, le=1, description="This is the seasonal cycle's rate; by default it is fitted."
    )
    trend: bool = Field(False, description="Add a damped trend, whose rate is fitted.")
    damping: float = Field(0.9, gt=0, le=1, description="Each step keeps this share of the trend.")

    def fit(self, history: History, horizon: int, seed: int) -> "FittedSmoothing":
        return self.fit_stations(Panel.of(history), horizon, seed)[0]

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> list["FittedSmoothing"]:
        # The cycle starts at the training means: the least-squares start when the rates are small.
        starts = seasonal_means(panel, np.array([len(panel)]))[0].T.copy()
        seasonal = panel.period > 1
        given = np.array([self.alpha or 0.0, 0.0, (self.gamma or 0.0) * seasonal])
        free = np.flatnonzero([self.alpha is None, self.trend, self.gamma is None and seasonal])
        fits = []
        for values, start in zip(panel.values.T.copy(), starts, strict=True):
            rates = given.copy()
            for place in np.tile(free, _SWEEPS if len(free) > 1 else 1):
                rates[place] = _best_rate(values, panel.phase, start, rates, place, self.damping)
            alpha, beta, gamma = rates.tolist()
            fits.append(FittedSmoothing(start, alpha, beta, gamma, self.damping, horizon))
        return fits

    def fit_seconds(self, shape: Shape) -> float:
        return 5e-7 * shape.length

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
        forecasts = _smooth(values, history.phase, start, *rates, wanted, self.horizon)[places]
        forecasts[origins == 0] = np.nan
        return forecasts

    def estimates(self, history: History) -> dict[str, tuple[float, float]]:
        return {name: (rate, np.nan) for name, rate in self.details().items()}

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
) -> Floats:
    """Forecast from the rising `origins`. A gap leaves the states to run on."""
    cycle, period = start.copy(), len(start)
    forecasts = np.empty((len(origins), horizon))
    level = slope = 0.0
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
            level += alpha * error
            slope += beta * error
            cycle[season] += gamma * error
    return forecasts


@kernel()
def _best_rate(
    values: Floats, phase: int, start: Floats, rates: Floats, place: int, damping: float
) -> float:
    """Find the value of one rate with the least squared one-step error, filtering all at once."""
    count, period = len(_RATES), len(start)
    tried, cycle = np.empty((3, count)), np.empty((period, count))
    level, slope, total = np.zeros(count), np.zeros(count), np.zeros(count)
    for at in range(count):
        for row in range(3):
            tried[row, at] = _RATES[at] if row == place else rates[row]
        for season in range(period):
            cycle[season, at] = start[season]
    for step, value in enumerate(values):
        terms, is_gap = cycle[(phase + step) % period], np.isnan(value)
        for at in range(count):
            slope[at] *= damping
            level[at] += slope[at]
            error = 0.0 if is_gap else value - level[at] - terms[at]
            total[at] += error * error
            level[at] += tried[0, at] * error
            slope[at] += tried[1, at] * error
            terms[at] += tried[2, at] * error
    best, least = _RATES[0], np.inf
    for at in range(count):
        # Outside the usual region, the filter may diverge.
        is_usual = tried[1, at] <= tried[0, at] and tried[0, at] + tried[2, at] <= 1
        if total[at] < least and (is_usual or _RATES[at] == rates[place]):
            best, least = _RATES[at], total[at]
    return best
