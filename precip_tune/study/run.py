"""A study from top to bottom, and a job's studies side by side on one start of Ray."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import Executor
from precip_tune.data.network.network import Network
from precip_tune.data.read import BadStation
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.study import Study
from precip_tune.study.config_file import config_files
from precip_tune.study.executor import RayExecutor
from precip_tune.study.job import Job, Kept
from precip_tune.study.messages import NoMoreSearches, SearchRequest, Workers
from precip_tune.study.opener import StudyOpener
from precip_tune.study.progress import SearchProgress
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import SearchSettings
from precip_tune.study.trials import StudyTrials
from precip_tune.study.warm_start import warm_start
from precip_tune.tracking.logged_models import prepare_model_logging
from precip_tune.tracking.study_log import ReportWriter, StudyLog

_MOST_OPEN_STUDIES = 32


@dataclass(frozen=True)
class OpenStudy:
    """A study that this job has begun or resumed, and holds the lock of."""

    problem: Problem
    settings: SearchSettings
    log: StudyLog
    trials: StudyTrials
    lock: ExitStack
    is_searching: bool


def open_study(
    record: Record | Network,
    job: Job,
    opener: StudyOpener,
    search: SearchProcess,
    progress: SearchProgress,
) -> OpenStudy | BadStation:
    """Check the input, begin or resume the study in MLflow, and start the trials that it lacks."""
    with ExitStack() as lock:
        try:
            problem = job.problem_of(record)
            settings = job.settings.over({})
            space = job.space_for(problem, settings)
            warm = warm_start(job, problem, space)
            if not job.resume:  # one that is resumed may need no more trials
                search.start_ray()
            files = config_files(job.origin, problem, job.space, settings)
            facts = {"families": space.families, "earlier_looks": warm and warm.looks}
            log = lock.enter_context(opener.open(problem, facts, files))
        except InputError as error:
            return job.skipped(record, error)
        given, settings = settings, job.settings.over(log.settings, len(log.earlier))
        if (settings.sampler, settings.neighbours) != (given.sampler, given.neighbours):
            space = job.space_for(problem, settings)
        if warm:
            progress.note(f"{log.name}: {warm.note}")
            space = space.beginning_with([space.candidate(each).params for each in warm.starts])
        problem = log.problem
        settings = settings.within(space, [trial.params for trial in log.earlier])
        trials = lock.enter_context(closing(StudyTrials(log, space, settings, progress)))
        progress.opened(log.name, problem, space, len(log.earlier) if job.resume else None)
        if is_searching := settings.trials is None or len(log.earlier) < settings.trials:
            settings.require_sampler()
        elif space.references:  # they run in the search, which may have been cut short
            is_searching = not log.concluded()
        if is_searching:
            request = SearchRequest(log.name, problem.validation, space, settings, log.earlier)
            trials.show()
            search.begin(request, on_trial=trials.add)
        return OpenStudy(problem, settings, log, trials, lock.pop_all(), is_searching)


def conclude_study(
    study: OpenStudy, job: Job, search: SearchProcess, executor: Executor, progress: SearchProgress
) -> Study | BadStation:
    """Choose on validation, only then score the test period, and log the result."""
    problem, metrics = study.problem, study.settings.metrics
    log, trials = study.log, study.trials
    with study.lock:
        trials.show_failures()
        if not trials.has_grown:
            progress.note(f"{log.name}: no new trial was run, because {trials.why_no_more()}.")
            if stored := log.concluded():
                return stored  # the test period is scored once

        plots = search.draw_plots(trials.plot_request()) if job.report else dict
        candidates = trials.for_selection()
        progress.testing(log.name, problem)
        try:
            conclusion = conclude(
                problem, candidates, metrics, job.space.recommend, trials.references, executor
            )
        except OperationError as error:
            return job.skipped(problem.record, error)

        # Log the choice, the finalists' models and test scores, and the report.
        report = _report_writer() if job.report else None
        settings = replace(study.settings, trials=len(candidates))
        config = config_files(job.origin, problem, job.space, settings)
        return log.conclude(conclusion, candidates, report, lambda: plots() | config, executor)


def run_job(job: Job, ended: Callable[[Study | BadStation], None]) -> Kept:
    """Run the job's studies, and give each to `ended`. A station's failure stops no other."""
    searching: dict[str, OpenStudy] = {}
    skipped: list[BadStation] = []
    concluded = workers = 0

    def end(study: OpenStudy | BadStation) -> None:
        nonlocal concluded
        result: Study | BadStation = (
            study
            if isinstance(study, BadStation)
            else conclude_study(study, job, search, executor, progress)
        )
        if isinstance(result, BadStation):
            progress.note(f"Skipped {result.name}: {result.reason}")
            skipped.append(result)
        else:
            concluded += 1
        ended(result)

    def open_more() -> None:
        """Keep one study more than there are workers, so that none idles as a study ends."""
        while len(searching) <= min(workers, _MOST_OPEN_STUDIES - 1):
            if (record := next(records, None)) is None:
                return
            if isinstance(record, BadStation):
                end(record)
                continue
            study = open_study(record, job, opener, search, progress)
            if isinstance(study, OpenStudy) and study.is_searching:
                searching[study.log.name] = study
            else:
                end(study)

    def close_unfinished(*failure: Any) -> None:
        with ExitStack() as locks:
            for study in searching.values():
                locks.callback(study.lock.__exit__, *failure)

    # These close in reverse: the trials stop first, and only then do the studies' logs close.
    with (
        threadpool_limits(1),
        SearchProgress(job.progress) as progress,
        closing(StudyOpener(job, progress)) as opener,
        ExitStack() as unfinished,
        job.search as search,
    ):
        unfinished.push(close_unfinished)
        search.launch(will_search=True)
        executor, records = RayExecutor(search), job.records()
        try:
            open_more()
            while searching:
                _prepare_conclusions(job.report)
                event = search.next_event()
                if isinstance(event, Workers):
                    workers = event.count
                    progress.workers(workers)
                    open_more()
                    continue
                study = searching.pop(event.study)
                with study.lock:
                    open_more()
                    if not searching:
                        search.send(NoMoreSearches())
                    end(study)
        except KeyboardInterrupt:
            if opener.names:
                progress.interrupted()
            raise
        if not concluded:
            kind = OperationError if opener.names else InputError
            first = f"; {': '.join(skipped[0])}" if skipped else ""
            raise kind(f"none of the {len(skipped)} stations could be tuned{first}")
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
