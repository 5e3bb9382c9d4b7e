"""A cluster reached from outside by `ray://`: the loop runs on its head, and results come back."""

from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

import ray

from precip_tune.core.errors import OperationError
from precip_tune.search.cluster import require_our_version
from precip_tune.search.loop import run_orders
from precip_tune.search.messages import Event, Order
from precip_tune.search.settings import Compute

Item = TypeVar("Item")

_HEAD = "node:__internal_head__"
_UNFETCHED_EVENTS = 256
_POLL_SECONDS = 0.2


class _Head:
    def __init__(self) -> None:
        self._orders: Queue[Order] = Queue()
        self._events: Queue[Event] = Queue(_UNFETCHED_EVENTS)

    def run(self, compute: Compute) -> None:
        try:
            run_orders(compute, self._orders, self._events.put)
        except OperationError as error:
            self._events.put(error)

    def exchange(self, orders: list[Order]) -> list[Event]:
        for order in orders:
            self._orders.put(order)
        with suppress(Empty):
            return [self._events.get(timeout=_POLL_SECONDS), *_drain(self._events)]
        return []


def run_orders_on_head(
    compute: Compute, orders: Queue[Order], send: Callable[[Event], None]
) -> None:
    heads = [node for node in ray.nodes() if node["Alive"] and _HEAD in node["Resources"]]
    require_our_version(heads)
    head = ray.remote(num_cpus=0, resources={_HEAD: 0.001}, max_concurrency=2)(_Head).remote()
    running = head.run.remote(compute)
    while True:
        events = ray.get(head.exchange.remote(_drain(orders)))
        for event in events:
            send(event)
        if not events and ray.wait([running], timeout=0)[0]:
            ray.get(running)  # raises what ended the loop


def _drain(queue: Queue[Item]) -> list[Item]:
    return [queue.get() for _ in range(queue.qsize())]
