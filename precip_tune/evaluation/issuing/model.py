"""One station's model, fitted on its whole record and ready to forecast the steps to come."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts, normals
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.probabilities.spread import Climate, Spread
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted, Part

Trust = Callable[[Target], Floats | None]  # a network's, by lead; None leaves it to the station

_REACH = 12  # steps ahead that a model is fitted for if it can be, whatever its study scored
_FIRST_FIT_SHARE = 0.4  # of a record, before validation begins in the default split


def own_trust(_: Target) -> None:
    return None


@dataclass(frozen=True, eq=False)
class IssuedModel:
    """A fitted part, with the record that it continues and the spread of its forecasts."""

    part: Part
    fitted: Fitted
    record: Record
    indices: Indices  # only those that the model reads
    target: Target  # what its study scored
    reach: int
    target_spread: Spread
    step_spread: Spread  # for each single step within reach
    climatology_spreads: tuple[Spread, Spread]  # likewise
    past: Forecasts | None  # out of sample, for each step; the first stored format has none

    @classmethod
    def fit(
        cls, problem: Problem, part: Part, furthest: bool = True, past: Forecasts | None = None
    ) -> Self:
        """Without `furthest`, it reaches only as far as the study scored, which is quicker.

        Its forecasts of validation and the test period are made again, unless `past` has them.
        """
        indices = problem.predictors_read_by(part)
        history = indices.history(problem.record)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            *further, reach = reaches(problem, part, furthest)
            for each in further:
                with suppress(
                    ValueError
                ):  # gaps, of which a shape knows nothing, left too few rows
                    fitted, reach = part.fit(history, each, problem.seed), each
                    break
            else:
                fitted = part.fit(history, reach, problem.seed)
            if past is None or past.values.shape[1] != reach:
                past = at_the_end(problem, history, reach).earlier_forecasts(part)
        start = problem.split.validation_start
        return cls.of(part, fitted, problem.record, indices, problem.target, past, start)

    @classmethod
    def of(
        cls,
        part: Part,
        fitted: Fitted,
        record: Record,
        indices: Indices,
        target: Target,
        past: Forecasts,
        start: int,
        trust: Trust = own_trust,
    ) -> Self:
        """Climatology's own spread comes from its errors since the origin `start`."""
        history, reach = Indices().history(record), past.values.shape[1]
        own, reference = _spreads(history, target, past, start, trust)
        return cls(part, fitted, record, indices, target, reach, *own, reference, past)

    @property
    def label(self) -> str:
        return self.part.label(self.record.calendar.steps_per_year)

    @cached_property
    def rain(self) -> History:
        """What it was fitted on, without the indices."""
        return Indices().history(self.record)

    def spreads(self, target: Target, trust: Trust) -> tuple[Spread, Spread]:
        """Its own and climatology's. For single steps they begin at lead 1, whatever the target."""
        if target.window == 1 and target != self.target:
            return self.step_spread, self.climatology_spreads[1]
        if target == self.target:
            return self.target_spread, self.climatology_spreads[0]
        past = self.past or self._first_formats_past
        climate = Climate.of(self.rain, target.window)
        usual = _climatology(self.rain, min(past.start, _default_start(self.record)), self.reach)
        return (
            _spread(self.rain, climate, target, past, trust(target)),
            _spread(self.rain, climate, target, usual, None),
        )

    @cached_property
    def _first_formats_past(self) -> Forecasts:
        history, end = self.indices.history(self.record), len(self.record)
        held_back = ((_default_start(self.record), end),)
        backtest = Backtest(history, Target(self.reach), ((end, end + 1),), 0, held_back)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return backtest.earlier_forecasts(self.part)

    def to_stored(self) -> dict[str, Any]:
        """All but the record and the indices, which a network stores once."""
        return {
            "part": self.part,
            "fitted": self.fitted,
            "target": asdict(self.target),
            "reach": self.reach,
            "target_spread": vars(self.target_spread),
            "step_spread": vars(self.step_spread),
            "climatology_spreads": [vars(each) for each in self.climatology_spreads],
            "past": [self.past.start, self.past.values, self.past.dynamical] if self.past else None,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any], record: Record, indices: Indices) -> Self:
        target = Target(**stored["target"])
        if "climatology_spreads" in stored:
            total, step = (Spread(**each) for each in stored["climatology_spreads"])
        else:  # the first format, which does not hold its split either
            history, start = Indices().history(record), _default_start(record)
            past = _climatology(history, start, stored["reach"])
            total, step = _spreads(history, target, past, start, own_trust)[1]
        return cls(
            stored["part"],
            stored["fitted"],
            record,
            indices,
            target,
            stored["reach"],
            Spread(**stored["target_spread"]),
            Spread(**stored["step_spread"]),
            (total, step),
            Forecasts(*stored["past"]) if stored.get("past") else None,
        )


def reaches(problem: Problem, part: Part, furthest: bool) -> list[int]:
    """How many steps ahead it may be fitted for, furthest first and last as the study scored."""
    shape, fewest = problem.test.shape, problem.target.steps
    shape = replace(shape, length=shape.longest)
    further = range(_REACH if furthest else 0, fewest, -1)
    return [*(each for each in further if not part.refusal(replace(shape, horizon=each))), fewest]


def at_the_end(problem: Problem, history: History, reach: int) -> Backtest:
    """Its one origin follows the record; its earlier folds are validation and the test period."""
    split = problem.split
    return replace(
        problem.test,
        history=history,
        target=Target(reach),
        folds=((split.end, split.end + 1),),
        earlier_folds=((split.validation_start, split.test_start), (split.test_start, split.end)),
    )


def _default_start(record: Record) -> int:
    return round(_FIRST_FIT_SHARE * len(record))


def _climatology(history: History, start: int, reach: int) -> Forecasts:
    return Forecasts(start, normals(history, np.arange(start, len(history)), Target(reach)))


def _spreads(
    history: History, target: Target, past: Forecasts, start: int, trust: Trust
) -> tuple[tuple[Spread, Spread], tuple[Spread, Spread]]:
    """The model's and climatology's, each for the target and for single steps."""
    steps = Target(past.values.shape[1])
    usual = _climatology(history, start, steps.horizon)
    own, reference = {}, {}
    for each in {target, steps}:
        climate = Climate.of(history, each.window)
        own[each] = _spread(history, climate, each, past, trust(each))
        reference[each] = _spread(history, climate, each, usual, None)
    return (own[target], own[steps]), (reference[target], reference[steps])


def _spread(
    history: History, climate: Climate, target: Target, by_step: Forecasts, trust: Floats | None
) -> Spread:
    past = replace(by_step, values=target.totals(by_step.values))
    return Spread.fit(climate, history, target, past, normals(history, past.origins, target), trust)
