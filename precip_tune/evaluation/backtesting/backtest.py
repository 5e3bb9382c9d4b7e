"""Rolling-origin forecasts over folds, and their distributions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.forecasts import Forecasts, issue, normals
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.spread import Climate, Spread
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.metrics.diebold_mariano import DMTest, diebold_mariano


@dataclass(frozen=True, eq=False)
class Backtest:
    """A history and its folds: a model is fitted before each fold and forecasts through it.

    It is all that a model is given. For validation, the history ends before the test period.
    """

    history: History
    target: Target
    folds: tuple[tuple[int, int], ...]
    seed: int
    earlier_folds: tuple[tuple[int, int], ...] = ()  # whose errors set the first intervals
    refit: int | None = None  # steps after which a model is fitted again within a fold

    @property
    def start(self) -> int:
        return self.folds[0][0]

    @property
    def shape(self) -> Shape:
        history = self.history
        indices = len(history.index_names)
        hindcasts = len(history.surroundings.fields) if history.surroundings else 0
        return Shape(
            self.start,
            history.period,
            self.target.steps,
            indices,
            len(history),
            hindcasts=hindcasts,
        )

    @property
    def stations(self) -> int:
        return 1

    @property
    def scales(self) -> Floats:
        """What each column's errors are divided by before columns are averaged."""
        return np.ones(len(self.target.leads))

    def spans(self, *folds: tuple[int, int]) -> list[tuple[int, int]]:
        """The runs of origins that one fit serves, in these folds or in all."""
        return [
            (first, min(first + (self.refit or stop), stop))
            for start, stop in folds or self.folds
            for first in range(start, stop, self.refit or stop)
        ]

    def fit_folds(self, part: Part) -> Iterator[tuple[Fitted, Floats]]:
        """Fit on all before each fold, then forecast from its origins with parameters held.

        With `refit`, it gives each fold's last fit.
        """
        for fold in self.folds:
            blocks = []
            for start, stop in self.spans(fold):
                fitted = part.fit(self.history.until(start), self.target.steps, self.seed)
                blocks.append(self.forecast_fold(fitted, start, stop))
            yield fitted, np.vstack(blocks)

    def forecast_fold(self, fitted: Fitted, start: int, stop: int) -> Floats:
        return issue(fitted, self.history.until(stop), np.arange(start, stop), self.target)

    def forecast(self, part: Part) -> Forecasts:
        values = np.vstack([values for _, values in self.fit_folds(part)])
        return Forecasts(self.start, values, part.uses_hindcasts())

    def earlier_forecasts(self, part: Part) -> Forecasts:
        """Forecasts over the earlier folds, as far back as the model can be fitted."""
        past = self.no_past
        for fold in reversed(self.earlier_folds):
            earlier = replace(self, folds=(fold,))
            if part.refusal(earlier.shape):
                break
            try:
                past = earlier.forecast(part).followed_by(past)
            except (ValueError, ArithmeticError):
                break
        return past

    @property
    def no_past(self) -> Forecasts:
        return Forecasts(self.start, np.empty((0, self.stations * len(self.target.leads))))

    @cached_property
    def climatology(self) -> Forecasts:
        return Forecasts(self.start, self._normals[self.start - self._first_origin :])

    @cached_property
    def observed(self) -> Floats:
        """NaN where there is nothing to score."""
        observed = self.climatology.observed(self.history, self.target)
        return np.where(self.is_scored[:, None], observed, np.nan)

    @cached_property
    def is_scored(self) -> Bools:
        """By origin. With hindcasts, only those that have one are."""
        origins, around = np.arange(self.start, self.folds[-1][1]), self.history.surroundings
        if not around:
            return np.ones(len(origins), dtype=bool)
        return around.covered(self.history.offset + origins, self.target.lead - 1)

    def compare(self, forecasts: Floats, reference: Floats) -> DMTest:
        """The Diebold-Mariano test of two models' forecasts."""
        steps, stations = self.target.steps, self.stations
        return diebold_mariano(self.observed, forecasts, reference, steps, stations=stations)

    def quantiles(self, forecasts: Forecasts, past: Forecasts | None = None) -> Floats:
        """Each forecast's distribution, from the errors known when its model was fitted."""
        record = (past or self.no_past).followed_by(forecasts)
        usual = self._normals[record.start - self._first_origin :]
        blocks = []
        for (start, stop), climate in zip(self.spans(), self._climates, strict=True):
            first, last = start - record.start, stop - record.start
            known = Forecasts(record.start, record.values[:first], record.dynamical)
            history, trust = self.history.until(start), forecasts.trusts.get(start)
            spread = Spread.fit(climate, history, self.target, known, usual[:first], trust)
            seasons = self._seasons[start - self.start : stop - self.start]
            blocks.append(spread.quantiles(record.values[first:last], usual[first:last], seasons))
        return np.concatenate(blocks)

    def outlook(self, forecasts: Forecasts, past: Forecasts | None = None) -> Outlook:
        return Outlook.of(self.quantiles(forecasts, past), self.tercile_edges)

    @cached_property
    def climatology_past(self) -> Forecasts:
        return Forecasts(self._first_origin, self._normals[: self.start - self._first_origin])

    @cached_property
    def climatology_quantiles(self) -> Floats:
        return self.quantiles(self.climatology, self.climatology_past)

    @cached_property
    def climatology_outlook(self) -> Outlook:
        return Outlook.of(self.climatology_quantiles, self.tercile_edges)

    @cached_property
    def tercile_edges(self) -> Floats:
        return self._by_target([climate.edges for climate in self._climates])

    @property
    def tercile_odds(self) -> Floats:
        return self._by_target([climate.odds for climate in self._climates])

    @cached_property
    def _climates(self) -> list[Climate]:
        return [
            Climate.of(self.history.until(start), self.target.window) for start, _ in self.spans()
        ]

    @property
    def _first_origin(self) -> int:
        return (self.earlier_folds or self.folds)[0][0]

    @cached_property
    def _normals(self) -> Floats:
        return normals(self.history, np.arange(self._first_origin, self.folds[-1][1]), self.target)

    @cached_property
    def _seasons(self) -> Ints:
        return self.history.season(self.climatology.steps(self.target))

    def _by_target(self, by_span_and_season: list[Floats]) -> Floats:
        lengths = [stop - start for start, stop in self.spans()]
        spans = np.repeat(np.arange(len(lengths)), lengths)
        return np.array(by_span_and_season)[spans[:, None], self._seasons]
