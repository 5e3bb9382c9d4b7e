"""Invertible transforms of a series, each learned from the training history alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.forecasters.climatology import smooth_means
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.forecasters.panel import Panel

_DEVIATIONS_IN_A_DEPARTURE = 1.25  # of normal noise: its standard deviation over its mean size


class Transform(Protocol):
    """A fitted change of a series, which can be undone on its forecasts."""

    def apply(self, history: History) -> History: ...

    def invert(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        """Turn forecasts of the transformed series into forecasts of `history`."""

    def describe(self) -> str:
        """Write the transform as an equation in `x`."""


@dataclass(frozen=True)
class Power:
    """Box-Cox of x + 1, so that dry steps are allowed; Yeo and Johnson's extension below zero."""

    exponent: float
    ceiling: float  # keeps a wild forecast from growing exponentially on the way back

    def apply(self, history: History) -> History:
        return history.derive(_yeo_johnson(history.filled, self.exponent))

    def invert(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        size = np.abs(np.minimum(forecasts, self.ceiling))
        above, below = _unbend(size, self.exponent), -_unbend(size, 2 - self.exponent)
        return np.where(forecasts >= 0, above, below)

    def describe(self) -> str:
        if self.exponent == 0:
            return "log(x + 1)"
        return f"((x + 1) ** {self.exponent!r} - 1) / {self.exponent!r}"


@dataclass(frozen=True)
class Affine:
    """Subtracts a level for each season and a trend, then divides by a scale for each season."""

    levels: Floats
    scales: Floats
    slope: float = 0.0

    def _at(self, history: History, steps: Ints) -> tuple[Floats, Floats]:
        season = history.season(steps) % len(self.levels)
        return self.levels[season] + self.slope * steps, self.scales[season]

    def apply(self, history: History) -> History:
        level, scale = self._at(history, np.arange(len(history)))
        return history.derive((history.filled - level) / scale)

    def invert(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        level, scale = self._at(history, target_steps(origins, forecasts.shape[1]))
        return forecasts * scale + level

    def describe(self) -> str:
        level, scale = (
            repr(each.item()) if len(each) == 1 else f"{each.tolist()}[season]"
            for each in (self.levels, self.scales)
        )
        trend = f" - {self.slope!r} * step" if self.slope else ""
        return f"(x - {level}{trend}) / {scale}".replace("- -", "+ ")


@dataclass(frozen=True)
class Difference:
    lag: int

    def apply(self, history: History) -> History:
        before = take(history.filled, np.arange(len(history)) - self.lag)
        return replace(
            history, values=history.values - before, filled=np.nan_to_num(history.filled - before)
        )

    def invert(self, forecasts: Floats, history: History, origins: Ints) -> Floats:
        known = take(history.filled, target_steps(origins - self.lag, self.lag))
        path = np.hstack([known, forecasts])
        for column in range(self.lag, path.shape[1]):
            path[:, column] += path[:, column - self.lag]
        return path[:, self.lag :]

    def describe(self) -> str:
        return f"x - x[step - {self.lag}]"


def _bend(size: Floats, exponent: float) -> Floats:
    return np.expm1(exponent * np.log1p(size)) / exponent if exponent else np.log1p(size)


def _unbend(size: Floats, exponent: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.expm1(np.log1p(exponent * size) / exponent if exponent else size)


def _yeo_johnson(values: Floats, exponent: float) -> Floats:
    size = np.abs(values)
    return np.where(values >= 0, _bend(size, exponent), -_bend(size, 2 - exponent))


def _known(history: History) -> Floats:
    if np.isnan(history.values).all():
        raise FitError("there is no value from which to learn the transform")
    return history.values[~np.isnan(history.values)]


def _power(history: History, exponent: float) -> Power:
    return Power(exponent, float(_bend(3 * np.abs(_known(history)).max(), exponent)))


def _box_cox(history: History) -> Power:
    known = _known(history)
    stretch = (np.sign(known) * np.log1p(np.abs(known))).mean()

    def log_likelihood(exponent: float) -> float:
        variance = _yeo_johnson(known, exponent).var()
        return (exponent - 1) * stretch - np.log(variance) / 2 if variance else -np.inf

    return _power(history, max((step / 20 for step in range(31)), key=log_likelihood))


def _anomalies(history: History) -> Affine:
    known = _known(history)
    seasons = history.season(np.flatnonzero(~np.isnan(history.values)))
    groups = [known[seasons == season] for season in range(history.period)]
    groups = [group if len(group) else known for group in groups]
    # Without a floor, the first rain in a season that was always dry would be a vast anomaly.
    scales = np.maximum([group.std() for group in groups], 0.1 * known.std() or 1.0)
    return Affine(np.array([group.mean() for group in groups]), scales)


def smooth_anomalies(panel: Panel) -> Callable[[int, History], Affine]:
    """Standardise by means and spreads that are smoothed as far as their noise warrants.

    All stations are smoothed together, which is far quicker. The result gives one's transform.
    """
    levels = smooth_means(panel)
    sizes = np.abs(panel.values - levels.T[panel.season(np.arange(len(panel)))])
    spreads = _DEVIATIONS_IN_A_DEPARTURE * smooth_means(replace(panel, values=sizes))
    return lambda column, history: Affine(
        levels[column], np.maximum(spreads[column], 0.1 * _known(history).std() or 1.0)
    )


def _detrended(history: History) -> Affine:
    slope, level = np.polyfit(np.flatnonzero(~np.isnan(history.values)), _known(history), 1)
    return Affine(np.array([level]), np.ones(1), float(slope))


def _min_max(history: History) -> Affine:
    known = _known(history)
    scale = (np.ptp(known) or 1.0) / 0.8
    return Affine(np.array([known.min() - 0.1 * scale]), np.array([scale]))


TRANSFORMS: dict[str, Callable[[History], Transform]] = {
    "log": lambda history: _power(history, 0.0),
    "sqrt": lambda history: _power(history, 0.5),
    "boxcox": _box_cox,
    "anomalies": _anomalies,
    "smooth_anomalies": lambda history: smooth_anomalies(Panel.of(history))(0, history),
    "detrended": _detrended,
    "differenced": lambda history: Difference(1),
    "seasonally_differenced": lambda history: Difference(history.period),
    "minmax": _min_max,
}
