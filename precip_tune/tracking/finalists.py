"""Logging the models that a study tested, fitted on the whole record."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields

from precip_tune.core.errors import FitError, InputError, OperationError
from precip_tune.core.executor import Executor
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.issuing.final_fit import FittedStudy, fit_model, horizons
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.model_file import read_model
from precip_tune.evaluation.selection.study import Study
from precip_tune.forecasters.storage import UnstorableError
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking.logged_models import LOGGED_MODEL, ScoredRuns
from precip_tune.tracking.plain_names import run_params
from precip_tune.tracking.pyfunc import ModelFolders
from precip_tune.tracking.registry import MODEL_FILE
from precip_tune.tracking.runs import Run
from precip_tune.tracking.studies import TEST_FORECASTS_FILE, StoredStudy
from precip_tune.tracking.study_runs import forecasts_csv

_TO_COMPARE = ["date", "lead", "observed", "forecast", "station"]
MOST_ROWS = 50_000  # of test forecasts that are written out beside a model, which holds them too


def log_finalists(
    stored: StoredStudy,
    study: Study,
    runs: Mapping[int, Run],
    validation: Mapping[int, Forecasts | None],
    executor: Executor,
) -> FittedStudy:
    """Log each finalist's test scores and, unless it is a baseline, its model.

    The recommended model is the one that `promote` registers. The others forecast only as far as
    the study scored, so that their distributions can come from the forecasts that it has made.
    """
    conclusion, problem = study.conclusion, study.problem
    tested, folders = ScoredRuns(stored), ModelFolders(with_wheel=False)
    assert conclusion
    for number, test in conclusion.tests.items():
        run, trial, is_chosen = runs[number], study.trial(number), number == conclusion.recommended
        if LOGGED_MODEL in run.tags and not is_chosen:  # by an earlier conclusion
            continue
        files: dict[str, bytes] = {}
        if is_chosen or trial.family != "baseline":
            part, past = parse_model(test.model), validation.get(number)
            fitted: FittedModel | FitError
            try:
                fitted = fit_model(problem, part, test, is_chosen, past, executor)
                with suppress(UnstorableError):  # the study has said so
                    files = folders.files(fitted) | forecast_files(problem, test, _TO_COMPARE)
            except FitError as error:
                fitted = error
            if is_chosen:
                recommended = fitted
        tested.log(run.id, test.label, run_params(trial, problem.panel.period), test.metrics, files)
    tested.recommend(runs[conclusion.recommended])
    return _with_model(study, recommended)


def forecast_files(
    problem: Problem, test: Evaluation, columns: list[str] | None = None
) -> dict[str, bytes]:
    """Return the file of a model's test forecasts, unless they are very many."""
    if test.forecasts.values.size > MOST_ROWS:
        return {}
    frame = test.frame(problem)
    return {TEST_FORECASTS_FILE: forecasts_csv(frame.filter(columns or list(frame))).encode()}


def logged_model(stored: StoredStudy, run_id: str | None, test: Evaluation) -> FittedModel | None:
    """Read the model that was logged with a run, if it is what `fit_model` would give now."""
    backend, part = stored.backend, parse_model(test.model)
    with suppress(OperationError, InputError):  # it is then fitted again
        if run_id and (model_id := backend.run(run_id).tags.get(LOGGED_MODEL)):
            folder = backend.client.get_logged_model(model_id).artifact_location
            model = read_model(backend.read_checked(folder, MODEL_FILE, {}, test.label))
            is_same = model.network.fingerprint == stored.problem.network.fingerprint
            if is_same and model.is_pinned and model.tested and model.part == part:
                return model if model.max_horizon == horizons(stored.problem, part)[0] else None
    return None


def load_with_model(stored: StoredStudy) -> Study:
    """Load a study together with its recommended model, if that was logged."""
    study = stored.load()
    if not (conclusion := study.conclusion):
        return study
    model = logged_model(stored, study.trial(conclusion.recommended).run_id, conclusion.test)
    return _with_model(study, model) if model else study


def _with_model(study: Study, fitted: FittedModel | FitError) -> FittedStudy:
    return FittedStudy(*(getattr(study, each.name) for each in fields(Study)), fitted=fitted)
