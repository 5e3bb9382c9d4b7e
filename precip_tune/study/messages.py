"""What passes between the caller and the search process.

This module loads no models, so that a search process which only runs tasks starts quickly.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from precip_tune.evaluation.backtesting.backtest import Backtest
    from precip_tune.evaluation.selection.trial import Trial
    from precip_tune.spaces.bound import BoundSpace
    from precip_tune.study.settings import SearchSettings


@dataclass(frozen=True)
class SearchRequest:
    """Search for one study. It holds nothing of the test period."""

    study: str
    validation: "Backtest"
    space: "BoundSpace"
    settings: "SearchSettings"
    earlier: "list[Trial]"  # of a resumed study
    user: str = ""  # whom the cluster's other users are told of


@dataclass(frozen=True)
class StopSearch:
    """End a study's search with the trials that have ended."""

    study: str


@dataclass(frozen=True)
class NoMoreSearches:
    """The Tuner may give up its workers."""


@dataclass(frozen=True)
class NoMoreTasks:
    """The items that have not begun are no longer needed."""


@dataclass
class Tasks:
    """One call of an executor's `map`. Only the caller and the workers unpickle its parts."""

    call: int  # counted from 1
    function: bytes
    shared: bytes | None  # None for the same as in the last call
    items: list[bytes]
    workers: int | None  # None for all of the cluster's
    beside_trials: bool  # other studies are searching, and their trials hold the CPUs


@dataclass(frozen=True)
class TaskEnded:
    """The pickled result or exception of a call's next item."""

    call: int
    outcome: bytes
    failed: bool


@dataclass(frozen=True)
class DrawPlots:
    """Draw Optuna's plots of a search."""

    trials: bytes  # pickled: each trial's parameters and loss, and the space's dimensions
    metric: str
    font_cache: str  # the caller's, as the search process has an empty home folder


@dataclass(frozen=True)
class PlotsDrawn:
    files: dict[str, bytes]


@dataclass(frozen=True)
class Workers:
    """So many trials can run at once. It is sent again whenever that changes."""

    count: int  # if the job were alone
    share: int
    others: tuple[str, ...]  # the jobs that share the cluster
    is_waiting: bool  # no worker is running a trial


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class TrialEnded:
    study: str
    trial: "Trial"


@dataclass(frozen=True)
class SearchEnded:
    study: str


SearchOrder = bytes | StopSearch | NoMoreSearches  # the bytes are a pickled `SearchRequest`
Request = SearchOrder | Tasks | NoMoreTasks
# An exception ends the job.
Event = Workers | Notice | TrialEnded | SearchEnded | TaskEnded | PlotsDrawn | Exception
