"""Joining a Ray cluster that is running, and checking that its nodes can run trials."""

from collections.abc import Callable
from typing import Any

import ray
from ray._private.services import find_node_ids
from ray.exceptions import AuthenticationError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from precip_tune import __version__
from precip_tune.core.errors import OperationError

Node = dict[str, Any]  # as in `ray.nodes()`

_ANSWER_SECONDS = 60
_CLIENT_ATTEMPTS = 4


def connect(address: str) -> None:
    from_outside = address.startswith("ray://")
    if not from_outside and not find_node_ids():
        raise OperationError(
            f"this machine runs no node of the Ray cluster at {address}; from outside a cluster, "
            "give --ray-address ray://HEAD:10001"
        )
    try:
        _join(address, _CLIENT_ATTEMPTS if from_outside else 1)
    except (AuthenticationError, ConnectionError) as error:
        if isinstance(error, AuthenticationError) or "authenticat" in str(error).lower():
            cure = "put its token in RAY_AUTH_TOKEN"
        elif from_outside:
            cure = "check the port of its client server, and the token in RAY_AUTH_TOKEN"
        else:
            cure = "unless this machine is one of its nodes, give --ray-address ray://HEAD:10001"
        said = str(error).strip().rpartition("\n")[2][:200]
        raise OperationError(f"cannot join the Ray cluster at {address} ({said}); {cure}") from None


def _join(address: str, attempts: int) -> None:
    """The server that the head forks for a client now and then dies at birth (Ray #63202)."""
    for left in reversed(range(attempts)):
        try:
            ray.init(address=address, log_to_driver=False)
            return
        except ConnectionAbortedError:
            if not left:
                raise
            ray.shutdown()


class WorkerNodes:
    """The cluster's nodes with CPUs, each checked when it is first seen."""

    def __init__(self, check: bool) -> None:
        self._check = check
        self._checked: set[str] = set()

    def cpus(self) -> int:
        nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        if self._check:
            new = [node for node in nodes if node["NodeID"] not in self._checked]
            self._checked.update(require_our_version(new))
        return sum(int(node["Resources"]["CPU"]) for node in nodes)


def require_our_version(nodes: list[Node]) -> list[str]:
    """The ids of the nodes that answered. One that is dying meanwhile is passed over."""
    ask = ray.remote(num_cpus=0, max_retries=0)(_version_reader())
    asked = [
        ask.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], False))
        for node in nodes
    ]
    answered, faults = [], []
    for node, answer in zip(nodes, [each.remote() for each in asked], strict=True):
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
