"""A study's trials in groups by one parameter, for `compare --by`."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial

_SYNONYMS = {"configuration": "inputs"}  # the papers' words for our settings
_MOST_VALUES = 12  # of a number; with more, the groups are its quartiles


def default_parameter(study: Study) -> str:
    return next(iter(study.space.variants), "family")


def trials_by(study: Study, parameter: str) -> dict[str, list[Trial]]:
    """List each value's trials: best first on validation, and last those that did not finish."""
    trials = [*study.ranking, *(trial for trial in study.trials if trial.status != "finished")]
    if rows := study.space.variants.get(parameter):
        return {
            name: [trial for trial in trials if wanted.items() <= trial.params.items()]
            for name, wanted in rows.items()
        }
    values = _values(trials, parameter)
    numbers = [
        each for each in values.values() if isinstance(each, Real) and not isinstance(each, bool)
    ]
    if len(numbers) == len(values) and len(set(numbers)) > _MOST_VALUES:
        series = pd.Series(values)
        spans = series.groupby(pd.qcut(series, 4, labels=False, duplicates="drop"))
        ends = zip(values, spans.transform("min"), spans.transform("max"), strict=True)
        labels = {number: f"{low:.3g} to {high:.3g}" for number, low, high in ends}
    else:
        labels = {
            n: f"{each:.4g}" if isinstance(each, float) else str(each) for n, each in values.items()
        }
    order = sorted(values, key=values.__getitem__) if len(numbers) == len(values) else list(values)
    groups: dict[str, list[Trial]] = {labels[number]: [] for number in order}
    for trial in trials:
        if trial.number in labels:
            groups[labels[trial.number]].append(trial)
    return groups


def _values(trials: Sequence[Trial], parameter: str) -> dict[int, Any]:
    """Return each trial's value of a parameter, named in full or by its end, such as `kernel`."""
    if parameter == "family":
        return {trial.number: trial.family for trial in trials}
    wanted, names = _SYNONYMS.get(parameter, parameter), {n for t in trials for n in t.params}
    matching = {wanted} & names or {name for name in names if name.endswith(f".{wanted}")}
    if not matching:
        known = sorted({"family", *(name.rpartition(".")[2] for name in names)})
        raise InputError(f"--by: {unknown_name('parameter', parameter, known)}")
    found = {t.number: [v for name, v in t.params.items() if name in matching] for t in trials}
    return {number: own[0] for number, own in found.items() if own}
