"""Studies' states as any machine sees them, and stopping or deleting a study from there."""

import json
import math
import re
import shutil
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from precip_tune.core.errors import InputError, OperationError
from precip_tune.evaluation.selection.ranking import ranked
from precip_tune.evaluation.selection.trial import Trial, trial_counts
from precip_tune.tracking import locks, studies
from precip_tune.tracking.heartbeat import OWNER, STATE, STOP, StopRequest
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import USER, Experiment, signed_in_user
from precip_tune.tracking.study_log import outbox_folder
from precip_tune.tracking.trials import TRIAL

_POLL_SECONDS = 2.0
_ENDING_SECONDS = 5.0  # a job says that it has ended, and then gives up its lock


@dataclass(frozen=True)
class StudyState:
    experiment: Experiment
    state: str  # waiting, running, finished, stopped or lost
    facts: dict[str, Any]  # what its latest job has told
    owner: str | None

    @property
    def is_alive(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def is_concluded(self) -> bool:
        return _tag(self.experiment, studies.SUMMARY).get("trials") is not None


def progress_facts(counts: dict[str, int], best: Sequence[Trial], metric: str) -> dict[str, Any]:
    """Describe the trials so far. `best` begins with the best one, if any has finished."""
    score = best[0].metrics.get(metric, math.nan) if best else math.nan
    label = best[0].label[:200] if best else None
    return {"trials": dict(counts), "best": score if math.isfinite(score) else None, "model": label}


def study_states(location: Location, name: str | None = None) -> list[StudyState]:
    """Give all the studies, or the one of this name, or those of a network's stations."""
    if name is None:
        return _states(location, studies.study_experiments(location))
    start = re.sub("[^0-9A-Za-z].*", "", name, flags=re.DOTALL)
    related = location.backend.experiments(f"name LIKE '{start}%'")
    found = _states(location, sorted((e for e in related if e.is_study), key=lambda e: e.name))
    named = [each for each in found if each.experiment.name == name]
    if not (named := named or [e for e in found if e.experiment.name.startswith(f"{name}/")]):
        studies.find_study(location, name)  # raises, with the nearest name
    return named


def with_stored_trials(location: Location, study: StudyState) -> StudyState:
    """Count a study's runs, if no job is running that could tell of them."""
    experiment, backend = study.experiment, location.backend
    defined = [] if study.is_alive else studies.ended_runs(backend, experiment, studies.DEFINITION)
    if not defined:
        return study
    stored = studies.StoredStudy(backend, experiment, defined[0])
    trials, metrics = [*map(stored.codec.from_run, stored.runs(TRIAL))], stored.settings["metrics"]
    facts = progress_facts(trial_counts(trials), ranked(trials, metrics), metrics[0])
    return replace(study, facts=study.facts | facts, owner=study.owner or defined[0].tags.get(USER))


def stop_jobs(location: Location, name: str) -> list[StudyState]:
    """Ask the job of a study or a network to stop, and wait until it has."""
    asked: set[tuple[str, str]] = set()
    while True:
        found = study_states(location, name)
        if not any(each.is_alive for each in found):
            return found
        for each in found:
            study, job = each.experiment.name, each.facts.get("job", "")
            if each.is_alive and (study, job) not in asked:
                request = StopRequest(study, job, signed_in_user(), whole_network=study != name)
                _tags(location, each).write(STOP, json.dumps(asdict(request)))
                asked.add((study, job))
        time.sleep(_POLL_SECONDS)


def delete_studies(location: Location, name: str) -> list[str]:
    """Delete a study or a network's studies. Each is renamed, so that its name is free at once."""
    found, client = study_states(location, name), location.backend.client
    if alive := next((each for each in found if each.is_alive), None):
        raise InputError(
            f"the study {alive.experiment.name!r} is {alive.state}; end it first with "
            "`precip-tune stop`"
        )
    for each in found:
        study, tags = each.experiment, _tags(location, each)
        with locks.exclusive(location, f"the study {study.name!r}", tags, _ENDING_SECONDS):
            client.rename_experiment(study.id, f"{study.name[:200]} (deleted, {study.id})")
            try:
                client.delete_experiment(study.id)
            except OperationError:  # a colleague may be allowed to edit it, but not to delete it
                client.rename_experiment(study.id, study.name)
                raise
        if studies.STUDY_ID in study.tags:
            shutil.rmtree(outbox_folder(location, study), ignore_errors=True)
    return [each.experiment.name for each in found]


def _states(location: Location, experiments: list[Experiment]) -> list[StudyState]:
    """Find the states. A detached network's queued studies wait while their job is alive."""
    found = [_state(location, each) for each in experiments]
    taken = [each for each in found if each.facts.get("state") != "queued"]
    begun = {each.facts.get("job") for each in taken}
    alive = {each.facts.get("job") for each in taken if each.is_alive}
    for place, each in enumerate(found):
        if each.state == "queued":
            job = each.facts["job"]
            waits = job in alive or (job not in begun and time.time() < each.facts["until"])
            found[place] = replace(each, state="waiting" if waits else "lost")
    return found


def _state(location: Location, experiment: Experiment) -> StudyState:
    facts, request = _tag(experiment, STATE), _tag(experiment, STOP)
    if facts.get("state") == "queued" and request.get("job") == facts["job"]:
        facts |= {"state": "ended", "stopped_by": request["by"]}
    study = StudyState(experiment, facts.get("state", ""), facts, experiment.tags.get(OWNER))
    if study.state == "queued":
        return study
    if study.state == "ended":
        is_whole = study.is_concluded and not facts.keys() & {"reason", "stopped_by"}
        return replace(study, state="finished" if is_whole else "stopped")
    if not facts and study.is_concluded:  # by an earlier release
        return replace(study, state="finished")
    is_held = locks.is_held(location, f"the study {experiment.name!r}", experiment.tags)
    return replace(study, state=(study.state or "running") if is_held else "lost")


def _tag(experiment: Experiment, key: str) -> dict[str, Any]:
    return json.loads(experiment.tags.get(key, "{}"))


def _tags(location: Location, study: StudyState) -> locks.Tags:
    return locks.Tags(location.backend, "experiment", study.experiment.id)
