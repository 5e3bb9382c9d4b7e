"""A wave of unknown period under noise: Harvey's damped stochastic cycle."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.jit import kernel
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part, Shape

_FEWEST_STEPS = 24
_PADDING = 8  # the periodogram has so many frequencies for each independent one
_SMOOTHINGS = (1, 5, 15)  # of the periodogram, in independent frequencies
_DAMPINGS = (0.7, 0.9, 0.97, 1.0)
_SHARES = (0.05, 0.3)
_REFINEMENTS = 14


class Cycle(Part):
    """Fits a wave whose period is estimated from the data.

    It is meant for anomalies. It forecasts the mean unless the wave is too strong to be chance.
    """

    kind: Literal["cycle"] = "cycle"
    min_period: float = Field(3.0, ge=2, description="The period is at least this many steps.")
    drifts: bool = Field(True, description="Let its size and timing vary; else fit a sine wave.")
    penalty: float = Field(
        1.0, ge=0, le=100, description="Larger values require more evidence for a wave."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedCycle":
        known = history.values[~np.isnan(history.values)]
        if len(known) < _FEWEST_STEPS or not np.ptp(known):
            return FittedCycle(float(history.filled.mean()), 0.0, 0.0, 0.5, 0.0, horizon)
        series, highest = history.values - known.mean(), 2 * np.pi / self.min_period
        dampings = _DAMPINGS if self.drifts else (1.0,)
        starts = np.array(list(product(_peaks(series, highest), dampings, _SHARES)))
        (frequency, damping, share), gain = _maximize(series, starts, highest, self.drifts)
        # Among about as many frequencies as there are values, one gains log(n) by luck.
        margin = gain - self.penalty * (math.log(len(known)) + 3)
        weight = (1 + math.tanh(margin / 2)) / 2
        return FittedCycle(float(known.mean()), frequency, damping, share, weight, horizon)

    def fit_seconds(self, shape: Shape) -> float:
        return 5e-6 * shape.length

    def refusal(self, shape: Shape) -> str | None:
        is_short = shape.length < _FEWEST_STEPS
        return f"a cycle needs {_FEWEST_STEPS} steps to train on" if is_short else None


@dataclass(frozen=True)
class FittedCycle(Fitted):
    mean: float
    frequency: float  # radians in a step
    damping: float  # the share of the wave that is left after a step
    share: float  # of the variance
    weight: float  # the chance that there is a wave
    horizon: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        states = np.zeros((len(history) + 1, 2))
        _filter(history.values - self.mean, self.frequency, self.damping, self.share, states)
        ahead = np.arange(self.horizon)
        angles, sizes = self.frequency * ahead, self.weight * self.damping**ahead
        wave = states[origins, :1] * np.cos(angles) + states[origins, 1:] * np.sin(angles)
        return self.mean + sizes * wave

    def details(self) -> dict[str, float]:
        period = {"period": 2 * math.pi / self.frequency} if self.frequency else {}
        return period | {"damping": self.damping, "share": self.share, "weight": self.weight}


def _peaks(series: Floats, highest: float) -> list[float]:
    """Find the periodogram's highest frequency, raw and smoothed, for narrow and broad waves."""
    size = _PADDING * len(series)
    power, peaks = np.abs(np.fft.rfft(np.nan_to_num(series), size)) ** 2, []
    allowed = int(highest * size / (2 * np.pi)) + 1
    for width in _SMOOTHINGS:
        smooth = np.convolve(power, np.hanning(_PADDING * (width - 1) + 3), "same")[:allowed]
        peaks.append(2 * np.pi * int(np.argmax(smooth)) / size)
    return peaks


@kernel()
def _maximize(
    series: Floats, starts: Floats, highest: float, drifts: bool
) -> tuple[tuple[float, float, float], float]:
    """Climb from the best start, one parameter at a time. Return them, and the gain over noise."""
    states = np.zeros((len(series) + 1, 2))
    best, most = starts[0], -np.inf
    for start in starts:
        likelihood = _filter(series, start[0], start[1], start[2], states)
        if likelihood > most:
            best, most = start, likelihood
    lows, highs = np.array([0.0, 1.0 - drifts, 0.001]), np.array([highest, 1.0, 0.999])
    width = 1 - best[1] + 2 / len(series)
    steps = np.array([width / 4, width / 2, best[2] / 2])
    for _ in range(_REFINEMENTS):
        for at in range(3):
            point = best.copy()
            point[at] = min(max(point[at] + steps[at], lows[at]), highs[at])
            likelihood = _filter(series, point[0], point[1], point[2], states)
            steps[at] *= 1.5 if likelihood > most else -0.6
            if likelihood > most:
                best, most = point, likelihood
    return (best[0], best[1], best[2]), most - _filter(series, 0.0, 0.0, 0.0, states)


@kernel()
def _filter(
    series: Floats, frequency: float, damping: float, share: float, states: Floats
) -> float:
    """Run the Kalman filter, writing each step's predicted state. Return the log-likelihood."""
    cos, sin = damping * math.cos(frequency), damping * math.sin(frequency)
    wave, twin, first, cross, second = 0.0, 0.0, share, 0.0, share  # and their covariance
    shock, squares, logs, count = share * (1 - damping**2), 0.0, 0.0, 0
    for step in range(len(series)):
        if not np.isnan(series[step]):
            error, variance = series[step] - wave, first + 1 - share
            squares, logs = squares + error**2 / variance, logs + math.log(variance)
            count += 1
            wave, twin = wave + first * error / variance, twin + cross * error / variance
            second -= cross**2 / variance
            first, cross = first * (1 - share) / variance, cross * (1 - share) / variance
        wave, twin = cos * wave + sin * twin, cos * twin - sin * wave
        first, cross, second = (
            cos**2 * first + 2 * cos * sin * cross + sin**2 * second + shock,
            cos * sin * (second - first) + (cos**2 - sin**2) * cross,
            sin**2 * first - 2 * cos * sin * cross + cos**2 * second + shock,
        )
        states[step + 1, 0], states[step + 1, 1] = wave, twin
    return -(count * np.log(squares / max(count, 1)) + logs) / 2
