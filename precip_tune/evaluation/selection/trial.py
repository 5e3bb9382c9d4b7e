"""One candidate, fitted and scored on the validation folds."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np

from precip_tune.data.export import csv_text
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.network_backtest import NetworkBacktest, StationFit
from precip_tune.evaluation.backtesting.scoring import (
    Scores,
    all_scores,
    fold_scores,
    network_scores,
    station_scores,
)
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.part import Fitted, Part
from precip_tune.forecasters.storage import dump_models, load_models
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.spaces.bound import Candidate

MODEL_FILE = "model.zip"
STATIONS_FILE = "stations.csv"
BASELINES = ("climatology", "seasonal_naive", "persistence")
# A trial is given up when its second fold was this slow, and both this much worse than climatology.
COSTLY_SECONDS = 0.5
HOPELESS_SKILL = -0.2


@dataclass
class Trial:
    """One candidate's result on validation. It is stored as one MLflow run."""

    number: int
    model: dict[str, Any]
    params: dict[str, Any]
    family: str
    label: str = ""
    status: Literal["finished", "failed", "stopped"] = "finished"
    reason: str = ""
    metrics: Scores = field(default_factory=dict)  # on validation, without a prefix
    fold_metrics: list[Scores] = field(default_factory=list)  # of a network: at each rung
    details: Scores = field(default_factory=dict)  # of the last fold's model, such as its AIC
    forecasts: Forecasts | None = None
    artifacts: dict[str, bytes] = field(default_factory=dict)
    seconds: float = 0.0
    worker: str = ""
    run_id: str | None = None


_BASELINE_TRIALS: WeakKeyDictionary[Backtest, list[Trial]] = WeakKeyDictionary()


def forecasts_of(trial: Trial) -> Forecasts:
    assert trial.forecasts, f"trial {trial.number} was loaded without its validation forecasts"
    return trial.forecasts


def run_trial(
    backtest: Backtest, candidate: Candidate, number: int, may_stop: bool = False
) -> Trial:
    """Whatever goes wrong in the model makes a failed trial with the reason.

    With `may_stop`, a costly and hopeless trial ends after its first two folds.
    """
    *_, trial = trial_rungs(backtest, candidate, number, may_stop, samples=False)
    return trial


def trial_rungs(
    backtest: Backtest,
    candidate: Candidate,
    number: int,
    may_stop: bool = False,
    samples: bool = True,
) -> Iterator[Trial]:
    """The trial after each rung, as it stands if a scheduler stops it there; last, as it ended.

    A record's rungs are its folds. A network's are `samples` of its stations, and then all.
    """
    trial = Trial(number, candidate.model, candidate.params, candidate.family, candidate.family)
    if isinstance(backtest, NetworkBacktest):
        rungs = _evaluate_network(trial, backtest.rungs if samples else [backtest])
    else:
        rungs = _evaluate(trial, backtest, may_stop)
    has_more = True
    while has_more:
        began = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                has_more = next(rungs, False)
        except Exception as error:
            trial.status, has_more = "failed", False
            plain = isinstance(error, ValueError)
            trial.reason = str(error) if plain else f"{type(error).__name__}: {error}"
        trial.seconds += time.perf_counter() - began
        if has_more:
            sample = trial.fold_metrics[-1].get("stations")
            rung = f"{sample} stations" if sample else f"fold {len(trial.fold_metrics)}"
            reason = f"the scheduler stopped it after {rung}"
            yield replace(
                trial, status="stopped", reason=reason, fold_metrics=[*trial.fold_metrics]
            )
    yield trial


def _evaluate(trial: Trial, backtest: Backtest, may_stop: bool) -> Iterator[bool]:
    """Fills in the trial, and pauses after each fold but the last."""
    part = _checked_part(trial, backtest)
    models, blocks = [], []
    began = time.process_time()
    for fold, (fitted, values) in enumerate(backtest.fit_folds(part)):
        models.append(fitted)
        blocks.append(values)
        trial.fold_metrics.append(fold_scores(backtest, values, fold))
        if may_stop and (reason := _why_stop(trial.fold_metrics, began, len(backtest.folds))):
            trial.status, trial.reason = "stopped", reason
            return
        if fold == 0:  # a process's first fit also pays for imports and compiling
            began = time.process_time()
        if fold + 1 < len(backtest.folds):
            yield True
    trial.forecasts = Forecasts(backtest.start, np.vstack(blocks), part.uses_hindcasts())
    trial.metrics = all_scores(backtest, trial.forecasts)
    trial.details = models[-1].details()
    trial.artifacts = {MODEL_FILE: dump_models(models)}
    if formulas := models[-1].formulas():
        trial.artifacts["formula.txt"] = formula_text(formulas).encode()


def _evaluate_network(trial: Trial, rungs: list[NetworkBacktest]) -> Iterator[bool]:
    """Fills in the trial, and pauses after each rung but the last. No station is fitted twice."""
    part = _checked_part(trial, rungs[-1])
    fits: dict[str, StationFit] = {}
    for rung in rungs:
        for column, name in enumerate(rung.names):
            fits[name] = fits.get(name) or rung.fit_station(part, column)
        forecasts = rung.joined(part, [fits[name] for name in rung.names])
        by_station = station_scores(rung, forecasts)
        trial.fold_metrics.append(network_scores(rung, forecasts, by_station))
        failures = by_station.index.map({name: fit.failure for name, fit in fits.items()})
        table = by_station.assign(failure=failures).reset_index()
        trial.artifacts = {STATIONS_FILE: csv_text(table, "%.7g").encode()}
        if rung is not rungs[-1]:
            yield True
    trial.forecasts, trial.metrics = forecasts, trial.fold_metrics[-1]
    trial.artifacts[MODEL_FILE] = dump_models({name: fit.fitted for name, fit in fits.items()})


def _checked_part(trial: Trial, backtest: Backtest) -> Part:
    part = parse_model(trial.model)
    trial.model, trial.label = model_tree(part), part.label(backtest.history.period)
    if reason := part.refusal(backtest.shape):
        raise ValueError(reason)
    return part


def _why_stop(folds: list[Scores], began: float, total: int) -> str | None:
    if not 2 <= len(folds) < total or time.process_time() - began < COSTLY_SECONDS:
        return None
    if not all(fold["skill"] < HOPELESS_SKILL for fold in folds):
        return None
    return f"its first folds were costly, with RMSE over {-HOPELESS_SKILL:.0%} above climatology's"


def formula_text(formulas: dict[str, str]) -> str:
    return "\n".join(f"# {name}\n{formula.rstrip()}\n" for name, formula in formulas.items())


def replay(backtest: Backtest, stored_model: bytes) -> Forecasts:
    """A trial's validation forecasts again, from the fitted models that it stored."""
    models: list[Fitted] = load_models(stored_model)
    blocks = [
        backtest.forecast_fold(each, *fold)
        for each, fold in zip(models, backtest.folds, strict=True)
    ]
    return Forecasts(backtest.start, np.vstack(blocks))


def baseline_trials(backtest: Backtest) -> list[Trial]:
    """The baselines on the same validation steps, numbered -1, -2, -3."""
    if backtest not in _BASELINE_TRIALS:
        _BASELINE_TRIALS[backtest] = [
            run_trial(backtest, Candidate({"kind": kind}, {}, "baseline"), -place)
            for place, kind in baseline_kinds(backtest.history.period).items()
        ]
    return list(map(replace, _BASELINE_TRIALS[backtest]))


def baseline_kinds(period: int) -> dict[int, str]:
    """With one step a year, seasonal naive is persistence, so its place is left unused."""
    kinds = enumerate(BASELINES, start=1)
    return {place: kind for place, kind in kinds if kind != "seasonal_naive" or period > 1}
