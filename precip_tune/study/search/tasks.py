"""An executor's work as Ray tasks, submitted from where Ray runs."""

import itertools
import pickle
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from queue import Queue
from typing import Any

import cloudpickle
import ray
from ray.exceptions import RayError
from threadpoolctl import threadpool_limits

from precip_tune.core.errors import OperationError, last_line
from precip_tune.core.memory import collect_garbage_rarely
from precip_tune.study.messages import Event, NoMoreTasks, TaskEnded, Tasks
from precip_tune.study.search.cluster import NODES_REFRESH_SECONDS, Nodes, on_node
from precip_tune.study.search.sharing import Sharing

_RETRIES = 3  # of a task whose worker or node died
_unpickled: dict[str, Any] = {}  # in a worker: the latest shared object, by its id in Ray


def run_tasks(
    nodes: Nodes,
    sharing: Sharing,
    requests: Queue[Tasks | NoMoreTasks],
    send: Callable[[Event], None],
) -> None:
    """Run each call's items and send their outcomes in order, until the next request comes."""
    run_item, shared = ray.remote(max_retries=_RETRIES)(_run_item), None
    running: list[Any] = []  # also an earlier call's: a cancelled task could spoil its worker
    while True:
        if isinstance(tasks := requests.get(), NoMoreTasks):
            continue
        if tasks.shared is not None:
            shared, tasks.shared = ray.put(tasks.shared), None  # one copy is enough
        waiting, turns = deque(tasks.items), itertools.count()
        unsent: deque[Any] = deque()
        while (waiting or unsent) and requests.empty():
            cpus = nodes.cpus()
            # Twice as many as can run, so that an autoscaler sees the demand.
            most = tasks.workers or max(len(cpus) * (1 if tasks.beside_trials else 2), 1)
            share, others = sharing.share("tasks", min(most, len(tasks.items)), len(cpus))
            most = min(most, max(share, 1)) if others else most
            is_beside = tasks.beside_trials or bool(others and not share)
            while waiting and len(running) < most:
                task = run_item.options(**_placement(is_beside, cpus, turns))
                # In a list, the shared object is fetched only by a worker that lacks it.
                running.append(task.remote(tasks.function, [shared], waiting.popleft()))
                unsent.append(running[-1])
            _, running = ray.wait(running, timeout=NODES_REFRESH_SECONDS)
            while unsent and unsent[0] not in running:
                send(TaskEnded(tasks.call, *_outcome(unsent.popleft())))


def _placement(beside_trials: bool, cpus: list[str], turns: Iterator[int]) -> dict[str, Any]:
    """Choose a task's resources and node.

    Beside trials it reserves no CPU, as Tune would first have to end a worker that it needs again.
    """
    if beside_trials and cpus:
        node = cpus[next(turns) % len(cpus)]
        return {"num_cpus": 0, "scheduling_strategy": on_node(node, soft=True)}
    return {"num_cpus": 1, "scheduling_strategy": "SPREAD"}


def _outcome(task: Any) -> tuple[bytes, bool]:
    try:
        return ray.get(task)
    except RayError as error:
        reason = f"Ray could not finish a task, perhaps for lack of memory: {last_line(error)}"
        return pickle.dumps(OperationError(reason)), True


def _run_item(function: bytes, shared: list[Any], item: bytes) -> tuple[bytes, bool]:
    """Return the pickled result or exception, and whether it is an exception."""
    try:
        if (key := shared[0].hex()) not in _unpickled:
            collect_garbage_rarely()
            _unpickled.clear()
            _unpickled[key] = pickle.loads(ray.get(shared[0]))
        work = pickle.loads(function)
        threadpool_limits(1)  # on a cluster, the node's environment is not ours to set
        return cloudpickle.dumps(work(_unpickled[key], pickle.loads(item))), False
    except Exception as error:
        error.add_note(f"In a Ray worker:\n{traceback.format_exc()}")
        try:
            pickle.loads(outcome := cloudpickle.dumps(error))
        except Exception:  # its class cannot be rebuilt from its arguments
            outcome = pickle.dumps(RuntimeError(error.__notes__[-1]))
        return outcome, True
