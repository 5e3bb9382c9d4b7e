"""A study from top to bottom, and a job's studies side by side on one start of Ray."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import Executor
from precip_tune.core.processes import Terminated, ending_cleanly
from precip_tune.data.network.network import Network
from precip_tune.data.read import BadStation
from precip_tune.data.record import Record
from precip_tune.data.wording import counted, none_of
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.study import Study
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.config_file import config_files
from precip_tune.study.executor import RayExecutor
from precip_tune.study.job import Job, Kept
from precip_tune.study.messages import NoMoreSearches, Notice, SearchRequest, Workers
from precip_tune.study.opener import StudyOpener
from precip_tune.study.progress import SearchProgress, about_workers
from precip_tune.study.settings import SearchSettings
from precip_tune.study.trials import StudyTrials
from precip_tune.study.warm_start import WarmStart, warm_start
from precip_tune.tracking.heartbeat import StopRequest
from precip_tune.tracking.logged_models import prepare_model_logging
from precip_tune.tracking.runs import signed_in_user
from precip_tune.tracking.study_log import ReportWriter, StudyLog

_MOST_OPEN_STUDIES = 32
_BEGUN_STATIONS = "Resuming the studies of {}. To add other stations, give the data too."
_CONCLUDING = "The search has ended, and the finalists are being tested"


@dataclass(frozen=True)
class OpenStudy:
    """A study that this job has begun or resumed, and holds the lock of."""

    problem: Problem
    settings: SearchSettings
    log: StudyLog
    trials: StudyTrials
    lock: ExitStack
    is_searching: bool


class Definition(NamedTuple):
    """A study's input, checked and ready to be stored."""

    problem: Problem
    space: BoundSpace
    warm: WarmStart | None
    facts: dict[str, Any]
    files: dict[str, bytes]


def define_study(record: Record | Network, job: Job) -> Definition:
    problem, settings = job.problem_of(record), job.settings.over({})
    space = job.space_for(problem, settings)
    warm = warm_start(job, problem, space)
    facts = {"families": space.families, "earlier_looks": warm and warm.looks}
    files = config_files(job.origin, problem, job.space, settings)
    return Definition(problem, space, warm, facts, files)


def open_study(
    record: Record | Network, job: Job, opener: StudyOpener, progress: SearchProgress
) -> OpenStudy | BadStation:
    """Check the input, begin or resume the study in MLflow, and start the trials that it lacks."""
    with ExitStack() as lock:
        try:
            problem, space, warm, facts, files = define_study(record, job)
            if not job.resume:  # one that is resumed may need no more trials
                job.search.start_ray()
            log = lock.enter_context(opener.open(problem, facts, files))
        except InputError as error:
            return job.skipped(record, error)
        given, settings = job.settings.over({}), job.settings.over(log.settings, len(log.earlier))
        if (settings.sampler, settings.neighbours) != (given.sampler, given.neighbours):
            space = job.space_for(problem, settings)
        if warm:
            progress.note(f"{log.name}: {warm.note}")
            space = space.beginning_with(warm.starts)
        problem = log.problem
        settings = settings.within(space, [trial.params for trial in log.earlier])
        if job.concludes_only:
            settings = replace(settings, trials=len(log.earlier))
            log.heartbeat.facts["stopped_by"] = signed_in_user()
        trials = lock.enter_context(closing(StudyTrials(log, space, settings, progress)))
        progress.opened(log.name, problem, space, len(log.earlier) if job.resume else None)
        if is_searching := settings.trials is None or len(log.earlier) < settings.trials:
            settings.require_sampler()
        elif space.references:  # they run in the search, which may have been cut short
            is_searching = not log.concluded()
        trials.show()
        if is_searching:
            request = SearchRequest(
                log.name, problem.validation, space, settings, log.earlier, signed_in_user()
            )
            log.heartbeat.listener = job.search.post
            job.search.begin(request, on_trial=trials.add)
        return OpenStudy(problem, settings, log, trials, lock.pop_all(), is_searching)


def conclude_study(
    study: OpenStudy, job: Job, executor: Executor, progress: SearchProgress
) -> Study | BadStation:
    """Choose on validation, only then score the test period, and log the result."""
    problem, metrics = study.problem, study.settings.metrics
    log, trials = study.log, study.trials
    with study.lock:
        trials.show_failures()
        log.heartbeat.facts |= {"state": "running", "workers": 0, "note": _CONCLUDING}
        if not trials.has_grown:
            why = "it was stopped" if "stopped_by" in log.heartbeat.facts else trials.why_no_more()
            if not log.earlier and "stopped_by" in log.heartbeat.facts:
                return job.skipped(problem.record, OperationError(f"{why} before any trial ended"))
            progress.note(f"{log.name}: no new trial was run, because {why}.")
            if stored := log.concluded():
                return stored  # the test period is scored once

        plots = job.search.draw_plots(trials.plot_request()) if job.report else dict
        candidates = trials.for_selection()
        progress.testing(log.name, problem)
        try:
            conclusion = conclude(
                problem, candidates, metrics, job.space.recommend, trials.references, executor
            )
        except OperationError as error:
            log.heartbeat.facts["reason"] = str(error)[:600]
            return job.skipped(problem.record, error)

        # Log the choice, the finalists' models and test scores, and the report.
        report = _report_writer() if job.report else None
        settings = replace(study.settings, trials=len(candidates))
        config = config_files(job.origin, problem, job.space, settings)
        return log.conclude(conclusion, candidates, report, lambda: plots() | config, executor)


def run_job(job: Job, ended: Callable[[Study | BadStation], None]) -> Kept:
    """Run the job's studies, and give each to `ended`. A station's failure stops no other."""
    searching: dict[str, OpenStudy] = {}
    records: Iterator[Record | Network | BadStation]
    skipped: list[BadStation] = []
    concluded, workers = 0, Workers(0, 0, (), True)
    state: dict[str, Any] = {}  # of all the studies that are searching

    def end(study: OpenStudy | BadStation) -> None:
        nonlocal concluded
        result: Study | BadStation = (
            study
            if isinstance(study, BadStation)
            else conclude_study(study, job, executor, progress)
        )
        if isinstance(result, BadStation):
            progress.note(f"Skipped {result.name}: {result.reason}")
            skipped.append(result)
        else:
            concluded += 1
        ended(result)

    def open_more() -> None:
        """Keep one study more than there are workers, so that none idles as a study ends."""
        while len(searching) <= min(workers.share, _MOST_OPEN_STUDIES - 1):
            if (record := next(records, None)) is None:
                return
            if isinstance(record, BadStation):
                end(record)
                continue
            study = open_study(record, job, opener, progress)
            if isinstance(study, OpenStudy) and study.is_searching:
                searching[study.log.name] = study
                study.log.heartbeat.facts |= state
            else:
                end(study)

    def stop(asked: StopRequest) -> None:
        nonlocal records
        if asked.whole_network:
            records = iter(())
        study = searching.get(asked.study)
        if study and "stopped_by" not in study.log.heartbeat.facts:
            study.log.heartbeat.facts["stopped_by"] = asked.by
            progress.note(
                f"{asked.study}: stopped by {asked.by}, so it ends with the trials so far."
            )
            search.stop_search(asked.study)

    def close_unfinished(*failure: Any) -> None:
        with ExitStack() as locks:
            for study in searching.values():
                locks.callback(study.lock.__exit__, *failure)

    # These close in reverse: the trials stop first, and only then do the studies' logs close.
    with (
        ending_cleanly(),
        threadpool_limits(1),
        SearchProgress(job.progress) as progress,
        closing(StudyOpener(job, progress)) as opener,
        ExitStack() as unfinished,
        job.search as search,
    ):
        unfinished.push(close_unfinished)
        search.launch(will_search=True)
        executor, records = RayExecutor(search), job.records()
        if job.is_network and job.stored:
            progress.note(_BEGUN_STATIONS.format(counted(len(job.stored), "station")))
        try:
            open_more()
            while searching:
                _prepare_conclusions(job.report)
                event = search.next_event()
                if isinstance(event, Workers):
                    progress.workers(workers := event)
                    state = {
                        "state": "waiting" if workers.is_waiting else "running",
                        "workers": 0 if workers.is_waiting else workers.share,
                        "note": about_workers(workers),
                    }
                    for each in searching.values():
                        each.log.heartbeat.facts |= state
                    open_more()
                elif isinstance(event, Notice):
                    progress.note(event.text)
                elif isinstance(event, StopRequest):
                    stop(event)
                else:
                    study = searching.pop(event.study)
                    with study.lock:
                        open_more()
                        if not searching:
                            search.send(NoMoreSearches())
                        end(study)
        except (KeyboardInterrupt, Terminated) as cause:
            if opener.names:
                progress.interrupted(cause)
            raise
        if not concluded:
            kind = OperationError if opener.names else InputError
            first = f"; {': '.join(skipped[0])}" if skipped else ""
            raise kind(f"{none_of(len(skipped), 'station')} could be tuned{first}")
        return opener.kept()


@cache
def _prepare_conclusions(with_report: bool) -> None:
    """Load what a conclusion will need. Until the first worker is up, a core is free for that."""
    if with_report:
        _report_writer()
    import_module("precip_tune.core.jit").load_compiler()
    import_module("statsmodels.tsa.stattools")
    prepare_model_logging()


def _report_writer() -> ReportWriter:
    return import_module("precip_tune.report.study").study_html
