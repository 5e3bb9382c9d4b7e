"""Whether a model may become the champion. Each gate says what it found, in a clause.

Both gates judge by the rule of `Comparison`.
"""

import io
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.verdict import pvalue_clause
from precip_tune.metrics.diebold_mariano import FEWEST_ORIGINS, diebold_mariano
from precip_tune.metrics.point import rmse
from precip_tune.tracking.data_warnings import is_another_record


class Finding(NamedTuple):
    passed: bool
    text: str


@dataclass(frozen=True)
class Champion:
    version: int
    model: IssuedModel
    test_csv: bytes  # its test forecasts: date, lead, forecast


def against_climatology(test: Evaluation) -> Finding:
    found = Comparison.with_climatology(test)
    if found.has_too_few and not found.passes:
        return Finding(
            False,
            f"its test period has {counted(found.forecasts, 'scored forecast')} for each lead, and "
            f"{FEWEST_ORIGINS} are needed to compare it with climatology",
        )
    finding = _judged(found, "climatology on the test period")
    return finding._replace(text=f"{finding.text}. {test.doubt[:-1]}") if test.doubt else finding


def against_champion(problem: Problem, test: Evaluation, champion: Champion) -> Finding:
    who = f"the champion, version {champion.version},"
    record, theirs = problem.record, champion.model.record
    unit = record.calendar.unit
    if theirs.calendar != record.calendar:
        return Finding(False, f"{who} is {theirs.calendar}, and this model is {record.calendar}")
    if champion.model.target.window != problem.target.window:
        was, now = champion.model.target.describe(unit), problem.target.describe(unit)
        return Finding(False, f"{who} forecasts {was}, and this model {now}")
    if is_another_record(theirs, record):
        return Finding(False, f"{who} forecasts a record with other values ({theirs.name})")
    if theirs.name != record.name and theirs.dates.intersection(record.dates).empty:
        return Finding(False, f"{who} forecasts {theirs.name}, and this model {record.name}")
    stored = pd.read_csv(io.BytesIO(champion.test_csv), parse_dates=["date"])
    # Both are scored on the newer record's observations, in case some were revised.
    both = (
        test.frame(problem)[["date", "lead", "observed", "forecast"]]
        .merge(stored[["date", "lead", "forecast"]], on=["date", "lead"], suffixes=("", "_theirs"))
        .dropna()
    )
    if len(both) < FEWEST_ORIGINS * max(both["lead"].nunique(), 1):
        return Finding(
            True, f"{who} was tested on too few of the same {unit}s and leads, so was not compared"
        )
    where = f"on the {both['date'].nunique()} {unit}s that both were tested on"
    return _judged(_comparison(both, problem.target.window), f"{who} {where}")


def _comparison(both: pd.DataFrame, window: int) -> Comparison:
    names = ("observed", "forecast", "forecast_theirs")
    by_date = [both.pivot(index="date", columns="lead", values=name).to_numpy() for name in names]
    observed, own, theirs = by_date
    test = diebold_mariano(observed, own, theirs, lead=int(both["lead"].max()) + window - 1)
    known = ~np.isnan(observed)
    errors = rmse(observed[known], own[known]), rmse(observed[known], theirs[known])
    return Comparison(*errors, test.pvalue, len(both) // observed.shape[1])


def _judged(found: Comparison, whom: str) -> Finding:
    figures = f"RMSE {found.rmse:.2f} against {found.reference:.2f} mm"
    if found.is_equal:
        return Finding(True, f"it is no worse than {whom} ({figures})")
    figures = f"{figures}, {pvalue_clause(found.pvalue)}"
    if found.rmse < found.reference:
        return Finding(True, f"it has a lower RMSE than {whom} ({figures})")
    excess = f" by {found.rmse / found.reference - 1:.1%}" if found.reference else ""
    return Finding(
        found.passes,
        f"it is {'significantly ' * found.is_significant}worse than {whom}{excess} ({figures}), "
        f"{'within' if found.passes else 'beyond'} the margin of {found.margin:.0%}",
    )
