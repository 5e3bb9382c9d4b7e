"""Rolling-origin forecasting over folds, scored beside climatology."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.forecasts import Forecasts, issue
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.history import History, take
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.point import point_scores, rmse, seasonal_naive_mae, skill

Scores = dict[str, float]


@dataclass(frozen=True, eq=False)
class Task:
    """All that a model is given. A validation task's history ends before the test period."""

    history: History
    target: Target
    folds: tuple[tuple[int, int], ...]
    seed: int

    @property
    def start(self) -> int:
        return self.folds[0][0]

    @property
    def shape(self) -> Shape:
        history = self.history
        indices = len(history.index_names)
        return Shape(self.start, history.period, self.target.steps, indices, len(history))

    def fit_folds(self, part: Part) -> Iterator[tuple[Fitted, Floats]]:
        """Fit on all before each fold, then forecast from its origins with parameters held."""
        for start, stop in self.folds:
            fitted = part.fit(self.history.until(start), self.target.steps, self.seed)
            yield fitted, self.forecast_fold(fitted, start, stop)

    def forecast_fold(self, fitted: Fitted, start: int, stop: int) -> Floats:
        return issue(fitted, self.history.until(stop), np.arange(start, stop), self.target)

    def forecast(self, part: Part) -> Forecasts:
        return Forecasts(self.start, np.vstack([values for _, values in self.fit_folds(part)]))

    @cached_property
    def climatology(self) -> Forecasts:
        return self.forecast(Climatology())

    @cached_property
    def observed(self) -> Floats:
        return self.climatology.observed(self.history, self.target)

    def scores(self, forecasts: Forecasts) -> Scores:
        """Every metric, with all leads pooled, and the skill and DM test against climatology."""
        observed, values, reference = self.observed, forecasts.values, self.climatology.values
        training = self.history.values[: self.start]
        before = forecasts.origins[:, None] - np.arange(1, self.target.window + 1)
        previous = take(self.history.values, before).sum(axis=1)
        scores = point_scores(
            observed.ravel(),
            values.ravel(),
            naive_mae=seasonal_naive_mae(self._totals(training), self.history.period),
            previous=previous.repeat(values.shape[1]),
        )
        test = diebold_mariano(observed, values, reference, lead=self.target.steps)
        scores["skill"] = skill(_rmse(observed, reference), scores["rmse"])
        scores |= {"dm_stat": test.statistic, "dm_pvalue": test.pvalue}
        if len(self.target.leads) > 1:
            for column, lead in enumerate(self.target.leads):
                scores[f"rmse_lead_{lead}"] = _rmse(observed[:, column], values[:, column])
        return scores

    def fold_scores(self, values: Floats, fold: int) -> Scores:
        start, stop = self.folds[fold]
        rows = slice(start - self.start, stop - self.start)
        error = _rmse(self.observed[rows], values)
        reference = _rmse(self.observed[rows], self.climatology.values[rows])
        return {"rmse": error, "skill": skill(reference, error)}

    def _totals(self, values: Floats) -> Floats:
        return np.convolve(values, np.ones(self.target.window), mode="valid")


def _rmse(observed: Floats, forecast: Floats) -> float:
    known = ~np.isnan(observed)
    return rmse(observed[known], forecast[known])
