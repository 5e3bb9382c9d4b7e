"""The end of a study: choose on validation scores, and only then score the test period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from precip_tune.core.errors import InputError, OperationError
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.blend import BLEND, DEFAULTS, blend_of, suits_blending
from precip_tune.evaluation.selection.ranking import (
    confidence_set,
    family_bests,
    pareto_set,
    ranked,
)
from precip_tune.evaluation.selection.trial import Trial, baseline_trials
from precip_tune.evaluation.selection.verdict import study_verdict
from precip_tune.forecasters.tree import parse_model

__all__ = ["BLEND", "Conclusion", "conclude", "shortlist"]

_SHORTLIST = 200


@dataclass(frozen=True, eq=False)
class Conclusion:
    """Trials go by number: the baselines count down from -1 (climatology); the blend is BLEND."""

    recommended: int
    blend: Trial | None  # logged as a run of its own, so it is not in the JSON
    tests: dict[int, Evaluation]  # of the recommended model, each family's best and the baselines
    pareto: list[int]  # empty with a single metric
    confidence_set: list[int]  # of the shortlist and climatology, those as good as the best
    verdict: str

    @property
    def test(self) -> Evaluation:
        return self.tests[self.recommended]

    def to_json(self) -> dict[str, Any]:
        return {
            "recommended": self.recommended,
            "tests": {str(number): test.to_json() for number, test in self.tests.items()},
            "pareto": self.pareto,
            "confidence_set": self.confidence_set,
            "verdict": self.verdict,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], blend: Trial | None = None) -> Self:
        return cls(
            stored["recommended"],
            blend,
            {int(number): Evaluation.from_json(test) for number, test in stored["tests"].items()},
            stored["pareto"],
            stored["confidence_set"],
            stored["verdict"],
        )


def shortlist(trials: Sequence[Trial], metrics: Sequence[str]) -> list[Trial]:
    """The trials whose validation forecasts `conclude` reads."""
    ranking = ranked(trials, metrics)
    wanted = {trial.number for trial in ranking[:_SHORTLIST] + family_bests(ranking)} | {DEFAULTS}
    return [trial for trial in ranking if trial.number in wanted]


def conclude(
    problem: Problem,
    trials: Sequence[Trial],
    metrics: Sequence[str] = ("rmse",),
    recommend: str = "best",
) -> Conclusion:
    ranking = ranked(trials, metrics)
    if not ranking:
        reason = f"; the first said: {trials[0].reason}" if trials else ""
        raise OperationError(f"none of the {len(trials)} trials finished{reason}")
    backtest, leading = problem.validation, shortlist(trials, metrics)
    baselines = baseline_trials(backtest)
    climatology, chosen, blend = baselines[0], ranking[0], None
    if recommend == "blend" and suits_blending(metrics[0]):
        blend = blend_of(backtest, leading)
        chosen = blend or climatology
    finalists = {trial.number: trial for trial in (chosen, *family_bests(ranking), *baselines)}
    outcomes = {number: _test(problem, trial) for number, trial in finalists.items()}
    if isinstance(failure := outcomes[chosen.number], str):
        raise OperationError(f"the best trial cannot be scored on the test period: {failure}")
    tests = {number: test for number, test in outcomes.items() if isinstance(test, Evaluation)}
    pareto = pareto_set(ranking, metrics) if len(metrics) > 1 else []
    return Conclusion(
        chosen.number,
        blend,
        tests,
        [trial.number for trial in pareto],
        [trial.number for trial in confidence_set(backtest, [*leading, climatology], metrics[0])],
        study_verdict(problem, chosen, tests[chosen.number]),
    )


def _test(problem: Problem, trial: Trial) -> Evaluation | str:
    try:
        return evaluate_on_test(problem, parse_model(trial.model), trial.forecasts)
    except InputError as error:
        return str(error)
