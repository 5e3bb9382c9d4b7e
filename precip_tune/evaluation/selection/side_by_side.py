"""Several models' test forecasts on the steps that they have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.wording import counted
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import Scores, skill_scores
from precip_tune.evaluation.backtesting.station_results import forecast_frame
from precip_tune.evaluation.forecasts import Forecasts, as_tables
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.multiple_tests import adjusted_pvalues

CLIMATOLOGY = "climatology"
NOT_CHECKED = "from outside, not checked for look-ahead"
_KEY = ["date", "station", "lead"]


class Tested(NamedTuple):
    """A model's test in one study. `station` is blank, unless each station has its own study."""

    station: str
    problem: Problem
    test: Evaluation


class Entry(NamedTuple):
    """One row of a comparison: a model with its tests, or else forecasts from outside."""

    name: str
    tests: Sequence[Tested] = ()
    trial: Trial | None = None
    is_reference: bool = False
    trials: int | None = None  # of which it was the best
    outside: pd.Series | None = None

    @property
    def label(self) -> str:
        labels = {each.test.label for each in self.tests} or {NOT_CHECKED}
        return labels.pop() if len(labels) == 1 else "a model for each station"

    @property
    def fits(self) -> int | None:
        """How often it was fitted at a station for the test period."""
        counts = [
            len(
                own.test.origins
                if parse_model(test.model).refits_at_each_origin()
                else own.test.spans()
            )
            for _, own, test in self.tests
        ]
        return max(counts, default=None)

    def forecasts(self) -> pd.Series:
        frames = [keyed_frame(at, problem, test.forecasts) for at, problem, test in self.tests]
        return pd.concat(frames)["forecast"] if self.outside is None else self.outside


def keyed_frame(station: str, problem: Problem, forecasts: Forecasts) -> pd.DataFrame:
    frame = forecast_frame(problem, forecasts)
    return (frame.assign(station=station) if station else frame).set_index(_KEY)


@dataclass(frozen=True, eq=False)
class SideBySide:
    """Models on their common steps. Climatology and the observations are the first entry's."""

    entries: Sequence[Entry]

    @property
    def problem(self) -> Problem:
        return self.entries[0].tests[0].problem

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """By date, station and lead: the observation, each entry's forecast and climatology's."""
        first = self.entries[0].tests
        normal = pd.concat(keyed_frame(at, own, own.test.climatology) for at, own, _ in first)
        own = [each.forecasts() for each in self.entries]
        table = pd.concat([normal["observed"], *own, normal["forecast"]], axis=1, join="inner")
        table = table.set_axis(["observed", *self.names], axis=1).dropna().sort_index()
        if table.empty:
            spans = "; ".join(
                f"{each.name}: {each.tests[0].problem.test_span}"
                for each in self.entries
                if each.tests
            )
            raise InputError(
                f"the rows have no tested step and lead in common ({spans}); tune the studies with "
                "the same --test and --lead"
            )
        return table

    @property
    def names(self) -> list[str]:
        return [*(entry.name for entry in self.entries), CLIMATOLOGY]

    @property
    def stations(self) -> list[str]:
        found = sorted(self.forecasts.index.unique("station"))
        return [name or self.problem.record.name for name in found]

    @cached_property
    def scores(self) -> list[Scores]:
        """The scores of each of `names`. One tested on other steps too gets only point scores."""
        observed, *tables = self.tables
        tests = [each.tests[0].test if self._is_whole(each) else None for each in self.entries]
        stored = [test.metrics if test else {} for test in tests]
        stored.append(tests[0].climatology if tests[0] else {})
        pairs = zip(stored, tables, strict=True)
        return [own or skill_scores(observed, table, tables[-1]) for own, table in pairs]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The Diebold-Mariano test of each pair. `dm_stat` is positive where `a` is better."""
        observed, *tables = self.tables
        last_lead = int(self.forecasts.index.get_level_values("lead").max())
        overlap = last_lead + self.problem.target.window - 1
        rows = []
        for (a, first), (b, second) in combinations(zip(self.names, tables, strict=True), 2):
            test = diebold_mariano(observed, first, second, overlap)
            rows.append({"a": a, "b": b, "dm_stat": test.statistic, "dm_pvalue": test.pvalue})
        pairs = pd.DataFrame(rows)
        return pairs.assign(dm_pvalue_adjusted=adjusted_pvalues(pairs["dm_pvalue"].to_numpy()))

    @property
    def verdict(self) -> str:
        pairs, dates = self.pairs, self.forecasts.index.get_level_values("date")
        calendar, window = self.problem.record.calendar, self.problem.target.window
        last = calendar.last_months(calendar.dates(dates[-1], window))[-1]
        span = f"On {dates[0]:%Y-%m} to {last:%Y-%m}"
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
        return f"{span}, with p-values adjusted for {counted(len(pairs), 'test')}: {found}."

    def _is_whole(self, entry: Entry) -> bool:
        if len(entry.tests) != 1:
            return False
        _, problem, test = entry.tests[0]
        same_rain = problem.network.fingerprint == self.problem.network.fingerprint
        return same_rain and test.metrics["n"] == len(self.forecasts)

    @cached_property
    def tables(self) -> Floats:
        return as_tables(self.forecasts)
