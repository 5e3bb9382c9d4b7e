"""A space's dimensions in Optuna's terms."""

import math
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import TrialState, create_trial

from precip_tune.spaces.dimensions import Choice, Dimension, FloatRange, IntRange


def distribution(dimension: Dimension) -> BaseDistribution:
    if isinstance(dimension, Choice):
        return CategoricalDistribution(dimension.options)
    if isinstance(dimension, IntRange):
        return IntDistribution(dimension.low, dimension.high)
    return FloatDistribution(dimension.low, dimension.high, log=dimension.log)


def suggest(trial: optuna.Trial, dimension: Dimension) -> Any:
    if isinstance(dimension, Choice):
        return trial.suggest_categorical(dimension.name, dimension.options)
    if isinstance(dimension, IntRange):
        return int(trial.suggest_int(dimension.name, dimension.low, dimension.high))
    low, high = dimension.low, dimension.high
    return float(trial.suggest_float(dimension.name, low, high, log=dimension.log))


def from_unit(dimension: Dimension, share: float) -> Any:
    """Map a share from 0 to 1 to a value. Whole numbers and options get equal intervals."""
    if isinstance(dimension, FloatRange):
        low, high = dimension.low, dimension.high
        value = low * (high / low) ** share if dimension.log else low + (high - low) * share
        return min(max(float(value), low), high)
    values = _values(dimension)
    return values[min(int(share * len(values)), len(values) - 1)]


def to_unit(dimension: Dimension, value: Any) -> float:
    if not isinstance(dimension, FloatRange):
        values = _values(dimension)
        return (values.index(value) + 0.5) / len(values)
    scale = math.log if dimension.log else float
    width = scale(dimension.high) - scale(dimension.low)
    return (scale(value) - scale(dimension.low)) / width if width else 0.5


def _values(dimension: IntRange | Choice) -> range | tuple[Any, ...]:
    if isinstance(dimension, Choice):
        return dimension.options
    return range(dimension.low, dimension.high + 1)


def ended_trial(params: dict[str, Any], named: dict[str, Dimension], losses: Any) -> Any:
    """Make Optuna's record of a trial, which failed if it has no `losses`."""
    # Another version of precip-tune may have narrowed the space differently.
    known = {n: value for n, value in params.items() if n in named and named[n].allows(value)}
    state = TrialState.COMPLETE if losses else TrialState.FAIL
    ranges = {name: distribution(named[name]) for name in known}
    return create_trial(state=state, params=known, distributions=ranges, values=losses)
