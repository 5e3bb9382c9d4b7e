"""A cluster reached by `ray://`: its head runs the search and submits the tasks."""

import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

import ray

from precip_tune.core.errors import OperationError, last_line
from precip_tune.study.messages import Event, Request
from precip_tune.study.search.cluster import on_node, require_our_version
from precip_tune.study.search.server import sending_errors, serve
from precip_tune.study.settings import Compute

Item = TypeVar("Item")

_UNFETCHED_EVENTS = 256
_POLL_SECONDS = 0.1
_ASLEEP_SECONDS = 30.0


class _Head:
    def __init__(self) -> None:
        self._requests: Queue[Request] = Queue()
        self._events: Queue[Event] = Queue()
        self._heard = time.monotonic()

    def run(self, compute: Compute) -> None:
        with sending_errors(self._send):
            serve(compute, self._requests, self._send, is_awake=self._is_awake)

    def _is_awake(self) -> bool:
        return time.monotonic() - self._heard < _ASLEEP_SECONDS

    def _send(self, event: Event) -> None:
        """Wait for a slow caller. For one that sleeps, go on, so as to give up the workers."""
        while self._events.qsize() >= _UNFETCHED_EVENTS and self._is_awake():
            time.sleep(_POLL_SECONDS)
        self._events.put(event)

    def exchange(self, requests: list[Request]) -> list[Event]:
        self._heard = time.monotonic()
        for request in requests:
            self._requests.put(request)
        with suppress(Empty):
            return [self._events.get(timeout=_POLL_SECONDS), *_drain(self._events)]
        return []


def serve_on_head(
    compute: Compute, requests: Queue[Request], send: Callable[[Event], None]
) -> None:
    # A client's own node is the one that runs its server, which is the head.
    head_id = ray.get_runtime_context().get_node_id()
    require_our_version([node for node in ray.nodes() if node["NodeID"] == head_id])
    actor = ray.remote(num_cpus=0, max_concurrency=2)(_Head)
    head = actor.options(scheduling_strategy=on_node(head_id)).remote()
    running = head.run.remote(compute)
    try:
        while True:
            events = ray.get(head.exchange.remote(_drain(requests)))
            for event in events:
                send(event)
            if not events and ray.wait([running], timeout=0)[0]:
                ray.get(running)  # raises what ended the search
    except Exception as error:  # Ray's client raises several kinds, and a bare Exception
        raise OperationError(
            f"the connection to the cluster was lost ({last_line(error)}), as when this machine "
            "sleeps or the head stops. Repeat the command: `tune` keeps its finished trials, and "
            "goes on with --resume. With --detach, it does not need this machine"
        ) from None


def _drain(queue: Queue[Item]) -> list[Item]:
    return [queue.get() for _ in range(queue.qsize())]
