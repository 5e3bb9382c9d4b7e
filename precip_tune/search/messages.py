"""What passes between the caller and the search process, which are joined by a private socket."""

from dataclasses import dataclass

from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.settings import SearchSettings
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.dimensions import Params


@dataclass(frozen=True)
class Order:
    """Search for one study. The first order starts Ray."""

    study: str
    task: bytes  # the pickled validation task, which only workers open
    space: BoundSpace
    starts: list[Params]
    settings: SearchSettings
    seed: int
    earlier: list[Trial]


@dataclass(frozen=True)
class Capacity:
    """So many trials can run at once. It is sent again when nodes join or leave."""

    workers: int


@dataclass(frozen=True)
class TrialEnded:
    study: str
    trial: Trial


@dataclass(frozen=True)
class SearchEnded:
    study: str


# An exception ends the whole job.
Event = Capacity | TrialEnded | SearchEnded | Exception
