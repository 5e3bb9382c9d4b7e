"""A model fitted on the whole record, ready to forecast the steps to come."""

import warnings
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.record import Record
from precip_tune.evaluation.forecasts import issue
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.problem import Problem
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.part import Fitted, Part
from precip_tune.forecasters.storage import dump_models, load_models

_REACH = 12  # steps ahead that a model is fitted for, whatever its study scored


@dataclass(frozen=True, eq=False)
class IssuedModel:
    part: Part
    fitted: Fitted
    record: Record
    indices: Indices  # only those that the model reads
    target: Target  # what its study scored
    reach: int

    @classmethod
    def fit(cls, problem: Problem, part: Part) -> Self:
        indices = problem.indices if part.uses_indices() else Indices()
        shape = replace(problem.shape, length=len(problem.record))
        fewest = problem.target.steps
        reaches = range(max(_REACH, fewest), fewest, -1)
        reach = next((h for h in reaches if not part.refusal(replace(shape, horizon=h))), fewest)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            fitted = part.fit(indices.history(problem.record), reach, problem.seed)
        return cls(part, fitted, problem.record, indices, problem.target, reach)

    @property
    def label(self) -> str:
        return self.part.label(self.record.calendar.steps_per_year)

    def forecast(
        self,
        record: Record | None = None,
        horizon: int | None = None,
        indices: list[pd.Series] | None = None,
    ) -> pd.DataFrame:
        """Columns date, lead and forecast_mm, for the steps after the end of `record`.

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
        values = issue(self.fitted, history, np.array([len(history)]), target)[0]
        dates = record.calendar.dates(record.start, len(record) + target.steps)
        leads = np.array(target.leads)
        return pd.DataFrame(
            {"date": dates[len(record) + leads - 1], "lead": leads, "forecast_mm": values}
        )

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
        )
