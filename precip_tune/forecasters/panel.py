"""The series of many stations in one array, on one calendar. A gauge is a panel of one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.forecasters.history import History, fill_from_past, take, target_steps
from precip_tune.forecasters.surroundings import Surroundings


@dataclass(frozen=True, eq=False)
class Panel:
    """Row t of each array was known at the end of step t. Origins count the panel's steps.

    The time before a station's first step is NaN, but it is not a gap, and is never filled.
    """

    values: Floats  # (steps, stations)
    firsts: Ints  # the step on which each station's record begins
    period: int  # steps in a year
    phase: int  # the season of step 0
    indices: Floats  # (steps, indices)
    index_names: tuple[str, ...]
    surroundings: Surroundings | None  # with hindcasts
    columns: Ints  # each station's place in the whole network
    months: Ints | None = None  # in which each step begins, from January 1970

    @classmethod
    def of(cls, history: History) -> Self:
        """Make a panel of one series, for the parts that read no surroundings."""
        zero, predictors = np.zeros(1, np.int64), (history.indices, history.index_names)
        values = history.values[:, None]
        return cls(values, zero, history.period, history.phase, *predictors, None, zero)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def stations(self) -> int:
        return self.values.shape[1]

    def station(self, column: int) -> History:
        """Return one station's history, whose steps count from its own start."""
        first = int(self.firsts[column])
        values = self.values[first:, column].copy()
        return History(
            values,
            fill_from_past(values, self.period),
            self.period,
            (self.phase + first) % self.period,
            self.indices[first:],
            self.index_names,
            np.empty((len(values), 0)),
            self.surroundings,
            int(self.columns[column]),
            first,
            self.months,
        )

    def select(self, columns: Ints | slice) -> Self:
        return replace(
            self,
            values=self.values[:, columns],
            firsts=self.firsts[columns],
            columns=self.columns[columns],
        )

    def blocks(self, size: int) -> Iterator[tuple[slice, Self]]:
        """Yield runs of at most `size` stations, so that work on each needs little memory."""
        for start in range(0, self.stations, size):
            yield (columns := slice(start, start + size)), self.select(columns)

    def until(self, origin: int) -> Self:
        return replace(self, values=self.values[:origin], indices=self.indices[:origin])

    def sealed(self, origin: int) -> Self:
        """Return a copy that holds nothing from `origin` on, not even behind a view."""
        return replace(
            self,
            values=self.values[:origin].copy(),
            indices=self.indices[:origin].copy(),
            surroundings=self.surroundings and self.surroundings.until(origin),
        )

    def season(self, steps: Ints) -> Ints:
        return (steps + self.phase) % self.period

    def by_year(self, values: Floats | None = None) -> Floats:
        """Arrange its values, or others on its steps, as (years, seasons, stations) with NaN."""
        values = self.values if values is None else values
        years = -(-(self.phase + len(values)) // self.period)
        padded = np.full((years * self.period, values.shape[1]), np.nan)
        padded[self.phase : self.phase + len(values)] = values
        return padded.reshape(years, self.period, values.shape[1])

    def ahead(self, origins: Ints, horizon: int) -> Floats:
        """Return what followed each origin, as (origins, stations, steps ahead)."""
        return take(self.values, target_steps(origins, horizon)).transpose(0, 2, 1)

    def never_observed(self, steps: Ints, window: int = 1) -> Bools:
        """Tell, by step and station, whether the `window` has a season without any value."""
        unseen = np.asarray(np.isnan(self.by_year()).all(axis=0))
        return np.asarray(unseen[self.season(target_steps(steps, window))].any(axis=1))
