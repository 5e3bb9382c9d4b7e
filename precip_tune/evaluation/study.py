"""A study as it was stored: what the leaderboard, promotion and the report read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from precip_tune.evaluation.conclusion import Conclusion
from precip_tune.evaluation.problem import Problem
from precip_tune.evaluation.ranking import ranked
from precip_tune.evaluation.trial import Trial, baseline_trials
from precip_tune.spaces.space import Space


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    problem: Problem
    space: Space
    settings: dict[str, Any]  # of the search: metrics, sampler, budget
    trials: list[Trial]
    conclusion: Conclusion | None  # None until the search has ended

    @property
    def metrics(self) -> list[str]:
        return self.settings["metrics"]

    @cached_property
    def ranking(self) -> list[Trial]:
        return ranked(self.trials, self.metrics)

    @cached_property
    def baselines(self) -> list[Trial]:
        return baseline_trials(self.problem.validation)

    def trial(self, number: int) -> Trial:
        """A trial of the search, a baseline or the blend."""
        blend = [self.conclusion.blend] if self.conclusion and self.conclusion.blend else []
        return next(
            each for each in (*self.trials, *self.baselines, *blend) if each.number == number
        )
