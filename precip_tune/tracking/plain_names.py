"""Parameters that have one name in every study, wherever a space keeps them in its tree."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from precip_tune.core.errors import InputError
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.sarima.part import Sarima
from precip_tune.tracking.runs import storable_params

_MOST_VARIED = 20
PLAIN_NAMES = ("family", "order", "learner", "kernel", "configuration", "combiner")


def run_params(trial: Trial, period: int) -> dict[str, Any]:
    """Return a trial's parameters with the plain ones. Several values are joined by ` + `."""
    found: dict[str, dict[str, None]] = {}
    with suppress(InputError, ValueError):  # a failed trial's model may not be valid
        for name, value in _settings(trial.model, period):
            found.setdefault(name, {})[value] = None
    plain = {name: " + ".join(values) for name, values in found.items()}
    return {"family": trial.family} | plain | trial.params


def varied_params(trials: Sequence[Trial], period: int) -> list[str]:
    """Name the parameters that differ between trials: the plain ones, then the most often set."""
    values: dict[str, list[str]] = {}
    for trial in trials:
        for name, value in storable_params(run_params(trial, period)).items():
            values.setdefault(name, []).append(value)
    varied = [name for name, own in values.items() if len(set(own)) > 1]
    varied.sort(key=lambda name: (name not in PLAIN_NAMES, -len(values[name])))
    return [*dict.fromkeys(["family", *varied])][:_MOST_VARIED]


def _settings(node: Any, period: int) -> Iterator[tuple[str, str]]:
    if isinstance(node, list):
        for each in node:
            yield from _settings(each, period)
    if not isinstance(node, dict):
        return
    if node.get("kind") == "sarima":
        part = Sarima.model_validate(node)
        chosen = "" if part.select == "none" else f"{part.select} up to "
        yield "order", chosen + part.orders(period).label()
    if isinstance(learner := node.get("learner"), dict):
        yield "learner", str(learner.get("kind"))
        if learner.get("kernel"):  # a combiner's own kernel is another matter
            yield "kernel", str(learner["kernel"])
        if node.get("kind") == "residual" and "inputs" in node:
            yield "configuration", str(node["inputs"])
    if isinstance(combiner := node.get("combiner"), dict):
        yield "combiner", str(combiner.get("kind"))
    for child in node.values():
        yield from _settings(child, period)
