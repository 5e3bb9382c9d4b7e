"""Checking a user's own Optuna sampler and Tune scheduler. Each check imports its library."""

import copy
from typing import Any

import cloudpickle

from precip_tune.core.errors import InputError

RUNG_METRICS = {"rmse": "min", "skill": "max"}  # what a trial reports after each fold


def checked_sampler(sampler: Any) -> Any:
    from optuna.samplers import BaseSampler

    if not isinstance(sampler, BaseSampler):
        raise InputError(
            "sampler must be a name such as 'tpe', or an Optuna sampler such as "
            f"optuna.samplers.TPESampler(), not {sampler!r:.60}"
        )
    return _sendable(sampler, "sampler")


def checked_scheduler(scheduler: Any) -> Any:
    """Check the scheduler, and return a copy that compares its own metric or else the RMSE."""
    from ray.tune import schedulers

    if not isinstance(scheduler, schedulers.TrialScheduler):
        raise InputError(
            "scheduler must be a Ray Tune scheduler such as ray.tune.schedulers.ASHAScheduler(), "
            f"not {scheduler!r:.60}"
        )
    resumers = schedulers.HyperBandScheduler, schedulers.PopulationBasedTraining
    if isinstance(scheduler, (*resumers, schedulers.ResourceChangingScheduler)):
        raise InputError(
            f"{type(scheduler).__name__} resumes trials from checkpoints, which these models do "
            "not have; use one that stops trials, such as ASHAScheduler or MedianStoppingRule"
        )
    scheduler = copy.deepcopy(_sendable(scheduler, "scheduler"))
    mode = RUNG_METRICS.get((scheduler.metric or "rmse").removeprefix("val_"))
    if mode is None:
        raise InputError(
            f"the scheduler's metric is {scheduler.metric!r}, but after each fold a trial "
            f"reports only {' and '.join(RUNG_METRICS)}"
        )
    metric = None if scheduler.metric else "rmse"
    if not scheduler.set_search_properties(metric, mode):  # it has a mode of its own
        scheduler.set_search_properties(metric, None)
    return scheduler


def _sendable(given: Any, what: str) -> Any:
    try:
        cloudpickle.dumps(given)
    except Exception as error:
        raise InputError(f"the {what} cannot be sent to Ray's process: {error}") from error
    return given
