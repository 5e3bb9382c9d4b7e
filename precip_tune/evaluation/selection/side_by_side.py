"""Several models' test forecasts on the steps that they have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import Scores, skill_scores
from precip_tune.evaluation.backtesting.station_results import forecast_frame
from precip_tune.evaluation.forecasts import as_tables
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.multiple_tests import adjusted_pvalues

CLIMATOLOGY = "climatology"
_KEY = ["date", "station", "lead"]


class Entry(NamedTuple):
    """One row of a comparison: a trial with its test forecasts."""

    name: str
    problem: Problem
    trial: Trial
    test: Evaluation
    is_reference: bool = False
    trials: int = 1  # of which it was the best


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Climatology and the observations are those of the first entry's problem."""

    entries: Sequence[Entry]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """By date, station and lead: the observation, each entry's forecast and climatology's."""
        first = self.entries[0].problem
        normal = forecast_frame(first, first.test.climatology).set_index(_KEY)
        own = [
            forecast_frame(each.problem, each.test.forecasts).set_index(_KEY)["forecast"]
            for each in self.entries
        ]
        table = pd.concat([normal["observed"], *own, normal["forecast"]], axis=1, join="inner")
        table = table.set_axis(["observed", *self.names], axis=1).dropna().sort_index()
        if table.empty:
            spans = "; ".join(f"{each.name}: {each.problem.test_span}" for each in self.entries)
            raise InputError(
                f"the studies have no tested step and lead in common ({spans}); tune them with "
                "the same --test and --lead"
            )
        return table

    @property
    def names(self) -> list[str]:
        return [*(entry.name for entry in self.entries), CLIMATOLOGY]

    @cached_property
    def scores(self) -> list[Scores]:
        """For each of `names`. A model with other steps of its own gets point scores alone."""
        tables, first = self._tables, self.entries[0]
        own = [(each, each.test.metrics) for each in self.entries] + [
            (first, first.test.climatology)
        ]
        return [
            scores if self._is_whole(entry) else skill_scores(tables[0], table, tables[-1])
            for (entry, scores), table in zip(own, tables[1:], strict=True)
        ]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """`dm_stat` is positive where `a` is the better. The adjustment counts all the pairs."""
        observed, *tables = self._tables
        last_lead = int(self.forecasts.index.get_level_values("lead").max())
        overlap = last_lead + self.entries[0].problem.target.window - 1
        rows = []
        for (a, first), (b, second) in combinations(zip(self.names, tables, strict=True), 2):
            test = diebold_mariano(observed, first, second, overlap)
            rows.append({"a": a, "b": b, "dm_stat": test.statistic, "dm_pvalue": test.pvalue})
        pairs = pd.DataFrame(rows)
        return pairs.assign(dm_pvalue_adjusted=adjusted_pvalues(pairs["dm_pvalue"].to_numpy()))

    @property
    def verdict(self) -> str:
        pairs, dates = self.pairs, self.forecasts.index.get_level_values("date")
        problem = self.entries[0].problem
        first, last = problem.record.dates.get_indexer(dates[[0, -1]])
        span = f"On {problem.span(first, last + problem.target.window)}"
        if pairs["dm_pvalue"].isna().all():
            return f"{span}, there are too few forecasts to test any pair."
        sure = pairs[pairs["dm_pvalue_adjusted"] < ALPHA]
        normal = sure[sure["b"] == CLIMATOLOGY]
        better, worse = (", ".join(normal["a"][sign * normal["dm_stat"] > 0]) for sign in (1, -1))
        among = len(sure) - len(normal), len(pairs) - len(self.entries)
        clauses = [
            f"better than climatology: {better}" if better else "none is shown to beat climatology",
            worse and f"worse than climatology: {worse}",
            f"pairs that differ beyond chance: {among[0]} of {among[1]}" if among[1] else "",
        ]
        found = "; ".join(filter(None, clauses))
        return f"{span}, with p-values adjusted for {len(pairs)} tests: {found}."

    def _is_whole(self, entry: Entry) -> bool:
        same_rain = entry.problem.network.fingerprint == self.entries[0].problem.network.fingerprint
        return same_rain and entry.test.metrics["n"] == len(self.forecasts)

    @cached_property
    def _tables(self) -> Floats:
        return as_tables(self.forecasts)
