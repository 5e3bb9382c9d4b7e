"""One model on the test period."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.evaluation.backtesting.false_wins import doubt_of_win
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import Scores, all_scores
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

    def frame(self, problem: Problem) -> pd.DataFrame:
        """Columns date, lead, observed, forecast, `OUTLOOK_COLUMNS` and `CLIMATOLOGY_CHANCES`."""
        history, target, dates = problem.history, problem.target, problem.record.dates
        reference = Outlook.of(problem.test.climatology_quantiles, problem.test.tercile_edges)
        columns = self.outlook.columns() | reference.reference_columns()
        frame = self.forecasts.frame(history, target, dates, **columns)
        steps = dates.get_indexer(pd.Index(frame["date"]))
        return blanked(frame, history.never_observed(steps, target.window))

    def to_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "model": self.model,
            "forecasts": self.forecasts.to_json(),
            "outlook": self.outlook.to_json(),
            "metrics": scores_to_json(self.metrics),
            "climatology": scores_to_json(self.climatology),
            "details": scores_to_json(self.details),
            "formulas": self.formulas,
            "look_ahead": self.look_ahead,
            "doubt": self.doubt,
        }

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
        )


def evaluate_on_test(problem: Problem, part: Part, past: Forecasts | None = None) -> Evaluation:
    """Fit once on all before the test period, then forecast from each origin in it.

    The intervals come from the model's validation forecasts, `past`, made here if not given.
    """
    backtest, label = problem.test, part.label(problem.history.period)
    if reason := part.refusal(backtest.shape):
        raise InputError(f"{label} does not suit {problem.record.name}: {reason}")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            [(fitted, values)] = backtest.fit_folds(part)
            past = past or backtest.earlier_forecasts(part)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{label} fails on {problem.record.name}: {error}") from error
    forecasts = Forecasts(backtest.start, values)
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


def scores_to_json(scores: Scores) -> dict[str, float | None]:
    """JSON has no NaN: an undefined score is null."""
    return {name: value if math.isfinite(value) else None for name, value in scores.items()}


def scores_from_json(stored: dict[str, float | None]) -> Scores:
    return {name: math.nan if value is None else value for name, value in stored.items()}
