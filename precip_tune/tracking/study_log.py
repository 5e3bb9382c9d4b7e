"""Writing a study: begin or resume it under a lock, log its trials, and conclude it."""

import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.core.processes import Terminated
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial, baseline_trials
from precip_tune.spaces.space import Space
from precip_tune.tracking import landing, studies, ui_view
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.finalists import log_finalists
from precip_tune.tracking.heartbeat import OWNER, Heartbeat
from precip_tune.tracking.location import Location
from precip_tune.tracking.locks import Tags, exclusive
from precip_tune.tracking.outbox import Outbox
from precip_tune.tracking.plain_names import PLAIN_NAMES
from precip_tune.tracking.runs import (
    DESCRIPTION,
    FORMAT_TAG,
    PARENT,
    ROLE,
    STUDY_FORMAT,
    Experiment,
    Run,
    is_text,
    signed_in_user,
)
from precip_tune.tracking.scorings import SCORINGS, next_scoring
from precip_tune.tracking.studies import CONCLUSION, DEFINITION, StoredStudy
from precip_tune.tracking.study_runs import conclusion_run, definition_run, summary_tags
from precip_tune.tracking.trials import BASELINE, BLEND, MODEL_ROLES, NUMBER, REFERENCE, TRIAL

_PARTING_SECONDS = 3.0

ReportWriter = Callable[[Study], str]


class StudyLog:
    """The one writer of a study. `submit` returns at once; the outbox delivers."""

    def __init__(self, location: Location, stored: StoredStudy, heartbeat: Heartbeat) -> None:
        self._stored, self.name, self.heartbeat = stored, stored.experiment.name, heartbeat
        self.experiment = stored.experiment
        # Read now, so that a trial can be put in the outbox while the store is away.
        self._codec, self._space, self.problem = stored.codec, stored.space, stored.problem
        logged = stored.runs(TRIAL) + stored.runs(BASELINE)
        self._runs = {int(run.tags[NUMBER]): run for run in logged}
        self._shown_as_ended = bool(logged)  # until a resumed search adds a trial
        self._outbox = Outbox(
            outbox_folder(location, stored.experiment),
            location.backend,
            stored.experiment.id,
            confirm_lock=heartbeat.confirm,
            stale=self._is_stale,
            delivered=self._note_delivered,
        )
        self.earlier: list[Trial] = []

    @property
    def settings(self) -> dict[str, Any]:
        """The study's earlier settings, updated with those given now."""
        return self._stored.settings

    @property
    def waiting(self) -> int:
        return len(self._outbox)

    @property
    def outage(self) -> str | None:
        """Why the last delivery failed, while the store is away."""
        return self._outbox.outage

    def submit(self, trial: Trial, differences: str = "") -> None:
        self._outbox.put(self._codec.to_run(trial, TRIAL, differences))

    def flush(self, show: Callable[[int], None] | None = None) -> None:
        self._outbox.flush(show)

    def concluded(self) -> Study | None:
        """Return the stored study, if it has a conclusion that covers all its trials."""
        self.flush()
        if not self._stored.runs(CONCLUSION):
            return None
        study = self._stored.load()
        return study if study.conclusion else None

    def with_forecasts(self, trials: Sequence[Trial]) -> list[Trial]:
        """Return the trials, and read the validation forecasts of those that have none."""
        self.flush()
        return self._stored.with_forecasts(trials, self._runs)

    def conclude(
        self,
        conclusion: Conclusion,
        leaders: Sequence[Trial] = (),
        report: ReportWriter | None = None,
        plots: Callable[[], dict[str, bytes]] = dict,
        executor: Executor = INLINE,
    ) -> Study:
        """Log the baselines, the blend and the finalists' models, and last the conclusion.

        The validation forecasts of `leaders` save fitting the finalists on those folds again.
        """
        stored = self._stored
        scored_baselines = baseline_trials(stored.problem.validation)
        for baseline in scored_baselines:
            if baseline.number not in self._runs:
                self._outbox.put(self._codec.to_run(baseline, BASELINE))
        if blend := conclusion.blend:
            self._outbox.put(self._codec.to_run(blend, BLEND))
        for reference in conclusion.references:
            self._outbox.put(self._codec.to_run(reference, REFERENCE, reference.family))
        self.flush()
        references = [replace(t, run_id=self._runs[t.number].id) for t in conclusion.references]
        conclusion = replace(conclusion, references=references)
        if blend:
            blend = replace(blend, run_id=self._runs[blend.number].id)
            conclusion = replace(conclusion, blend=blend)
        trials, scoring = self._trials(), next_scoring(stored)
        if caution := scoring.caution:
            conclusion = replace(conclusion, verdict=f"{conclusion.verdict} Note that {caution}.")
        baselines = self._trials(BASELINE)
        study = Study(
            self.name, stored.problem, self._space, self.settings, trials, conclusion, baselines
        )
        known = [*leaders, *references, *scored_baselines, *filter(None, [blend])]
        validation = {trial.number: trial.forecasts for trial in known}
        study = log_finalists(stored, study, self._runs, validation, executor)
        files = {studies.REPORT_FILE: report(study).encode()} if report else {}
        tags = scoring.tags | {PARENT: stored.definition.id}
        best_run = self._runs[conclusion.recommended]
        self._outbox.put(conclusion_run(study, best_run.id, files | plots(), tags))
        self.flush()
        return study

    def _trials(self, role: str = TRIAL) -> list[Trial]:
        runs = [run for _, run in sorted(self._runs.items()) if run.tags[ROLE] == role]
        return [self._codec.from_run(run) for run in runs]

    def _is_stale(self, run: Run) -> bool:
        """Tell whether another machine logged this trial's number while the trial waited here."""
        return run.tags[ROLE] == TRIAL and int(run.tags[NUMBER]) in self._runs

    def _note_delivered(self, backend: Backend, run: Run) -> None:
        stored, role = self._stored, run.tags[ROLE]
        if role == CONCLUSION:
            keys = (studies.SUMMARY, SCORINGS)
            shown = {key: run.tags[key] for key in keys if key in run.tags}
            backend.tag_experiment(stored.experiment.id, shown)
            landing.show_conclusion(backend, stored.experiment.id, run)
            return
        if role == TRIAL and self._shown_as_ended:
            shown = summary_tags(stored.problem, self._space)
            landing.describe(backend, stored.experiment.id, shown.pop(DESCRIPTION), {})
            backend.tag_experiment(stored.experiment.id, shown)
            self._shown_as_ended = False
        self._runs[int(run.tags[NUMBER])] = replace(run, params={})

    def _abandon_half_written(self) -> None:
        roles = (DEFINITION, *MODEL_ROLES, CONCLUSION)
        self._stored.backend.abandon_half_written(
            self._stored.experiment.id, lambda run: run.tags.get(ROLE) in roles
        )

    @contextmanager
    def _running(self, show: Callable[[int], None] | None) -> Iterator[None]:
        try:
            self.flush(show)
            self._abandon_half_written()
            self.earlier = self._trials()
            try:
                yield
            except BaseException as error:
                if not self.outage:  # what is left waits on disk for --resume
                    is_hurried = isinstance(error, Terminated)  # Ray kills a job after 3 s
                    self._outbox.wait(_PARTING_SECONDS / (6 if is_hurried else 1))
                raise
            self.flush()
        finally:
            self._outbox.close()
            with suppress(OperationError):  # the next job will do it
                if not self.outage:
                    self.heartbeat.confirm()
                    self._abandon_half_written()


@contextmanager
def open_study(
    location: Location,
    name: str,
    problem: Problem,
    space: Space,
    settings: dict[str, Any],
    resume: bool = False,
    show: Callable[[int], None] | None = None,
    files: dict[str, bytes] | None = None,
) -> Iterator[StudyLog]:
    """Begin or resume a study under its lock, and yield its log.

    `settings` are the search's, as JSON with at least `metrics`. None keeps an earlier value.
    `show` gets how many results of an earlier job still wait, while they are delivered.
    """
    backend = location.backend
    experiment = _experiment(location, name)
    tags = Tags(backend, "experiment", experiment.id)
    with exclusive(location, f"the study {name!r}", tags) as confirm_lock:
        experiment = backend.experiment(name) or experiment  # as the lock's last holder left it
        definitions = studies.ended_runs(backend, experiment, DEFINITION)
        is_new = not (definitions or _has_begun(location, experiment))
        if not (is_new or resume):
            raise InputError(
                f"there is already a study named {name!r}; add --resume to go on with it, "
                "or choose another --name"
            )
        identity = _fingerprint(problem, space, settings)
        if definitions:
            before = StoredStudy(backend, experiment, definitions[0])
            _require_unchanged(before, problem, space, settings)
        elif not is_new and experiment.tags.get(studies.FINGERPRINT) != identity:
            raise InputError(
                f"the run `study` of {name!r} was deleted, and its trials are not known to be of "
                "this data and these options; restore that run in MLflow, or choose another --name"
            )
        if not is_new:
            given = {key: value for key, value in settings.items() if value is not None}
            settings = settings | json.loads(experiment.tags.get(studies.SETTINGS, "{}")) | given
        new_tags = {studies.SETTINGS: json.dumps(settings), studies.FINGERPRINT: identity}
        new_tags[FORMAT_TAG] = str(STUDY_FORMAT)  # an earlier release cannot read what is added
        if is_new:
            new_tags |= summary_tags(problem, space) | {OWNER: signed_in_user()}
        if studies.STUDY_ID not in experiment.tags:
            new_tags[studies.STUDY_ID] = uuid.uuid4().hex
        backend.tag_experiment(experiment.id, new_tags)
        if not definitions:
            definition = definition_run(problem, space, settings, files or {})
            definitions = [backend.write_run(experiment.id, definition)]
            backend.tag_experiment(
                experiment.id, ui_view.first_view(definitions[0].id, PLAIN_NAMES)
            )
        experiment = replace(experiment, tags=experiment.tags | new_tags)
        stored = StoredStudy(backend, experiment, definitions[0], problem if is_new else None)
        with Heartbeat(name, tags, confirm_lock) as heartbeat:
            log = StudyLog(location, stored, heartbeat)
            with log._running(show):
                yield log


def _experiment(location: Location, name: str) -> Experiment:
    if not is_text(name):
        raise InputError(f"--name must be one line of 1 to 250 characters, not {name!r:.60}")
    tags = {FORMAT_TAG: str(STUDY_FORMAT), studies.STUDY_ID: uuid.uuid4().hex}
    experiment = location.backend.ensure_experiment(name, tags)
    if not (experiment and experiment.is_study):
        is_deleted = experiment and experiment.deleted
        raise InputError(
            f"{'a deleted' if is_deleted else 'another'} MLflow experiment has the name {name!r}; "
            f"choose another --name{', or free this one with `mlflow gc`' if is_deleted else ''}"
        )
    studies.require_readable(experiment)
    return experiment


def outbox_folder(location: Location, experiment: Experiment) -> Path:
    return location.folder / "outbox" / uuid.UUID(experiment.tags[studies.STUDY_ID]).hex


def _has_begun(location: Location, experiment: Experiment) -> bool:
    """Tell whether results are stored or waiting, even if the defining run is gone."""
    if studies.STUDY_ID in experiment.tags and any(outbox_folder(location, experiment).glob("*")):
        return True
    return location.backend.has_runs(experiment.id, f"tags.`{ROLE}` != '{DEFINITION}'")


def _fingerprint(problem: Problem, space: Space, settings: dict[str, Any]) -> str:
    stored = problem.to_json()
    stored["record"] = problem.network.fingerprint  # its file may have been renamed
    stored.pop("network", None)
    parts = [stored, space.tree, space.recommend, list(settings["metrics"])]
    return fingerprint(json.dumps(parts, sort_keys=True, default=str))


def _require_unchanged(
    before: StoredStudy, problem: Problem, space: Space, settings: dict[str, Any]
) -> None:
    changes = before.problem.differences(problem)
    if not space.continues(before.space):
        now = "edited" if space.name == before.space.name else space.name
        changes.append(f"the space (was {before.space.name}, now {now})")
    if (was := before.settings["metrics"]) != list(settings["metrics"]):
        changes.append(f"the metric (was {', '.join(was)}, now {', '.join(settings['metrics'])})")
    had_neighbours = before.settings.get("neighbours") in (None, True)
    if settings.get("neighbours") not in (None, had_neighbours) and len(problem.network) > 1:
        changes.append(f"the neighbours (were {'on' if had_neighbours else 'off'})")
    if changes:
        raise InputError(
            f"cannot resume {before.experiment.name!r} with a change in {' and '.join(changes)}; "
            "repeat its first options, or choose another --name"
        )
