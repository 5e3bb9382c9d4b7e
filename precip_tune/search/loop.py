"""Keeping the workers full with the trials of all open studies, whatever dies or hangs."""

import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue

import ray

from precip_tune.core.errors import OperationError
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.cluster import WorkerNodes
from precip_tune.search.controller import Controller, WorkerTrial
from precip_tune.search.messages import Capacity, Event, Order, SearchEnded, TrialEnded
from precip_tune.search.settings import Compute
from precip_tune.search.study_search import StudySearch
from precip_tune.search.worker import Ticket

MOST_ATTEMPTS = 3  # a model that kills its worker this often is itself the cause
_MOST_FAILED_STARTS = 10  # in a row, for each worker
_NODES_REFRESH_SECONDS = 3.0


def run_orders(compute: Compute, orders: Queue[Order], send: Callable[[Event], None]) -> None:
    """Runs until the process is ended."""
    session = ray._private.worker.global_worker.node.get_session_dir_path()
    loop = _Loop(compute, send, tempfile.mkdtemp(prefix="precip-tune-", dir=session))
    while True:
        with suppress(Empty):
            while True:
                loop.open(orders.get(block=loop.is_idle))
        loop.turn()


class _Loop:
    def __init__(self, compute: Compute, send: Callable[[Event], None], folder: str) -> None:
        self._compute = compute
        self._send = send
        self._controller = Controller(folder, self._ended)
        self._nodes = WorkerNodes(check=compute.address is not None)
        self._searches: dict[str, StudySearch] = {}
        self._retries: deque[Ticket] = deque()
        self._deaths: Counter[Ticket] = Counter()
        self._failed_starts = 0
        self._cpus = -1
        self._next_refresh = 0.0

    @property
    def is_idle(self) -> bool:
        return not self._searches

    def open(self, order: Order) -> None:
        def record(trial: Trial) -> None:
            self._send(TrialEnded(order.study, trial))

        self._searches[order.study] = StudySearch(order, record)

    def turn(self) -> None:
        self._count_cpus()
        # Asking for more than there are, or for one where there is none, wakes an autoscaler.
        capacity = self._compute.workers or max(self._cpus, 1)
        while len(self._controller.live) < capacity and (ticket := self._next_ticket()):
            self._controller.submit(ticket)
        if self._controller.live:
            self._controller.step()
            self._stop_overdue()
        for name in [name for name, search in self._searches.items() if search.is_over]:
            del self._searches[name]
            self._send(SearchEnded(name))

    def _count_cpus(self) -> None:
        if time.monotonic() >= self._next_refresh:
            cpus = self._nodes.cpus()
            if cpus != self._cpus:
                self._send(Capacity(min(cpus, self._compute.workers or cpus)))
            self._cpus, self._next_refresh = cpus, time.monotonic() + _NODES_REFRESH_SECONDS

    def _next_ticket(self) -> Ticket | None:
        if self._retries:
            return self._retries.popleft()
        # The study with the fewest trials under way has the best-informed sampler. It is also
        # the one whose fits the worker that has just come free holds in its cache.
        for search in sorted(self._searches.values(), key=lambda search: search.under_way):
            if ticket := search.next_ticket():
                return ticket
        return None

    def _stop_overdue(self) -> None:
        latest = time.monotonic() - self._compute.trial_timeout
        for running in self._controller.live:
            if running.began and running.began < latest and not running.timed_out:
                running.timed_out = True
                running.kill_worker()

    def _ended(self, running: WorkerTrial, trial: Trial | None) -> None:
        ticket = running.ticket
        trial = trial or self._after_death(running)
        if trial is None:
            self._retries.append(ticket)
            return
        self._failed_starts = 0
        self._deaths.pop(ticket, None)
        self._searches[ticket.study].finish(trial)

    def _after_death(self, running: WorkerTrial) -> Trial | None:
        """The failed trial, or None to try again."""
        ticket = running.ticket
        if running.began is None:
            self._failed_starts += 1
            if self._failed_starts > _MOST_FAILED_STARTS * max(self._cpus, 1):
                cause = str(running.get_error()).strip().rpartition("\n")[2]
                raise OperationError(f"Ray's workers do not start: {cause}")
            return None
        self._deaths[ticket] += 1
        if running.timed_out:
            reason = f"it was stopped at the --trial-timeout of {self._compute.trial_timeout:g} s"
        elif self._deaths[ticket] >= MOST_ATTEMPTS:
            reason = f"its worker died {MOST_ATTEMPTS} times, perhaps for want of memory"
        else:
            return None
        model, seconds = ticket.candidate, time.monotonic() - running.began
        named = (ticket.number, model.model, model.params, model.family, model.family)
        return Trial(*named, status="failed", reason=reason, seconds=seconds)
