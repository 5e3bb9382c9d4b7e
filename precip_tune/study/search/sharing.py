"""Dividing a cluster's CPUs between the jobs that use it.

Ray gives a CPU to whoever asks first. So each job keeps a named actor that says how many it could
use, reads those of the others, and works out the same division. The actor dies with its job.
"""

import itertools
import math
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import ray
from ray.exceptions import RayError

from precip_tune.study.search.cluster import on_node

_NAMESPACE = "precip-tune"
_REFRESH_SECONDS = 2.0
_ANSWER_SECONDS = 0.5
_CLAIM_SECONDS = 20.0  # a claim outlasts the pauses between a job's phases
_TURN_SECONDS = 300.0  # CPUs that do not divide evenly go to each job in turn
_UNNAMED = "another precip-tune command"

Share = tuple[int, tuple[str, ...]]  # the most CPUs that a job may use, and who the others are


def divide(cpus: int, wanted: Sequence[float], turn: int = 0) -> list[int]:
    """Deal the CPUs one at a time to the jobs that want more, beginning with job `turn`."""
    order = [(turn + place) % len(wanted) for place in range(len(wanted))]
    rounds = (job for has in range(cpus) for job in order if has < wanted[job])
    dealt = list(itertools.islice(rounds, cpus))
    return [dealt.count(job) for job in range(len(wanted))]


class Sharing:
    """One job's claim on a cluster. `is_awake` says whether its caller still takes results."""

    def __init__(self, is_cluster: bool, is_awake: Callable[[], bool]) -> None:
        self._is_cluster, self._is_awake = is_cluster, is_awake
        self._name = f"{time.time():.3f} {uuid.uuid4().hex}"  # names sort by arrival
        self._claim: Any = None
        self._others: dict[str, tuple[float, str]] = {}  # what each wants, and who it is
        self._known: dict[str, tuple[float, Share]] = {}
        self._guard = threading.Lock()

    def share(self, purpose: str, wanted: float, cpus: int, label: str = "") -> Share:
        """Claim `wanted` of the cluster's `cpus` for trials or for tasks, and give the limit."""
        if not self._is_cluster:
            return cpus, ()
        if not self._is_awake():
            return 0, ()
        with self._guard:
            when, share = self._known.get(purpose, (-math.inf, (0, ())))
            if time.monotonic() - when > _REFRESH_SECONDS:
                self._claim = self._claim or _new_claim(self._name)
                self._claim.renew.remote(purpose, wanted, label)
                share = self._divide(cpus)
                self._known[purpose] = time.monotonic(), share
        return share

    def _divide(self, cpus: int) -> Share:
        actors = ray.util.list_named_actors(all_namespaces=True)
        names = {each["name"] for each in actors if each["namespace"] == _NAMESPACE} - {self._name}
        self._others = {name: self._read_claim(name) for name in sorted(names)}
        others = {name: claim for name, claim in self._others.items() if claim[0]}
        order = sorted([*others, self._name])
        wanted = [others[name][0] if name in others else math.inf for name in order]
        turn = max(time.time() - float(order[-1].split()[0]), 0) // _TURN_SECONDS
        share = divide(cpus, wanted, int(turn))[order.index(self._name)]
        return share, tuple(label or _UNNAMED for _, label in others.values())

    def _read_claim(self, name: str) -> tuple[float, str]:
        try:
            return ray.get(ray.get_actor(name, _NAMESPACE).read.remote(), timeout=_ANSWER_SECONDS)
        except TimeoutError:  # its actor is starting, or its machine is busy
            return self._others.get(name, (math.inf, ""))
        except (RayError, ValueError):  # its job has just ended
            return 0, ""


def _new_claim(name: str) -> Any:
    class Claim:  # a nested class is sent as code, so its process imports nothing of ours
        def __init__(self) -> None:
            self.label = ""
            self.wanted = {"": (math.inf, time.monotonic() + _REFRESH_SECONDS)}

        def renew(self, purpose: str, cpus: float, label: str) -> None:
            self.wanted.pop("", None)
            self.wanted[purpose] = cpus, time.monotonic() + _CLAIM_SECONDS
            self.label = label or self.label

        def read(self) -> tuple[float, str]:
            valid = [cpus for cpus, until in self.wanted.values() if until > time.monotonic()]
            return max(valid, default=0), self.label

    here = on_node(ray.get_runtime_context().get_node_id())
    claim = ray.remote(num_cpus=0, max_restarts=-1)(Claim)
    return claim.options(name=name, namespace=_NAMESPACE, scheduling_strategy=here).remote()
