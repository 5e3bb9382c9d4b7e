"""A model fitted on the whole record, ready to forecast the steps to come."""

import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts, issue
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.spread import Climate, Spread
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part
from precip_tune.forecasters.storage import dump_models, load_models

_REACH = 12  # steps ahead that a model is fitted for if it can be, whatever its study scored


@dataclass(frozen=True, eq=False)
class IssuedModel:
    part: Part
    fitted: Fitted
    record: Record
    indices: Indices  # only those that the model reads
    target: Target  # what its study scored
    reach: int
    target_spread: Spread
    step_spread: Spread  # for each single step within reach

    @classmethod
    def fit(cls, problem: Problem, part: Part) -> Self:
        indices = problem.indices if part.uses_indices() else Indices()
        history, split = indices.history(problem.record), problem.split
        held_back = (split.validation_start, split.test_start), (split.test_start, split.end)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fitted, reach = _fit_furthest(problem, part, history)
            steps = Target(reach)
            backtest = Backtest(
                history, steps, ((split.end, split.end + 1),), problem.seed, held_back
            )
            by_step = backtest.earlier_forecasts(part)
        totals = Forecasts(by_step.start, problem.target.totals(by_step.values))
        spreads = [
            Spread.fit(Climate.of(history, target.window), history, target, past)
            for target, past in ((problem.target, totals), (steps, by_step))
        ]
        return cls(part, fitted, problem.record, indices, problem.target, reach, *spreads)

    @property
    def label(self) -> str:
        return self.part.label(self.record.calendar.steps_per_year)

    def forecast(
        self,
        record: Record | None = None,
        horizon: int | None = None,
        indices: list[pd.Series] | None = None,
    ) -> pd.DataFrame:
        """Columns date, lead, forecast_mm, `OUTLOOK_COLUMNS` and end_date, after `record`.

        With no `horizon`, the forecast is the one that the study scored, which may be a total.
        """
        target = self.target if horizon is None else Target(horizon)
        if target.steps > self.reach:
            raise InputError(
                f"this model forecasts up to {self.reach} {self.record.calendar.unit}s ahead; "
                f"for {target.steps}, tune with --horizon {target.steps}"
            )
        record = self.continued(record) if record else self.record
        history = self._updated(indices or []).history(record)
        values = issue(self.fitted, history, np.array([len(history)]), target)
        dates = record.calendar.dates(record.start, len(record) + target.steps)
        leads = np.array(target.leads)
        steps = len(record) + leads - 1
        spread = self.target_spread if horizon is None else self.step_spread
        seasons = history.season(steps)[None, :]
        outlook = Outlook.of(spread.quantiles(values, seasons), spread.edges[seasons])
        columns = {"forecast_mm": values, **outlook.columns()}
        first = {name: column[0] for name, column in columns.items()}
        ends = record.calendar.last_months(dates[steps + target.window - 1]) + pd.offsets.MonthEnd()
        return pd.DataFrame({"date": dates[steps], "lead": leads, **first, "end_date": ends})

    def stale_indices(
        self, record: Record | None = None, indices: list[pd.Series] | None = None
    ) -> dict[str, pd.Timestamp]:
        """The indices that lack the month that this forecast would read, each with that month."""
        record = self.continued(record) if record else self.record
        known = self._updated(indices or [])
        month = record.calendar.last_months(record.dates)[-1] - pd.DateOffset(months=known.delay)
        return {name: month for name, each in known.series.items() if pd.isna(each.get(month))}

    def continued(self, newer: Record) -> Record:
        """The model's own record up to the end of `newer`, whose values take precedence."""
        own = self.record
        if newer.calendar != own.calendar:
            raise InputError(f"the model is {own.calendar}, but {newer.name} is {newer.calendar}")
        if newer.dates[-1] < own.dates[-1]:
            raise InputError(
                f"{newer.name} ends in {newer.dates[-1]:%Y-%m}, but the model was fitted on data "
                f"up to {own.dates[-1]:%Y-%m}; give a file that is as new, or use backtest"
            )
        years = newer.dates[-1].year - own.start.year + 2
        dates = own.calendar.dates(own.start, years * own.calendar.steps_per_year)
        dates = dates[dates <= newer.dates[-1]]
        values = newer.to_series().reindex(dates).fillna(own.to_series())
        return replace(own, values=values.to_numpy(float, copy=True))

    def _updated(self, newer: list[pd.Series]) -> Indices:
        series = dict(self.indices.series)
        for name, each in Indices.of(newer).series.items():
            if name not in series:
                needed = f"reads only {', '.join(series)}" if series else "reads no index"
                raise InputError(f"the index {name} is unknown to the model, which {needed}")
            series[name] = each.combine_first(series[name])
        return replace(self.indices, series=series)

    def to_bytes(self) -> bytes:
        return dump_models(
            {
                "part": self.part,
                "fitted": self.fitted,
                "record": self.record.to_json(),
                "indices": self.indices.to_json(),
                "target": asdict(self.target),
                "reach": self.reach,
                "target_spread": asdict(self.target_spread),
                "step_spread": asdict(self.step_spread),
            }
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stored = load_models(data)
        return cls(
            stored["part"],
            stored["fitted"],
            Record.from_json(stored["record"]),
            Indices.from_json(stored["indices"]),
            Target(**stored["target"]),
            stored["reach"],
            Spread(**stored["target_spread"]),
            Spread(**stored["step_spread"]),
        )


def _fit_furthest(problem: Problem, part: Part, history: History) -> tuple[Fitted, int]:
    """The fit, and how many steps ahead it reaches: at least as many as the study scored."""
    shape, fewest = replace(problem.shape, length=len(history)), problem.target.steps
    for reach in range(_REACH, fewest, -1):
        if not part.refusal(replace(shape, horizon=reach)):
            with suppress(ValueError):  # gaps, of which a shape knows nothing, left too few rows
                return part.fit(history, reach, problem.seed), reach
    return part.fit(history, fewest, problem.seed), fewest
