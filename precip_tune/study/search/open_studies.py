"""The studies that are being searched, and their batches under way, whatever dies or hangs."""

import math
import pickle
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, Queue
from typing import Any

import ray
from ray.tune.schedulers import ASHAScheduler

from precip_tune.core.errors import OperationError, last_line
from precip_tune.evaluation.backtesting.backtest import FIRST_RUNG, RUNG_GROWTH
from precip_tune.evaluation.selection.trial import FIRST_REFERENCE, Trial
from precip_tune.study.messages import (
    Event,
    NoMoreSearches,
    Notice,
    SearchEnded,
    SearchOrder,
    SearchRequest,
    StopSearch,
    TrialEnded,
    Workers,
)
from precip_tune.study.sampling.budget import Budget
from precip_tune.study.sampling.proposal import Proposal
from precip_tune.study.search.cluster import NODES_REFRESH_SECONDS, Nodes
from precip_tune.study.search.sharing import Sharing
from precip_tune.study.search.trainable import Batch
from precip_tune.study.settings import Compute

MOST_ATTEMPTS = 3  # a model that kills its worker this often is itself the cause
_MOST_FAILED_STARTS = 10  # in a row, for each worker
_LONGEST_IDLE_SECONDS = 30.0  # for so long, workers wait for the job's next station
_WORKER_START_SECONDS = 20.0  # a job that has had no worker for longer says that it waits


@dataclass(frozen=True)
class _Study:
    name: str
    budget: Budget
    validation: Any  # in Ray's object store
    scheduler: Any
    metric: str
    timeout: float  # seconds


@dataclass
class _RunningBatch:
    study: _Study
    left: deque[Proposal]
    workers: int  # that the job had when it was proposed
    began: float | None = None  # of the first that is left; None until its worker is up


class OpenStudies:
    """Hands out batches and takes their results, by the id of the Tune trial that runs them."""

    def __init__(
        self,
        compute: Compute,
        nodes: Nodes,
        sharing: Sharing,
        requests: Queue[SearchOrder],
        send: Callable[[Event], None],
    ) -> None:
        self._compute, self._nodes, self._requests, self._send = compute, nodes, requests, send
        self._sharing, self._label = sharing, ""
        self._studies: dict[str, _Study] = {}
        self._running: dict[str, _RunningBatch] = {}
        self._failed_starts = 0
        self._next_refresh = 0.0
        self._may_spare = compute.address is None and compute.workers is None
        self._told = Workers(-1, 0, (), False)
        self._had_a_worker = -math.inf  # when

    def __getstate__(self) -> dict[str, Any]:
        return {}  # a Tuner saves its searcher for `Tuner.restore`, which is never called

    def scheduler_of(self, study: str) -> Any:
        return self._studies[study].scheduler

    @property
    def is_idle(self) -> bool:
        return not self._studies

    @property
    def workers(self) -> int:
        return self._told.share

    @property
    def must_leave(self) -> bool:
        """Whether the Tuner must end, as it keeps one worker for as long as it runs."""
        return self.is_idle or (self._has_no_share and not self._running)

    @property
    def _has_no_share(self) -> bool:
        return self._told.count > 0 and not self.workers

    def wait_for_a_share(self) -> None:
        """Return when a study is open and may have a worker."""
        while True:
            if self.take_requests(seconds=None):
                self._count_workers()
                if not self._has_no_share:
                    return
                time.sleep(1)

    def take_requests(self, seconds: float | None = _LONGEST_IDLE_SECONDS) -> bool:
        """Open the requested studies, and say whether any is open. With none, wait for one."""
        with suppress(Empty):
            while self.is_idle or not self._requests.empty():
                if isinstance(request := self._requests.get(timeout=seconds), NoMoreSearches):
                    break
                if isinstance(request, StopSearch):
                    self._stop(request.study)
                else:
                    self._open(pickle.loads(request))
        return not self.is_idle

    def next_batch(self, trial_id: str) -> Batch | None:
        """Give the next batch to run, or None if all workers are busy or no study is open."""
        while self.take_requests():
            self._count_workers()
            if self._has_no_share:
                break
            workers = max(self.workers - self._spares_a_cpu(), 1)
            batch = self._propose(trial_id, workers) if len(self._running) < workers else None
            self._close_ended()
            if batch or self._running:
                return batch
        return None

    def goes_on(self, trial_id: str) -> bool:
        """Say whether a batch may run to its end. When workers must be given back, none may."""
        running = self._running.get(trial_id)
        return running is not None and running.workers <= self.workers

    def started(self, trial_id: str) -> None:
        if running := self._running.get(trial_id):  # unless its study was stopped
            running.began = self._had_a_worker = time.monotonic()
            running.study.budget.first_began = running.study.budget.first_began or running.began

    def ended(self, trial_id: str, trial: Trial, ends_batch: bool) -> None:
        if not (running := self._running.get(trial_id)):
            return
        running.left.popleft()
        running.began = self._had_a_worker = time.monotonic()
        self._failed_starts = 0
        if ends_batch:
            running.study.budget.retry(self._running.pop(trial_id).left)
        running.study.budget.finish(trial)
        self._close_ended()

    def died(self, trial_id: str, cause: str) -> None:
        """Retry or fail the trial whose worker died, and run the rest of its batch again."""
        if not (running := self._running.pop(trial_id, None)):
            return
        budget, timeout = running.study.budget, running.study.timeout
        name, number = running.study.name, running.left[0].number
        lost = Notice(f"{name}: trial {number} lost its worker, and runs again.")
        if running.began is None:
            if not self._failed_starts:
                self._send(lost)
            self._failed_starts += 1
            if self._failed_starts > _MOST_FAILED_STARTS * max(self.workers, 1):
                raise OperationError(f"Ray's workers do not start: {last_line(cause)}")
        else:
            proposal, seconds = running.left.popleft(), time.monotonic() - running.began
            if seconds >= timeout:
                reason = f"it was stopped at the --trial-timeout of {timeout:g} s"
                budget.finish(proposal.failed(reason, seconds))
            elif proposal.deaths + 1 >= MOST_ATTEMPTS:
                reason = f"its worker died {MOST_ATTEMPTS} times, perhaps for lack of memory"
                budget.finish(proposal.failed(reason, seconds))
            else:
                budget.retry([replace(proposal, deaths=proposal.deaths + 1)])
                self._send(lost)
        budget.retry(running.left)
        self._close_ended()

    def _stop(self, name: str) -> None:
        if study := self._studies.get(name):
            study.budget.stop()
            for trial_id, running in list(self._running.items()):
                if running.study is study and running.left[0].number > FIRST_REFERENCE:
                    del self._running[trial_id]
            self._close_ended()

    def _open(self, request: SearchRequest) -> None:
        self._label = f"the study {request.study.partition('/')[0]} of {request.user}"
        settings, stations = request.settings, request.validation.stations
        if len(request.validation.rungs) > 1 and not settings.scheduler:
            # The best quarter of a sample's trials go on.
            scheduler = ASHAScheduler("stations", "loss", "min", stations, FIRST_RUNG, RUNG_GROWTH)
            request = replace(request, settings=replace(settings, scheduler=scheduler))
        self._studies[request.study] = _Study(
            request.study,
            Budget(request, lambda trial: self._send(TrialEnded(request.study, trial))),
            ray.put(pickle.dumps(request.validation)),  # as bytes, its arrays stay writable
            request.settings.scheduler,
            settings.metrics[0],
            self._compute.timeout_for(stations),
        )

    def _spares_a_cpu(self) -> bool:
        """Say whether the search may end before one more worker would repay its start.

        That takes longer than a gauge's default trials, and the caller needs a CPU to log them.
        """
        if self._may_spare:
            study, *others = self._studies.values()
            self._may_spare = not others and study.budget.may_be_short()
        return self._may_spare

    def _propose(self, trial_id: str, workers: int) -> Batch | None:
        # The study with the fewest trials under way has the best-informed sampler. It is also
        # the one whose fits the worker that has just come free holds in its cache.
        for study in sorted(self._studies.values(), key=lambda study: study.budget.under_way):
            if proposals := study.budget.next_batch(workers):
                self._running[trial_id] = _RunningBatch(study, deque(proposals), self.workers)
                in_rungs = study.scheduler is not None
                return Batch(
                    study.name, proposals, study.validation, study.timeout, in_rungs, study.metric
                )
        return None

    def _close_ended(self) -> None:
        for name in [name for name, study in self._studies.items() if study.budget.is_over]:
            del self._studies[name]
            self._send(SearchEnded(name))
            self._next_refresh = 0.0

    def _count_workers(self) -> None:
        if time.monotonic() < self._next_refresh:
            return
        cpus, most = len(self._nodes.cpus()), self._compute.workers
        count = min(cpus, most or cpus)
        waiting = sum(study.budget.waiting for study in self._studies.values())
        wanted = max(min(count, waiting + len(self._running)), 1)
        share, others = self._sharing.share("trials", wanted, cpus, self._label)
        share, now = min(share, count), time.monotonic()
        is_first = self._told.count < 0
        if (is_first and not others) or any(each.began for each in self._running.values()):
            self._had_a_worker = now
        is_kept_out = self._compute.address and now - self._had_a_worker > _WORKER_START_SECONDS
        told = Workers(count, share, others, bool(is_kept_out or not share))
        if is_changed := told != self._told:
            self._send(told)
        self._told, self._next_refresh = told, now + NODES_REFRESH_SECONDS
        if count and (told.is_waiting or is_changed):
            self._nodes.leave_free_cpus()
        # Unless told how many to use, ask for twice as many, for as long as trials wait.
        self._nodes.ask_for_more(int(min((most or 2 * share) - share, waiting)))
