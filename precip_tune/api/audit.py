"""Is a published system's skill real?"""

from pathlib import Path
from typing import Any

from precip_tune.api.backtest import default_part, result_of
from precip_tune.evaluation.backtesting.holdout import scores_to_json
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.look_ahead.comparison import Audit, audit_model
from precip_tune.look_ahead.protocol import STEPS


def run_audit(problem: Problem, space: str | Path) -> Audit:
    return audit_model(problem, default_part(problem, space))


def audit_json(audit: Audit) -> dict[str, Any]:
    return {
        "verdict": audit.verdict,
        "steps": [
            {
                "step": step,
                "explanation": STEPS[step],
                "look_ahead": True,
                "metrics": scores_to_json(alone.metrics),
            }
            for step, alone in audit.by_step.items()
        ],
        "published": result_of(audit.problem, audit.published).to_json(),
        "causal": result_of(audit.problem, audit.causal).to_json(),
        "climatology": scores_to_json(audit.causal.climatology),
    }
