"""Faults of a gauge that a model would pass off as skill, and seasons that were never observed.

The limits are wide, so that real droughts, floods and wet decades are seldom taken for faults.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from precip_tune.core.arrays import Floats, Ints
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
    """Runs of zeros and gross values, then a change of level in what they leave."""
    faults = _dead_runs(record) + _gross_values(record)
    return faults + _shift(record, mended(record.values, faults))


def mended(values: Floats, faults: list[Fault]) -> Floats:
    """Without the zeros and gross values, and all at the latest level."""
    values = values.copy()
    for fault in faults:
        values[fault.start : fault.stop] *= fault.factor
    return values


def record_warnings(record: Record) -> list[str]:
    """A sentence for each fault, and one for the seasons that were never observed."""
    advice = {
        "zeros": "A dead gauge looks like this; if it was, leave those values blank.",
        "gross": "Check it, and leave it blank if it is wrong.",
        "shift": "A moved gauge or a change of units looks like this; if so, keep the later part.",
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
    """Of a record that spans a year or more."""
    names = record.calendar.season_names
    if len(record) < len(names):
        return []
    seen = set(_seasons(record)[~np.isnan(record.values)])
    return [name for season, name in enumerate(names) if season not in seen]


def _seasons(record: Record) -> Ints:
    calendar = record.calendar
    return (calendar.phase(record.start) + np.arange(len(record))) % calendar.steps_per_year


def _dead_runs(record: Record) -> list[Fault]:
    """Runs of zeros that their seasons' dry shares, in the rest of the record, all but rule out."""
    steps = np.flatnonzero(~np.isnan(record.values))
    dry, seasons = record.values[steps] == 0, _seasons(record)[steps]
    counts, zeros = np.bincount(seasons), np.bincount(seasons, dry)
    faults = []
    for first, end in np.flatnonzero(np.diff(np.r_[False, dry, False])).reshape(-1, 2):
        if end - first < _FEWEST_ZEROS:
            continue
        own = np.bincount(seasons[first:end], minlength=len(counts))
        shares = (zeros - own + 0.5) / (counts - own + 1)
        # A whole year without rain needs less proof where it has never happened otherwise.
        whole_years = len(counts) == 1 and zeros[0] == own[0] and counts[0] - own[0] >= _FEWEST_WET
        if whole_years or own @ np.log(shares) < np.log(_CHANCE_OF_DRY_RUN):
            start, last = int(steps[first]), int(steps[end - 1])
            text = (
                f"a run of {counted(end - first, 'zero')} from {record.dates[start]:%Y-%m} to "
                f"{record.dates[last]:%Y-%m}, where the rest of it is seldom so dry"
            )
            faults.append(Fault("zeros", start, last + 1, text))
    return faults


def _gross_values(record: Record) -> list[Fault]:
    values = record.values
    wet = np.flatnonzero(values > 0)
    if len(wet) < _FEWEST_WET:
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
    """The most striking step in the level, if it is both large and far beyond chance.

    It is the largest t statistic between the two sides of any date, on the roots' seasonal
    anomalies, with their variance raised for the persistence that the step leaves.
    """
    steps = np.flatnonzero(~np.isnan(values))
    values, seasons, count = values[steps], _seasons(record)[steps], len(steps)
    fewest = max(_SHORTEST_LEVEL * record.calendar.steps_per_year, _FEWEST_IN_LEVEL)
    if count < 2 * fewest:
        return []

    def seasonal_means(of: Floats) -> Floats:
        return (np.bincount(seasons, of) / np.maximum(np.bincount(seasons), 1))[seasons]

    anomalies = np.sqrt(values) - seasonal_means(np.sqrt(values))
    cuts = np.arange(fewest, count - fewest + 1)
    contrasts = np.abs(anomalies.cumsum()[cuts - 1]) * np.sqrt(count / (cuts * (count - cuts)))
    cut = int(cuts[contrasts.argmax()])
    left = np.concatenate([side - side.mean() for side in np.split(anomalies, [cut])])
    energy, covariance = left @ left, max(left[1:] @ left[:-1], 0.0)
    variance = energy / count * (energy + covariance) / max(energy - covariance, 1e-12)
    usual = seasonal_means(values)
    if contrasts.max() <= _SHIFT_STATISTIC * np.sqrt(variance) + 1e-9:
        return []
    if not (values[:cut].any() and values[cut:].any()):
        return []
    ratio = (values[cut:].sum() / usual[cut:].sum()) / (values[:cut].sum() / usual[:cut].sum())
    if 1 / _SHIFT_RATIO < ratio < _SHIFT_RATIO:
        return []
    step = int(steps[cut])
    text = (
        f"a change of level near {record.dates[step]:%Y-%m}, after which its totals are "
        f"{ratio:.0%} of those before"
    )
    return [Fault("shift", 0, step, text, float(ratio))]
