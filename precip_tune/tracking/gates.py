"""Whether a model may become the champion. Each gate says what it found, in a clause.

Both gates judge by the rule of `Comparison`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from precip_tune.data.record import Record
from precip_tune.data.wording import counted, names
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.issuing.cautions import is_another_record
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.verdict import pvalue_clause
from precip_tune.metrics.diebold_mariano import FEWEST_ORIGINS


class Finding(NamedTuple):
    passed: bool
    text: str


@dataclass(frozen=True)
class Champion:
    version: int
    model: FittedModel
    tested: pd.DataFrame  # its test forecasts: station, date, lead, forecast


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


def against_champion(model: FittedModel, champion: Champion) -> Finding:
    """Compare the two on the test forecasts that they have in common."""
    who, unit = f"the champion, version {champion.version},", model.network.calendar.unit
    if difference := _what_else(model, champion.model):
        return Finding(False, f"{who} {difference}")
    forecasts, stored = model.test_frame(), champion.tested
    assert forecasts is not None
    # Both are scored on the newer record's observations, in case some were revised.
    key = ["station", "date", "lead"]
    both = (
        forecasts[[*key, "observed", "forecast"]]
        .merge(stored[[*key, "forecast"]], on=key, suffixes=("", "_theirs"))
        .dropna()
    )
    if len(both) < FEWEST_ORIGINS * max(both["lead"].nunique() * both["station"].nunique(), 1):
        return Finding(
            True, f"{who} was tested on too few of the same {unit}s and leads, so was not compared"
        )
    where = f"on the {both['date'].nunique()} {unit}s that both were tested on"
    steps = int(both["lead"].max()) + model.target.window - 1
    found = Comparison.of_rows(both, "date", "forecast", "forecast_theirs", steps)
    return _judged(found, f"{who} {where}")


def _what_else(model: FittedModel, champion: FittedModel) -> str:
    """Return a clause that says how the champion's target or record differs, or ""."""
    own, theirs = model.network, champion.network
    if theirs.calendar != own.calendar:
        return f"is {theirs.calendar}, and this model is {own.calendar}"
    if champion.target.window != model.target.window:
        was, now = (each.target.describe(own.calendar.unit) for each in (champion, model))
        return f"forecasts {was}, and this model {now}"
    records = dict(zip(own.labels, own.records, strict=True))
    pairs = zip(theirs.records, map(records.get, theirs.labels), strict=True)
    shared = [(old, new) for old, new in pairs if new and _may_be_one(old, new)]
    changed = [old.name for old, new in shared if is_another_record(old, new)]
    if 2 * (same := len(shared) - len(changed)) >= len(theirs):
        return ""
    if 2 * len(changed) > len(theirs):
        return f"forecasts a record with other values ({names(changed)})"
    if same:
        return f"forecasts {theirs.subject}, of which this model has only {same}"
    return f"forecasts {theirs.subject}, and this model {own.subject}"


def _may_be_one(old: Record, new: Record) -> bool:
    return old.name == new.name or not old.dates.intersection(new.dates).empty


def _judged(found: Comparison, whom: str) -> Finding:
    figures = f"RMSE {found.rmse:.2f} against {found.reference:.2f} mm"
    if found.is_equal:
        return Finding(True, f"it is no worse than {whom} ({figures})")
    figures = f"{figures}, {pvalue_clause(found.pvalue)}"
    if found.rmse < found.reference:
        return Finding(True, f"it has a lower RMSE than {whom} ({figures})")
    share = found.rmse / found.reference - 1 if found.reference else None
    excess = "" if share is None else " by under 0.1%" if share < 0.0005 else f" by {share:.1%}"
    return Finding(
        found.passes,
        f"it is {'significantly ' * found.is_significant}worse than {whom}{excess} ({figures}), "
        f"{'within' if found.passes else 'beyond'} the margin of {found.margin:.0%}",
    )
