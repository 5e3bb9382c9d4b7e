"""What Ray Tune runs: a long-lived worker that evaluates batch after batch of candidates."""

import faulthandler
import os
import pickle
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import ray
from ray import tune
from threadpoolctl import threadpool_limits

from precip_tune.core.cache import BoundedCache
from precip_tune.core.memory import collect_garbage_rarely
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.selection.trial import Trial, run_trial, trial_rungs
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.direction import loss
from precip_tune.study.own_objects import RUNG_METRICS
from precip_tune.study.sampling.proposal import Proposal

BATCH = "batch"  # in a Tune trial's config
RESULT = "result"  # in what it reports
_KEPT_BACKTESTS = 40
_LONGEST_TIMER = 40 * 86400  # seconds; Windows allows no more than 49 days
_STANDARD_ERROR = 2


@dataclass(frozen=True, eq=False)
class Batch:
    """All that a worker needs for one Tune trial: it shares no disk with the caller."""

    study: str
    proposals: list[Proposal] = field(repr=False)
    validation: Any = field(repr=False)  # the pickled backtest, in Ray's object store
    timeout: float  # seconds, for each proposal
    in_rungs: bool  # report after each fold or sample of stations, for a scheduler
    metric: str

    def __deepcopy__(self, _: object) -> Self:
        return self  # Tune copies each config several times


class Result:
    """Hides a trial from Tune, which would spend milliseconds formatting it for its debug log."""

    def __init__(self, trial: Trial) -> None:
        self._trials = [trial]

    def take(self) -> Trial:
        """Remove the trial, or Tune would keep its fitted model in memory."""
        return self._trials.pop()


class Evaluate(tune.Trainable):
    """Each step ends a trial or, for a scheduler, one of its rungs."""

    def setup(self, config: dict[str, Any]) -> None:
        collect_garbage_rarely()
        threadpool_limits(1)  # on a cluster, the node's environment is not ours to set
        self._name = f"{socket.gethostname()} ({ray.util.get_node_ip_address()}) pid {os.getpid()}"
        # A backtest remembers its climatology, which every trial is scored against.
        self._backtests: BoundedCache[Backtest] = BoundedCache(_KEPT_BACKTESTS)
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        batch = new_config[BATCH]
        backtest = self._backtests.fetch(
            batch.study, lambda: pickle.loads(ray.get(batch.validation))
        )
        # This imports the models' libraries before a trial's clock starts. Else a short
        # --trial-timeout would end each new worker's first trial, and so all of them.
        for proposal in batch.proposals:
            with suppress(Exception):  # the trial itself will report it
                parse_model(proposal.candidate.model)
        self._reports = self._evaluate(batch, backtest)
        return True

    def step(self) -> dict[str, Any]:
        try:
            return next(self._reports)
        finally:
            faulthandler.cancel_dump_traceback_later()

    def _evaluate(self, batch: Batch, backtest: Backtest) -> Iterator[dict[str, Any]]:
        for proposal in batch.proposals:
            _exit_after(batch.timeout)
            candidate, number = proposal.candidate, proposal.number
            is_last = proposal is batch.proposals[-1]
            if not batch.in_rungs:
                yield self._report(
                    run_trial(backtest, candidate, number, proposal.may_stop), is_last
                )
                continue
            for trial in trial_rungs(backtest, candidate, number):
                is_done = is_last and trial.status != "stopped"
                yield self._report(trial, is_done) | _rung_scores(trial, batch.metric)
                _exit_after(batch.timeout - trial.seconds)

    def _report(self, trial: Trial, done: bool) -> dict[str, Any]:
        trial.worker = self._name
        return {RESULT: Result(trial), "done": done}


def _exit_after(seconds: float) -> None:
    """End the process after `seconds`, even if it hangs outside Python. Tune cannot end a step."""
    seconds = min(max(seconds, 0.001), _LONGEST_TIMER)
    faulthandler.dump_traceback_later(seconds, file=_STANDARD_ERROR, exit=True)


def _rung_scores(trial: Trial, metric: str) -> dict[str, float]:
    """Return the scores for a scheduler: the means over the folds so far, or the last sample's."""
    if trial.status == "failed":
        return {}
    rungs, more = trial.fold_metrics, {}
    if "stations" in rungs[-1]:
        rungs = rungs[-1:]
        more = {"stations": rungs[0]["stations"], "loss": loss(metric, rungs[0][metric])}
    means = {name: float(np.mean([rung[name] for rung in rungs])) for name in RUNG_METRICS}
    return means | {f"val_{name}": mean for name, mean in means.items()} | more
