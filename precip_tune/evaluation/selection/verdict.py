"""Whether a model beats climatology, in plain words."""

from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.blend import BLEND
from precip_tune.evaluation.selection.trial import Trial


def study_verdict(problem: Problem, chosen: Trial, test: Evaluation) -> str:
    """The verdict on a study's choice, which first says so if validation found no skill."""
    if chosen.family == "baseline":
        return (
            "No model beat climatology on validation by enough to trust, so climatology is the "
            f"forecast to use: on the test period ({problem.test_span}) its RMSE is "
            f"{test.metrics['rmse']:.1f} mm."
        )
    sentence = verdict(problem, test, "The blend" if chosen.number == BLEND else "The best model")
    if chosen.metrics["skill"] > 0:
        return sentence
    return f"{sentence} It did not beat climatology on validation; climatology would do as well."


def verdict(problem: Problem, evaluation: Evaluation, subject: str = "The best model") -> str:
    scores, reference = evaluation.metrics, evaluation.climatology["rmse"]
    error, pvalue, better = scores["rmse"], scores["dm_pvalue"], scores["skill"] > 0
    where = f"on the test period ({problem.test_span})"
    if abs(error - reference) <= 1e-9 * reference:
        return f"{subject} equals climatology {where}, with an RMSE of {error:.1f} mm."
    sure = f"Diebold-Mariano p {'< 0.001' if pvalue < 0.001 else f'= {pvalue:.3f}'}"
    change = f"{abs(scores['skill']):.1%} {'lower' if better else 'higher'}"
    digits = 1 if reference >= 10 else 3
    figures = f"its RMSE is {error:.{digits}f} mm against {reference:.{digits}f} mm, {change}"
    if scores["dm_stat"] == 0:
        return f"{subject} has too few forecasts {where} to test against climatology: {figures}."
    if pvalue < ALPHA:
        outcome = "beats" if better else "is worse than"
        return f"{subject} {outcome} climatology {where}: {figures}, unlikely by chance ({sure})."
    outcome = "is not shown to beat" if better else "does not beat"
    return f"{subject} {outcome} climatology {where}: {figures}, which could be chance ({sure})."
