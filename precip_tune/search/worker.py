"""What Ray Tune runs: one long-lived process that takes trial after trial."""

import os
import pickle
import socket
from dataclasses import dataclass, field
from typing import Any, Self

from ray import tune
from threadpoolctl import threadpool_limits

from precip_tune.core.cache import BoundedCache
from precip_tune.evaluation.task import Task
from precip_tune.evaluation.trial import run_trial
from precip_tune.spaces.bound import Candidate

TICKET = "ticket"  # in a Tune trial's config
TRIAL = "trial"  # in its result
_KEPT_TASKS = 40


@dataclass(frozen=True, eq=False)
class Ticket:
    """All that a worker needs for one trial: it shares no disk with the caller."""

    study: str
    number: int
    candidate: Candidate = field(repr=False)
    may_stop: bool
    task: bytes = field(repr=False)

    def __deepcopy__(self, _: object) -> Self:
        return self  # Tune copies each config several times


class TrialWorker(tune.Trainable):
    def setup(self, config: dict[str, Any]) -> None:
        threadpool_limits(1)  # on a cluster, the node's environment is not ours to set
        self._name = f"{socket.gethostname()} ({self._local_ip}) pid {os.getpid()}"
        # A task remembers its climatology, which every trial is scored against.
        self._tasks: BoundedCache[Task] = BoundedCache(_KEPT_TASKS)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        ticket: Ticket = self.config[TICKET]
        task = self._tasks.fetch(ticket.study, lambda: pickle.loads(ticket.task))
        trial = run_trial(task, ticket.candidate, ticket.number, ticket.may_stop)
        trial.worker = self._name
        return {TRIAL: trial, "done": True}
