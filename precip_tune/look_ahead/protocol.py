"""A causal model tree rewritten to its published protocol."""

from collections.abc import Collection
from typing import Any

from precip_tune.forecasters.decomposed import Decomposed
from precip_tune.forecasters.ensemble import Ensemble
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.regression import Regression
from precip_tune.forecasters.residual import Residual
from precip_tune.forecasters.transformed import Transformed
from precip_tune.look_ahead import leaks

STEPS = {
    "current residual": (
        "The learner is given the error of the very step that it forecasts, and the base forecast "
        "plus that error is the observed value."
    ),
    "decomposition": (
        "The whole record is decomposed before it is split, so the components at each origin are "
        "shaped by the steps after it."
    ),
    "ranking": "IOWA ranks the members by their accuracy in the step being forecast.",
    "scaling": "The series is scaled by the extremes of the whole record, test period included.",
}


def _published_form(part: Part) -> tuple[str, type[Part]] | None:
    match part:
        case Residual(inputs="mixed", model=None):
            return "current residual", leaks.CurrentResidual
        case Decomposed() if not part.decomposition.is_one_sided:
            return "decomposition", leaks.WholeRecordComponents
        case Regression() if part.decomposition and not part.decomposition.is_one_sided:
            return "decomposition", leaks.WholeRecordInputs
        case Ensemble() if part.combiner.kind == "iowa":
            return "ranking", leaks.CurrentRanking
        case Transformed() if "minmax" in part.transform:
            return "scaling", leaks.WholeRecordScaling
    return None


def look_ahead_steps(part: Part) -> list[str]:
    """List the steps of this model that see the future under the published protocol."""
    found = {step for child in part.children() for step in look_ahead_steps(child)}
    if form := _published_form(part):
        found.add(form[0])
    return [step for step in STEPS if step in found]


def with_look_ahead(part: Part, steps: Collection[str]) -> Part:
    def rewritten(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(rewritten, value))
        return with_look_ahead(value, steps) if isinstance(value, Part) else value

    form = _published_form(part)
    cls = form[1] if form and form[0] in steps else type(part)
    return cls.model_construct(**{name: rewritten(value) for name, value in part})
