"""A comparison's models at each station and with several seeds, and their ranks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from precip_tune.core.errors import FitError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.diagnostics.finding import ALPHA, pvalue_text
from precip_tune.evaluation.backtesting.fitting import Job, fit_jobs, network_forecasts
from precip_tune.evaluation.backtesting.scoring import station_rows
from precip_tune.evaluation.forecasts import as_tables
from precip_tune.evaluation.selection.side_by_side import SideBySide, keyed_frame
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.point import point_scores, skill
from precip_tune.metrics.ranks import RankTest, effective_stations, rank_test

_CORRELATED = 0.75  # of the stations: with fewer effective ones, rank tests give p-values too low


@dataclass(frozen=True, eq=False)
class ByStation:
    """A comparison's `scores`, a row for each model, station and seed. Seed 0 is the study's."""

    found: SideBySide
    scores: pd.DataFrame

    @classmethod
    def of(cls, found: SideBySide, seeds: int = 1, executor: Executor = INLINE) -> "ByStation":
        table = found.forecasts
        made = [(name, 0, table[name]) for name in found.names]
        made += _with_other_seeds(found, seeds, executor)
        columns = [table["observed"], *(each.reindex(table.index) for _, _, each in made)]
        observed, *tables = map(station_rows, as_tables(pd.concat(columns, axis=1)))
        scores = [point_scores(observed, each) for each in tables]
        normal, stations = scores[len(found.entries)]["rmse"], found.stations
        rows = pd.concat(
            pd.DataFrame({"model": name, "station": stations, "seed": seed})
            .assign(**{key: own[key] for key in ("rmse", "mae", "nse")})
            .assign(skill=skill(normal, own["rmse"]))
            for (name, seed, _), own in zip(made, scores, strict=True)
        )
        return cls(found, rows.dropna(subset="rmse").reset_index(drop=True))

    def table(self, statistic: str = "mean") -> pd.DataFrame:
        """Return the RMSE's mean or `std` over the seeds, as stations by models."""
        errors = self.scores.groupby(["station", "model"])["rmse"].agg(statistic)
        return errors.unstack()[self.found.names].rename_axis(columns=None)

    @cached_property
    def test(self) -> RankTest | None:
        errors = self.table().to_numpy()
        return rank_test(errors, ALPHA) if len(errors) > 1 else None

    @property
    def pairs(self) -> pd.DataFrame:
        test, names = self.test, self.found.names
        rows = [
            (names[a], names[b], test.mean_ranks[b] - test.mean_ranks[a], test.pairs[a, b])
            for a, b in combinations(range(len(names)), 2)
            if test
        ]
        return pd.DataFrame(rows, columns=["a", "b", "rank_difference", "nemenyi_pvalue"])

    @cached_property
    def effective_stations(self) -> float:
        observed, *tables = self.found.tables
        losses = (np.array(tables) - observed).transpose(0, 1, 3, 2) ** 2
        return effective_stations(losses.reshape(len(tables), -1, observed.shape[1]))

    @property
    def verdict(self) -> str:
        if not (test := self.test):
            return ""
        names, count, pairs = self.found.names, len(self.found.stations), self.pairs
        text = (
            f"Over {count:,} stations, {names[test.mean_ranks.argmin()]} has the best mean rank "
            f"({test.mean_ranks.min():.2f}). The Friedman test's p-value is "
            f"{pvalue_text(test.pvalue)}, and by the Nemenyi test "
            f"{(pairs['nemenyi_pvalue'] < ALPHA).sum()} of {len(pairs)} pairs differ."
        )
        if self.effective_stations < _CORRELATED * count:
            text += (
                f" Warning: the stations' errors are correlated, and they are worth only about "
                f"{self.effective_stations:.1f} independent stations. So these two tests are too "
                "bold: their p-values are too low. Trust the Diebold-Mariano tests, which allow "
                "for the correlation."
            )
        return text


def _with_other_seeds(
    found: SideBySide, seeds: int, executor: Executor
) -> Iterator[tuple[str, int, pd.Series]]:
    """Fit each row's settings again with the seeds that follow its study's own."""
    plan = [
        (entry.name, more, tested)
        for entry in found.entries
        for more in range(1, seeds)
        for tested in entry.tests
    ]
    jobs = [
        Job(replace(problem.test, seed=problem.seed + more), parse_model(test.model))
        for _, more, (_, problem, test) in plan
    ]
    made: dict[tuple[str, int], list[pd.Series]] = {}
    for (name, more, tested), job, fits in zip(plan, jobs, fit_jobs(jobs, executor), strict=True):
        with suppress(FitError):  # `compare` names the rows that lack a seed
            frame = keyed_frame(*tested[:2], network_forecasts(job, fits, executor))
            made.setdefault((name, more), []).append(frame["forecast"])
    return ((*key, pd.concat(pieces)) for key, pieces in made.items())
