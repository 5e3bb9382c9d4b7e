"""What Ray Tune runs: one long-lived process that takes trial after trial."""

import os
import pickle
import socket
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

from ray import tune
from threadpoolctl import threadpool_limits

from precip_tune.core.cache import BoundedCache
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.selection.trial import Trial, run_trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.bound import Candidate

TICKET = "ticket"  # in a Tune trial's config
OUTCOME = "outcome"  # in its result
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


@dataclass(frozen=True)
class Outcome:
    """Tune formats each result for its debug log, which for a whole trial takes milliseconds."""

    trial: Trial = field(repr=False)


class TrialWorker(tune.Trainable):
    def setup(self, config: dict[str, Any]) -> None:
        threadpool_limits(1)  # on a cluster, the node's environment is not ours to set
        self._name = f"{socket.gethostname()} ({self._local_ip}) pid {os.getpid()}"
        # A backtest remembers its climatology, which every trial is scored against.
        self._tasks: BoundedCache[Backtest] = BoundedCache(_KEPT_TASKS)
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        # This imports the model's libraries before the trial's clock starts. Else a short
        # --trial-timeout would end each new worker's first trial, and so all of them.
        with suppress(Exception):  # the trial itself will report it
            parse_model(new_config[TICKET].candidate.model)
        return True

    def step(self) -> dict[str, Any]:
        ticket: Ticket = self.config[TICKET]
        backtest = self._tasks.fetch(ticket.study, lambda: pickle.loads(ticket.task))
        trial = run_trial(backtest, ticket.candidate, ticket.number, ticket.may_stop)
        trial.worker = self._name
        return {OUTCOME: Outcome(trial), "done": True}
