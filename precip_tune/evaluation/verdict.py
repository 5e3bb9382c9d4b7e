"""Whether a model beats climatology, in plain words."""

from precip_tune.evaluation.backtest import Evaluation
from precip_tune.evaluation.problem import Problem

SIGNIFICANCE = 0.05


def verdict(problem: Problem, evaluation: Evaluation, subject: str = "The best model") -> str:
    scores, reference = evaluation.metrics, evaluation.climatology["rmse"]
    error, pvalue, better = scores["rmse"], scores["dm_pvalue"], scores["skill"] > 0
    where = f"on the test period ({problem.test_span})"
    if abs(error - reference) <= 1e-9 * reference:
        return f"{subject} equals climatology {where}, with an RMSE of {error:.1f} mm."
    sure = f"Diebold-Mariano p {'< 0.001' if pvalue < 0.001 else f'= {pvalue:.3f}'}"
    change = f"{abs(scores['skill']):.1%} {'lower' if better else 'higher'}"
    figures = f"its RMSE is {error:.1f} mm against {reference:.1f} mm, {change}"
    if pvalue < SIGNIFICANCE:
        outcome = "beats" if better else "is worse than"
        return f"{subject} {outcome} climatology {where}: {figures}, unlikely by chance ({sure})."
    outcome = "is not shown to beat" if better else "does not beat"
    return f"{subject} {outcome} climatology {where}: {figures}, which could be chance ({sure})."
