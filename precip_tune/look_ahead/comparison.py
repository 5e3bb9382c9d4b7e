"""A model under its published protocol and under the causal one."""

import json
from collections.abc import Collection
from dataclasses import dataclass, replace

from precip_tune.core.executor import INLINE, Executor
from precip_tune.core.settings import OWN_PREFIX
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.forecasters.part import Part
from precip_tune.look_ahead.protocol import look_ahead_steps, with_look_ahead

LABEL = "LOOK-AHEAD"
_NOTABLE_SKILL = 0.05


def evaluate_with_look_ahead(
    problem: Problem, part: Part, steps: Collection[str], executor: Executor = INLINE
) -> Evaluation:
    # Its earlier errors would not be out of sample, so its probabilities are climatology's.
    nothing = problem.test.climatology.until(problem.test.start)
    evaluation = evaluate_on_test(problem, with_look_ahead(part, steps), nothing, executor)
    return replace(evaluation, label=f"{LABEL} {evaluation.label}", look_ahead=True)


@dataclass(frozen=True, eq=False)
class Audit:
    """One model scored as in its paper and causally, with the effect of each look-ahead step."""

    problem: Problem
    causal: Evaluation
    published: Evaluation
    by_step: dict[str, Evaluation]  # each step that sees the future, with the others kept causal

    @property
    def verdict(self) -> str:
        causal = verdict(self.problem, self.causal, "Scored causally, the model")
        if f'"{OWN_PREFIX}' in json.dumps(self.causal.model):
            causal += " Your own code was given only the past; what it reads itself is not checked."
        if not self.by_step:
            return f"No step of this model sees the future under the published protocol. {causal}"
        seen, unseen = self.published.metrics, self.causal.metrics
        scores = f"NSE is {seen['nse']:.2f} with look-ahead and {unseen['nse']:.2f} without"
        if seen["skill"] < _NOTABLE_SKILL:
            outcome = "Even with look-ahead it is little or no better than climatology"
            return f"{outcome}: {scores}. {causal}"
        if seen["skill"] - unseen["skill"] < _NOTABLE_SKILL:
            return f"Look-ahead adds little here: {scores}. {causal}"
        worst = min(self.by_step, key=lambda step: self.by_step[step].metrics["rmse"])
        return f"The score needs the future, mostly through the {worst}: {scores}. {causal}"


def audit_model(problem: Problem, part: Part) -> Audit:
    steps = look_ahead_steps(part)
    causal = evaluate_on_test(problem, part)
    published = evaluate_with_look_ahead(problem, part, steps)
    by_step = {
        step: evaluate_with_look_ahead(problem, part, [step]) if len(steps) > 1 else published
        for step in steps
    }
    return Audit(problem, causal, published, by_step)
