"""A promoted model's settings on a longer record, and how the old fit did on the new steps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from precip_tune.core.errors import FitError, InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.network.network import Network
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import covered_span
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.cautions import data_cautions, grouped, index_cautions
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.stations import StationChoice, gathered
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.verdict import pvalue_clause
from precip_tune.forecasters.climatology import Climatology, normals
from precip_tune.forecasters.part import Part

_SECONDS_A_STATION = 0.1


@dataclass(frozen=True, eq=False)
class Refitting:
    """A fitted model, a longer record, and the settings of the model's study."""

    old: FittedModel
    inputs: Inputs
    first_tested: pd.Series  # by station, the date of the first forecast of its test period
    seed: int = 0
    refit: int | None = None

    def require_news(self) -> None:
        own, newer = self.old.network, self.inputs.network
        padded = [record.ending(newer.dates[-1]).values for record in own.records]
        if all(
            np.array_equal(before, record.values, equal_nan=True)
            for before, record in zip(padded, newer.records, strict=True)
        ):
            raise InputError(
                f"there is no value that the model was not fitted on (its record ends in "
                f"{own.dates[-1]:%Y-%m}), so no version was made; give newer ones with --data"
            )

    def old_forecasts(self) -> pd.DataFrame:
        """Forecast the new steps with the old fit, each from only the steps before its origin."""
        old, network, target = self.old, self.inputs.network, self.old.target
        panel = self.inputs.indices.panel(network)
        origins = np.arange(old.ends.min(), len(network.dates))
        made = np.full((len(origins), len(network), target.steps), np.nan)
        for row, origin in enumerate(origins.tolist()):
            made[row] = old.forecast(panel.until(origin), target.steps)[0]
        made[origins[:, None] < old.ends] = np.nan  # it was fitted on those
        tables = {
            "observed": target.totals(panel.ahead(origins, target.steps)),
            "forecast": target.totals(made),
            "climatology": target.totals(normals(panel, origins, target.steps)),
        }
        is_scored = ~np.isnan(sum(tables.values()))
        rows, stations, leads = np.nonzero(is_scored)
        return pd.DataFrame(
            {
                "station": np.array(network.names, dtype=object)[stations],
                "date": network.dates[origins[rows] + target.lead - 1 + leads],
                "lead": target.lead + leads,
                **{name: table[is_scored] for name, table in tables.items()},
            }
        )

    def fit(self, executor: Executor) -> tuple[FittedModel, Evaluation | None]:
        """Return the new model and, unless each station has its own settings, its test scores."""
        network = self.inputs.network
        if part := self.old.part:
            try:
                return self._fit(
                    network, self.inputs.indices, part, self.first_tested.min(), executor
                )
            except FitError as error:
                raise OperationError(f"{error}; no version was made, so tune again") from error
        stations = [
            (group.part, group.index_names, int(at))
            for group in self.old.groups
            for at in group.columns
        ]
        choices = executor.map(_station_choice, self, stations, _SECONDS_A_STATION * len(stations))
        return gathered(network.name, choices), None

    def _fit(
        self,
        network: Network,
        indices: Indices,
        part: Part,
        first: pd.Timestamp,
        executor: Executor = INLINE,
    ) -> tuple[FittedModel, Evaluation]:
        """Test and fit a part. The test period keeps its start, so none of it chose the model."""
        target, record = self.old.target, network.mean
        stop = covered_span(indices.for_record(record).panel(network), target)[1]
        steps = None if pd.isna(first) else stop - record.steps_to(first) + target.lead - 1
        problem = make_problem(network, target, steps, indices, self.seed, self.refit)
        test = evaluate_on_test(problem, part, executor=executor)
        model = fit_model(problem, part, test, executor=executor)
        model.forecast(model.indices.panel(model.network), target.steps)
        return model, test


def _station_choice(job: Refitting, station: tuple[Part, tuple[str, ...], int]) -> StationChoice:
    part, index_names, column = station
    record, indices = job.inputs.network.records[column], job.inputs.indices.only([*index_names])
    if not job.old.dynamical[column]:
        indices = replace(indices, hindcasts=())
    alone, first = Network.single(record), job.first_tested.get(record.name, pd.NaT)
    mark = job.old.marks.get(record.name, "")
    try:
        model, test = job._fit(alone, indices, part, first)
    except FitError as error:
        mark = f"its own model fails on the longer record ({error})"
        model, test = job._fit(alone, indices, Climatology(), first)
    return StationChoice(f"{column:06}", model, mark, test)  # so that they keep their order


def refit_cautions(model: FittedModel, inputs: Inputs) -> list[str]:
    """List a forecast's warnings about the new data, and warn of values before the record."""
    cautions = data_cautions(model, inputs)
    starts = {record.name: record.start for record in model.network.records}
    for record in inputs.given_records:
        if (record.values[: max(record.steps_to(start := starts[record.name]), 0)] >= 0).any():
            cautions[record.name].append(
                f"values before {start:%Y-%m}, where the model's record begins, are not used; "
                "tune again to use them"
            )
    cautions[EVERY_STATION] += index_cautions(inputs.indices, inputs.network.records[0])
    return grouped(cautions, model.network, "the output of forecast")


def on_the_new_steps(forecasts: pd.DataFrame, model: FittedModel) -> tuple[Comparison | None, str]:
    """Compare the old fit with climatology, and describe the result in a clause."""
    unit = model.network.calendar.unit
    if forecasts.empty:
        return None, f"has no forecast that the new {unit}s are enough to score"
    found = Comparison.of_rows(forecasts, "date", "forecast", "climatology", model.target.steps)
    dates = forecasts["date"]
    text = (
        f"had an RMSE of {found.rmse:.1f} mm against climatology's {found.reference:.1f} mm on the "
        f"{counted(dates.nunique(), f'new {unit}')} ({dates.min():%Y-%m} to {dates.max():%Y-%m})"
    )
    if found.has_too_few:
        return found, f"{text}, which is too few to judge by"
    if not found.is_equal:
        text += f", {pvalue_clause(found.pvalue)}"
    if not found.passes:
        text += "; that would fail the gate, so consider tuning again"
    return found, text
