"""What a network's test period says of each of its stations."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.packing import packed, unpacked
from precip_tune.evaluation.backtesting.network_problem import NetworkProblem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.outlook import blanked
from precip_tune.metrics.multiple_tests import adjusted_pvalues


@dataclass(frozen=True, eq=False)
class StationResults:
    """Each table has a row for each station, by its name."""

    metrics: pd.DataFrame
    climatology: pd.DataFrame
    doubts: dict[str, str]  # why a station's win is not skill
    failures: dict[str, str]  # why climatology stands in for the model

    def table(self) -> pd.DataFrame:
        """A row for each station: its scores, climatology's, and what qualifies them."""
        names, usual = self.metrics.index, self.climatology.drop(columns="climatology_rpss")
        return (
            self.metrics.drop(columns="climatology_rpss")
            .join(usual.add_prefix("climatology_"))
            .assign(
                dm_pvalue_adjusted=adjusted_pvalues(
                    self.metrics["dm_pvalue"].to_numpy(float, copy=True)
                ),
                doubt=[self.doubts.get(name, "") for name in names],
                failure=[self.failures.get(name, "") for name in names],
            )
            .reset_index()
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "stations": list(self.metrics.index),
            "scores": list(self.metrics.columns),
            "metrics": packed(self.metrics.to_numpy(float)),
            "climatology": packed(self.climatology.to_numpy(float)),
            "doubts": self.doubts,
            "failures": self.failures,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        labels = pd.Index(stored["stations"], name="station"), stored["scores"]
        own, usual = (
            pd.DataFrame(unpacked(stored[key]), *labels) for key in ("metrics", "climatology")
        )
        return cls(own, usual, stored["doubts"], stored["failures"])


def network_frame(
    problem: NetworkProblem, forecasts: Forecasts, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Columns date, lead, observed, forecast, `columns` and station, for targets in the record."""
    test, target = problem.test, problem.target
    steps = forecasts.steps(target)
    # The rows run by station, date and lead.
    inside = np.flatnonzero((steps + target.window <= len(test.history)) & test.is_scored[:, None])
    inside = inside[np.lexsort((inside % steps.shape[1], steps.ravel()[inside]))]
    steps = steps.ravel()[inside]

    def rows(table: np.ndarray) -> np.ndarray:
        by_station = table.reshape(len(table), test.stations, -1).transpose(1, 0, 2)
        return by_station.reshape(test.stations, -1)[:, inside].ravel()

    frame = pd.DataFrame(
        {
            "date": np.tile(problem.record.dates[steps], test.stations),
            "lead": np.tile(np.array(target.leads)[inside % len(target.leads)], test.stations),
            "observed": rows(test.observed),
            "forecast": rows(forecasts.values),
            **{name: rows(column) for name, column in columns.items()},
            "station": np.array(test.names, dtype=object).repeat(len(inside)),
        }
    )
    if not columns:
        return frame
    unseen = [
        test.station(column).history.never_observed(steps - first, target.window)
        for column, first in enumerate(test.firsts)
    ]
    return blanked(frame, np.concatenate(unseen))


def forecast_rows(problem: Problem, forecasts: Forecasts) -> pd.DataFrame:
    """Columns date, lead, observed, forecast and station, which is empty for one record."""
    if isinstance(problem, NetworkProblem):
        return network_frame(problem, forecasts, {})
    return record_frame(problem, forecasts, {}).assign(station="")


def record_frame(
    problem: Problem, forecasts: Forecasts, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Columns date, lead, observed, forecast and `columns`, for the origins that are scored."""
    scored = np.broadcast_to(problem.test.is_scored[:, None], forecasts.values.shape)
    frame = forecasts.frame(
        problem.history, problem.target, problem.record.dates, **columns, scored=scored
    )
    return frame[frame.pop("scored")].reset_index(drop=True)
