"""Decompositions whose filters depend on the data, so that each origin needs a run of its own."""

from abc import abstractmethod
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.decompositions.base import Decomposition

LEAST_WINDOW = 24  # and the most that `min_window` may be
CACHE_BYTES = 64 * 2**20
BRANCHES = 8  # series kept that begin alike and then part
Window = Annotated[
    int | None,
    Field(ge=LEAST_WINDOW, description="Decompose at most this many steps; null means all."),
]


class Decomposed(NamedTuple):
    values: Floats
    rows: Floats


_DECOMPOSED: BoundedCache[list[Decomposed]] = BoundedCache(
    CACHE_BYTES, lambda branches: sum(each.values.nbytes + each.rows.nbytes for each in branches)
)


def forget_rows() -> None:
    """Empty the cache, so that the next decomposition does all its work."""
    _DECOMPOSED.clear()


class AdaptiveDecomposition(Decomposition):
    """Modes from slow to fast, and last the remainder that they leave."""

    window: int | None
    min_window: int = Field(
        LEAST_WINDOW, ge=6, le=LEAST_WINDOW, description="Decompose at least this many steps."
    )

    @abstractmethod
    def _modes(self, values: Floats) -> Floats:
        """Return a column for each mode."""

    def _last_modes(self, values: Floats) -> Floats:
        return self._modes(values)[-1]

    def cache_key(self) -> str:
        return repr(self)

    @property
    def warm_up(self) -> int:
        return self.min_window - 1

    def whole(self, values: Floats) -> Floats:
        modes = self._modes(np.asarray(values, dtype=float))
        return np.column_stack([modes, values - modes.sum(axis=1)])

    def causal(self, values: Floats) -> Floats:
        """Decompose at each origin, reusing the rows that an earlier fold has computed."""
        values = np.array(values, dtype=float)
        key = fingerprint(self.cache_key(), values[: self.min_window])
        branches = _DECOMPOSED.fetch(key, list)
        rows = np.full((len(values), len(self.names)), np.nan)
        shared = [_shared_length(values, branch.values) for branch in branches]
        if done := max(shared, default=0):
            rows[:done] = branches[shared.index(done)].rows[:done]
        if done == len(values):
            return rows
        for step in range(max(done, self.warm_up), len(values)):
            first = 0 if self.window is None else max(step + 1 - self.window, 0)
            modes = self._last_modes(values[first : step + 1])
            rows[step] = (*modes, values[step] - modes.sum())
        others = [each for each, n in zip(branches, shared, strict=True) if n < len(each.values)]
        _DECOMPOSED.put(key, [Decomposed(values, rows.copy()), *others][:BRANCHES])
        return rows


def mode_names(count: int) -> tuple[str, ...]:
    return (*(f"mode{number}" for number in range(1, count + 1)), "remainder")


def _shared_length(left: Floats, right: Floats) -> int:
    length = min(len(left), len(right))
    return int(np.argmax(np.append(left[:length] != right[:length], True)))
