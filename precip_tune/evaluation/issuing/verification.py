"""Issued forecasts scored against the rain observed since, and compared with climatology."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.data.network.network import Network
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.scoring import Scores
from precip_tune.evaluation.issuing.forecast import NO_HINDCAST, QUANTILE_COLUMNS
from precip_tune.evaluation.probabilities.outlook import CHANCES, CLIMATOLOGY_CHANCES
from precip_tune.evaluation.probabilities.skill import SIDES, observed_terciles
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.verdict import pvalue_clause
from precip_tune.forecasters.history import take, target_steps
from precip_tune.metrics import probabilistic
from precip_tune.metrics.events import brier, generalised_roc_areas, roc_area
from precip_tune.metrics.point import bias, mae, skill

FEWEST_ISSUES = 12  # to judge by: one whole year of a monthly service
_KEY = ["issued", "station", "date", "end_date"]


@dataclass(frozen=True, eq=False)
class Verification:
    """Issued forecasts as `rows`, with their quantiles, `version`, `window` and `observed`."""

    rows: pd.DataFrame
    champion: int | None
    refit_of: tuple[int, ...] = ()  # earlier versions with its settings, which count as it
    withdrawn: int = 0  # issues, which are not among the rows

    @classmethod
    def of(cls, issued: pd.DataFrame, observed: Network, champion: int | None) -> Self:
        """Add the observed totals. `issued` is oldest first: an origin's first forecast counts."""
        rows = issued.drop_duplicates(_KEY).dropna(subset="forecast_mm").reset_index(drop=True)
        rows = rows.copy()  # joins its many columns, or pandas warns on adding more
        first, calendar = observed.dates[0], observed.calendar
        years = max(rows["end_date"].max().year - first.year + 1, 1) if len(rows) else 1
        dates = calendar.dates(first, years * calendar.steps_per_year)
        ends = calendar.last_months(dates) + pd.offsets.MonthEnd()
        starts, lasts = dates.get_indexer(rows["date"]), ends.get_indexer(rows["end_date"])
        columns = pd.Index(observed.names).get_indexer(rows["station"])
        windows, totals = lasts - starts + 1, np.full(len(rows), np.nan)
        usable = (starts >= 0) & (lasts >= 0) & (columns >= 0)
        for window in np.unique(windows[usable]):
            by_start = take(observed.values, target_steps(np.arange(len(dates)), window)).sum(1)
            at = usable & (windows == window)
            totals[at] = by_start[starts[at], columns[at]]
        hindcasts = rows.get("hindcasts", "")
        return cls(rows.assign(window=windows, observed=totals, hindcasts=hindcasts), champion)

    @cached_property
    def verified(self) -> pd.DataFrame:
        return self.rows.dropna(subset="observed")

    @cached_property
    def main(self) -> pd.DataFrame:
        """The verified rows of the commonest window, since other lengths cannot be pooled."""
        windows = self.verified["window"]
        return self.verified[windows == windows.mode().min()]

    @cached_property
    def metrics(self) -> Scores:
        return scores(self.main)

    @cached_property
    def climatology(self) -> Scores:
        return scores(self.main, of_climatology=True)

    @cached_property
    def comparison(self) -> Comparison:
        """The comparison with climatology that the verdict reports."""
        return _comparison(self.main)

    def by(self, *columns: str) -> pd.DataFrame:
        """Return the scores of each group, with climatology's RMSE, CRPS and RPSS."""
        rows, beside = [], ("rmse", "crps", "rpss")
        counted_rows = self.verified if "window" in columns else self.main
        for key, group in counted_rows.groupby(list(columns)):
            normal = scores(group, of_climatology=True)
            rows.append(
                dict(zip(columns, key, strict=True))
                | scores(group)
                | {f"climatology_{name}": normal[name] for name in beside}
            )
        return pd.DataFrame(rows)

    @cached_property
    def is_behind(self) -> bool:
        """Whether the champion's own forecasts would not pass the gate for promotion."""
        own = self._champions
        return own["issued"].nunique() >= FEWEST_ISSUES and not _comparison(own).passes

    @property
    def verdict(self) -> str:
        text = self._on_the_scores
        if bare := self.main["issued"][self.main["hindcasts"] == NO_HINDCAST].nunique():
            text += f" Made without a hindcast, and counted: {counted(bare, 'issue')}."
        if self.withdrawn:
            text += f" Not counted: {counted(self.withdrawn, 'withdrawn issue')}."
        return text

    @property
    def _on_the_scores(self) -> str:
        waiting = len(self.rows) - len(self.verified)
        if self.main.empty:
            return f"None of the {counted(waiting, 'issued forecast')} has an observation yet."
        found, issues = self.comparison, self.main["issued"].nunique()
        sentence = (
            f"Over {counted(issues, 'verified issue')} ({counted(len(self.main), 'forecast')}), "
            f"the RMSE is {found.rmse:.1f} mm against climatology's {found.reference:.1f} mm"
        )
        if self.main["station"].nunique() > 1:
            sentence += " (as geometric means over the stations, like tune's)"
        if issues < FEWEST_ISSUES:
            return f"{sentence}. That is too few to judge by: it takes {FEWEST_ISSUES} issues."
        if found.is_equal:
            return f"{sentence}: the forecasts are climatology's."
        chance = "could be chance"
        if found.is_significant:
            chance = f"is {'better' if found.statistic > 0 else 'worse'}, and unlikely by chance"
        return f"{sentence}, which {chance} ({pvalue_clause(found.pvalue)}).{self._on_the_champion}"

    @property
    def _champions(self) -> pd.DataFrame:
        return self.main[self.main["version"].isin([self.champion, *self.refit_of])]

    @property
    def _on_the_champion(self) -> str:
        own, who = self._champions, f" The champion, version {self.champion},"
        if self.champion is None:
            return ""
        if (issues := own["issued"].nunique()) < FEWEST_ISSUES:
            return f"{who} has {counted(issues, 'verified issue')}: too few to judge it alone."
        if not self.is_behind:
            return f"{who} is not clearly worse than climatology."
        found = _comparison(own)
        return (
            f"{who} is worse than climatology: its RMSE is {found.rmse:.1f} mm against "
            f"{found.reference:.1f} mm, beyond the margin of {found.margin:.0%}. Tune again."
        )


def events(rows: pd.DataFrame, of_climatology: bool = False) -> dict[str, tuple[Floats, Floats]]:
    """Return each of `SIDES`' chances and outcomes (1 or 0), where the terciles are distinct."""
    rows, prefix = rows[rows["terciles"] == "distinct"], "climatology_" * of_climatology
    observed = observed_terciles(rows)
    return {
        side: (rows[f"{prefix}p_{side}"].to_numpy(float), 1.0 * (observed == at))
        for at, side in enumerate(SIDES)
    }


def scores(rows: pd.DataFrame, of_climatology: bool = False) -> Scores:
    """Score the rows. RMSE and skill are geometric means over stations; the rest pool all rows."""
    if rows.empty:
        return {"n": 0}
    observed, normal = rows["observed"].to_numpy(), rows["climatology_mm"].to_numpy()
    edges = rows[["tercile_low_mm", "tercile_high_mm"]].to_numpy()
    normal_quantiles = rows[[f"climatology_{name}" for name in QUANTILE_COLUMNS]].to_numpy()
    normal_chances = rows[list(CLIMATOLOGY_CHANCES)].to_numpy()
    forecasts, quantiles, chances = normal, normal_quantiles, normal_chances
    if not of_climatology:
        forecasts, quantiles = rows["forecast_mm"].to_numpy(), rows[QUANTILE_COLUMNS].to_numpy()
        chances = rows[list(CHANCES)].to_numpy()
    odds = np.where((rows[["terciles"]] == "distinct").to_numpy(), 1 / 3, normal_chances)
    crps, normal_crps = (
        probabilistic.crps(observed, each).mean() for each in (quantiles, normal_quantiles)
    )
    rps, odds_rps = (probabilistic.rps(observed, each, edges).mean() for each in (chances, odds))
    test = _comparison(rows)
    error = test.reference if of_climatology else test.rmse
    found = {
        "rmse": error,
        "mae": mae(observed, forecasts),
        "bias": bias(observed, forecasts),
        "skill": skill(test.reference, error),
        "crps": float(crps),
        "crpss": skill(normal_crps, crps),
        "rps": float(rps),
        "rpss": skill(odds_rps, rps),
        "coverage_80": float(probabilistic.covered(observed, quantiles, 0.80).mean()),
        "coverage_95": float(probabilistic.covered(observed, quantiles, 0.95).mean()),
    }
    for side, event in events(rows, of_climatology).items():
        found |= {f"brier_{side}": brier(*event), f"roc_area_{side}": roc_area(*event)}
    terciles = observed_terciles(rows)
    used = ~np.isnan(terciles)
    found["groc"] = float(
        generalised_roc_areas(chances[used], terciles[used], np.zeros(used.sum(), int), 1)[0]
    )
    statistic, pvalue = (math.nan, math.nan) if of_climatology else (test.statistic, test.pvalue)
    return found | {"dm_stat": statistic, "dm_pvalue": pvalue, "n": len(rows)}


def _comparison(rows: pd.DataFrame) -> Comparison:
    steps = int((rows["lead"] + rows["window"]).max()) - 1
    found = Comparison.of_rows(rows, "issued", "forecast_mm", "climatology_mm", steps)
    return replace(found, forecasts=rows["issued"].nunique())
