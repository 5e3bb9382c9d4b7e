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
from precip_tune.evaluation.selection.conclusion import Conclusion, shortlist
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.space import Space
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import FORMAT, FORMAT_TAG, ROLE, Experiment, Run, is_text
from precip_tune.tracking.trials import BASELINE, BLEND, NUMBER, TRIAL, TrialRuns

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
    backend: Backend
    experiment: Experiment
    definition: Run

    @cached_property
    def problem(self) -> Problem:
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
        return TrialRuns(self.problem, self.backend)

    def runs(self, role: str) -> list[Run]:
        """A trial whose number was deleted counts as deleted itself."""
        runs = ended_runs(self.backend, self.experiment, role)
        return [run for run in runs if NUMBER in run.tags or role not in (TRIAL, BLEND, BASELINE)]

    def with_forecasts(self, trials: Sequence[Trial], runs: dict[int, Run]) -> list[Trial]:
        def complete(trial: Trial) -> Trial:
            if trial.forecasts is not None or trial.status != "finished":
                return trial
            return self.codec.completed(trial, runs[trial.number])

        with ThreadPoolExecutor(self.backend.parallel_requests) as pool:
            return list(pool.map(complete, trials))

    def load(self, forecasts: bool = False) -> Study:
        """With `forecasts`, the leading trials come with their validation forecasts."""
        loaded = [(self.codec.from_run(run), run) for run in self.runs(TRIAL)]
        trials = {trial.number: trial for trial, _ in loaded}
        if forecasts:
            leading = shortlist(list(trials.values()), self.settings["metrics"])
            runs = {trial.number: run for trial, run in loaded}
            trials |= {trial.number: trial for trial in self.with_forecasts(leading, runs)}
        return Study(
            self.experiment.name,
            self.problem,
            self.space,
            self.settings,
            [trials[number] for number in sorted(trials)],
            self._conclusion(trials),
        )

    def _conclusion(self, trials: dict[int, Trial]) -> Conclusion | None:
        """The latest, without the trials that were deleted.

        There is none if the search has gone on since, or if the recommended run was deleted.
        """
        runs = self.runs(CONCLUSION)
        if not runs or int((run := runs[-1]).tags.get(TRIAL_COUNT, 0)) < len(trials):
            return None
        stored = json.loads(self.backend.read_file(run, CONCLUSION_FILE))
        blends = [each for each in self.runs(BLEND) if each.id == run.tags.get(BLEND_RUN)]
        blend = self.codec.completed(self.codec.from_run(blends[0]), blends[0]) if blends else None
        conclusion = Conclusion.from_json(stored, blend)
        # A deleted trial's number may have gone to another model since.
        models = {number: trial.model for number, trial in trials.items()}
        tests = {
            number: test
            for number, test in conclusion.tests.items()
            if (number < 0 and (blend or number != BLEND_NUMBER))
            or models.get(number) == test.model
        }
        if conclusion.recommended not in tests:
            return None
        return replace(
            conclusion,
            tests=tests,
            pareto=[number for number in conclusion.pareto if number in trials],
            confidence_set=[
                each for each in conclusion.confidence_set if each in trials or each < 0
            ],
        )

    def why_unconcluded(self) -> str:
        """For a study that `load` gives without a conclusion."""
        name, ended = self.experiment.name, self.runs(CONCLUSION)
        if ended and int(ended[-1].tags.get(TRIAL_COUNT, 0)) >= len(self.runs(TRIAL)):
            return f"the recommended run of {name!r} was deleted; choose anew with `tune --resume`"
        return f"the study {name!r} has not ended; finish it with `tune --resume`"

    def candidates(self) -> list[Trial]:
        """Every run that holds a model."""
        roles = (TRIAL, BLEND, BASELINE)
        return [self.codec.from_run(run) for role in roles for run in self.runs(role)]


def ended_runs(backend: Backend, experiment: Experiment, role: str) -> list[Run]:
    return [run for run in backend.runs(experiment.id, ROLE, role) if run.status != "RUNNING"]


def study_experiments(location: Location) -> list[Experiment]:
    """Oldest first. A shared server's other experiments are left out."""
    found = location.backend.experiments()
    ours = [each for each in found if FORMAT_TAG in each.tags and not each.deleted]
    return sorted(ours, key=lambda each: (each.created_ms or 0, len(each.id), each.id))


def study_names(location: Location) -> list[str]:
    return [experiment.name for experiment in study_experiments(location)]


def require_readable(experiment: Experiment) -> None:
    if int(stored := experiment.tags[FORMAT_TAG]) > FORMAT:
        raise InputError(
            f"the study {experiment.name!r} has format {stored}, but this precip-tune reads up to "
            f"{FORMAT}; upgrade precip-tune"
        )


def find_study(location: Location, name: str) -> StoredStudy:
    experiment = location.backend.experiment(name) if is_text(name) else None
    if not experiment or experiment.deleted or FORMAT_TAG not in experiment.tags:
        names = study_names(location)
        if stations := [each for each in names if each.startswith(f"{name}/")]:
            raise InputError(
                f"{name!r} is a network; name one of its studies, such as "
                f"{stations[0]!r} (`precip-tune list` shows them)"
            )
        raise InputError(unknown_name("study", name, names))
    require_readable(experiment)
    if not (definitions := ended_runs(location.backend, experiment, DEFINITION)):
        raise InputError(
            f"the study {name!r} has no run named `study`: it was deleted, or the job was cut "
            "short as it began; restore that run in MLflow, or repeat its `tune` with --resume"
        )
    return StoredStudy(location.backend, experiment, definitions[0])


def load_study(location: Location, name: str, forecasts: bool = False) -> Study:
    return find_study(location, name).load(forecasts)
