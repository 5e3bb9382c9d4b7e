"""Starting Ray here or joining a cluster, and checking that its nodes can run trials."""

import os
import shlex
import sys
import time
from collections.abc import Callable
from typing import Any

import psutil
import ray
from ray.exceptions import AuthenticationError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from precip_tune import __version__
from precip_tune.core.errors import OperationError, last_line
from precip_tune.core.processes import kill_descendants

Node = dict[str, Any]  # as in `ray.nodes()`

NODES_REFRESH_SECONDS = 3.0
_ANSWER_SECONDS = 60
_QUIET_SECONDS = 20.0
_CLIENT_ATTEMPTS = 4
_START_ATTEMPTS = 3
_OBJECT_STORE_BYTES = 2**30  # for a problem and some results; only the used part takes memory


def start_local_ray(workers: int) -> None:
    """Start Ray in this process, whose environment must be that of `search_environment`.

    Ray gives each of its processes half a minute to start, which a busy machine may miss.
    """
    memory = min(_OBJECT_STORE_BYTES, psutil.virtual_memory().total // 10)
    sizes = {"num_cpus": workers, "num_gpus": 0, "object_store_memory": memory}
    # Ray raises several kinds, and a bare Exception for a slow node.
    _init("local", _START_ATTEMPTS, Exception, include_dashboard=False, **sizes)


def _init(address: str, attempts: int, passing: type[Exception], **options: Any) -> None:
    """Start or join Ray, and try again after a `passing` error."""
    # Ray starts a worker through a shell, and does not quote the path of Python (Ray #33047).
    python = shlex.quote(sys.executable)
    if python != sys.executable and sys.platform != "win32" and not address.startswith("ray://"):
        options["runtime_env"] = {"py_executable": python}
    for left in reversed(range(attempts)):
        try:
            ray.init(address=address, log_to_driver=False, **options)
            return
        except passing:
            if not left:
                raise
            kill_descendants(os.getpid())
            ray.shutdown()


def connect(address: str) -> None:
    from_outside = address.startswith("ray://")
    if not from_outside and not _runs_a_node():
        raise OperationError(
            f"this machine runs no node of the Ray cluster at {address}; from outside a cluster, "
            "give --ray-address ray://HEAD:10001"
        )
    try:  # the head's server for a client may die at once (Ray #63202)
        _init(address, _CLIENT_ATTEMPTS if from_outside else 1, ConnectionAbortedError)
    except (AuthenticationError, ConnectionError) as error:
        if isinstance(error, AuthenticationError) or "authenticat" in str(error).lower():
            cure = "put its token in RAY_AUTH_TOKEN"
        elif from_outside:
            cure = "check the port of its client server, and the token in RAY_AUTH_TOKEN"
        else:
            cure = "unless this machine is one of its nodes, give --ray-address ray://HEAD:10001"
        said = last_line(error)
        raise OperationError(f"cannot join the Ray cluster at {address} ({said}); {cure}") from None


def _runs_a_node() -> bool:
    names = (process.info["name"] or "" for process in psutil.process_iter(["name"]))
    return any(name.startswith("raylet") for name in names)


class Nodes:
    """Ray's nodes with CPUs. On a cluster, each is checked when it is first seen."""

    def __init__(self, is_cluster: bool) -> None:
        self._is_cluster = is_cluster
        self._checked: set[str] = set()
        self._wait_for_a_cpu = ray.remote(num_cpus=1, max_retries=0)(lambda: None)
        self._demand: list[Any] = []
        self._cpus: list[str] = []
        self._next_refresh = self._quiet_until = 0.0

    def cpus(self) -> list[str]:
        """List the node's id for each CPU: first each node's first, then each node's second."""
        if time.monotonic() < self._next_refresh:
            return self._cpus
        nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        if self._is_cluster:
            new = [node for node in nodes if node["NodeID"] not in self._checked]
            self._checked.update(require_our_version(new))
        places = [
            (i, node["NodeID"]) for node in nodes for i in range(int(node["Resources"]["CPU"]))
        ]
        self._cpus = [node_id for _, node_id in sorted(places)]
        self._next_refresh = time.monotonic() + NODES_REFRESH_SECONDS
        return self._cpus

    def leave_free_cpus(self) -> None:
        """Ask for no more for a while, as the empty tasks would keep a free CPU from the trials."""
        self._quiet_until = time.monotonic() + _QUIET_SECONDS

    def ask_for_more(self, cpus: int) -> None:
        """Let this many empty tasks wait, as an autoscaler grows only for work that waits.

        A waiting trial would hold up its study, and `request_resources` outlives a killed job.
        """
        if self._demand:
            ran, self._demand = ray.wait(self._demand, num_returns=len(self._demand), timeout=0)
            if ran:
                self.leave_free_cpus()
        cpus = cpus if time.monotonic() > self._quiet_until else 0
        while len(self._demand) > cpus:
            ray.cancel(self._demand.pop())
        while self._is_cluster and len(self._demand) < cpus:
            self._demand.append(self._wait_for_a_cpu.remote())


def on_node(node_id: str, soft: bool = False) -> NodeAffinitySchedulingStrategy:
    return NodeAffinitySchedulingStrategy(node_id, soft=soft)


def require_our_version(nodes: list[Node]) -> list[str]:
    """Check each node's precip-tune, and list those that answered. A dying node does not."""
    ask = ray.remote(num_cpus=0, max_retries=0)(_version_reader())
    asked = [ask.options(scheduling_strategy=on_node(node["NodeID"])) for node in nodes]
    answered, faults = [], []
    for node, answer in zip(nodes, [task.remote() for task in asked], strict=True):
        try:
            version = ray.get(answer, timeout=_ANSWER_SECONDS)
        except RayError:
            continue
        answered.append(node["NodeID"])
        if version != __version__:
            has = f"has precip-tune {version}" if version else "has no precip-tune"
            faults.append(f"{node['NodeManagerAddress']} ({node['NodeManagerHostname']}) {has}")
    if faults:
        raise OperationError(
            f"the Ray node {', and '.join(faults)}; install precip-tune {__version__} on every node"
        )
    return answered


def _version_reader() -> Callable[[], str | None]:
    # A nested function is sent as code, so it runs where precip-tune is missing.
    def read_version() -> str | None:
        try:
            import precip_tune
        except ImportError:
            return None
        return getattr(precip_tune, "__version__", None)

    return read_version
