"""The default search's plan: which family, learner, kernel or combiner gets the next trial.

Each of them has a guaranteed share of the trials. The rest go to those that lead, still improve,
cost little, and do not repeat their own scores. No clock is read, so a study repeats.
"""

import math
from bisect import bisect, insort
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.evaluation.selection.effort import NEAR_COPY
from precip_tune.evaluation.selection.ranking import losses
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.dimensions import Choice, Dimension, Params
from precip_tune.spaces.nodes import family_choices, places
from precip_tune.study.sampling.distributions import from_unit, to_unit

_COMPARED = ("learner", "kernel", "inputs", "combiner")
_FAIR_SHARE = 0.06  # of the trials, for each option
_ALL_FAIR_SHARES = 0.6  # of the trials, for a choice's options together
_FAIR_TRIALS = 150  # beyond these, the guaranteed trials grow only with the root of the total
_MANY_FAMILIES = 4  # then the choices inside a family have no guaranteed share
_OVERHEAD_SECONDS = 0.01  # of each fit, for scoring and logging
_PATIENCE = 6  # trials without a better score, which halve an option's share
_CROWDING = 5.0  # a near-copy divides a family's claim by e to this power
_LEADERS = 3  # families, which are improved step by step if they have this skill:
_CLEAR_SKILL = 0.03
_DRAWS = 6  # of which the one is taken that is farthest from the family's last trials:
_RECENT = 20
_KEPT_SHARE = 0.5  # of the best trial's settings, when a trial starts from it


@dataclass
class _Option:
    """One value of a compared choice, or one row of a space's variants, with its trials so far."""

    params: Params
    route: Params  # the choices that lead to it
    share: float  # of the trials, guaranteed
    seconds: float = 0.0  # estimated, of its trials together
    best: Params = field(default_factory=dict)
    loss: float = math.inf
    skill: float = 0.0  # of the best
    tried: list[Params] = field(default_factory=list)
    stale: int = 0
    crowding: float = 0.0  # about how many near-copies it has had
    errors: list[float] = field(default_factory=list)  # in order

    @property
    def trials(self) -> int:
        return len(self.tried)

    def has(self, params: Params) -> bool:
        return self.params.items() <= params.items()


class Allocation:
    """Fixes some of the next trial's parameters, and leaves the rest to a sampler."""

    def __init__(self, space: BoundSpace, metrics: Sequence[str], seed: int) -> None:
        self._space, self._metrics, self._rng = space, metrics, np.random.default_rng(seed)
        routes = dict(reversed(list(places(space.root, {}))))
        self._families = {choice.name for choice in family_choices(space.root)}
        self._has_many_families = len(space.families) >= _MANY_FAMILIES
        self._choices: dict[str, list[_Option]] = {}
        for name, dimension in space.named.items():
            is_compared = name in self._families or name.rpartition(".")[2] in _COMPARED
            if is_compared and isinstance(dimension, Choice):
                rows = [{name: value} for value in dimension.probes()]
                self._choices[name] = list(self._options(rows, routes))
        tables = [*self._choices.values(), *(self._options(t, routes) for t in space.variants)]
        self._all = [option for table in tables for option in table]
        self._trials = 0

    def _options(self, rows: list[Params], routes: dict[str, Params]) -> Iterator[_Option]:
        for row in filter(None, rows):
            route = {key: value for name in row for key, value in routes.get(name, {}).items()}
            if self._space.allows(route | row):
                share = min(_FAIR_SHARE, _ALL_FAIR_SHARES / len(rows))
                is_minor = self._families & set(route) and self._has_many_families
                yield _Option(row, route, 0.0 if is_minor else share)

    def next_choices(self) -> Params:
        """Choose the options that are owed a trial, and the most promising for the rest."""
        trials, chosen = self._trials + 1, dict[str, Any]()
        fair_trials = min(trials, math.sqrt(trials * _FAIR_TRIALS))
        for option in sorted(self._all, key=lambda each: each.trials - each.share * fair_trials):
            wanted = option.route | option.params
            is_owed = option.trials < option.share * fair_trials and not self._is_flat(option)
            if is_owed and all(chosen.get(name, value) == value for name, value in wanted.items()):
                chosen |= wanted

        def choose(dimension: Dimension) -> Any:
            if dimension.name not in chosen and self._choices.get(dimension.name):
                chosen.update(self._most_promising(self._choices[dimension.name]).params)
            return chosen.get(dimension.name, dimension.default)

        self._space.draw(choose)
        return chosen

    def next_settings(self, chosen: Params) -> Params:
        """Keep some settings of the family's best trial, if the family leads with clear skill.

        In the others, go far from the trials so far, since a small step would change nothing.
        """
        options = [each for name in self._families & set(chosen) for each in self._choices[name]]
        family = next((each for each in options if each.has(chosen)), None)
        if not (family and family.tried and self._has_many_families):
            return {}
        rank = sum(other.loss < family.loss for other in options)
        if family.best and rank < _LEADERS and family.skill > _CLEAR_SKILL and family.crowding < 1:
            return {k: v for k, v in family.best.items() if self._rng.random() < _KEPT_SHARE}

        def draw(dimension: Dimension) -> Any:
            return chosen.get(dimension.name, from_unit(dimension, self._rng.random()))

        def nearest(params: Params) -> float:
            return min(self._distance(params, each) for each in family.tried[-_RECENT:])

        return max((self._space.draw(draw).params for _ in range(_DRAWS)), key=nearest)

    def _distance(self, one: Params, other: Params) -> float:
        return sum(
            1.0
            if name not in other or isinstance(dimension := self._space.named[name], Choice)
            else abs(to_unit(dimension, value) - to_unit(dimension, other[name]))
            for name, value in one.items()
            if value != other.get(name)
        )

    def began(self, params: Params, model: dict[str, Any], chosen: Params) -> None:
        """Count a trial, which was meant to have the options `chosen`."""
        self._trials, seconds = self._trials + 1, 0.0
        with suppress(InputError):  # the trial itself will report it
            seconds = parse_model(model).fit_seconds(self._space.shape)
        for option in self._all:
            if option.has(params) or option.has(chosen):
                option.tried.append(self._known(params))
                option.seconds += _OVERHEAD_SECONDS + seconds
                option.crowding += not option.has(params)  # it has no new model left

    def ended(self, trial: Trial) -> None:
        is_finished = trial.status == "finished"
        loss = losses(trial, self._metrics)[0] if is_finished else math.inf
        for option in (each for each in self._all if each.has(trial.params)):
            option.stale += 1 if is_finished else 2
            if loss < option.loss:
                is_progress = not loss > option.loss - 5 * NEAR_COPY * abs(loss)
                option.best, option.loss = self._known(trial.params), loss
                option.skill = trial.metrics.get("skill", 1.0)
                option.stale *= not is_progress
            if is_finished and self._families & set(option.params):
                error = trial.metrics.get("rmse", loss)
                at = bisect(option.errors, error)
                gap = min(
                    (abs(e - error) for e in option.errors[max(at - 1, 0) : at + 1]), default=error
                )
                option.crowding += 1 / (1 + (gap / (3 * NEAR_COPY * error or 1.0)) ** 2)
                insort(option.errors, error)

    def _known(self, params: Params) -> Params:
        """Keep the parameters that this space allows. Another release may have had other ranges."""
        return {name: value for name, value in params.items() if self._space.allows({name: value})}

    def _is_flat(self, option: _Option) -> bool:
        """Tell whether it is one of many families, and its settings hardly change its score."""
        return self._has_many_families and option.crowding >= 0.5

    def _most_promising(self, options: list[_Option]) -> _Option:
        def claim(option: _Option) -> float:
            if not option.trials:
                return math.inf
            rank = 1 + sum(other.loss < option.loss for other in options)
            cost = math.sqrt(option.seconds / option.trials)
            crowding = math.exp(min(_CROWDING * option.crowding, 50))
            return 1 / (rank * (1 + option.stale / _PATIENCE) * crowding * cost * option.trials)

        return max(options, key=claim)
