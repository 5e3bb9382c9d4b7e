"""Chronological training, validation and test periods."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.record import Record
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.panel import Panel

FOLDS = 3
_TEST_SHARE = 0.2
_MOST_TEST_YEARS = 10
_VALIDATION_SHARE = 0.5
FEWEST_SCORED = 3


@dataclass(frozen=True)
class Split:
    """The periods, in steps. Each fold and the test period have a model fitted on all before."""

    fold_starts: tuple[int, ...]
    test_start: int
    end: int

    @property
    def validation_start(self) -> int:
        return self.fold_starts[0]

    @property
    def folds(self) -> tuple[tuple[int, int], ...]:
        return tuple(pairwise((*self.fold_starts, self.test_start)))

    def shifted(self, steps: int) -> "Split":
        starts = tuple(start + steps for start in self.fold_starts)
        return Split(starts, self.test_start + steps, self.end + steps)


def make_split(
    record: Record, target: Target, test: int | None = None, fewest_test: int = 0
) -> Split:
    """Hold back the last `test` steps; validate on the later half of the rest."""
    period, length, units = record.calendar.steps_per_year, len(record), f"{record.calendar.unit}s"
    fewest_training = shortest_training(period, target)
    fewest_held = max(period, FEWEST_SCORED + target.steps - 1)
    if length < fewest_training + 2 * fewest_held:
        raise InputError(
            f"{record.name} is too short: it has {length} {units}, and training, validating and "
            f"testing need {fewest_training + 2 * fewest_held}"
        )
    if test is None:
        years = min(round(_TEST_SHARE * length / period), _MOST_TEST_YEARS if period > 1 else 30)
        test = min(
            max(years * period, fewest_held, fewest_test), length - fewest_training - fewest_held
        )
    if not target.steps <= test <= length - fewest_training - fewest_held:
        raise InputError(
            f"--test must be from {target.steps} to {length - fewest_training - fewest_held} for "
            f"{record.name}, not {test}: of its {length} {units}, enough must be left to train on"
        )
    test_start = length - test
    validation = max(round(_VALIDATION_SHARE * test_start / period) * period, fewest_held)
    validation = min(validation, test_start - fewest_training)
    starts = np.linspace(test_start - validation, test_start, FOLDS, endpoint=False)
    split = Split(tuple(int(start) for start in starts), test_start, length)
    for name, start, stop, fewest, wanted in (
        ("training", 0, split.validation_start, fewest_training // 2, Target()),
        ("validation", split.validation_start, test_start, FEWEST_SCORED, target),
        ("test", test_start, length, 1, target),
    ):
        known = known_targets(record.values[start:stop], wanted)
        if known < fewest:
            what = units if wanted.steps == wanted.horizon else "targets to score"
            raise InputError(
                f"{record.name} has too many gaps: its {name} period, {record.dates[start]:%Y-%m} "
                f"to {record.dates[stop - 1]:%Y-%m}, has {known} known {what}; change --test or "
                "cut the record"
            )
    return split


def shortest_training(period: int, target: Target) -> int:
    """Return the fewest training steps; half may be gaps. Intervals need a few whole windows."""
    return max(3 * period, 12, FEWEST_SCORED + target.window - 1)


def ready_origins(panel: Panel, target: Target) -> Ints:
    """Return the first origin at which each station has enough to train on."""
    fewest = shortest_training(panel.period, target)
    lacking = np.cumsum(~np.isnan(panel.values), axis=0) < fewest // 2
    return np.maximum(panel.firsts + fewest, lacking.sum(axis=0) + 1)


def known_targets(values: Floats, target: Target) -> Ints:
    """Count, by column, the known targets of the origins in `values`. A gap spoils a total."""
    if len(values) < target.lead - 1 + target.window:
        return np.zeros(values.shape[1:], np.int64)
    windows = sliding_window_view(values[target.lead - 1 :], target.window, axis=0)
    return np.asarray(np.sum(~np.isnan(windows).any(axis=-1), axis=0))
