"""The search: one Ray Tune `Tuner` over the trials of all open studies."""

import os
import tempfile
from typing import Any

import optuna
from ray import tune
from ray.tune.search import Searcher

from precip_tune.study.search.open_studies import OpenStudies
from precip_tune.study.search.scheduler import StudyScheduler
from precip_tune.study.search.trainable import BATCH, Evaluate

# Tune keeps every trial in memory, so a long search takes a new Tuner now and then.
BATCHES_PER_WORKER = 400
_TUNE_SETTINGS = {
    # MLflow is the record, and a study resumes from it: Tune need keep no logs or snapshots.
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "1000000000",
    "TUNE_MAX_PENDING_TRIALS_PG": "1000000",  # the searcher proposes no more than can run
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
    "TUNE_RESULT_BUFFER_LENGTH": "1",
    "RAY_CHDIR_TO_TRIAL_DIR": "0",
}


def search(studies: OpenStudies, scratch: str | None = None) -> None:
    """Run a Tuner whenever a study is open, until the process is ended."""
    os.environ.update(_TUNE_SETTINGS)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    while True:
        studies.wait_for_a_share()
        with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
            tuner = tune.Tuner(
                Evaluate,
                tune_config=tune.TuneConfig(
                    search_alg=StudySearcher(studies),
                    scheduler=StudyScheduler(studies),
                    num_samples=BATCHES_PER_WORKER * max(studies.workers, 1),
                    reuse_actors=True,
                    trial_dirname_creator=lambda trial: trial.trial_id,
                ),
                run_config=tune.RunConfig(
                    name="precip-tune",
                    storage_path=folder,
                    checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
                    verbose=0,
                ),
            )
            tuner.fit()


class StudySearcher(Searcher):
    """Suggests the next batch of whichever study is due."""

    def __init__(self, studies: OpenStudies) -> None:
        super().__init__()
        self._studies = studies

    def suggest(self, trial_id: str) -> dict[str, Any] | str | None:
        if batch := self._studies.next_batch(trial_id):
            return {BATCH: batch}
        return Searcher.FINISHED if self._studies.must_leave else None  # which frees the workers

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        """Do nothing, because the scheduler has already passed on each result."""
