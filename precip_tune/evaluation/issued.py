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
from precip_tune.evaluation.forecasts import Forecasts, issue, normals
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.probabilities.outlook import Outlook, blanked
from precip_tune.evaluation.probabilities.spread import Climate, Spread
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part
from precip_tune.forecasters.storage import dump_models, load_models

_REACH = 12  # steps ahead that a model is fitted for if it can be, whatever its study scored
_FIRST_FIT_SHARE = 0.4  # of a record, before validation begins in the default split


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
    climatology_spreads: tuple[Spread, Spread]  # likewise

    @classmethod
    def fit(cls, problem: Problem, part: Part) -> Self:
        indices = problem.indices.only(problem.indices_read_by(part))
        history, split = indices.history(problem.record), problem.split
        held_back = (split.validation_start, split.test_start), (split.test_start, split.end)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fitted, reach = _fit_furthest(problem, part, history)
            backtest = Backtest(
                history, Target(reach), ((split.end, split.end + 1),), problem.seed, held_back
            )
            by_step = backtest.earlier_forecasts(part)
        own = _spreads(history, problem.target, by_step)
        reference = _spreads(history, problem.target, backtest.climatology_past)
        return cls(part, fitted, problem.record, indices, problem.target, reach, *own, reference)

    @property
    def label(self) -> str:
        return self.part.label(self.record.calendar.steps_per_year)

    def forecast(
        self,
        record: Record | None = None,
        horizon: int | None = None,
        indices: list[pd.Series] | None = None,
    ) -> pd.DataFrame:
        """Columns date, lead, forecast_mm, `OUTLOOK_COLUMNS`, end_date and `CLIMATOLOGY_CHANCES`.

        They follow `record`. With no `horizon`, the forecast is the one that the study scored,
        which may be a total. A season that the model's own record never observed is left blank.
        """
        target = self.target if horizon is None else Target(horizon)
        if target.steps > self.reach:
            raise InputError(
                f"this model forecasts up to {self.reach} {self.record.calendar.unit}s ahead; "
                f"for {target.steps}, tune with --horizon {target.steps}"
            )
        record = self.continued(record) if record else self.record
        history = self._updated(indices or []).history(record)
        origins = np.array([len(history)])
        values, usual = (
            issue(self.fitted, history, origins, target),
            normals(history, origins, target),
        )
        dates = record.calendar.dates(record.start, len(record) + target.steps)
        leads = np.array(target.leads)
        steps = len(record) + leads - 1
        spread = self.target_spread if horizon is None else self.step_spread
        reference = self.climatology_spreads[horizon is not None]
        seasons = history.season(steps)[None, :]
        outlook = Outlook.of(spread.quantiles(values, usual, seasons), spread.edges[seasons])
        beside = Outlook.of(reference.quantiles(usual, usual, seasons), spread.edges[seasons])
        ends = record.calendar.last_months(dates[steps + target.window - 1]) + pd.offsets.MonthEnd()
        table = pd.DataFrame(
            {"date": dates[steps], "lead": leads, "forecast_mm": values[0]}
            | {name: column[0] for name, column in outlook.columns().items()}
            | {"end_date": ends}
            | {name: column[0] for name, column in beside.reference_columns().items()}
        )
        return blanked(table, Indices().history(self.record).never_observed(steps, target.window))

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
                "climatology_spreads": [asdict(each) for each in self.climatology_spreads],
            }
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stored = load_models(data)
        record, target = Record.from_json(stored["record"]), Target(**stored["target"])
        if "climatology_spreads" in stored:
            total, step = (Spread(**each) for each in stored["climatology_spreads"])
        else:  # the first format, which does not hold its split either
            history, start = Indices().history(record), round(_FIRST_FIT_SHARE * len(record))
            past = normals(history, np.arange(start, len(record)), Target(stored["reach"]))
            total, step = _spreads(history, target, Forecasts(start, past))
        return cls(
            stored["part"],
            stored["fitted"],
            record,
            Indices.from_json(stored["indices"]),
            target,
            stored["reach"],
            Spread(**stored["target_spread"]),
            Spread(**stored["step_spread"]),
            (total, step),
        )


def _spreads(history: History, target: Target, by_step: Forecasts) -> tuple[Spread, Spread]:
    """For the target and for single steps, from out-of-sample forecasts of each step in reach."""

    def spread(of: Target) -> Spread:
        past = Forecasts(by_step.start, of.totals(by_step.values))
        usual = normals(history, past.origins, of)
        return Spread.fit(Climate.of(history, of.window), history, of, past, usual)

    return spread(target), spread(Target(by_step.values.shape[1]))


def _fit_furthest(problem: Problem, part: Part, history: History) -> tuple[Fitted, int]:
    """The fit, and how many steps ahead it reaches: at least as many as the study scored."""
    shape, fewest = replace(problem.shape, length=len(history)), problem.target.steps
    for reach in range(_REACH, fewest, -1):
        if not part.refusal(replace(shape, horizon=reach)):
            with suppress(ValueError):  # gaps, of which a shape knows nothing, left too few rows
                return part.fit(history, reach, problem.seed), reach
    return part.fit(history, fewest, problem.seed), fewest
