"""Trials in order of their validation scores."""

from collections.abc import Sequence

import numpy as np

from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.scoring import origin_losses
from precip_tune.evaluation.selection.trial import Trial, forecasts_of
from precip_tune.metrics.confidence_set import block_count, confidence_pvalues
from precip_tune.metrics.direction import loss

CONFIDENCE = 0.9


def losses(trial: Trial, metrics: Sequence[str]) -> tuple[float, ...]:
    return tuple(loss(name, trial.metrics.get(name, np.nan)) for name in metrics)


def ranked(trials: Sequence[Trial], metrics: Sequence[str]) -> list[Trial]:
    """Sort the finished trials, best first by the first metric, then the next, then by number."""
    finished = [trial for trial in trials if trial.status == "finished"]
    return sorted(finished, key=lambda trial: (*losses(trial, metrics), trial.number))


def family_bests(ranking: Sequence[Trial]) -> list[Trial]:
    bests: dict[str, Trial] = {}
    for trial in ranking:
        bests.setdefault(trial.family, trial)
    return list(bests.values())


def confidence_set(backtest: Backtest, trials: Sequence[Trial], metric: str) -> list[Trial]:
    """Return the model confidence set: the trials that are not shown to be worse than the best."""
    table = np.column_stack(
        [origin_losses(backtest, forecasts_of(trial), metric) for trial in trials]
    )
    pvalues = confidence_pvalues(table, backtest.target.steps, np.random.default_rng(backtest.seed))
    return [each for each, p in zip(trials, pvalues, strict=True) if not p < 1 - CONFIDENCE]


def can_tell_trials_apart(backtest: Backtest) -> bool:
    """Tell whether there are enough origins for a confidence set. If not, it keeps every trial."""
    return block_count(backtest.scored_origins, backtest.target.steps) > 0


def pareto_set(ranking: Sequence[Trial], metrics: Sequence[str]) -> list[Trial]:
    """Return the trials that no other matches on every metric and beats on one."""
    table = np.array([losses(trial, metrics) for trial in ranking])
    return [
        trial
        for trial, own in zip(ranking, table, strict=True)
        if not ((table <= own).all(axis=1) & (table < own).any(axis=1)).any()
    ]
