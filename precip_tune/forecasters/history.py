"""What a model sees: plain arrays in which row t was known at the end of step t."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.cache import fingerprint
from precip_tune.forecasters.surroundings import Surroundings

_INDEX_YEARS = 20
_INDEX_STEPS = 30


@dataclass(frozen=True, eq=False)
class History:
    """A regular series. An *origin* is a count of steps seen: origin o forecasts `values[o:]`."""

    values: Floats  # NaN where missing: train on these and score against these
    filled: Floats  # gaps filled from the past: read these as inputs
    period: int  # steps in a year
    phase: int  # the season of values[0], from 0
    indices: Floats  # (steps, indices): the newest published value; NaN where there is none
    index_names: tuple[str, ...]
    components: Floats  # (steps, components) of the enclosing decomposition, if there is one
    # With hindcasts: its network, its own column there, and the network's step of values[0].
    surroundings: Surroundings | None = None
    column: int = 0
    offset: int = 0
    months: Ints | None = None  # in which each of the network's steps begins, from January 1970

    @classmethod
    def of(
        cls,
        values: Floats,
        period: int,
        phase: int = 0,
        indices: Floats | None = None,
        index_names: tuple[str, ...] = (),
    ) -> Self:
        values = np.array(values, dtype=float)
        nothing = np.empty((len(values), 0))
        indices = nothing if indices is None else np.array(indices, dtype=float)
        return cls(
            values, fill_from_past(values, period), period, phase, indices, index_names, nothing
        )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def own_months(self) -> Ints:
        steps = self.offset + np.arange(len(self))
        return steps if self.months is None else self.months[steps]

    def cut(self, start: int, stop: int) -> Self:
        return replace(
            self,
            values=self.values[start:stop],
            filled=self.filled[start:stop],
            phase=(self.phase + start) % self.period,
            indices=self.indices[start:stop],
            components=self.components[start:stop],
            offset=self.offset + start,
        )

    def until(self, origin: int) -> Self:
        return self.cut(0, origin)

    def derive(self, filled: Floats) -> Self:
        """Return another series on the same steps, which is missing where this one is."""
        return replace(self, values=np.where(np.isnan(self.values), np.nan, filled), filled=filled)

    def season(self, steps: Ints) -> Ints:
        return (steps + self.phase) % self.period

    def long_indices(self) -> Bools:
        return long_indices(self.indices, self.period)

    def fingerprint(self) -> str:
        arrays = (self.values, self.filled, self.indices, self.components)
        return fingerprint(*arrays, self.period, self.phase, self.index_names)


def long_indices(indices: Floats, period: int) -> Bools:
    """Tell which indices are known for long enough to train on: half the steps, or twenty years.

    An effect fitted to a few years is mostly noise, and does harm.
    """
    enough = min(len(indices) / 2, max(_INDEX_YEARS * period, _INDEX_STEPS))
    return (~np.isnan(indices)).sum(axis=0) >= enough


def take(series: Floats, steps: Ints) -> Floats:
    """Return `series[steps]`, with NaN for steps outside it."""
    inside = (steps >= 0) & (steps < len(series))
    taken = np.full(steps.shape + series.shape[1:], np.nan)
    taken[inside] = series[steps[inside]]
    return taken


def target_steps(origins: Ints, horizon: int) -> Ints:
    """Return the step that each origin (row) forecasts at each lead (column)."""
    return origins[:, None] + np.arange(horizon)


def fill_from_past(values: Floats, period: int) -> Floats:
    """Fill each gap with the mean of its season so far, or else the mean of all values so far."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values.copy()
    totals = np.zeros((2, -(-len(values) // period) * period))  # of the values, and their count
    totals[:, : len(values)] = np.where(gaps, 0.0, values), ~gaps
    seasonal = totals.reshape(2, -1, period).cumsum(axis=1).reshape(2, -1)
    sums, counts = np.where(seasonal[1] > 0, seasonal, totals.cumsum(axis=1))[:, : len(values)]
    return np.where(gaps, sums / np.maximum(counts, 1), values)
