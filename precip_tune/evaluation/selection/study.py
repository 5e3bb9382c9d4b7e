"""A study as it was stored: what the leaderboard, promotion and the report read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.ranking import losses, ranked
from precip_tune.evaluation.selection.trial import (
    FIRST_REFERENCE,
    Trial,
    baseline_kinds,
    baseline_trials,
)
from precip_tune.evaluation.selection.verdict import Advice, advice
from precip_tune.spaces.space import Space


@dataclass(frozen=True, eq=False)
class Study:
    """One search of a space for one problem: its trials and, once it has ended, its conclusion."""

    name: str
    problem: Problem
    space: Space
    settings: dict[str, Any]  # of the search: metrics, sampler, budget
    trials: list[Trial]
    conclusion: Conclusion | None  # None until the search has ended
    logged_baselines: Sequence[Trial] = ()
    why_unconcluded: str = "has not ended"  # what follows "the study", if it has no conclusion

    @property
    def metrics(self) -> list[str]:
        return self.settings["metrics"]

    @property
    def lack_of_conclusion(self) -> str:
        """Why it has no conclusion, and how to get one, after the words "the study"."""
        return f"{self.why_unconcluded}; conclude it with `tune --resume`"

    @cached_property
    def ranking(self) -> list[Trial]:
        return ranked(self.trials, self.metrics)

    @cached_property
    def baselines(self) -> list[Trial]:
        """The baseline trials. Those not yet logged, or whose runs were deleted, are computed."""
        logged = {trial.number: trial for trial in self.logged_baselines}
        numbers = [-place for place in baseline_kinds(self.problem.record.calendar.steps_per_year)]
        if not logged.keys() >= set(numbers):
            made = baseline_trials(self.problem.validation)
            logged = {each.number: each for each in made} | logged
        return [logged[number] for number in numbers]

    @property
    def blend(self) -> Trial | None:
        return self.conclusion.blend if self.conclusion else None

    @cached_property
    def ranks(self) -> dict[int, int]:
        """The rank, from 1, of each finished trial of the search, by its number."""
        return {trial.number: rank for rank, trial in enumerate(self.ranking, start=1)}

    @cached_property
    def standings(self) -> list[Trial]:
        """The ranking, with the baselines, the blend and the references in their places."""
        finished = [each for each in self._others if each.status == "finished"]
        return sorted([*finished, *self.ranking], key=lambda each: losses(each, self.metrics))

    def role(self, trial: Trial) -> str:
        if trial.number >= 0:
            return "trial"
        if trial is self.blend:
            return "blend"
        return "reference" if trial.number <= FIRST_REFERENCE else "baseline"

    @property
    def advice(self) -> Advice:
        assert self.conclusion
        return advice(self.trial(self.conclusion.recommended), self.conclusion.test)

    def trial(self, number: int) -> Trial:
        """Return the trial, baseline, blend or reference that has this number."""
        return next(each for each in (*self.trials, *self._others) if each.number == number)

    @property
    def _others(self) -> list[Trial]:
        references = self.conclusion.references if self.conclusion else ()
        return [*self.baselines, *([self.blend] if self.blend else []), *references]
