"""One model on the test period, with neither Ray nor MLflow."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.problems import Framing, IndexSources
from precip_tune.audit.comparison import LABEL, evaluate_with_look_ahead
from precip_tune.audit.protocol import look_ahead_steps
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, load_record
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test, scores_to_json
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.space import load_space
from precip_tune.tracking.environment import without_autologging


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """A model's forecasts and scores on the test period, beside climatology's."""

    label: str
    verdict: str
    look_ahead: bool
    metrics: pd.Series = field(repr=False)
    climatology: pd.Series = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    model: dict[str, Any] = field(repr=False)
    formulas: dict[str, str] = field(repr=False)
    notes: list[str] = field(default_factory=list, kw_only=True)  # faults, and the indices' spans

    def to_json(self) -> dict[str, Any]:
        forecasts = self.forecasts.assign(date=self.forecasts["date"].dt.strftime("%Y-%m-%d"))
        return {
            "look_ahead": self.look_ahead,
            "label": self.label,
            "verdict": self.verdict,
            "notes": self.notes,
            "metrics": scores_to_json(self.metrics.to_dict()),
            "climatology": scores_to_json(self.climatology.to_dict()),
            "model": self.model,
            "formulas": self.formulas,
            "forecasts": json.loads(forecasts.to_json(orient="records", double_precision=15)),
        }


def backtest(
    data: Source,
    model: str | Path = "auto",
    *,
    test: int | None = None,
    horizon: int = 1,
    window: int = 1,
    lead: int = 1,
    index: IndexSources = None,
    index_delay: int = DEFAULT_DELAY,
    look_ahead: bool = False,
    seed: int = 0,
    **read_options: Any,
) -> BacktestResult:
    """Score the defaults of the space `model` on the last `test` steps of `data`.

    `data` is a file or a pandas object, read with `read_options` as by `read_record`.
    """
    framing = Framing.of(
        test=test,
        horizon=horizon,
        window=window,
        lead=lead,
        index=index,
        index_delay=index_delay,
        seed=seed,
    )
    record = load_record(data, ReadOptions.from_keywords(read_options))
    with without_autologging():
        return run_backtest(framing.problem(record), model, look_ahead)


def run_backtest(problem: Problem, space: str | Path, look_ahead: bool) -> BacktestResult:
    part = default_part(problem, space)
    if look_ahead:
        return result_of(problem, evaluate_with_look_ahead(problem, part, look_ahead_steps(part)))
    return result_of(problem, evaluate_on_test(problem, part))


def default_part(problem: Problem, space: str | Path) -> Part:
    candidate = load_space(space).default(problem.test.shape, problem.record.calendar.period)
    return parse_model(candidate.model)


def result_of(
    problem: Problem, evaluation: Evaluation, subject: str = "The model"
) -> BacktestResult:
    sentence, forecasts = verdict(problem, evaluation, subject), evaluation.frame(problem)
    if evaluation.look_ahead:
        steps = ", ".join(look_ahead_steps(parse_model(evaluation.model)))
        warning = f"the future was seen through the {steps}, so this is no forecast"
        sentence = f"{LABEL}: {warning if steps else 'no step of this model uses it'}. {sentence}"
        forecasts = forecasts.assign(look_ahead=True)
    return BacktestResult(
        evaluation.label,
        sentence,
        evaluation.look_ahead,
        pd.Series(evaluation.metrics, name=evaluation.label),
        pd.Series(evaluation.climatology, name="climatology"),
        forecasts,
        evaluation.model,
        evaluation.formulas,
        notes=problem.notes,
    )
