"""Stored studies: finding them and reading them back."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.blend import BLEND as BLEND_NUMBER
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.space import Space
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import FORMAT_TAG, ROLE, STUDY_FORMAT, Experiment, Run, is_text
from precip_tune.tracking.trials import (
    BASELINE,
    BLEND,
    MODEL_ROLES,
    NUMBER,
    REFERENCE,
    TRIAL,
    TrialRuns,
)

# Roles, beside those of trials. What a study is about, and each end of its search, is a run.
DEFINITION, CONCLUSION = "study", "conclusion"
PROBLEM_FILE = "problem.json"
SPACE_FILE = "space.yaml"
CONCLUSION_FILE = "conclusion.json"
REPORT_FILE = "report.html"
TEST_FORECASTS_FILE = "test_forecasts.csv"

# Tags of the experiment.
STUDY_ID = "precip_tune.id"
FINGERPRINT = "precip_tune.fingerprint"  # of its definition, whose run may be deleted
SETTINGS = "precip_tune.settings"
SUMMARY = "precip_tune.summary"
# Tags of a conclusion.
TRIAL_COUNT = "precip_tune.trials"
BLEND_RUN = "precip_tune.blend_run"


@dataclass(frozen=True)
class StoredStudy:
    """A study in MLflow, read as far as it is needed."""

    backend: Backend
    experiment: Experiment
    definition: Run
    given: Problem | None = None  # of a study that has just been begun

    @cached_property
    def problem(self) -> Problem:
        if self.given:
            return self.given
        return Problem.from_json(json.loads(self.backend.read_file(self.definition, PROBLEM_FILE)))

    @cached_property
    def space(self) -> Space:
        text = self.backend.read_file(self.definition, SPACE_FILE).decode()
        return Space(self.definition.params["space"], text)

    @property
    def settings(self) -> dict[str, Any]:
        if stored := self.experiment.tags.get(SETTINGS):
            return json.loads(stored)
        return {"metrics": self.definition.params["metric"].split(", ")}

    @cached_property
    def codec(self) -> TrialRuns:
        return TrialRuns(self.problem, self.backend, self.definition.id)

    def runs(self, role: str) -> list[Run]:
        """Return the ended runs of a role. A trial whose number was deleted counts as deleted."""
        runs = ended_runs(self.backend, self.experiment, role)
        return [run for run in runs if NUMBER in run.tags or role not in MODEL_ROLES]

    def with_forecasts(self, trials: Sequence[Trial], runs: dict[int, Run]) -> list[Trial]:
        def complete(trial: Trial) -> Trial:
            if trial.forecasts is not None or trial.status != "finished":
                return trial
            return self.codec.completed(trial, runs[trial.number])

        with ThreadPoolExecutor(self.backend.parallel_requests) as pool:
            return list(pool.map(complete, trials))

    def load(self) -> Study:
        """Read the study, without its trials' validation forecasts."""
        trials = {trial.number: trial for trial in map(self.codec.from_run, self.runs(TRIAL))}
        return Study(
            self.experiment.name,
            self.problem,
            self.space,
            self.settings,
            [trials[number] for number in sorted(trials)],
            conclusion := self._conclusion(trials),
            [self.codec.from_run(run) for run in self.runs(BASELINE)],
            "" if conclusion else self._why_unconcluded(len(trials)),
        )

    def _conclusion(self, trials: dict[int, Trial]) -> Conclusion | None:
        """Read the latest conclusion, without the trials that were deleted.

        There is none if the search has gone on since, or if the recommended run was deleted.
        """
        runs = self.runs(CONCLUSION)
        if not runs or int((run := runs[-1]).tags.get(TRIAL_COUNT, 0)) < len(trials):
            return None
        stored = json.loads(self.backend.read_file(run, CONCLUSION_FILE))
        blends = [each for each in self.runs(BLEND) if each.id == run.tags.get(BLEND_RUN)]
        blend = self.codec.completed(self.codec.from_run(blends[0]), blends[0]) if blends else None
        latest = {
            int(each.tags[NUMBER]): self.codec.from_run(each) for each in self.runs(REFERENCE)
        }
        conclusion = Conclusion.from_json(stored, self.problem.network.names, blend)
        # A deleted trial's number may have gone to another model since.
        models = {number: trial.model for number, trial in (trials | latest).items()}
        tests = {
            number: test
            for number, test in conclusion.tests.items()
            if BLEND_NUMBER < number < 0
            or (blend and number == BLEND_NUMBER)
            or models.get(number) == test.model
        }
        if conclusion.recommended not in tests:
            return None
        return replace(
            conclusion,
            tests=tests,
            references=[trial for number, trial in latest.items() if number in tests],
            pareto=[number for number in conclusion.pareto if number in trials],
            confidence_set=[
                each for each in conclusion.confidence_set if each in trials or each < 0
            ],
        )

    def _why_unconcluded(self, trials: int) -> str:
        ended = self.runs(CONCLUSION)
        if ended and int(ended[-1].tags.get(TRIAL_COUNT, 0)) >= trials:
            return "has ended, but its recommended run was deleted"
        if not ended and json.loads(self.experiment.tags.get(SUMMARY, "{}")).get("trials"):
            return "has ended, but its run `conclusion` was deleted"
        return "has not ended"

    def candidates(self) -> list[Trial]:
        """Return a trial for every run that holds a model."""
        return [self.codec.from_run(run) for role in MODEL_ROLES for run in self.runs(role)]


def ended_runs(backend: Backend, experiment: Experiment, role: str) -> list[Run]:
    return [run for run in backend.runs(experiment.id, ROLE, role) if run.status != "RUNNING"]


def study_experiments(location: Location) -> list[Experiment]:
    """List the experiments that are studies, oldest first."""
    ours = [each for each in location.backend.experiments() if each.is_study]
    return sorted(ours, key=lambda each: (each.created_ms or 0, len(each.id), each.id))


def require_readable(experiment: Experiment) -> None:
    if int(stored := experiment.tags[FORMAT_TAG]) > STUDY_FORMAT:
        raise InputError(
            f"the study {experiment.name!r} has format {stored}, but this precip-tune reads up to "
            f"{STUDY_FORMAT}; upgrade precip-tune"
        )


def find_study(location: Location, name: str) -> StoredStudy:
    if not (experiment := _study_named(location, name)):
        names = [each.name for each in study_experiments(location)]
        if stations := [each for each in names if each.startswith(f"{name}/")]:
            raise InputError(
                f"{name!r} is a network; name one of its studies, such as "
                f"{stations[0]!r} (`precip-tune list` shows them)"
            )
        raise InputError(
            unknown_name("study", name, {each.partition("/")[0] for each in names} | {*names})
        )
    return _stored(location, experiment)


def station_studies(location: Location, name: str) -> list[StoredStudy]:
    """Return a network's station studies in order of name, or none if `name` is a study."""
    if _study_named(location, name):
        return []
    found = [each for each in study_experiments(location) if each.name.startswith(f"{name}/")]
    return [_stored(location, each) for each in sorted(found, key=lambda each: each.name)]


def _study_named(location: Location, name: str) -> Experiment | None:
    experiment = location.backend.experiment(name) if is_text(name) else None
    return experiment if experiment and experiment.is_study else None


def _stored(location: Location, experiment: Experiment) -> StoredStudy:
    name = experiment.name
    require_readable(experiment)
    if not (definitions := ended_runs(location.backend, experiment, DEFINITION)):
        raise InputError(
            f"the study {name!r} has no run named `study`: it was deleted, or the job was cut "
            "short as it began; restore that run in MLflow, or repeat its `tune` with --resume"
        )
    return StoredStudy(location.backend, experiment, definitions[0])


def load_study(location: Location, name: str) -> Study:
    return find_study(location, name).load()
