"""The butterfly optimisation algorithm, plain or improved, as an Optuna sampler."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from precip_tune.core.arrays import Floats, Ints
from precip_tune.optimizers.butterfly import ButterflySwarm
from precip_tune.spaces.dimensions import Dimension, Params
from precip_tune.study.sampling.distributions import distribution, from_unit, to_unit

POPULATION = 10


class ButterflySampler(BaseSampler):
    """The swarm flies in the unit cube, with an axis for each dimension."""

    def __init__(self, dimensions: list[Dimension], improved: bool, budget: int, seed: int) -> None:
        self._dimensions = dimensions
        self._swarm = ButterflySwarm(
            [(0.0, 1.0)] * len(dimensions),
            np.random.default_rng(seed),
            improved,
            POPULATION,
            iterations=max(budget // POPULATION, 1),
        )
        self._flights: dict[int, tuple[Ints, Floats]] = {}
        self._has_read_history = False

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {dimension.name: distribution(dimension) for dimension in self._dimensions}

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if not self._has_read_history:  # of a resumed study
            self._has_read_history = True
            for earlier in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
                self._swarm.tell(None, self._point(earlier.params), earlier.values)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> Params:
        _, points = self._flights[trial.number] = self._swarm.ask()
        shares = zip(self._dimensions, points[0], strict=True)
        return {dimension.name: from_unit(dimension, share) for dimension, share in shares}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        raise KeyError(f"{param_name} is not among the swarm's dimensions")

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        # A space's defaults, and a random redraw, belong to no butterfly.
        butterfly, point = self._flights.pop(trial.number, (None, self._point(trial.params)))
        self._swarm.tell(butterfly, point, values or [math.inf])

    def _point(self, params: Params) -> Floats:
        shares = [to_unit(each, params.get(each.name, each.default)) for each in self._dimensions]
        return np.array([shares])
