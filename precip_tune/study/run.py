"""A study from top to bottom, and a job's studies side by side on one start of Ray."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib import import_module

from threadpoolctl import threadpool_limits

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.network.network import Network
from precip_tune.data.read import BadStation
from precip_tune.data.record import Record
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.study import Study
from precip_tune.spaces.bound import MOST_GRID_POINTS
from precip_tune.study.job import Job, Kept
from precip_tune.study.messages import SearchRequest, Workers
from precip_tune.study.opener import StudyOpener
from precip_tune.study.optuna_plots import OptunaPlots
from precip_tune.study.progress import SearchProgress
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.trials import StudyTrials
from precip_tune.tracking.study_log import ReportWriter

_MOST_OPEN_STUDIES = 32

# It pauses once, with its name, for as long as its search runs.
RunningStudy = Generator[str, None, Study | BadStation]


def run_study(
    record: Record | Network,
    job: Job,
    opener: StudyOpener,
    search: SearchProcess,
    progress: SearchProgress,
) -> RunningStudy:
    with ExitStack() as lock:
        # Open: check the input, then begin or resume the study in MLflow.
        try:
            problem = job.problem_of(record)
            space = job.space.bind(problem.shape, record.calendar.period)
            if job.settings.sampler == "grid":
                space.as_grid()  # too large a one is refused before the study is made
            if not job.resume:  # one that is resumed may need no more trials
                search.start_ray()
            log = lock.enter_context(opener.open(problem))
        except InputError as error:
            return job.skipped(record, error)
        settings = job.settings.over(log.settings)
        if settings.sampler == "grid":
            space = space.as_grid()
            settings = replace(
                settings, trials=min(settings.trials or MOST_GRID_POINTS, len(space.starts()))
            )
        trials = lock.enter_context(closing(StudyTrials(log, space, settings, progress)))
        progress.opened(log.name, problem, space, len(log.earlier) if job.resume else None)

        # Search: each trial is logged as it ends. Other stations' studies go on meanwhile.
        if settings.trials is None or len(log.earlier) < settings.trials:
            settings.require_sampler()
            request = SearchRequest(log.name, problem.validation, space, settings, log.earlier)
            trials.show()
            search.begin(request, on_trial=trials.add)
            yield log.name
        if not trials.has_grown and (stored := log.concluded()):
            return stored  # the test period is scored once

        # Choose on validation, and only then score the test period.
        progress.testing(log.name, problem)
        plots = job.report and lock.enter_context(
            OptunaPlots(trials.all, space, settings.metrics[0])
        )
        candidates = trials.for_selection()
        try:
            conclusion = conclude(problem, candidates, settings.metrics, job.space.recommend, space)
        except OperationError as error:
            return job.skipped(record, error)

        # Log the choice, the finalists' models and test scores, and the report.
        report = _report_writer() if job.report else None
        return log.conclude(conclusion, candidates, report, plots.files if plots else dict)


def run_job(job: Job, ended: Callable[[Study | BadStation], None]) -> Kept:
    """`ended` gets each study as it ends. A network goes on past a station that cannot be tuned."""
    searching: dict[str, RunningStudy] = {}
    skipped: list[BadStation] = []
    concluded = workers = 0

    def end(result: Study | BadStation) -> None:
        nonlocal concluded
        if isinstance(result, BadStation):
            progress.note(f"Skipped {result.name}: {result.reason}")
            skipped.append(result)
        else:
            concluded += 1
        ended(result)

    def advance(study: RunningStudy) -> None:
        try:
            searching[next(study)] = study
        except StopIteration as finished:
            end(finished.value)

    def open_more(records: Iterator[Record | Network | BadStation]) -> None:
        """One study more than there are workers, so that none idles as a study ends."""
        while len(searching) <= min(workers, _MOST_OPEN_STUDIES - 1):
            if (record := next(records, None)) is None:
                return
            if isinstance(record, BadStation):
                end(record)
            else:
                advance(run_study(record, job, opener, search, progress))

    # These close in reverse: the trials stop first, and only then do the studies' logs close.
    with (
        threadpool_limits(1),
        SearchProgress(job.progress) as progress,
        closing(StudyOpener(job, progress)) as opener,
        ExitStack() as unfinished,
        SearchProcess(job.compute) as search,
    ):
        unfinished.callback(_close_all, searching)
        records = job.records()
        try:
            open_more(records)
            if job.report:  # while Ray starts, there is time for these imports
                _report_writer()
            while searching:
                event = search.next_event()
                if isinstance(event, Workers):
                    workers = event.count
                    progress.workers(workers)
                    open_more(records)
                    continue
                with closing(searching.pop(event.study)) as study:
                    open_more(records)
                    if not searching:
                        search.stop()
                    advance(study)
        except KeyboardInterrupt:
            if opener.names:
                progress.interrupted()
            raise
        if not concluded:
            kind = OperationError if opener.names else InputError
            first = f"; {': '.join(skipped[0])}" if skipped else ""
            raise kind(f"none of the {len(skipped)} stations could be tuned{first}")
        return opener.kept()


def _close_all(searching: dict[str, RunningStudy]) -> None:
    for study in searching.values():
        study.close()


def _report_writer() -> ReportWriter:
    return import_module("precip_tune.report.study").study_html
