"""A job: a study for each record, all on one start of Ray."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue

from threadpoolctl import threadpool_limits

from precip_tune.api.problems import Framing
from precip_tune.api.tune_names import default_name, station_name
from precip_tune.api.tune_progress import SearchProgress
from precip_tune.api.tune_study import NothingToRecommend, OpenStudy
from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.read import BadStation, Source, load_record, load_records
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.study import Study
from precip_tune.search.messages import Capacity, Event, SearchEnded, TrialEnded
from precip_tune.search.process import SearchProcess
from precip_tune.search.settings import Compute, SearchSettings
from precip_tune.spaces.space import Space
from precip_tune.tracking.location import Location, open_location
from precip_tune.tracking.studies import study_names

_MOST_OPEN_STUDIES = 32
_NAME_ATTEMPTS = 5


@dataclass(frozen=True)
class Job:
    sources: Sequence[Source]
    reading: ReadOptions
    framing: Framing
    space: Space
    settings: SearchSettings
    compute: Compute
    name: str | None = None
    resume: bool = False
    workspace: Path | str | None = None
    tracking_uri: str | None = None
    progress: bool = True
    is_list: bool = False  # a list of one record is a network too, so that its result is one
    report: bool = True

    @property
    def is_network(self) -> bool:
        return self.is_list or len(self.sources) > 1 or self.reading.station == ALL_STATIONS


@dataclass(frozen=True)
class Kept:
    """Where a job's studies are."""

    name: str  # of the study, or of the network
    tracking_uri: str
    folder: Path


def run_job(job: Job, ended: Callable[[Study | BadStation], None]) -> Kept:
    """`ended` gets each study as it ends. A network goes on past a station that cannot be tuned."""
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        progress = stack.enter_context(SearchProgress(job.progress))
        return _Run(job, ended, progress, stack).run()


class _Run:
    def __init__(
        self,
        job: Job,
        ended: Callable[[Study | BadStation], None],
        progress: SearchProgress,
        stack: ExitStack,
    ) -> None:
        self._job, self._ended, self._progress, self._stack = job, ended, progress, stack
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._open: dict[str, OpenStudy] = {}
        self._names: set[str] = set()
        self._name = job.name
        self._skipped: list[BadStation] = []
        self._concluded = 0
        self._workers = 0

    def run(self) -> Kept:
        # Leaving this block stops the trials; only then does the stack close the studies' logs.
        with SearchProcess(self._job.compute, self._receive) as self._search:
            self._records = self._read()
            try:
                self._open_more()
                if self._job.report:  # while Ray starts, a core is free for these imports
                    import_module("precip_tune.report.study")
                while self._open:
                    self._handle(self._events.get())
            except KeyboardInterrupt:
                if self._open:
                    self._progress.note(
                        "Interrupted. The finished trials are kept: repeat the command with "
                        "--resume to go on."
                    )
                raise
        if not self._concluded:
            kind = OperationError if self._names else InputError
            first = f"; {': '.join(self._skipped[0])}" if self._skipped else ""
            raise kind(f"none of the {len(self._skipped)} stations could be tuned{first}")
        assert self._name
        return Kept(self._name, self._location.uri, self._location.folder)

    @cached_property
    def _location(self) -> Location:
        """Opened for the first good record, so that bad input leaves no workspace behind."""
        job = self._job
        return self._stack.enter_context(open_location(job.workspace, job.tracking_uri, True))

    def _read(self) -> Iterator[Record | BadStation]:
        if self._job.is_network:
            return load_records(self._job.sources, self._job.reading)
        return iter([load_record(self._job.sources[0], self._job.reading)])

    def _receive(self, event: Event) -> None:
        """In the reader's thread, so that trials reach the disk while a study is concluded."""
        if not isinstance(event, TrialEnded):
            self._events.put(event)
            return
        try:
            self._open[event.study].record(event.trial)
        except Exception as error:
            self._events.put(error)

    def _handle(self, event: Event) -> None:
        if isinstance(event, Exception):
            raise event
        if isinstance(event, Capacity):
            self._workers = event.workers
            count = f"{event.workers} worker{'s' * (event.workers != 1)}"
            self._progress.note(f"Ray has {count}" if event.workers else "Waiting for a Ray worker")
            self._open_more()
        elif isinstance(event, SearchEnded):
            study = self._open.pop(event.study)
            self._open_more()
            if not self._open:
                self._search.stop()
            self._conclude(study)

    def _open_more(self) -> None:
        """One study more than there are workers, so that none idles as a study ends."""
        wanted = min(self._workers + 1, _MOST_OPEN_STUDIES)
        while len(self._open) < wanted and (record := next(self._records, None)) is not None:
            if isinstance(record, BadStation):
                self._skip(record)
            else:
                self._begin(record)

    def _begin(self, record: Record) -> None:
        try:
            problem = self._job.framing.problem(record)
            bound = self._job.space.bind(problem.shape, record.calendar.period)
        except InputError as error:
            return self._give_up(record, error)
        location = self._location
        try:
            study = self._open_study(location, problem)
        except InputError as error:
            return self._give_up(record, error)
        self._stack.push(study.lock)
        self._names.add(study.name)
        self._progress.note(record.summary)
        if bound.left_out:
            more = f" (and {len(bound.left_out) - 1} more)" if len(bound.left_out) > 1 else ""
            self._progress.note(f"Left out of the space: {bound.left_out[0]}{more}")
        if not study.wants_trials:
            return self._conclude(study)
        self._open[study.name] = study
        return self._search.send(study.order(bound))

    def _open_study(self, location: Location, problem: Problem) -> OpenStudy:
        job, station = self._job, problem.record.name
        # Two jobs that start together may pick one default name; the loser takes the next.
        spare_names = _NAME_ATTEMPTS if self._name is None and not job.resume else 0
        while True:
            if self._name is None:
                subject = "network" if job.is_network else station
                existing = study_names(location)
                self._name = default_name(subject, job.space.name, existing, job.resume)
            name = station_name(self._name, station, self._names) if job.is_network else self._name
            try:
                return OpenStudy(
                    location, name, problem, job.space, job.settings, job.resume, self._progress
                )
            except InputError:
                if not spare_names:
                    raise
                self._name, spare_names = None, spare_names - 1

    def _conclude(self, study: OpenStudy) -> None:
        try:
            concluded = study.conclude(self._job.report)
        except NothingToRecommend as error:
            self._give_up(study.problem.record, error)
        else:
            self._concluded += 1
            self._ended(concluded)
        study.lock.close()
        self._progress.remove(study.name)

    def _give_up(self, record: Record, error: Exception) -> None:
        if not self._job.is_network:
            raise error
        self._skip(BadStation(record.name, str(error)))

    def _skip(self, station: BadStation) -> None:
        self._progress.note(f"Skipped {station.name}: {station.reason}")
        self._skipped.append(station)
        self._ended(station)
