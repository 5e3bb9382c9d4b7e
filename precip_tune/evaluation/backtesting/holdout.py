"""One model on the test period."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.evaluation.backtesting.false_wins import (
    doubt_of_network_win,
    doubt_of_win,
    station_doubts,
)
from precip_tune.evaluation.backtesting.network_problem import NetworkProblem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import (
    Scores,
    all_scores,
    climatology_by_station,
    network_scores,
    station_scores,
)
from precip_tune.evaluation.backtesting.station_results import (
    StationResults,
    network_frame,
    record_frame,
)
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.probabilities.outlook import Outlook, blanked
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.tree import model_tree


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Test scores beside climatology's on the same steps."""

    label: str
    model: dict[str, Any]
    forecasts: Forecasts
    outlook: Outlook
    metrics: Scores
    climatology: Scores
    details: Scores
    formulas: dict[str, str]
    look_ahead: bool = False
    doubt: str = ""  # why a win over climatology is not skill, if it is not
    stations: StationResults | None = None  # of a network

    def frame(self, problem: Problem) -> pd.DataFrame:
        """Columns date, lead, observed, forecast, `OUTLOOK_COLUMNS` and `CLIMATOLOGY_CHANCES`.

        A network's has `station` too.
        """
        columns = {}
        if self.outlook.table.size:
            columns = self.outlook.columns() | problem.test.climatology_outlook.reference_columns()
        if isinstance(problem, NetworkProblem):
            return network_frame(problem, self.forecasts, columns)
        history, target, dates = problem.history, problem.target, problem.record.dates
        frame = record_frame(problem, self.forecasts, columns)
        steps = dates.get_indexer(pd.Index(frame["date"]))
        return blanked(frame, history.never_observed(steps, target.window))

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "model": self.model,
            "forecasts": self.forecasts.to_json(pack=bool(self.stations)),
            "outlook": self.outlook.to_json(pack=bool(self.stations)),
            "metrics": scores_to_json(self.metrics),
            "climatology": scores_to_json(self.climatology),
            "details": scores_to_json(self.details),
            "formulas": self.formulas,
            "look_ahead": self.look_ahead,
            "doubt": self.doubt,
        } | ({"stations": self.stations.to_json()} if self.stations else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(
            stored["label"],
            stored["model"],
            Forecasts.from_json(stored["forecasts"]),
            Outlook.from_json(stored["outlook"]),
            scores_from_json(stored["metrics"]),
            scores_from_json(stored["climatology"]),
            scores_from_json(stored["details"]),
            stored["formulas"],
            stored["look_ahead"],
            stored.get("doubt", ""),
            StationResults.from_json(stored["stations"]) if "stations" in stored else None,
        )


def evaluate_on_test(
    problem: Problem, part: Part, past: Forecasts | None = None, is_chosen: bool = True
) -> Evaluation:
    """Fit once on all before the test period, then forecast from each origin in it.

    The intervals come from the model's validation forecasts, `past`, made here if not given. A
    network's intervals are large, so they are kept only for the model that `is_chosen`.
    """
    label = part.label(problem.history.period)
    if reason := part.refusal(problem.test.shape):
        raise InputError(f"{label} does not suit {problem.record.name}: {reason}")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if isinstance(problem, NetworkProblem):
                return _on_network(problem, part, label, past, is_chosen)
            return _on_record(problem, part, label, past)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{label} fails on {problem.record.name}: {error}") from error


def _on_record(problem: Problem, part: Part, label: str, past: Forecasts | None) -> Evaluation:
    backtest = problem.test
    [(fitted, values)] = backtest.fit_folds(part)
    forecasts = Forecasts(backtest.start, values, part.uses_hindcasts())
    past = past or backtest.earlier_forecasts(part)
    return Evaluation(
        label,
        model_tree(part),
        forecasts,
        backtest.outlook(forecasts, past),
        all_scores(backtest, forecasts, past),
        all_scores(backtest, backtest.climatology, backtest.climatology_past),
        fitted.details(),
        fitted.formulas(),
        doubt=doubt_of_win(problem, forecasts),
    )


def _on_network(
    problem: NetworkProblem, part: Part, label: str, past: Forecasts | None, is_chosen: bool
) -> Evaluation:
    backtest = problem.test
    fits = [backtest.fit_station(part, at)._replace(fitted=None) for at in range(backtest.stations)]
    forecasts, past = backtest.joined(part, fits), past or backtest.earlier_forecasts(part)
    stations = StationResults(
        station_scores(backtest, forecasts, past, whole=is_chosen),
        climatology_by_station(backtest),
        station_doubts(problem, forecasts),
        {name: fit.failure for name, fit in zip(backtest.names, fits, strict=True) if fit.failure},
    )
    return Evaluation(
        label,
        model_tree(part),
        forecasts,
        backtest.outlook(forecasts, past) if is_chosen else Outlook(np.empty((0, 0, 0))),
        network_scores(backtest, forecasts, stations.metrics),
        network_scores(backtest, backtest.climatology, stations.climatology),
        {},
        {},
        doubt=doubt_of_network_win(stations.metrics["skill"], stations.doubts),
        stations=stations,
    )


def scores_to_json(scores: Scores) -> dict[str, float | None]:
    """JSON has no NaN: an undefined score is null."""
    return {name: value if math.isfinite(value) else None for name, value in scores.items()}


def scores_from_json(stored: dict[str, float | None]) -> Scores:
    return {name: math.nan if value is None else value for name, value in stored.items()}
