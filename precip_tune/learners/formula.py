"""Readable formulas: lines of Python assignments that end in `y = ...`."""

import keyword
from collections.abc import Iterable, Sequence

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError

NEAR_ZERO = 1e-3


def clip(values: Floats, low: float, high: float) -> Floats:
    """Hold values within the bounds. An undefined value (after an overflow) takes the midpoint."""
    return np.where(np.isnan(values), (low + high) / 2, np.minimum(np.maximum(values, low), high))


def div(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, but return 1 where the denominator is within 0.001 of zero."""
    return np.where(np.abs(denominator) <= NEAR_ZERO, 1.0, numerator / denominator)


def number(value: float) -> str:
    return f"{value:.12g}"


def weighted_sum(intercept: float, weights: Iterable[float], terms: Iterable[str]) -> str:
    """Write a sum such as `1 + 2*a - 3*b`, without the terms whose weight is zero."""
    return number(intercept) + "".join(
        f" {'-' if weight < 0 else '+'} {number(abs(weight))}*{term}"
        for weight, term in zip(weights, terms, strict=True)
        if weight != 0
    )


def clipped(expression: str, low: float, high: float) -> str:
    return f"clip({expression}, {number(low)}, {number(high)})"


def input_names(names: Sequence[str], count: int) -> list[str]:
    """Check that the names of a learner's columns can be used in a formula."""
    if not len(names) == len(set(names)) == count:
        raise InputError(f"the formula needs {count} different names, one for each column")
    for name in names:
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"{name!r} is not allowed in a formula; use letters, digits and _")
    return list(names)


def unused_name(wanted: str, taken: Sequence[str]) -> str:
    """Choose a name for an intermediate line that hides no input."""
    while wanted in taken:
        wanted += "_"
    return wanted
