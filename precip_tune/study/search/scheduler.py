"""Which trial gets a free worker, and which trials are stopped early."""

import time
from collections.abc import Callable
from typing import Any

from ray.tune.experiment import Trial as TuneTrial
from ray.tune.schedulers import ASHAScheduler, FIFOScheduler, TrialScheduler

from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.network_backtest import FIRST_RUNG, RUNG_GROWTH
from precip_tune.study.search.trainable import BATCH, RESULT

_LONGEST_WAIT_FOR_A_CPU = 60.0  # seconds


def default_scheduler(validation: Backtest) -> TrialScheduler | None:
    """For a network, ASHA: about the best quarter of each sample's trials go on to the next."""
    if validation.stations == 1:
        return None
    most = max(validation.stations, FIRST_RUNG)
    return ASHAScheduler("stations", "loss", "min", most, FIRST_RUNG, RUNG_GROWTH)


class StudyScheduler(FIFOScheduler):
    """Each study has its own copy of a user's scheduler, as stations' scores do not compare."""

    def __init__(self, scheduler_of: Callable[[str], TrialScheduler | None]) -> None:
        super().__init__()
        self._scheduler_of = scheduler_of
        self._schedulers: dict[str, TrialScheduler] = {}
        self._pending: dict[TuneTrial, float] = {}  # since when, oldest first
        self._newest: TuneTrial | None = None

    def choose_trial_to_run(self, tune_controller: Any) -> TuneTrial | None:
        """A free worker goes to the trial that was just proposed, if there is one.

        First in, first out would give it to a trial whose own worker is still starting, and Tune
        would end that worker. With short trials, no second worker would then ever get to run.
        """
        newest, self._newest = self._newest, None
        self._pending = {t: at for t, at in self._pending.items() if t.status == TuneTrial.PENDING}
        for oldest, since in self._pending.items():
            # On a busy cluster, its own worker may never come.
            if not newest or time.monotonic() - since > _LONGEST_WAIT_FOR_A_CPU:
                return oldest
        return newest

    def on_trial_add(self, tune_controller: Any, trial: TuneTrial) -> None:
        self._newest, self._pending[trial] = trial, time.monotonic()
        if scheduler := self._scheduler_of(trial.config[BATCH].study):
            self._schedulers[trial.trial_id] = scheduler
            scheduler.on_trial_add(tune_controller, trial)

    def on_trial_result(
        self, tune_controller: Any, trial: TuneTrial, result: dict[str, Any]
    ) -> str:
        if scheduler := self._schedulers.get(trial.trial_id):
            scores = {key: value for key, value in result.items() if key != RESULT}
            decision = scheduler.on_trial_result(tune_controller, trial, scores)
            # A fold takes less time than a pause would, so a paused trial goes on.
            if decision == TrialScheduler.STOP and trial.config[BATCH].proposals[0].may_stop:
                return TrialScheduler.STOP
        return TrialScheduler.CONTINUE

    def on_trial_complete(
        self, tune_controller: Any, trial: TuneTrial, result: dict[str, Any]
    ) -> None:
        if scheduler := self._schedulers.pop(trial.trial_id, None):
            scheduler.on_trial_complete(tune_controller, trial, result)

    def on_trial_error(self, tune_controller: Any, trial: TuneTrial) -> None:
        if scheduler := self._schedulers.pop(trial.trial_id, None):
            scheduler.on_trial_error(tune_controller, trial)
