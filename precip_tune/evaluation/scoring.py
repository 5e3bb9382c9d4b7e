"""A task's forecasts scored beside climatology's."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.task import Task
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.history import take
from precip_tune.metrics import probabilistic
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.point import point_scores, rmse, seasonal_naive_mae, skill

Scores = dict[str, float]


class _Marks(NamedTuple):
    """What the probabilistic skill scores are measured against."""

    crps: float  # of climatology, its distribution made as a model's: harder than the past values
    rps: float  # of the terciles' usual odds


_MARKS: WeakKeyDictionary[Task, _Marks] = WeakKeyDictionary()  # all of a task's trials share them


def all_scores(task: Task, forecasts: Forecasts, past: Forecasts | None = None) -> Scores:
    """Every metric, with all leads pooled, and the skill and DM test against climatology."""
    history, target = task.history, task.target
    observed, values, reference = task.observed, forecasts.values, task.climatology.values
    training = np.convolve(history.values[: task.start], np.ones(target.window), mode="valid")
    before = forecasts.origins[:, None] - np.arange(1, target.window + 1)
    previous = take(history.values, before).sum(axis=1)
    scores = point_scores(
        observed.ravel(),
        values.ravel(),
        naive_mae=seasonal_naive_mae(training, history.period),
        previous=previous.repeat(values.shape[1]),
    )
    test = diebold_mariano(observed, values, reference, lead=target.steps)
    scores["skill"] = skill(_rmse(observed, reference), scores["rmse"])
    scores |= {"dm_stat": test.statistic, "dm_pvalue": test.pvalue}
    scores |= _probability_scores(task, task.quantiles(forecasts, past))
    if len(target.leads) > 1:
        for column, lead in enumerate(target.leads):
            scores[f"rmse_lead_{lead}"] = _rmse(observed[:, column], values[:, column])
    return scores


def fold_scores(task: Task, values: Floats, fold: int) -> Scores:
    start, stop = task.folds[fold]
    rows = slice(start - task.start, stop - task.start)
    error = _rmse(task.observed[rows], values)
    reference = _rmse(task.observed[rows], task.climatology.values[rows])
    return {"rmse": error, "skill": skill(reference, error)}


def origin_losses(task: Task, forecasts: Forecasts, metric: str) -> Floats:
    """The loss at each scored origin that is nearest to `metric`; squared error by default."""
    if metric in ("crps", "crpss", "rpss"):
        losses = probabilistic.crps(task.observed, task.quantiles(forecasts))
    else:
        power = 1 if metric in ("mae", "mase", "apb", "amape") else 2
        losses = np.abs(forecasts.values - task.observed) ** power
    return np.nansum(losses, axis=1)[~np.isnan(task.observed).all(axis=1)]


def _probability_scores(task: Task, quantiles: Floats) -> Scores:
    observed = task.observed
    if np.isnan(observed).all():
        return dict.fromkeys(("crps", "crpss", "rpss", "coverage_80", "coverage_95"), np.nan)
    marks = _marks(task)
    crps = _mean(task, probabilistic.crps(observed, quantiles))
    chances = probabilistic.tercile_chances(quantiles, task.tercile_edges)
    rps = _mean(task, probabilistic.rps(observed, chances, task.tercile_edges))
    return {
        "crps": crps,
        "crpss": skill(marks.crps, crps),
        "rpss": skill(marks.rps, rps),
        "coverage_80": _mean(task, probabilistic.covered(observed, quantiles, 0.80)),
        "coverage_95": _mean(task, probabilistic.covered(observed, quantiles, 0.95)),
    }


def _marks(task: Task) -> _Marks:
    if task not in _MARKS:
        quantiles = task.quantiles(task.climatology, task.rehearse(Climatology()))
        _MARKS[task] = _Marks(
            _mean(task, probabilistic.crps(task.observed, quantiles)),
            _mean(task, probabilistic.rps(task.observed, task.tercile_odds, task.tercile_edges)),
        )
    return _MARKS[task]


def _mean(task: Task, by_target: np.ndarray) -> float:
    return float(by_target[~np.isnan(task.observed)].mean())


def _rmse(observed: Floats, forecast: Floats) -> float:
    known = ~np.isnan(observed)
    return rmse(observed[known], forecast[known])
