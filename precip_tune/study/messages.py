"""What passes between the caller and the search process."""

from dataclasses import dataclass

from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.settings import SearchSettings


@dataclass(frozen=True)
class SearchRequest:
    """Search for one study. It holds nothing of the test period."""

    study: str
    validation: Backtest
    space: BoundSpace
    settings: SearchSettings
    earlier: list[Trial]  # of a resumed study


@dataclass(frozen=True)
class Workers:
    """So many trials can run at once. It is sent again when nodes join or leave."""

    count: int


@dataclass(frozen=True)
class TrialEnded:
    study: str
    trial: Trial


@dataclass(frozen=True)
class SearchEnded:
    study: str


# An exception ends the whole job.
Event = Workers | TrialEnded | SearchEnded | Exception
