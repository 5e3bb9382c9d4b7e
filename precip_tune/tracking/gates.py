"""Whether a model may become the champion. Each gate says what it found, in a clause."""

import io
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.metrics.point import rmse
from precip_tune.tracking.data_warnings import is_another_record

_ROUNDING = 1e-9


class Finding(NamedTuple):
    passed: bool
    text: str


@dataclass(frozen=True)
class Champion:
    version: int
    model: IssuedModel
    test_csv: bytes  # its test forecasts: date, lead, forecast


def against_climatology(test: Evaluation) -> Finding:
    scores = test.metrics
    worse = scores["rmse"] > test.climatology["rmse"] and scores["dm_pvalue"] < ALPHA
    standing = "significantly worse" if worse else "not significantly worse"
    if scores["skill"] > 0 and scores["dm_pvalue"] < ALPHA:
        standing = "significantly better"
    return Finding(
        not worse,
        f"it is {standing} than climatology on the test period "
        f"(RMSE {scores['rmse']:.2f} against {test.climatology['rmse']:.2f} mm, "
        f"Diebold-Mariano p = {scores['dm_pvalue']:.3f})",
    )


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
    if both.empty:
        return Finding(True, f"{who} was tested on other {unit}s or leads, so was not compared")
    observed = both["observed"].to_numpy()
    own, other = (rmse(observed, both[name].to_numpy()) for name in ("forecast", "forecast_theirs"))
    worse = own > other * (1 + _ROUNDING)
    return Finding(
        not worse,
        f"it is {'' if worse else 'no '}worse than {who} on the {both['date'].nunique()} {unit}s "
        f"that both were tested on (RMSE {own:.2f} against {other:.2f} mm)",
    )
