"""Making a study's model the champion, and going back to the one before.

Moving the alias is the last step of each and a single write, so one cut short changes no forecast.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.export import csv_text
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial, baseline_trials
from precip_tune.forecasters.tree import parse_model
from precip_tune.tracking import gates, registry
from precip_tune.tracking.client import Missing, Taken, Unreachable
from precip_tune.tracking.descriptions import markdown_text, version_description
from precip_tune.tracking.location import Location
from precip_tune.tracking.locks import Tags, exclusive
from precip_tune.tracking.pyfunc import EXAMPLE_FILE, MODEL_FOLDER, model_files
from precip_tune.tracking.registry import CHAMPION, ModelVersion
from precip_tune.tracking.runs import DESCRIPTION, Run, new_run, user_name
from precip_tune.tracking.scorings import next_scoring
from precip_tune.tracking.studies import TEST_FORECASTS_FILE, StoredStudy, find_study
from precip_tune.tracking.trials import BASELINE, prefixed
from precip_tune.tracking.ui_view import logged_model_tags

PROMOTION = "promotion"
SHORTEST_RUN_ID = 6
_MODEL = "precip_tune.model"
_WAIT_SECONDS = 120
_MODEL_DESCRIPTION = (
    "A precipitation forecaster from precip-tune. Give it rows of `date` and `precip_mm` up to the "
    "newest observation, and the parameter `horizon`. The alias `champion` is the version in use."
)


@dataclass(frozen=True)
class Promotion:
    """What became the champion, and why."""

    model: str
    version: int
    replaces: int | None
    study: str
    run_id: str
    label: str
    forced: bool
    reason: str


@dataclass(frozen=True)
class _Candidate:
    stored: StoredStudy
    trial: Trial
    test: Evaluation
    caution: str  # if the test period had to be scored again for it

    def record(self, name: str, decision: str, reason: str, files: dict[str, bytes]) -> Run:
        """Write the decision into the study, as a run of its own."""
        forecasts = csv_text(self.test.frame(self.stored.problem)).encode()
        tags = self.tags(decision, reason) | {_MODEL: name, DESCRIPTION: markdown_text(reason)}
        run = new_run(
            PROMOTION,
            f"{decision}: {self.test.label}",
            tags=tags | (logged_model_tags(MODEL_FOLDER) if files else {}),
            metrics=prefixed("test_", self.test.metrics),
            files=files | {TEST_FORECASTS_FILE: forecasts},
        )
        return self.stored.backend.write_run(self.stored.experiment.id, run)

    def tags(self, decision: str, reason: str) -> dict[str, str]:
        return {
            registry.STUDY: self.stored.experiment.name,
            registry.LABEL: self.test.label[:250],
            registry.SOURCE_RUN: str(self.trial.run_id),
            registry.DECISION: decision,
            registry.REASON: reason,
        }

    def require(self, name: str, finding: gates.Finding, force: bool) -> gates.Finding:
        if not (finding.passed or force):
            self.record(name, "refused", finding.text, {})
            raise OperationError(
                f"{self.test.label} was not promoted: {finding.text}; --force overrides this"
            )
        return finding


def promote(
    location: Location, study: str, name: str, run_id: str | None = None, force: bool = False
) -> Promotion:
    if not registry.is_model_name(name):
        raise InputError(
            f"{name!r:.60} cannot name a model; use up to 250 characters, without / \\ : @ # ? % "
            "or a leading dot"
        )
    candidate = _candidate(find_study(location, study), run_id)
    problem, test = candidate.stored.problem, candidate.test
    findings = [candidate.require(name, gates.against_climatology(test), force)]
    files = model_files(_refit(candidate))
    client = location.backend.client
    with suppress(Taken):
        client.create_registered_model(name, description=_MODEL_DESCRIPTION)
    with _locked(location, name) as confirm_lock:
        location.backend.abandon_half_written(
            candidate.stored.experiment.id, lambda run: run.tags.get(_MODEL) == name
        )
        if before := registry.champion(location, name):
            findings.append(candidate.require(name, _compare(location, candidate, before), force))
        forced = not all(finding.passed for finding in findings)
        decision = "forced" if forced else "promoted"
        reason = "; ".join(
            filter(None, [*(finding.text for finding in findings), candidate.caution])
        )
        run = candidate.record(name, decision, reason, files)
        tags = candidate.tags(decision, reason) | (
            registry.succession_tags(before) if before else {}
        )
        text = version_description(study, problem, test, forced, reason, files[EXAMPLE_FILE])
        number = registry.add_version(
            location, name, candidate.stored.experiment.id, run, tags, text
        )
        confirm_lock()
        client.set_registered_model_alias(name, CHAMPION, str(number))
    replaces, source = before.number if before else None, str(candidate.trial.run_id)
    return Promotion(name, number, replaces, study, source, test.label, forced, reason)


def rollback(location: Location, name: str) -> int:
    """Gives the version that is the champion again. Deleted versions are passed over."""
    registry.require_model(location, name)
    client = location.backend.client
    with _locked(location, name) as confirm_lock:
        present = registry.champion(location, name)
        for earlier in registry.earlier_champions(location, name, present):
            with suppress(Missing):
                earlier.load(location)  # never go back to a model that cannot forecast
                break
        else:
            before = f" before version {present.number}" if present else ""
            raise InputError(f"{name!r} had no champion{before}, or it was deleted")
        confirm_lock()
        client.set_registered_model_alias(name, CHAMPION, str(earlier.number))
        if present:
            note = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by {user_name()}"
            client.set_model_version_tag(name, str(present.number), registry.ROLLED_BACK, note)
    return earlier.number


def _locked(location: Location, name: str) -> AbstractContextManager[Callable[[], None]]:
    tags = Tags(location.backend, "registered_model", name)
    return exclusive(location, f"the model {name!r}", tags, wait=_WAIT_SECONDS)


def _candidate(stored: StoredStudy, run_id: str | None) -> _Candidate:
    study = stored.load()
    trial = _recommended(stored, study) if run_id is None else _by_run_id(stored, run_id)
    test = study.conclusion.tests.get(trial.number) if study.conclusion else None
    caution = ""
    if not test or test.model != trial.model:
        test = evaluate_on_test(study.problem, parse_model(trial.model))
        scoring = next_scoring(stored)
        stored.backend.tag_experiment(stored.experiment.id, scoring.tags)
        caution = scoring.caution
    if test.look_ahead:
        raise InputError(f"{test.label} was scored with look-ahead, and can never be promoted")
    return _Candidate(stored, trial, test, caution)


def _recommended(stored: StoredStudy, study: Study) -> Trial:
    if not study.conclusion:
        raise InputError(f"{stored.why_unconcluded()}, or name a trial with --run")
    trial = study.trial(study.conclusion.recommended)
    return trial if trial.run_id else next(b for b in _baselines(stored) if b.label == trial.label)


def _baselines(stored: StoredStudy) -> list[Trial]:
    """One whose run was deleted goes by the run that defines the study."""
    ids = {run.name: run.id for run in stored.runs(BASELINE)}
    baselines = baseline_trials(stored.problem.validation)
    return [replace(each, run_id=ids.get(each.label, stored.definition.id)) for each in baselines]


def _by_run_id(stored: StoredStudy, run_id: str) -> Trial:
    """The start of an id will do, as the leaderboard shows it; or a baseline's name."""
    trials = {str(trial.run_id): trial for trial in stored.candidates()}
    trials |= {trial.label: trial for trial in _baselines(stored)}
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


def _refit(candidate: _Candidate) -> IssuedModel:
    try:
        model = IssuedModel.fit(candidate.stored.problem, parse_model(candidate.trial.model))
        model.forecast()
    except (ValueError, ArithmeticError) as error:
        raise OperationError(
            f"{candidate.test.label} fails on the whole record: {error}; choose another --run"
        ) from error
    return model


def _compare(location: Location, candidate: _Candidate, before: ModelVersion) -> gates.Finding:
    try:
        test_csv = before.read_file(location, TEST_FORECASTS_FILE)
        champion = gates.Champion(before.number, before.load(location), test_csv)
    except Unreachable:
        raise
    except (OperationError, InputError) as error:
        return gates.Finding(False, f"the champion cannot be read to compare with it ({error})")
    return gates.against_champion(candidate.stored.problem, candidate.test, champion)
