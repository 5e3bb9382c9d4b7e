"""Naming a job's studies, and beginning or resuming each in MLflow."""

import itertools
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from typing import Any

from precip_tune.core.errors import InputError
from precip_tune.core.text import printable
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.study.job import Job, Kept
from precip_tune.study.progress import SearchProgress
from precip_tune.tracking.location import Location, open_location
from precip_tune.tracking.study_log import StudyLog, open_study

_NAME_ATTEMPTS = 5
_SEPARATOR = "/"  # between a network's name and its station's
_LONGEST_PART = 100


class StudyOpener:
    """Names a job's studies, and begins or resumes each in MLflow."""

    def __init__(self, job: Job, progress: SearchProgress) -> None:
        self._job, self._name, self._progress = job, job.name, progress
        self._stack = ExitStack()
        self.names: set[str] = set()  # of the studies that were opened

    @cached_property
    def location(self) -> Location:
        """The store. It is opened for the first good record, so bad input leaves no workspace."""
        job = self._job
        return self._stack.enter_context(open_location(job.workspace, job.tracking_uri, True))

    @contextmanager
    def open(
        self, problem: Problem, facts: dict[str, Any], files: dict[str, bytes]
    ) -> Iterator[StudyLog]:
        """Open the study. `facts` are stored with its settings, and `files` with its definition."""
        job, station, location = self._job, problem.record.name, self.location
        settings = (job.settings if job.resume else job.settings.over({})).to_json() | facts
        # Two jobs that start together may pick one default name; the loser takes the next.
        attempts = _NAME_ATTEMPTS if self._name is None and not job.resume else 1
        with ExitStack() as lock:
            for left in reversed(range(attempts)):
                if self._name is None:
                    self._name = self._default_name("network" if job.is_network else station)
                name = self._name
                if job.is_network:
                    stored = (name for name, each in job.stored.items() if each is problem)
                    name = next(stored, None) or station_name(name, station, self.names)
                try:
                    show = partial(self._progress.logging, name)
                    defined = problem, job.space, settings, job.resume, show, files
                    log = lock.enter_context(open_study(location, name, *defined))
                    break
                except InputError:
                    if not left:
                        raise
                    self._name = None
            self.names.add(name)
            yield log

    def kept(self) -> Kept:
        assert self._name
        return Kept(self._name, self.location.uri, self.location.folder)

    def close(self) -> None:
        self._stack.close()

    def _default_name(self, subject: str) -> str:
        job, found = self._job, self.location.backend.experiments()
        studies = [each.name for each in found if each.is_study]
        taken = [each.name for each in found]
        return default_name(subject, job.space.name, taken, studies if job.resume else ())


def default_name(
    subject: str, space: str, taken: Collection[str], resumable: Collection[str] = ()
) -> str:
    """Choose the last `resumable` name of `rasht-auto`, `rasht-auto-2`, ..., or the first free."""
    stem = re.sub(r"[^\w.]+", "-", f"{subject[:_LONGEST_PART]}-{space[:_LONGEST_PART]}").strip("-")
    stem = stem or "study"
    # A deleted study may have left a gap in the numbers.
    copies = {
        int(found[1] or 1): found[0]
        for name in resumable
        if (found := re.fullmatch(rf"{re.escape(stem)}(?:-(\d{{1,3}}))?", _network(name)))
    }
    if copies:
        return copies[max(copies)]
    return _first_free(stem, {_network(name) for name in taken})


def station_name(network: str, station: str, used: Collection[str]) -> str:
    """Return an unused name for a station's study, since two stations may have one name."""
    stem = f"{network}{_SEPARATOR}{' '.join(printable(station).split())[:_LONGEST_PART]}"
    return _first_free(stem, used)


def _network(name: str) -> str:
    return name.partition(_SEPARATOR)[0]


def _first_free(stem: str, used: Collection[str]) -> str:
    names = itertools.chain([stem], (f"{stem}-{copy}" for copy in itertools.count(2)))
    return next(name for name in names if name not in used)
