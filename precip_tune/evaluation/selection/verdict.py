"""Whether a model beats climatology, in plain words."""

import math
from typing import Literal

from precip_tune.data.wording import names
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.blend import BLEND
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.multiple_tests import adjusted_pvalues

Advice = Literal["model", "either", "climatology"]


def study_verdict(problem: Problem, chosen: Trial, test: Evaluation) -> str:
    """Return the verdict on a study's choice, which says if climatology is the forecast to use."""
    if chosen.family == "baseline":
        return (
            "No model beat climatology on validation by enough to trust, so climatology is the "
            f"forecast to use: on the test period ({problem.test_span}) its RMSE is "
            f"{test.metrics['rmse']:.1f} mm.{_unread_predictors(problem, test)}"
        )
    sentence = verdict(problem, test, "The blend" if chosen.number == BLEND else "The best model")
    if not chosen.metrics["skill"] > 0:
        return (
            f"{sentence} It did not beat climatology on validation; climatology would do as well."
        )
    if not Comparison.with_climatology(test).passes:
        return f"{sentence} It would not pass the gate for promotion; use climatology."
    return sentence


def advice(chosen: Trial, test: Evaluation) -> Advice:
    """Return what the verdict advises to promote: the study's choice, climatology, or either."""
    if not (chosen.metrics["skill"] > 0 and Comparison.with_climatology(test).passes):
        return "climatology"
    return "model" if test.metrics["skill"] > 0 else "either"


def verdict(problem: Problem, evaluation: Evaluation, subject: str = "The best model") -> str:
    standing = _standing(problem, evaluation) + _over_stations(problem, evaluation)
    return f"{subject} {standing}{_unread_predictors(problem, evaluation)}"


def pvalue_clause(pvalue: float) -> str:
    if math.isnan(pvalue):
        return "too few forecasts for a Diebold-Mariano test"
    return f"Diebold-Mariano p {'< 0.001' if pvalue < 0.001 else f'= {pvalue:.3f}'}"


def _standing(problem: Problem, evaluation: Evaluation) -> str:
    found, skill = Comparison.with_climatology(evaluation), evaluation.metrics["skill"]
    where, better = f"{problem.protocol} ({problem.test_span})", skill > 0
    if found.is_equal:
        return f"equals climatology {where}, with an RMSE of {found.rmse:.1f} mm."
    change = f"{abs(skill):.1%} {'lower' if better else 'higher'}"
    digits = 1 if found.reference >= 10 else 3
    figures = (
        f"its RMSE is {found.rmse:.{digits}f} mm against {found.reference:.{digits}f} mm, {change}"
    )
    if evaluation.doubt:
        return (
            f"only seems to beat climatology {where}: {figures}, but do not trust that. "
            f"{evaluation.doubt}"
        )
    # Studies of the first release stored a statistic of 0 for too little to test.
    if math.isnan(found.pvalue) or evaluation.metrics["dm_stat"] == 0:
        return f"has too few forecasts {where} to test against climatology: {figures}."
    sure = pvalue_clause(found.pvalue)
    if found.is_significant:
        outcome = "beats" if better else "is worse than"
        return f"{outcome} climatology {where}: {figures}, unlikely by chance ({sure})."
    if found.is_beyond_margin:
        return (
            f"does not beat climatology {where}: {figures}, too much to ignore, though the test "
            f"cannot rule out chance ({sure})."
        )
    outcome = "is not shown to beat" if better else "does not beat"
    return f"{outcome} climatology {where}: {figures}, which could be chance ({sure})."


def _over_stations(problem: Problem, evaluation: Evaluation) -> str:
    if len((stations := evaluation.stations).metrics) == 1:
        return ""
    skills = stations.metrics["skill"].drop(list(stations.doubts))
    pvalues = adjusted_pvalues(stations.metrics["dm_pvalue"][skills.index].to_numpy())
    wins = skills.to_numpy() > 1e-9
    sure = (wins & (pvalues < ALPHA)).sum()
    sentence = (
        f" These are geometric means over {problem.network.subject}; it has the lower RMSE at "
        f"{wins.sum():,}, and significantly at {f'{sure:,}' if sure else 'none'} "
        "when adjusted for their number."
    )
    if stations.failures:
        sentence += f" Climatology is used where the model fails: at {names(stations.failures)}."
    return sentence


def _unread_predictors(problem: Problem, evaluation: Evaluation) -> str:
    part, text = parse_model(evaluation.model), ""
    if problem.indices.hindcasts and not part.uses_hindcasts():
        text = " It reads none of the hindcasts."
    read = problem.indices_read_by(part)
    if not (unread := ", ".join(name for name in problem.indices.series if name not in read)):
        return text
    if read:
        return f"{text} It does not read {unread}, for lack of years to train on."
    return f"{text} It reads none of the given indices ({unread})."
