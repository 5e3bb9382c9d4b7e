"""Users' arguments to the problem that a backtest or a study solves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from precip_tune.data.indices import IndexSource, indices_when_known
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.problem import Problem, make_problem
from precip_tune.evaluation.indices import DEFAULT_DELAY, Indices
from precip_tune.evaluation.target import Target

IndexSources: TypeAlias = IndexSource | Sequence[IndexSource] | None


def load_indices(sources: IndexSources) -> list[pd.Series]:
    """One source or several; a DataFrame indexed by dates gives one for each column."""
    if sources is None:
        return []
    if isinstance(sources, pd.DataFrame) and isinstance(sources.index, pd.DatetimeIndex):
        sources = [sources[name] for name in sources]
    listed = sources if isinstance(sources, list | tuple) else [sources]
    return [index for source in listed for index in indices_when_known(source)]


@dataclass(frozen=True)
class Framing:
    """All of a problem but its record, so that the stations of a network share it."""

    target: Target
    test: int | None
    indices: Indices
    seed: int

    @classmethod
    def of(
        cls,
        *,
        test: int | None = None,
        horizon: int = 1,
        window: int = 1,
        lead: int = 1,
        index: IndexSources = None,
        index_delay: int = DEFAULT_DELAY,
        seed: int = 0,
    ) -> "Framing":
        target = Target(horizon, window, lead)
        return cls(target, test, Indices.of(load_indices(index), index_delay), seed)

    def problem(self, record: Record) -> Problem:
        return make_problem(record, self.target, self.test, self.indices, self.seed)
