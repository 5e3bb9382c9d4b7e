"""The predictors of the anomaly regression. Row t of each depends only on steps up to t."""

from dataclasses import dataclass

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.jit import kernel

_SLOW_YEARS = 5
_INDEX_BASELINE_YEARS = 10
_TENDENCY_STEPS = 4
_FADING = 0.8
_HARMONIC_SIZES = (1.0, 0.7, 0.4)  # a priori, an effect varies smoothly through the year


@dataclass(frozen=True)
class Predictor:
    name: str
    values: Floats
    variance: float  # of its coefficient, a priori, once it is standardised
    seasonality: float  # the size of its effect's annual cycle beside the effect's mean
    spread: float = 1.0
    expected: float = 0.0  # its coefficient one step ahead, a priori
    fading: float = 1.0  # the share of that which is left a month further ahead
    centre: float = 0.0


def own_predictors(anomalies: Floats, period: int, memory: float) -> list[Predictor]:
    """Return the record's mean anomaly over the last `memory` months, and over years.

    Both are scaled as if the anomalies were noise, and expected to persist a little. Anomalies
    from the sample's own mean seem to revert to it, most of all where their average varies least.
    """

    def average(span: float) -> tuple[Floats, float]:
        return moving_average(anomalies, span), (2 * span - 1) ** -0.5

    recent, recent_spread = average(max(1.0, memory * period / 12))
    slow, slow_spread = average(_SLOW_YEARS * period)
    return [
        Predictor("recent", recent, 0.0015, 0.55, recent_spread, expected=0.08, fading=0.6),
        Predictor("slow", slow, 0.0003, 0.7, slow_spread, expected=0.15),
    ]


def index_predictors(name: str, index: Floats, period: int, nonlinear: bool) -> list[Predictor]:
    """Return a standardised index's level, its tendency, and the square of its positive phase.

    The level is taken against the last decade, so that a warming ocean is not read as an event.
    """
    level = index - moving_average(index, _INDEX_BASELINE_YEARS * period)
    predictors = [
        Predictor(name, level, 0.0004, 1.0),
        Predictor(f"{name}_tendency", level - moving_average(level, _TENDENCY_STEPS), 0.0002, 1.0),
    ]
    if nonlinear:  # a strong El Niño does far more than twice what a weak one does
        excess = np.maximum(level, 0) ** 2 - 0.8 * level  # 0.8 leaves it uncorrelated with level
        predictors.append(Predictor(f"{name}_extreme", excess, 0.0003, 1.0))
    return predictors


def season_waves(period: int, harmonics: int) -> tuple[list[str], Floats, Floats]:
    """Return the annual harmonics' names, their values by season (row), and their prior sizes."""
    angles = 2 * np.pi * np.arange(period) / period
    names, waves, sizes = [], [], []
    for order in range(1, min(harmonics, period // 2) + 1):
        for wave in (np.cos, np.sin) if 2 * order < period else (np.cos,):
            names.append(f"{wave.__name__}{order}")
            waves.append(wave(order * angles))
            sizes.append(_HARMONIC_SIZES[order - 1])
    return names, np.reshape(waves, (len(names), period)).T, np.array(sizes)


def moving_average(series: Floats, span: float) -> Floats:
    """Average along the last axis from zero, so that the newest value weighs 1 / `span`."""
    average = np.ascontiguousarray(series / span)
    _accumulate(np.atleast_2d(average), 1 - 1 / span)
    return average


@kernel()
def _accumulate(rows: Floats, decay: float) -> None:
    for row in rows:
        for step in range(1, len(row)):
            row[step] += decay * row[step - 1]


def faded_over_gaps(series: Floats) -> Floats:
    """Fill each gap of a standardised series with its last known value, fading to zero."""
    steps = np.arange(len(series))
    newest = np.maximum.accumulate(np.where(np.isnan(series), 0, steps))
    return np.nan_to_num(series[newest]) * _FADING ** (steps - newest)


def delayed(series: Floats, steps: int) -> Floats:
    """Delay a series by `steps`, and fill its start with zeros."""
    return np.concatenate([np.zeros(steps), series])[: len(series)]
