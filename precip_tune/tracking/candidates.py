"""What `promote` is asked to promote: a study's trial, or the studies of a network's stations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from precip_tune.core.errors import FitError, InputError, OperationError
from precip_tune.core.executor import Executor
from precip_tune.data.wording import counted, names
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.scoring import Scores
from precip_tune.evaluation.issuing.final_fit import FittedStudy, fit_model
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.stations import StationChoice, gathered, station_choice
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking import gates
from precip_tune.tracking.descriptions import problem_lines
from precip_tune.tracking.finalists import forecast_files, load_with_model, logged_model
from precip_tune.tracking.location import Location
from precip_tune.tracking.scorings import next_scoring
from precip_tune.tracking.studies import (
    TEST_FORECASTS_FILE,
    StoredStudy,
    find_study,
    station_studies,
)
from precip_tune.tracking.study_runs import forecasts_csv

SHORTEST_RUN_ID = 6
_SECONDS_A_STATION = 0.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that is put up for promotion, with its test results."""

    stored: StoredStudy  # in which the decision is recorded
    study: str
    label: str
    trial: Trial | None  # a network with a study for each station has none
    metrics: Scores  # on the test period
    files: dict[str, bytes]  # of its test forecasts
    finding: gates.Finding  # of the gate against climatology
    facts: dict[str, str]  # for the version's description
    fit: Callable[[], FittedModel]
    caution: str = ""  # if the test period had to be scored again for it


def find_candidate(
    location: Location, study: str, run_id: str | None, force: bool, executor: Executor
) -> Candidate:
    if stations := station_studies(location, study):
        return _of_stations(study, stations, run_id, force, executor)
    stored = find_study(location, study)
    loaded = stored.load()
    trial = _recommended(stored, loaded) if run_id is None else _by_run_id(stored, loaded, run_id)
    problem, caution = loaded.problem, ""
    test = loaded.conclusion.tests.get(trial.number) if loaded.conclusion else None
    if not test or test.model != trial.model:
        test = evaluate_on_test(problem, parse_model(trial.model), executor=executor)
        scoring = next_scoring(stored)
        stored.backend.tag_experiment(stored.experiment.id, scoring.tags)
        caution = scoring.caution
    if test.look_ahead:
        raise InputError(f"{test.label} was scored with look-ahead, and can never be promoted")
    facts = {"Skill": verdict(problem, test, "It"), **problem_lines(problem)}
    scored = test.metrics, forecast_files(problem, test), gates.against_climatology(test)
    fit = partial(_final_model, stored, trial, test, executor)
    return Candidate(stored, study, test.label, trial, *scored, facts, fit, caution)


def _of_stations(
    name: str, stations: Sequence[StoredStudy], run_id: str | None, force: bool, executor: Executor
) -> Candidate:
    if run_id not in (None, "climatology"):
        raise InputError(
            f"{name!r} has a study for each station, so --run can only be climatology; to choose "
            f"a trial, promote one study, such as {stations[0].experiment.name!r}"
        )
    studies = [each.load() if run_id else load_with_model(each) for each in stations]
    seconds = _SECONDS_A_STATION * sum(not isinstance(each, FittedStudy) for each in studies)
    choices = executor.map(_choice, (force, bool(run_id)), studies, seconds)
    if len({choice.model.target for choice in choices}) > 1:
        raise InputError(
            f"the studies of {name!r} differ in their horizon or window; "
            "tune them with the same options"
        )
    model = gathered(name, choices)
    count = counted(len(model.network), model.network.noun)
    text = f"the models of {count} were compared with climatology one by one"
    if model.marks:
        text += f", and {len(model.marks)} get climatology's outlook ({names(model.marks)})"
    if force:
        text = f"the models of {count} were not compared with climatology"
    for station, reason in model.network.left_out:
        text += f"; {station} is left out, as {reason}"
    finding, label = gates.Finding(not force, text), "climatology" if run_id else model.label
    tested, facts = model.test_frame(), {"Data": count}
    assert tested is not None
    files = {TEST_FORECASTS_FILE: forecasts_csv(tested).encode()}
    return Candidate(stations[0], name, label, None, {}, files, finding, facts, lambda: model)


def _choice(options: tuple[bool, bool], study: Study) -> StationChoice:
    return station_choice(study, *options)


def _recommended(stored: StoredStudy, study: Study) -> Trial:
    if not study.conclusion:
        raise InputError(
            f"the study {study.name!r} {study.lack_of_conclusion}, or name a trial with --run"
        )
    return _with_a_run(stored, study.trial(study.conclusion.recommended))


def _with_a_run(stored: StoredStudy, trial: Trial) -> Trial:
    """Give a baseline whose run was deleted the id of the run that defines the study."""
    return trial if trial.run_id else replace(trial, run_id=stored.definition.id)


def _by_run_id(stored: StoredStudy, study: Study, run_id: str) -> Trial:
    """Find a trial by the start of its run id, as in the leaderboard, or by a baseline's name."""
    trials = {str(trial.run_id): trial for trial in stored.candidates()}
    trials |= {trial.label: _with_a_run(stored, trial) for trial in study.baselines}
    found = [trial for id_, trial in trials.items() if id_.startswith(run_id)]
    if len(found) != 1 or len(run_id) < SHORTEST_RUN_ID:
        many = "several trials" if len(found) > 1 else "no trial"
        raise InputError(
            f"--run {run_id!r} names {many} of {stored.experiment.name!r}; give at least "
            f"{SHORTEST_RUN_ID} characters of a run id from `precip-tune leaderboard`, "
            "or a baseline's name"
        )
    if (trial := found[0]).status != "finished":
        raise InputError(f"run {run_id} {trial.status} ({trial.reason}); choose a finished one")
    return trial


def _final_model(
    stored: StoredStudy, trial: Trial, test: Evaluation, executor: Executor
) -> FittedModel:
    try:
        model = logged_model(stored, trial.run_id, test)
        model = model or fit_model(stored.problem, parse_model(test.model), test, executor=executor)
        model.forecast(model.indices.panel(model.network), model.target.steps)
    except FitError as error:
        raise OperationError(
            f"{test.label} fails on the whole record: {error}; choose another --run"
        ) from error
    return model
