"""What one `tune` is asked to do: a study for each of its records, or one for them all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from precip_tune.core.errors import warn_unused
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.network.network import Network, load_network
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.read import BadStation, Source, load_record, load_records
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.space import Space
from precip_tune.study.config_file import Origin
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import SearchSettings
from precip_tune.study.storable import warn_if_unstorable


@dataclass
class Job:
    """One call of `tune`: its records, its space, and where to run and log."""

    sources: Sequence[Source]
    reading: ReadOptions
    frame: Callable[[Record | Network], Problem]
    space: Space
    settings: SearchSettings
    search: SearchProcess
    name: str | None = None
    resume: bool = False
    workspace: Path | str | None = None
    tracking_uri: str | None = None
    progress: bool = True
    is_list: bool = False  # a list of one record is a network too, so that its result is one
    report: bool = True
    pool: bool = False
    gauges: Path | str | None = None
    stored: dict[str, Problem] = field(default_factory=dict)  # by study, in place of the sources
    concludes_only: bool = False  # begin no trial, and choose among those that the study has
    origin: Origin = field(default_factory=Origin)

    @property
    def is_network(self) -> bool:
        """Whether each of several stations gets a study."""
        several = self.is_list or len(self.sources) > 1 or self.reading.station == ALL_STATIONS
        return several and not self.pool

    def records(self) -> Iterator[Record | Network | BadStation]:
        if self.stored:
            return iter([problem.network for problem in self.stored.values()])
        gauges = Gauges(self.gauges) if self.gauges else None
        if self.pool:
            return iter([load_network(self.sources, self.reading, gauges)])
        if self.is_network:
            return load_records(self.sources, self.reading, gauges)
        return iter([load_record(self.sources[0], self.reading, gauges)])

    def problem_of(self, record: Record | Network) -> Problem:
        stored = (problem for problem in self.stored.values() if problem.network is record)
        return next(stored, None) or self.frame(record)

    def space_for(self, problem: Problem, settings: SearchSettings) -> BoundSpace:
        if settings.neighbours is not None and problem.shape.stations == 1:
            flag = "--neighbours" if settings.neighbours else "--no-neighbours"
            warn_unused(f"{flag} has no effect without --pool and several stations")
        period = problem.record.calendar.period
        space = self.space.bind(problem.shape, period, settings.neighbours in (None, True))
        warn_if_unstorable(space)
        return space.as_grid() if settings.sampler == "grid" else space

    def skipped(self, record: Record | Network, error: Exception) -> BadStation:
        """Return the station as skipped, or raise the error if the job has no other station."""
        if not self.is_network:
            raise error
        return BadStation(record.name, str(error))


@dataclass(frozen=True)
class Kept:
    """Where a job's studies are."""

    name: str  # of the study, or of the network
    tracking_uri: str
    folder: Path
