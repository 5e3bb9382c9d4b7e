"""One candidate, fitted and scored on the validation folds."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import FitError, InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.export import csv_text
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.chances import chances
from precip_tune.evaluation.backtesting.fitting import Fits, Job, fit_jobs, network_forecasts
from precip_tune.evaluation.backtesting.scoring import (
    Scores,
    StationScores,
    network_scores,
    skill_scores,
    station_scores,
)
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.storage import UnstorableError, dump_models
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.spaces.bound import Candidate

MODEL_FILE = "model.zip"
STATIONS_FILE = "stations.csv"
BASELINES = ("climatology", "seasonal_naive", "persistence")
FIRST_REFERENCE = -101  # the number of a space's first reference model; the rest count down
# A trial is given up after two folds that are estimated this slow and this far behind climatology.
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


def trial_counts(trials: Sequence[Trial]) -> dict[str, int]:
    statuses = [trial.status for trial in trials]
    return {status: statuses.count(status) for status in ("finished", "failed", "stopped")}


def commonest_failure(trials: Sequence[Trial]) -> str:
    """Say why most trials failed. Reasons that differ only in their numbers count as one."""
    alike: dict[str, list[str]] = {}
    for trial in trials:
        if trial.status == "failed":
            alike.setdefault(re.sub(r"\d[\d.]*", "", trial.reason), []).append(trial.reason)
    most = max(alike.values(), key=len, default=[])
    return f"the commonest reason, in {counted(len(most), 'trial')}: {most[0]}" if most else ""


def run_trial(
    backtest: Backtest,
    candidate: Candidate,
    number: int,
    may_stop: bool = False,
    executor: Executor = INLINE,
) -> Trial:
    """Validate a candidate at all the stations, with no pause for a scheduler."""
    *_, trial = trial_rungs(backtest, candidate, number, may_stop, executor, samples=False)
    return trial


def trial_rungs(
    backtest: Backtest,
    candidate: Candidate,
    number: int,
    may_stop: bool = False,
    executor: Executor = INLINE,
    samples: bool = True,
) -> Iterator[Trial]:
    """Yield the trial after each rung, as it stands if it is stopped there; last, as it ended.

    The rungs are growing samples of the stations or, of one station, its folds. With `may_stop`, a
    costly and hopeless trial ends after two folds. Any error makes a failed trial with the reason.
    """
    trial = Trial(number, candidate.model, candidate.params, candidate.family, candidate.family)
    if backtest.stations > 1:
        rungs = _by_samples(trial, backtest, backtest.rungs[0 if samples else -1 :], executor)
    else:
        rungs = _by_folds(trial, backtest, may_stop)
    rung: str | None = ""
    while rung is not None:
        began = time.perf_counter()
        try:
            rung = next(rungs, None)
        except OperationError:  # of the executor, and no fault of the model
            raise
        except Exception as error:
            trial.status, rung = "failed", None
            plain = isinstance(error, InputError)
            trial.reason = str(error) if plain else f"{type(error).__name__}: {error}"
        trial.seconds += time.perf_counter() - began
        if rung:
            reason = f"the scheduler stopped it after {rung}"
            yield replace(
                trial, status="stopped", reason=reason, fold_metrics=[*trial.fold_metrics]
            )
    yield trial


def _by_folds(trial: Trial, backtest: Backtest, may_stop: bool) -> Iterator[str]:
    """Fill in the trial, and yield the name of each fold but the last when it is done."""
    job, pieces = Job(backtest, _checked_part(trial, backtest), backtest.stations), []
    # Estimated and not timed, so that a study repeats.
    seconds = job.part.fit_seconds(backtest.shape) * len(backtest.spans(backtest.folds[0]))
    for number, fold in enumerate(backtest.folds, start=1):
        own = job._replace(folds=(fold,))
        pieces += fit_jobs([own])
        values = network_forecasts(own, pieces[-1]).values
        rows = slice(fold[0] - backtest.start, fold[1] - backtest.start)
        scores = skill_scores(backtest.observed[rows], values, backtest.climatology.values[rows])
        trial.fold_metrics.append({name: scores[name] for name in ("rmse", "skill")})
        if may_stop and seconds >= COSTLY_SECONDS and _is_hopeless(trial, len(backtest.folds)):
            trial.status = "stopped"
            trial.reason = (
                f"its first folds were costly, with RMSE over {-HOPELESS_SKILL:.0%} above "
                "climatology's"
            )
            return
        if number < len(backtest.folds):
            yield f"fold {number}"
    forecasts, _, scores = _score(job, fits := Fits.joined(pieces, axis=0))
    _finish(trial, backtest, fits, forecasts, scores)


def _by_samples(
    trial: Trial, backtest: Backtest, rungs: list[tuple[Ints, Backtest]], executor: Executor
) -> Iterator[str]:
    """Fill in the trial, and yield the name of each sample when it is done."""
    part, pieces, fitted = _checked_part(trial, backtest), [], np.empty(0, np.int64)
    for columns, rung in rungs:
        new = np.setdiff1d(columns, fitted)  # no station is fitted twice
        pieces += fit_jobs([Job(backtest.select(new), part, len(new))], executor)
        fitted, fits = np.r_[fitted, new], Fits.joined(pieces)
        fits = replace(fits, by_step=fits.by_step[:, np.argsort(fitted)])
        forecasts, by_station, scores = _score(Job(rung, part), fits, executor)
        names = np.array(rung.names, dtype=object)[rung.counted]
        failures = [fits.failures.get(name, "") for name in names]
        table = pd.DataFrame({"station": names, **by_station, "failure": failures})
        trial.artifacts = {STATIONS_FILE: csv_text(table, short=True).encode()}
        trial.fold_metrics.append(scores)
        if rung is not backtest:
            yield f"{rung.stations} stations"
    _finish(trial, backtest, fits, forecasts, scores)


@np.errstate(all="ignore")
def _score(
    job: Job, fits: Fits, executor: Executor = INLINE
) -> tuple[Forecasts, StationScores, Scores]:
    """Join the stations' forecasts, and score them at each station and all together."""
    backtest, forecasts = job.backtest, network_forecasts(job, fits, executor)
    by_station = station_scores(backtest, forecasts, chances(backtest, forecasts), executor)
    return forecasts, by_station, network_scores(backtest, forecasts, by_station)


def _finish(
    trial: Trial, backtest: Backtest, fits: Fits, forecasts: Forecasts, scores: Scores
) -> None:
    trial.forecasts, trial.metrics = forecasts, scores
    trial.details, formulas = fits.describe(backtest.names)
    with suppress(UnstorableError):  # the study has said so
        trial.artifacts[MODEL_FILE] = dump_models([tuple(block) for block in fits.blocks])
    if formulas:
        trial.artifacts["formula.txt"] = formula_text(formulas).encode()


def _checked_part(trial: Trial, backtest: Backtest) -> Part:
    part = parse_model(trial.model)
    trial.model, trial.label = model_tree(part), part.label(backtest.panel.period)
    if reason := part.refusal(backtest.shape):
        raise FitError(reason)
    return part


def _is_hopeless(trial: Trial, folds: int) -> bool:
    done = trial.fold_metrics
    return 2 <= len(done) < folds and all(fold["skill"] < HOPELESS_SKILL for fold in done)


def formula_text(formulas: dict[str, str]) -> str:
    return "\n".join(f"# {name}\n{formula.rstrip()}\n" for name, formula in formulas.items())


def baseline_trials(backtest: Backtest, executor: Executor = INLINE) -> list[Trial]:
    """Return the baselines on the same validation steps, numbered -1, -2, -3."""
    if backtest not in _BASELINE_TRIALS:
        _BASELINE_TRIALS[backtest] = [
            run_trial(
                backtest, Candidate({"kind": kind}, {}, "baseline"), -place, executor=executor
            )
            for place, kind in baseline_kinds(backtest.panel.period).items()
        ]
    return list(map(replace, _BASELINE_TRIALS[backtest]))


def baseline_kinds(period: int) -> dict[int, str]:
    """Number the baselines. With one step a year, seasonal naive is persistence, so is skipped."""
    kinds = enumerate(BASELINES, start=1)
    return {place: kind for place, kind in kinds if kind != "seasonal_naive" or period > 1}
