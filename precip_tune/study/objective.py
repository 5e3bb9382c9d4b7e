"""A space and its validation folds as the objective of a user's own Optuna study."""

from dataclasses import dataclass

import optuna
from threadpoolctl import threadpool_limits

from precip_tune.core.errors import InputError
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.selection.ranking import losses
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.sampling.distributions import suggest
from precip_tune.study.sampling.proposer import PENALTY


@dataclass(frozen=True)
class Objective:
    """An Optuna objective, which holds the record only up to the end of validation."""

    validation: Backtest
    space: BoundSpace
    metrics: tuple[str, ...]

    def __call__(self, asked: optuna.Trial) -> float | tuple[float, ...]:
        directions = [direction.name for direction in asked.study.directions]
        if directions != ["MINIMIZE"] * len(self.metrics):
            raise InputError(
                f"this objective gives a loss for {' and '.join(self.metrics)}; make the study "
                f"with optuna.create_study(directions={['minimize'] * len(self.metrics)})"
            )
        candidate = self.space.draw(lambda dimension: suggest(asked, dimension))
        with threadpool_limits(1):
            trial = run_trial(self.validation, candidate, asked.number)
        about = {"label": trial.label, "family": trial.family, "model": trial.model}
        for name, value in (about | {"metrics": trial.metrics, "reason": trial.reason}).items():
            asked.set_user_attr(name, value)
        values = tuple(min(loss, PENALTY) for loss in losses(trial, self.metrics))
        return values if len(values) > 1 else values[0]
