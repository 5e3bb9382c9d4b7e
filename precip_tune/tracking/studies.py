"""Stored studies: finding them and reading them back."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import Conclusion, shortlist
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.space import Space
from precip_tune.tracking.backend import PARALLEL_REQUESTS, Backend
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import FORMAT, ROLE, Experiment, Run, is_text
from precip_tune.tracking.trials import BASELINE, BLEND, TRIAL, TrialRuns

# Roles, beside those of trials. What a study is about, and each end of its search, is a run.
DEFINITION, CONCLUSION = "study", "conclusion"
PROBLEM_FILE = "problem.json"
SPACE_FILE = "space.yaml"
CONCLUSION_FILE = "conclusion.json"
REPORT_FILE = "report.html"
TEST_FORECASTS_FILE = "test_forecasts.csv"

# Tags of the experiment.
FORMAT_TAG = "precip_tune.format"
STUDY_ID = "precip_tune.id"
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
        return json.loads(self.experiment.tags[SETTINGS])

    @cached_property
    def codec(self) -> TrialRuns:
        return TrialRuns(self.problem, self.backend)

    def runs(self, role: str) -> list[Run]:
        return ended_runs(self.backend, self.experiment, role)

    def with_forecasts(self, trials: Sequence[Trial], runs: dict[int, Run]) -> list[Trial]:
        def complete(trial: Trial) -> Trial:
            if trial.forecasts is not None or trial.status != "finished":
                return trial
            return self.codec.completed(trial, runs[trial.number])

        with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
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
            self._conclusion(set(trials)),
        )

    def _conclusion(self, numbers: set[int]) -> Conclusion | None:
        """The latest, unless the search has gone on since or a trial it names was deleted."""
        runs = self.runs(CONCLUSION)
        if not runs or int((run := runs[-1]).tags[TRIAL_COUNT]) < len(numbers):
            return None
        blend = None
        if BLEND_RUN in run.tags:
            if not (found := [r for r in self.runs(BLEND) if r.id == run.tags[BLEND_RUN]]):
                return None
            blend = self.codec.completed(self.codec.from_run(found[0]), found[0])
        stored = json.loads(self.backend.read_file(run, CONCLUSION_FILE))
        conclusion = Conclusion.from_json(stored, blend)
        return conclusion if {n for n in conclusion.tests if n >= 0} <= numbers else None

    def candidates(self) -> list[Trial]:
        """Every run that holds a model."""
        roles = (TRIAL, BLEND, BASELINE)
        return [self.codec.from_run(run) for role in roles for run in self.runs(role)]


def ended_runs(backend: Backend, experiment: Experiment, role: str) -> list[Run]:
    return [run for run in backend.runs(experiment.id, ROLE, role) if run.status != "RUNNING"]


def study_experiments(location: Location) -> list[Experiment]:
    """Oldest first. A shared server's other experiments are left out."""
    ours = [each for each in location.backend.experiments() if FORMAT_TAG in each.tags]
    return sorted(ours, key=lambda experiment: (experiment.created_ms, int(experiment.id)))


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
        raise InputError(f"the study {name!r} was cut short as it began; run its `tune` again")
    return StoredStudy(location.backend, experiment, definitions[0])


def load_study(location: Location, name: str, forecasts: bool = False) -> Study:
    return find_study(location, name).load(forecasts)
