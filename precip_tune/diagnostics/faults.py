"""Faults of a gauge that would give a model false skill, and seasons that were never observed.

The limits are wide, so that real droughts, floods and wet decades are seldom taken for faults.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.data.checks import dry_runs
from precip_tune.data.record import Record
from precip_tune.data.wording import counted, listed

_CHANCE_OF_DRY_RUN = 1e-8
_FEWEST_ZEROS = 2
_GROSS_RATIO = 3  # to the highest of the other totals
_MOST_GROSS = 3
_FEWEST_WET = 12
_SHIFT_RATIO = 1.3
_SHIFT_STATISTIC = 6.5
_SHORTEST_LEVEL = 2  # years
_FEWEST_IN_LEVEL = 5  # steps


@dataclass(frozen=True)
class Fault:
    """A stretch of a record that looks wrong, such as a dead gauge's zeros."""

    kind: Literal["zeros", "gross", "shift"]
    start: int
    stop: int
    text: str  # a noun phrase
    factor: float = np.nan  # what brings these steps to the later level; NaN if nothing mends them


def record_faults(record: Record) -> list[Fault]:
    """Find runs of zeros and gross values, and then a change of level in the other values."""
    faults = _dead_runs(record) + _gross_values(record)
    return faults + _shift(record, mended(record.values, faults))


def mended(values: Floats, faults: list[Fault]) -> Floats:
    """Return the values without the faulty ones, and all at the latest level."""
    values = values.copy()
    for fault in faults:
        values[fault.start : fault.stop] *= fault.factor
    return values


def record_warnings(record: Record) -> list[str]:
    """Write a sentence for each fault, and one for the seasons that were never observed."""
    advice = {
        "zeros": "The gauge may have been out of order; if so, leave those values blank.",
        "gross": "Check it, and leave it blank if it is wrong.",
        "shift": "The gauge may have moved, or the unit changed; if so, keep the later part.",
    }
    warnings = [
        f"The record has {fault.text}. {advice[fault.kind]}" for fault in record_faults(record)
    ]
    if unseen := unobserved_seasons(record):
        warnings.append(
            f"The record has no value at all for {listed(unseen, 12)}, so no forecast is given for "
            f"{'it' if len(unseen) == 1 else 'them'}."
        )
    return warnings


def unobserved_seasons(record: Record) -> list[str]:
    """Name the seasons without any value, in a record that spans a year or more."""
    names = record.calendar.season_names
    if len(record) < len(names):
        return []
    seen = set(_seasons(record)[~np.isnan(record.values)].tolist())
    return [name for season, name in enumerate(names) if season not in seen]


def _seasons(record: Record) -> Ints:
    calendar = record.calendar
    return (calendar.phase(record.start) + np.arange(len(record))) % calendar.steps_per_year


def _dead_runs(record: Record) -> list[Fault]:
    """Find the runs of zeros that the rest of the record makes almost impossible."""
    if np.count_nonzero(record.values == 0) < _FEWEST_ZEROS:
        return []
    steps = np.flatnonzero(~np.isnan(record.values))
    is_dry, seasons = record.values[steps] == 0, _seasons(record)[steps]
    runs, log_chances = dry_runs(is_dry, seasons, _FEWEST_ZEROS)
    is_dead = log_chances < np.log(_CHANCE_OF_DRY_RUN)
    # A whole year without rain needs less proof where it has never happened otherwise.
    if not seasons.any() and np.count_nonzero(~is_dry) >= _FEWEST_WET:
        is_dead |= runs[:, 1] - runs[:, 0] == np.count_nonzero(is_dry)
    faults = []
    for first, end in runs[is_dead].tolist():
        start, last = int(steps[first]), int(steps[end - 1])
        text = (
            f"a run of {counted(end - first, 'zero')} from {record.dates[start]:%Y-%m} to "
            f"{record.dates[last]:%Y-%m}, where the rest of it is seldom so dry"
        )
        faults.append(Fault("zeros", start, last + 1, text))
    return faults


def _gross_values(record: Record) -> list[Fault]:
    values = record.values
    wet = (values > 0).nonzero()[0]
    if len(wet) < _FEWEST_WET:
        return []
    ordered = np.sort(values[wet])
    if ordered[-1] <= _GROSS_RATIO * ordered[-1 - _MOST_GROSS]:
        return []
    highest = wet[np.argsort(-values[wet])[: _MOST_GROSS + 1]]
    leaps = np.flatnonzero(values[highest[:-1]] > _GROSS_RATIO * values[highest[1:]])
    count = leaps[-1] + 1 if len(leaps) else 0
    return [
        Fault(
            "gross",
            step,
            step + 1,
            f"a gross value of {values[step]:,.0f} mm in {record.dates[step]:%Y-%m}, where its "
            f"highest ordinary total is {values[highest[count]]:,.0f} mm",
        )
        for step in sorted(highest[:count].tolist())
    ]


def _shift(record: Record, values: Floats) -> list[Fault]:
    """Find the clearest step change in the level, if it is both large and far beyond chance.

    It is the largest t statistic between the two sides of any date, on the seasonal anomalies
    of the square roots. Their variance is raised for the autocorrelation that remains.
    """
    steps = (~np.isnan(values)).nonzero()[0]
    values, seasons, count = values[steps], _seasons(record)[steps], len(steps)
    fewest = max(_SHORTEST_LEVEL * record.calendar.steps_per_year, _FEWEST_IN_LEVEL)
    if count < 2 * fewest:
        return []

    sizes = np.maximum(np.bincount(seasons), 1)

    def seasonal_means(series: Floats) -> Floats:
        return (np.bincount(seasons, series) / sizes)[seasons]

    roots = np.sqrt(values)
    anomalies = roots - seasonal_means(roots)
    cuts = np.arange(fewest, count - fewest + 1)
    contrasts = np.abs(anomalies.cumsum()[cuts - 1]) * np.sqrt(count / (cuts * (count - cuts)))
    cut, contrast = int(cuts[peak := contrasts.argmax()]), contrasts[peak]
    # Persistence only raises the variance, and most records fall far short without it.
    if contrast**2 * (count + _SHIFT_STATISTIC**2) < _SHIFT_STATISTIC**2 * (anomalies @ anomalies):
        return []
    left = np.concatenate([side - side.mean() for side in np.split(anomalies, [cut])])
    energy, covariance = left @ left, max(left[1:] @ left[:-1], 0.0)
    variance = energy / count * (energy + covariance) / max(energy - covariance, 1e-12)
    climatology = seasonal_means(values)
    if contrast <= _SHIFT_STATISTIC * np.sqrt(variance) + 1e-9:
        return []
    if not (values[:cut].any() and values[cut:].any()):
        return []
    before = values[:cut].sum() / climatology[:cut].sum()
    ratio = values[cut:].sum() / climatology[cut:].sum() / before
    if 1 / _SHIFT_RATIO < ratio < _SHIFT_RATIO:
        return []
    step = int(steps[cut])
    text = (
        f"a change of level near {record.dates[step]:%Y-%m}, after which its totals are "
        f"{ratio:.0%} of those before"
    )
    return [Fault("shift", 0, step, text, float(ratio))]
