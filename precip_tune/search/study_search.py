"""One study's budget: which trials are still owed, and which need not be run again."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace

from precip_tune.core.cache import BoundedCache
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.messages import Order
from precip_tune.search.searcher import SpaceSearcher, model_key
from precip_tune.search.worker import Ticket
from precip_tune.spaces.bound import Candidate

_REUSABLE_BYTES = 8 * 2**20
_BYTES_BESIDE_ARTIFACTS = 20_000


class StudySearch:
    """Every number in the budget is passed to `record` exactly once."""

    def __init__(self, order: Order, record: Callable[[Trial], None]) -> None:
        self._order = order
        self._record = record
        self._searcher = SpaceSearcher(order)
        # Numbers that were under way when a run was cut short are used first.
        taken = {trial.number for trial in order.earlier}
        self._numbers = (number for number in itertools.count() if number not in taken)
        self._owed = (order.settings.trials or math.inf) - len(taken)
        self._deadline = math.inf
        self._running: dict[int, str] = {}
        self._repeats: dict[str, list[tuple[int, Candidate]]] = {}  # of the running models
        self._results: BoundedCache[Trial] = BoundedCache(_REUSABLE_BYTES, _size)

    @property
    def under_way(self) -> int:
        return len(self._running)

    @property
    def is_over(self) -> bool:
        return not self._running and not self._wants_more

    @property
    def _wants_more(self) -> bool:
        return self._owed > 0 and time.monotonic() < self._deadline

    def next_ticket(self) -> Ticket | None:
        order = self._order
        while self._wants_more:
            number = next(self._numbers)
            self._owed -= 1
            is_start = number < len(order.starts)
            candidate = self._searcher.ask(number, order.starts[number] if is_start else None)
            key = model_key(candidate)
            if order.settings.trials is None and self._searcher.is_exhausted:
                self._owed = 0  # a time budget is not spent on repeats
            elif key in self._repeats:
                self._repeats[key].append((number, candidate))
            elif earlier := self._results.get(key):
                self._repeat(earlier, number, candidate)
            else:
                self._running[number], self._repeats[key] = key, []
                return Ticket(order.study, number, candidate, not is_start, order.task)
        return None

    def finish(self, trial: Trial) -> None:
        # Counted from the first result, the budget is not used up by starting workers.
        if self._order.settings.time_budget and self._deadline == math.inf:
            self._deadline = time.monotonic() - trial.seconds + self._order.settings.time_budget
        key = self._running.pop(trial.number)
        self._results.put(key, trial)
        self._report(trial)
        for number, candidate in self._repeats.pop(key):
            self._repeat(trial, number, candidate)

    def _repeat(self, trial: Trial, number: int, candidate: Candidate) -> None:
        params, family = candidate.params, candidate.family
        self._report(replace(trial, number=number, params=params, family=family, seconds=0.0))

    def _report(self, trial: Trial) -> None:
        self._searcher.tell(trial)
        self._record(trial)


def _size(trial: Trial) -> int:
    return _BYTES_BESIDE_ARTIFACTS + sum(map(len, trial.artifacts.values()))
