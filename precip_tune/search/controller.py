"""Ray Tune's controller, set up for thousands of trials of a few milliseconds each.

`Tuner.fit` is this controller in a loop, with costs that cannot be switched off: it imports MLflow
to count integrations (seconds), saves a snapshot of every trial, and holds them all in memory.
MLflow is our record, so none of that is needed. Only this file reaches into Tune's internals.
"""

import time
from collections.abc import Callable
from typing import Any

import ray
from ray.train._internal.storage import StorageContext
from ray.tune import Callback, PlacementGroupFactory
from ray.tune.execution.tune_controller import TuneController
from ray.tune.experiment import Trial as TuneTrial
from ray.tune.schedulers import FIFOScheduler
from ray.tune.search import SearchAlgorithm

from precip_tune.evaluation.selection.trial import Trial
from precip_tune.search.worker import OUTCOME, TICKET, Ticket, TrialWorker

_ONE_CPU = PlacementGroupFactory([{"CPU": 1}])
_UNLIMITED = 1_000_000
_LONGEST_WAIT_FOR_A_CPU = 60.0  # seconds


class WorkerTrial(TuneTrial):
    def __init__(self, ticket: Ticket, storage: StorageContext) -> None:
        super().__init__(
            TrialWorker.__name__,
            config={TICKET: ticket},
            placement_group_factory=_ONE_CPU,
            storage=storage,
            stub=True,
            _setup_default_resource=False,
        )
        # Trials write no files, so all share one folder.
        self.relative_logdir = self.storage.trial_dir_name = "trials"
        self.ticket = ticket
        self.created = time.monotonic()
        self.began: float | None = None
        self.timed_out = False

    def get_trainable_cls(self) -> type:
        return TrialWorker  # without a call to the cluster's registry

    def kill_worker(self) -> None:
        ray.kill(self.temporary_state.ray_actor)


class Controller(TuneController):
    """Runs the tickets it is given. `ended` gets None where the trial's worker died."""

    def __init__(self, folder: str, ended: Callable[[WorkerTrial, Trial | None], None]) -> None:
        self._listener = _Listener(ended)
        super().__init__(
            search_alg=_Endless(),
            scheduler=_Patient(),
            callbacks=[self._listener],
            storage=StorageContext(folder, "precip-tune"),
            reuse_actors=True,
        )
        # Tune's own actor class has a runtime environment, which starts each worker twice over.
        self._class_cache = {TrialWorker: ray.remote(TrialWorker)}
        # Tune would end a worker that finds no trial waiting, as happens between two studies.
        self._actor_cache.increase_max(_ONE_CPU, by=_UNLIMITED)
        self._print_trial_errors = False
        self.update_max_pending_trials(_UNLIMITED)  # the caller submits no more than can run

    @property
    def live(self) -> list[WorkerTrial]:
        return self._trials

    def submit(self, ticket: Ticket) -> None:
        self.add_trial(WorkerTrial(ticket, self._storage))

    def step(self) -> None:
        super().step()
        for group in (self._stopped_trials, self._failed_trials):
            for trial in group:
                self._trials.remove(trial)
                self._live_trials.discard(trial)
                self._resetting_trials.discard(trial)
            group.clear()

    def checkpoint(self, force: bool = False, wait: bool = False) -> None:
        """No snapshots: a study resumes from its runs."""

    def _mark_trial_to_checkpoint(self, trial: TuneTrial) -> None:
        """As `checkpoint`."""

    def _maybe_update_trial_queue(self) -> None:
        """Trials come through `submit`, from the OptunaSearch of each open study."""


class _Endless(SearchAlgorithm):
    def is_finished(self) -> bool:
        return False


class _Patient(FIFOScheduler):
    """Lets a trial wait for the worker that is starting for it.

    Given the next free worker, as Tune would do, it ends the one that was starting. With short
    trials no second worker then ever gets to run.
    """

    def choose_trial_to_run(self, tune_controller: TuneController) -> WorkerTrial | None:
        oldest = next(iter(tune_controller.get_trials()), None)
        waiting = oldest is not None and oldest.status == TuneTrial.PENDING
        # On a busy cluster its worker may never come.
        if oldest and waiting and time.monotonic() - oldest.created > _LONGEST_WAIT_FOR_A_CPU:
            return oldest
        return None


class _Listener(Callback):
    def __init__(self, ended: Callable[[WorkerTrial, Trial | None], None]) -> None:
        self._ended = ended

    def on_trial_start(self, trial: WorkerTrial, **_: Any) -> None:
        trial.began = time.monotonic()

    def on_trial_result(self, trial: WorkerTrial, result: dict[str, Any], **_: Any) -> None:
        self._ended(trial, result.pop(OUTCOME).trial)

    def on_trial_error(self, trial: WorkerTrial, **_: Any) -> None:
        self._ended(trial, None)
