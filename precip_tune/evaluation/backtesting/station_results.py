"""Each station's results on the test period."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.packing import packed, unpacked
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import station_rows
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.outlook import blanked
from precip_tune.metrics.multiple_tests import adjusted_pvalues


@dataclass(frozen=True, eq=False)
class StationResults:
    """The model's and climatology's scores, with a row for each station by its name."""

    metrics: pd.DataFrame
    climatology: pd.DataFrame
    doubts: dict[str, str]  # why a station's win is not skill
    failures: dict[str, str] = field(default_factory=dict)  # why climatology is used

    def table(self) -> pd.DataFrame:
        """Return a row for each station: its scores, climatology's, and any doubt or failure."""
        names = self.metrics.index
        normal = self.climatology.drop(columns="climatology_rpss", errors="ignore")
        return (
            self.metrics.drop(columns="climatology_rpss", errors="ignore")
            .join(normal.add_prefix("climatology_"))
            .assign(
                dm_pvalue_adjusted=adjusted_pvalues(self.metrics["dm_pvalue"].to_numpy(float)),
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
        own, normal = (
            pd.DataFrame(unpacked(stored[key]), *labels) for key in ("metrics", "climatology")
        )
        return cls(own, normal, stored["doubts"], stored["failures"])


def forecast_frame(
    problem: Problem, forecasts: Forecasts, columns: dict[str, np.ndarray] | None = None
) -> pd.DataFrame:
    """Return columns date, lead, observed, forecast, `columns` and station for the test period."""
    test, target, columns = problem.test, problem.target, columns or {}
    steps = forecasts.steps(target)
    # The rows run by station, date and lead.
    inside = np.flatnonzero((steps + target.window <= len(test.panel)) & test.is_scored[:, None])
    inside = inside[np.lexsort((inside % steps.shape[1], steps.ravel()[inside]))]
    steps = steps.ravel()[inside]

    def rows(table: np.ndarray) -> np.ndarray:
        return station_rows(table)[:, inside].ravel()

    frame = pd.DataFrame(
        {
            "date": np.tile(problem.record.dates[steps], test.stations),
            "lead": np.tile(np.array(target.leads)[inside % len(target.leads)], test.stations),
            "observed": rows(test.observed),
            "forecast": rows(forecasts.values),
            **{name: rows(column) for name, column in columns.items()},
            "station": np.array(problem.network.labels, dtype=object).repeat(len(inside)),
        }
    )
    unseen = test.panel.never_observed(steps, target.window).T.ravel()
    return blanked(frame, unseen) if columns else frame
