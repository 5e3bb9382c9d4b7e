"""One study's budget: which trials are still owed, which to run again, and which need no run."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from precip_tune.core.cache import BoundedCache
from precip_tune.evaluation.selection.ranking import ranked
from precip_tune.evaluation.selection.trial import FIRST_REFERENCE, Trial
from precip_tune.spaces.bound import Candidate
from precip_tune.study.messages import SearchRequest
from precip_tune.study.sampling.proposal import Proposal
from precip_tune.study.sampling.proposer import Proposer, model_key
from precip_tune.study.settings import DEFAULT_TRIALS

_REUSABLE_BYTES = 8 * 2**20
_BYTES_BESIDE_ARTIFACTS = 20_000
_LARGEST_BATCH = 10
_TRIALS_FOR_EACH_UNSEEN = 10  # a sampler has seen this many results for each that it waits for


class Budget:
    """Passes each number in the budget to `record` exactly once, and then the space's references.

    The references run like trials so that --trial-timeout holds for them too.
    """

    def __init__(self, request: SearchRequest, record: Callable[[Trial], None]) -> None:
        self._settings, self._record = request.settings, record
        self._starts = deque(request.space.starts([trial.params for trial in request.earlier]))
        # No scheduler stops the first trials. At many stations, the portfolio is too costly.
        is_large = len(request.validation.rungs) > 1
        self._unstopped = 1 + request.space.first_starts if is_large else math.inf
        self._proposer = Proposer(request)
        self._space, self._owes_references = request.space, bool(request.space.references)
        self._best = ranked(request.earlier, self._settings.metrics)[:1]
        # Numbers that were under way when a run was cut short are used first.
        taken = {trial.number for trial in request.earlier}
        self._numbers = (number for number in itertools.count() if number not in taken)
        self._ended = self._resumed = len(taken)
        self._opened, self.first_began = time.monotonic(), 0.0
        self._owed = (self._settings.trials or math.inf) - len(taken)
        self._deadline = math.inf
        self._running: dict[int, str] = {}
        self._retries: deque[Proposal] = deque()
        self._repeats: dict[str, list[tuple[int, Candidate]]] = {}  # of the running models
        self._results: BoundedCache[Trial] = BoundedCache(_REUSABLE_BYTES, _size)

    @property
    def under_way(self) -> int:
        return len(self._running)

    @property
    def waiting(self) -> float:
        """How many more trials could begin now."""
        is_open = time.monotonic() < self._deadline and not self._proposer.has_stopped
        return len(self._retries) + (max(self._owed, 0) if is_open else 0)

    @property
    def is_over(self) -> bool:
        return not (self._running or self.waiting or self._owes_references)

    def may_be_short(self) -> bool:
        """Say whether the trials have taken, or will yet take, less than two starts of a worker."""
        if self._settings.scheduler or self.waiting > DEFAULT_TRIALS:
            return False
        if not self.first_began:
            return True
        short, spent = 2 * (self.first_began - self._opened), time.monotonic() - self.first_began
        return spent < short or spent * self.waiting < short * (self._ended - self._resumed)

    def next_batch(self, workers: int) -> list[Proposal]:
        """Return the next trials for one worker, or an empty list if none can begin."""
        if self._owes_references and not (self._running or self.waiting):
            self._queue_references()
        if self._retries:
            return [self._retries.popleft()]
        size = self._batch_size(workers)
        return list(itertools.islice(iter(self._next_proposal, None), size))

    def stop(self) -> None:
        """Begin no more trials, and give up those under way. The references still run."""
        self._owed, self._owes_references = 0, self._owes_references and bool(self._best)
        self._retries = deque(each for each in self._retries if each.number <= FIRST_REFERENCE)
        self._running = {n: key for n, key in self._running.items() if n <= FIRST_REFERENCE}

    def retry(self, proposals: Iterable[Proposal]) -> None:
        self._retries.extend(proposals)

    def finish(self, trial: Trial) -> None:
        if trial.number <= FIRST_REFERENCE:
            del self._running[trial.number]
            self._record(trial)
            return
        # Counted from the first result, the budget is not used up by starting workers.
        if self._settings.time_budget and self._deadline == math.inf:
            self._deadline = time.monotonic() - trial.seconds + self._settings.time_budget
        key = self._running.pop(trial.number)
        self._results.put(key, trial)
        self._report(trial)
        for number, candidate in self._repeats.pop(key):
            self._repeat(trial, number, candidate)

    def _queue_references(self) -> None:
        """Queue the references. They run last, because they take the best trial's settings."""
        self._owes_references = False
        for best in self._best:
            for place, candidate in enumerate(self._space.references_for(best.params)):
                self._running[FIRST_REFERENCE - place] = model_key(candidate)
                self.retry([Proposal(FIRST_REFERENCE - place, candidate, may_stop=False)])

    def _batch_size(self, workers: int) -> int:
        """Choose how many candidates share a Tune trial, which costs as much as a cheap one.

        Batches grow with the sampler's history, and shrink toward the end so that the workers
        finish together. No clock decides their size, so a seed still repeats a study.
        """
        if self._settings.time_budget or self._settings.scheduler:
            return 1
        most = min(self._ended / _TRIALS_FOR_EACH_UNSEEN, self._owed / 2) / workers
        return int(min(max(most, 1), _LARGEST_BATCH))

    def _next_proposal(self) -> Proposal | None:
        while self.waiting:
            number = next(self._numbers)
            self._owed -= 1
            start = self._starts.popleft() if self._starts else None
            candidate = self._proposer.ask(number, start)
            key = model_key(candidate)
            may_end = self._settings.trials is None or self._proposer.has_stopped
            if may_end and self._proposer.is_exhausted:
                self._owed = 0  # a time budget is not spent on repeats
            elif key in self._repeats:
                self._repeats[key].append((number, candidate))
            elif earlier := self._results.get(key):
                self._repeat(earlier, number, candidate)
            else:
                self._running[number], self._repeats[key] = key, []
                return Proposal(number, candidate, start is None or number >= self._unstopped)
        return None

    def _repeat(self, trial: Trial, number: int, candidate: Candidate) -> None:
        params, family = candidate.params, candidate.family
        self._report(replace(trial, number=number, params=params, family=family, seconds=0.0))

    def _report(self, trial: Trial) -> None:
        self._ended += 1
        self._best = ranked([*self._best, trial], self._settings.metrics)[:1]
        self._proposer.tell(trial)
        self._record(trial)


def _size(trial: Trial) -> int:
    forecasts = trial.forecasts.values.nbytes if trial.forecasts else 0
    return max(_BYTES_BESIDE_ARTIFACTS, forecasts) + sum(map(len, trial.artifacts.values()))
