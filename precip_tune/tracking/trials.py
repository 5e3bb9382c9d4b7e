"""A trial as a run, and back."""

import json
import math
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.descriptions import markdown_text
from precip_tune.tracking.plain_names import run_params
from precip_tune.tracking.runs import DESCRIPTION, MAX_TAG_LENGTH, PARENT, Run, new_run

TRIAL, BLEND, BASELINE, REFERENCE = "trial", "blend", "baseline", "reference"
MODEL_ROLES = (TRIAL, BLEND, BASELINE, REFERENCE)
TRIAL_FILE = "trial.json"
FORECASTS_FILE = "forecasts.csv"
_NETWORK_FORECASTS_FILE = "forecasts.json"

NUMBER = "precip_tune.number"
LABEL = "precip_tune.label"
_FAMILY = "precip_tune.family"
_REASON = "precip_tune.reason"
_WORKER = "precip_tune.worker"
# MLflow's parameters are text. This tag keeps their types, so that a resume downloads nothing.
_CANDIDATE = "precip_tune.candidate"

# MLflow's UI shows KILLED as a crash, so a trial that was stopped is FINISHED and has this tag.
_STOPPED = "precip_tune.stopped_early"


class TrialRuns:
    """The conversions for the trials of one problem."""

    def __init__(self, problem: Problem, backend: Backend, parent: str) -> None:
        self._problem, self._backend, self._parent = problem, backend, parent
        self._has_csv = problem.network.is_single  # a network's would be too long

    def to_run(self, trial: Trial, role: str = TRIAL, differences: str = "") -> Run:
        """Convert a trial to a run. Its name begins with `differences`, as the UI cuts names."""
        candidate = {"model": trial.model, "params": trial.params}
        whole = candidate | {"fold_metrics": trial.fold_metrics, "details": trial.details}
        files = trial.artifacts | {TRIAL_FILE: _json(whole).encode()}
        if trial.forecasts and self._has_csv:
            files[FORECASTS_FILE] = self._csv(trial.forecasts)
        elif trial.forecasts:
            files[_NETWORK_FORECASTS_FILE] = _json(trial.forecasts.to_json()).encode()
        label = trial.label or trial.family
        tags = {
            NUMBER: str(trial.number),
            _FAMILY: trial.family,
            LABEL: label,
            PARENT: self._parent,
        }
        if len(text := _json(candidate)) <= MAX_TAG_LENGTH:
            tags[_CANDIDATE] = text
        if trial.reason:
            tags[_REASON] = trial.reason
            tags[DESCRIPTION] = f"{trial.status.capitalize()}: {markdown_text(trial.reason)}"
        name = differences or label
        if differences and role == TRIAL:
            name = f"{trial.number}: {name}"
        if trial.status == "stopped":
            tags[_STOPPED], name = "true", f"(stopped early) {name}"
        if trial.worker:
            tags[_WORKER] = trial.worker
        fold_names = trial.fold_metrics[0] if trial.fold_metrics else ()
        rung = "rung_" if "stations" in fold_names else "fold_"
        return new_run(
            role,
            name,
            tags=tags,
            params=run_params(trial, self._problem.panel.period),
            metrics=prefixed("val_", trial.metrics) | prefixed("fit_", trial.details),
            steps={rung + k: [fold[k] for fold in trial.fold_metrics] for k in fold_names},
            files=files,
            status="FAILED" if trial.status == "failed" else "FINISHED",
            seconds=trial.seconds,
        )

    def from_run(self, run: Run) -> Trial:
        """Convert a run to a trial, without the forecasts and fold scores that `completed` adds."""
        candidate = json.loads(run.tags.get(_CANDIDATE) or self._backend.read_file(run, TRIAL_FILE))
        return Trial(
            int(run.tags[NUMBER]),
            candidate["model"],
            candidate["params"],
            run.tags.get(_FAMILY) or run.params["family"],
            run.tags.get(LABEL, run.name),
            _status(run),
            run.tags.get(_REASON, ""),
            metrics=_unprefixed("val_", run.metrics),
            fold_metrics=[last] if (last := _unprefixed("rung_", run.metrics)) else [],
            details=_unprefixed("fit_", run.metrics),
            seconds=(run.end_ms - run.start_ms) / 1000,
            worker=run.tags.get(_WORKER, ""),
            run_id=run.id,
        )

    def completed(self, trial: Trial, run: Run) -> Trial:
        stored = json.loads(self._backend.read_file(run, TRIAL_FILE))
        trial = replace(trial, fold_metrics=stored["fold_metrics"], details=stored["details"])
        if trial.status != "finished":
            return trial
        problem = self._problem
        if self._has_csv:
            rows = self._backend.read_file(run, FORECASTS_FILE).decode().splitlines()[1:]
            values = np.array([float(row.rpartition(",")[2]) for row in rows])
            by_origin = values.reshape(-1, 1, len(problem.target.leads))
            forecasts = Forecasts(problem.split.validation_start, by_origin)
        else:
            text = self._backend.read_file(run, _NETWORK_FORECASTS_FILE)
            forecasts = Forecasts.from_json(json.loads(text), len(problem.network))
        is_dynamical = bool(problem.indices.hindcasts) and parse_model(trial.model).uses_hindcasts()
        return replace(trial, forecasts=replace(forecasts, dynamical=is_dynamical))

    def _csv(self, forecasts: Forecasts) -> bytes:
        cells = zip(self._row_starts, forecasts.values.ravel().tolist(), strict=True)
        rows = "".join([f"{start}{value!r}\n" for start, value in cells])
        return f"date,lead,observed,forecast\n{rows}".encode()

    @cached_property
    def _row_starts(self) -> list[str]:
        """The date, lead and observation of each CSV row. Test-period observations stay empty."""
        backtest, target = self._problem.validation, self._problem.target
        layout, origins = backtest.climatology, backtest.origins
        observed = target.totals(backtest.panel.ahead(origins, target.steps)).ravel().tolist()
        dates = self._problem.record.dates.strftime("%Y-%m-%d")[layout.steps(target).ravel()]
        return [
            f"{date},{lead},{'' if math.isnan(value) else round(value, 6)},"
            for date, lead, value in zip(
                dates, list(target.leads) * len(origins), observed, strict=True
            )
        ]


def _status(run: Run) -> Literal["finished", "failed", "stopped"]:
    """Read a trial's status. A stopped one has no validation scores, and was once marked KILLED."""
    if run.status == "FAILED":
        return "failed"
    return "finished" if run.status == "FINISHED" and "val_rmse" in run.metrics else "stopped"


def prefixed(prefix: str, scores: dict[str, float]) -> dict[str, float]:
    return {prefix + name: value for name, value in scores.items()}


def _unprefixed(prefix: str, scores: dict[str, float]) -> dict[str, float]:
    return {k.removeprefix(prefix): value for k, value in scores.items() if k.startswith(prefix)}


def _json(content: object) -> str:
    return json.dumps(content, default=lambda number: number.item())  # NumPy's scalars
