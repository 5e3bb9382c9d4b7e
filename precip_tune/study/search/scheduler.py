"""The scheduler, which hands out free workers, stops trials early and passes on results."""

import time
from typing import Any

from ray.tune.experiment import Trial as TuneTrial
from ray.tune.schedulers import FIFOScheduler, TrialScheduler

from precip_tune.study.search.open_studies import OpenStudies
from precip_tune.study.search.trainable import BATCH, RESULT

_LONGEST_WAIT_FOR_A_CPU = 60.0  # seconds


class StudyScheduler(FIFOScheduler):
    """Tells each study of its trials, and asks the study's own scheduler which of them to stop.

    A callback could do the telling, but any callback makes Tune spend a second importing MLflow.
    """

    def __init__(self, studies: OpenStudies) -> None:
        super().__init__()
        self._studies = studies
        self._schedulers: dict[str, TrialScheduler] = {}
        self._pending: dict[TuneTrial, float] = {}  # since when, oldest first
        self._newest: TuneTrial | None = None

    def choose_trial_to_run(self, tune_controller: Any) -> TuneTrial | None:
        """Give a free worker to the trial that was just proposed, if there is one.

        First in, first out would give it to a trial whose own worker is still starting, and Tune
        would end that worker. With short trials, no second worker would then ever get to run.
        """
        newest, self._newest = self._newest, None
        for trial in [trial for trial in self._pending if trial.status != TuneTrial.PENDING]:
            del self._pending[trial]
            if trial.status == TuneTrial.RUNNING:
                self._studies.started(trial.trial_id)
        for oldest, since in self._pending.items():
            # On a busy cluster, its own worker may never come.
            if not newest or time.monotonic() - since > _LONGEST_WAIT_FOR_A_CPU:
                return oldest
        return newest

    def on_trial_add(self, tune_controller: Any, trial: TuneTrial) -> None:
        self._newest, self._pending[trial] = trial, time.monotonic()
        if scheduler := self._studies.scheduler_of(trial.config[BATCH].study):
            self._schedulers[trial.trial_id] = scheduler
            scheduler.on_trial_add(tune_controller, trial)

    def on_trial_result(
        self, tune_controller: Any, trial: TuneTrial, result: dict[str, Any]
    ) -> str:
        if not trial.config[BATCH].in_rungs:
            if not self._studies.goes_on(trial.trial_id):
                return TrialScheduler.STOP
            self._studies.ended(trial.trial_id, result[RESULT].take(), ends_batch=False)
        elif scheduler := self._schedulers.get(trial.trial_id):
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
        self._studies.ended(trial.trial_id, result[RESULT].take(), ends_batch=True)

    def on_trial_error(self, tune_controller: Any, trial: TuneTrial) -> None:
        if scheduler := self._schedulers.pop(trial.trial_id, None):
            scheduler.on_trial_error(tune_controller, trial)
        self._studies.died(trial.trial_id, str(trial.get_error()))
