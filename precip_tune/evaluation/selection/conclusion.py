"""The end of a study: choose on validation scores, and only then score the test period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from precip_tune.core.errors import FitError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.wording import none_of
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.holdout import Evaluation, Finalist, evaluate_finalists
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.blend import BLEND, DEFAULTS, blend_of, suits_blending
from precip_tune.evaluation.selection.ranking import (
    confidence_set,
    family_bests,
    pareto_set,
    ranked,
)
from precip_tune.evaluation.selection.trial import Trial, baseline_trials, commonest_failure
from precip_tune.evaluation.selection.verdict import study_verdict
from precip_tune.forecasters.tree import parse_model

__all__ = ["BLEND", "Conclusion", "conclude", "shortlist"]

_SHORTLIST = 200
_MOST_FORECASTS = 30_000_000  # of a shortlist, which is held in memory
_SHORTEST_LIST = 10


@dataclass(frozen=True, eq=False)
class Conclusion:
    """A study's choice and tests, by trial number. Baselines count down from -1 (climatology)."""

    recommended: int
    blend: Trial | None  # logged as a run of its own, so it is not in the JSON
    tests: dict[int, Evaluation]  # of the recommended model, each family's best and the baselines
    pareto: list[int]  # empty with a single metric
    confidence_set: list[int]  # of the shortlist and climatology, those as good as the best
    verdict: str
    references: Sequence[Trial] = ()  # the space's; logged as runs of their own too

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
    def from_json(
        cls,
        stored: dict[str, Any],
        names: Sequence[str],
        blend: Trial | None = None,
        references: Sequence[Trial] = (),
    ) -> Self:
        return cls(
            stored["recommended"],
            blend,
            {
                int(number): Evaluation.from_json(test, names)
                for number, test in stored["tests"].items()
            },
            stored["pareto"],
            stored["confidence_set"],
            stored["verdict"],
            references,
        )


def shortlist(trials: Sequence[Trial], metrics: Sequence[str], backtest: Backtest) -> list[Trial]:
    """Return the trials whose validation forecasts `conclude` reads."""
    ranking = ranked(trials, metrics)
    each = len(backtest.panel) * backtest.stations * len(backtest.target.leads)
    most = min(max(_MOST_FORECASTS // each, _SHORTEST_LIST), _SHORTLIST)
    wanted = {trial.number for trial in ranking[:most] + family_bests(ranking)} | {DEFAULTS}
    return [trial for trial in ranking if trial.number in wanted]


def conclude(
    problem: Problem,
    trials: Sequence[Trial],
    metrics: Sequence[str] = ("rmse",),
    recommend: str = "best",
    references: Sequence[Trial] = (),
    executor: Executor = INLINE,
) -> Conclusion:
    """Choose the model to recommend, and test it beside each family's best and the baselines."""
    ranking = ranked(trials, metrics)
    if not ranking:
        reason = commonest_failure(trials) or "all were stopped early"
        raise OperationError(f"{none_of(len(trials), 'trial')} finished; {reason}")
    backtest = problem.validation
    leading, baselines = shortlist(trials, metrics, backtest), baseline_trials(backtest, executor)
    climatology, chosen, blend = baselines[0], ranking[0], None
    if recommend == "blend" and suits_blending(metrics[0]):
        blend = blend_of(backtest, leading, executor)
        chosen = blend or climatology
    references = [trial for trial in references if trial.status == "finished"]
    references.sort(key=lambda trial: -trial.number)  # as the space lists them
    finalists = {t.number: t for t in (chosen, *family_bests(ranking), *references, *baselines)}
    entries = [Finalist(parse_model(t.model), t.forecasts, t is chosen) for t in finalists.values()]
    outcomes = dict(zip(finalists, evaluate_finalists(problem, entries, executor), strict=True))
    if isinstance(failure := outcomes[chosen.number], FitError):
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
        references,
    )
