"""Each sampler's name to an Optuna sampler that suits a tree-shaped space."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.samplers import (
    BaseSampler,
    CmaEsSampler,
    NSGAIISampler,
    QMCSampler,
    RandomSampler,
    TPESampler,
)
from optuna.trial import FrozenTrial

from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.dimensions import Choice, Dimension, Params
from precip_tune.spaces.nodes import places
from precip_tune.study.sampling.butterfly_sampler import ButterflySampler
from precip_tune.study.sampling.distributions import distribution
from precip_tune.study.settings import DEFAULT_TRIALS, SearchSettings

Distributions = dict[str, BaseDistribution]


@dataclass(frozen=True)
class Strategy:
    sampler: BaseSampler
    # Drawn in every trial, whether its branch is taken or not: most samplers need a fixed space.
    always: Sequence[Dimension] = ()
    forgets: bool = False  # it keeps no state in the study, so old trials can be dropped


def make_strategy(settings: SearchSettings, space: BoundSpace, seed: int) -> Strategy:
    budget, dimensions = settings.trials or DEFAULT_TRIALS, space.dimensions
    if isinstance(settings.sampler, BaseSampler):
        return Strategy(settings.sampler)
    if settings.sampler in ("random", "grid") or not dimensions:  # a grid is all portfolio
        return Strategy(RandomSampler(seed), forgets=True)
    match settings.sampler:
        case "qmc":
            with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
                sobol = QMCSampler(scramble=True, seed=seed, warn_independent_sampling=False)
            return Strategy(sobol, dimensions)
        case "cmaes":
            numbers = [each for each in dimensions if not isinstance(each, Choice)]
            # CMA-ES has no notion of a choice, so TPE makes those.
            chooser = TPESampler(seed=seed, multivariate=False)
            cma = CmaEsSampler(
                seed=seed, independent_sampler=chooser, warn_independent_sampling=False
            )
            return Strategy(cma, numbers)
        case "nsga2":
            # Optuna's population of 50 would leave a study of 100 trials two generations.
            population = min(max(budget // 8, 4), 50)
            return Strategy(NSGAIISampler(population_size=population, seed=seed), dimensions)
        case "boa" | "iboa":
            improved = settings.sampler == "iboa"
            return Strategy(ButterflySampler(dimensions, improved, budget, seed), dimensions)
    return Strategy(BranchTPESampler(space, seed), forgets=True)


class BranchTPESampler(TPESampler):
    """Multivariate TPE over each group of parameters that occur together.

    Optuna's `group=True` samples every branch of the tree for each trial. This samples a group
    when the walk reaches it, so the cost is that of the branch taken.
    """

    def __init__(self, space: BoundSpace, seed: int) -> None:
        super().__init__(seed=seed, multivariate=True)
        routes: dict[str, list[Params]] = {}
        for name, route in places(space.root, {}):
            routes.setdefault(name, []).append(route)
        always = {name for name, _ in places(space.root, {}, always=True)}
        groups: dict[str, Distributions] = {}
        self._groups: dict[str, Distributions] = {}
        for name, own in routes.items():
            self._groups[name] = groups.setdefault(repr(own) if name in always else name, {})
            if not (values := distribution(space.named[name])).single():
                self._groups[name][name] = values
        self._drawn: Params = {}

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        self._drawn = {}  # Optuna calls this once, before a trial's first parameter
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, name: str, values: BaseDistribution
    ) -> Any:
        if name not in self._drawn:
            self._drawn |= self.sample_relative(study, trial, self._groups[name])
        if name in self._drawn:
            return self._drawn[name]
        return super().sample_independent(study, trial, name, values)  # the random first trials
