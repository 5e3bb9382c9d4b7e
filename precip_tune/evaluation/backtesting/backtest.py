"""The stations and folds on which a model is scored, and what all models share there."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.executor import Executor
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.probabilities.climate import Climate
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import normals
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Part, Shape

FIRST_RUNG = 8  # stations
RUNG_GROWTH = 4
SAMPLE = 200  # stations, which set the shrinkage weights and score a trial's probabilities

Fold = tuple[int, int]  # its first origin, and the one after its last


@dataclass(frozen=True, eq=False)
class Backtest:
    """A panel and its folds: a model is fitted before each fold and forecasts through it.

    It is all that a model is given. For validation, the panel ends before the test period. A
    station joins with the first fold for which it has enough to train on.
    """

    panel: Panel
    names: tuple[str, ...]
    target: Target
    folds: tuple[Fold, ...]
    seed: int
    ready: Ints  # the first origin at which each station has enough to train on
    counted: Bools  # which stations make the scores
    order: Ints  # in which stations are added to samples; every sample covers the region
    earlier_folds: tuple[Fold, ...] = ()  # whose errors set the first intervals
    refit: int | None = None  # steps after which a model is fitted again within a fold

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, which is quicker to work out again than to send."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def start(self) -> int:
        return self.folds[0][0]

    @property
    def origins(self) -> Ints:
        return np.arange(self.start, self.folds[-1][1])

    @property
    def stations(self) -> int:
        return len(self.names)

    @property
    def shape(self) -> Shape:
        """The shape of a typical station's record."""
        panel, first = self.panel, typical_first(self.panel.firsts)
        return Shape(
            self.start - first,
            panel.period,
            self.target.steps,
            len(panel.index_names),
            len(panel) - first,
            self.stations,
            len(panel.surroundings.fields) if panel.surroundings else 0,
        )

    def spans(self, *folds: Fold) -> list[Fold]:
        """Return the runs of origins that one fit serves, in these folds or in all."""
        return [
            (first, min(first + (self.refit or stop), stop))
            for start, stop in folds or self.folds
            for first in range(start, stop, self.refit or stop)
        ]

    def training(self, origin: int) -> Panel:
        """Return the rain that the model of a span is fitted on."""
        return self.panel.until(origin)

    def known(self, record: Forecasts, origin: int) -> Forecasts:
        """Return the forecasts whose errors set the distributions of a span."""
        return record.until(origin)

    def is_dynamical(self, part: Part) -> bool:
        """Tell whether a part reads a dynamical model's forecasts, and not only observed fields."""
        fields = self.panel.surroundings.fields if self.panel.surroundings else ()
        return part.uses_hindcasts() and not all(each.is_observed for each in fields)

    def select(self, columns: Ints | slice) -> Self:
        """Return the backtest of some of the stations, which must be in their own order."""
        if len(kept := np.arange(self.stations)[columns]) == self.stations:
            return self
        return replace(
            self,
            panel=self.panel.select(columns),
            names=tuple(self.names[column] for column in kept),
            ready=self.ready[kept],
            counted=self.counted[kept],
            order=np.argsort(np.argsort(self.order)[kept]),
        )

    def sample_columns(self, size: int = SAMPLE) -> Ints:
        return np.sort(self.order[self.counted[self.order]][:size])

    @cached_property
    def sample(self) -> Self:
        return self.select(self.sample_columns())

    @cached_property
    def rungs(self) -> list[tuple[Ints, Self]]:
        """Growing samples of the stations, and last all of them, each with its columns."""
        samples, size = [], FIRST_RUNG
        while 2 * size <= self.counted.sum():
            samples.append(self.sample_columns(size))
            size *= RUNG_GROWTH
        return [(each, self.select(each)) for each in (*samples, np.arange(self.stations))]

    @cached_property
    def joining(self) -> Ints:
        """The origin at which each station joins; after the last, if it never does."""
        starts = np.array([*(start for start, _ in self._all_folds), self.folds[-1][1]])
        return starts[np.searchsorted(starts[:-1], self.ready)]

    @cached_property
    def normals_by_step(self) -> Forecasts:
        """Climatology for each step ahead, from the earliest fold on."""
        origins = np.arange(self._all_folds[0][0], self.folds[-1][1])
        by_step = normals(self.panel, origins, self.target.steps)
        by_step[origins[:, None] < self.joining] = np.nan
        return Forecasts(int(origins[0]), by_step)

    def normals(self, start: int, stop: int) -> Floats:
        """Return climatology's forecasts of the target from these origins."""
        every = self.normals_by_step
        return self.target.totals(every.values[start - every.start : stop - every.start])

    @cached_property
    def climatology(self) -> Forecasts:
        return Forecasts(self.start, self.normals(self.start, self.folds[-1][1]))

    @cached_property
    def observed(self) -> Floats:
        """As (origins, stations, leads), with NaN where there is nothing to score."""
        totals = self.target.totals(self.panel.ahead(self.origins, self.target.steps))
        is_scored = self.is_scored[:, None] & self.counted & (self.origins[:, None] >= self.joining)
        return np.where(is_scored[..., None], totals, np.nan)

    @cached_property
    def is_scored(self) -> Bools:
        """Whether each origin is scored. With hindcasts, only those that have one are."""
        if around := self.panel.surroundings:
            return around.covered(self.origins, self.target.lead - 1)
        return np.ones(len(self.origins), dtype=bool)

    @property
    def scored_origins(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.observed).all(axis=(1, 2))))

    @cached_property
    def scales(self) -> Floats:
        """Climatology's RMSE at each station, by which errors are divided to average them."""
        errors = self.climatology.values - self.observed
        counts = np.maximum(np.sum(~np.isnan(errors), axis=(0, 2)), 1)
        roots = np.sqrt(np.nansum(errors**2, axis=(0, 2)) / counts)
        return np.where(roots > 0, roots, np.inf)[:, None]

    @cached_property
    def climates(self) -> list[Climate]:
        """The climate of each span's training period."""
        return [Climate.of(self.training(at), self.target.window) for at, _ in self.spans()]

    def block(self, columns: slice) -> Self:
        """Return some stations' backtest. A sample keeps it, since every trial asks for it."""
        if self.stations > SAMPLE:
            return self.select(columns)
        if (key := ("block", columns.start)) not in self._kept:
            self._kept[key] = self.select(columns)
        return self._kept[key]

    def neighbourhood(self, origin: int, executor: Executor) -> Neighbourhood:
        if (key := ("neighbourhood", origin)) not in self._kept:
            panel = self.panel.until(origin)
            self._kept[key] = Neighbourhood.fit(panel, self.target.steps, executor)
        return self._kept[key]

    @cached_property
    def _kept(self) -> dict[tuple[str, int], Any]:
        return {}

    @property
    def _all_folds(self) -> tuple[Fold, ...]:
        return self.earlier_folds + self.folds


def typical_first(firsts: Ints) -> int:
    """Return the step by which half of the stations have begun."""
    return int(np.sort(firsts)[(len(firsts) - 1) // 2])
