"""A cluster reached by `ray://`: the search runs on its head, and results come back."""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

import ray

from precip_tune.core.errors import InputError, OperationError
from precip_tune.study.messages import Event
from precip_tune.study.search.cluster import on_node, require_our_version
from precip_tune.study.search.tuner import search
from precip_tune.study.settings import Compute

Item = TypeVar("Item")

_UNFETCHED_EVENTS = 256
_POLL_SECONDS = 0.2


class _Head:
    def __init__(self) -> None:
        self._requests: Queue[bytes] = Queue()
        self._events: Queue[Event] = Queue(_UNFETCHED_EVENTS)

    def run(self, compute: Compute) -> None:
        try:
            search(compute, self._requests, self._events.put)
        except (InputError, OperationError) as error:
            self._events.put(error)

    def exchange(self, requests: list[bytes]) -> list[Event]:
        for request in requests:
            self._requests.put(request)
        with suppress(Empty):
            return [self._events.get(timeout=_POLL_SECONDS), *_drain(self._events)]
        return []


def search_on_head(compute: Compute, requests: Queue[bytes], send: Callable[[Event], None]) -> None:
    # A client's own node is the one that runs its server, which is the head.
    head_id = ray.get_runtime_context().get_node_id()
    require_our_version([node for node in ray.nodes() if node["NodeID"] == head_id])
    actor = ray.remote(num_cpus=0, max_concurrency=2)(_Head)
    head = actor.options(scheduling_strategy=on_node(head_id)).remote()
    running = head.run.remote(compute)
    while True:
        events = ray.get(head.exchange.remote(_drain(requests)))
        for event in events:
            send(event)
        if not events and ray.wait([running], timeout=0)[0]:
            ray.get(running)  # raises what ended the search


def _drain(queue: Queue[Item]) -> list[Item]:
    return [queue.get() for _ in range(queue.qsize())]
