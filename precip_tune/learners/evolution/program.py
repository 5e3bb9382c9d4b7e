"""An evolved program's values and its text. Neither needs the compiler."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.learners.evolution.symbols import EXP_LIMIT
from precip_tune.learners.formula import NEAR_ZERO, clip, div

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class _Function(NamedTuple):
    apply: Callable[..., Floats]
    template: str
    binding: int = _ATOM
    # For each argument, how tightly it must bind to go without brackets.
    needs: tuple[int, ...] = (_SUM,)


_FUNCTIONS = {
    "add": _Function(np.add, "{} + {}", _SUM, (_SUM, _PRODUCT)),
    "sub": _Function(np.subtract, "{} - {}", _SUM, (_SUM, _PRODUCT)),
    "mul": _Function(np.multiply, "{}*{}", _PRODUCT, (_PRODUCT, _POWER)),
    "div": _Function(div, "div({}, {})", _ATOM, (_SUM, _SUM)),
    "sqrt": _Function(lambda x: np.sqrt(np.abs(x)), "sqrt(abs({}))"),
    "square": _Function(np.square, "{}**2", _POWER, (_ATOM,)),
    "exp": _Function(
        lambda x: np.exp(clip(x, -EXP_LIMIT, EXP_LIMIT)),
        f"exp(clip({{}}, -{EXP_LIMIT}, {EXP_LIMIT}))",
    ),
    "log": _Function(
        lambda x: np.log(np.maximum(np.abs(x), NEAR_ZERO)), f"log(max(abs({{}}), {NEAR_ZERO}))"
    ),
    "sin": _Function(np.sin, "sin({})"),
    "cos": _Function(np.cos, "cos({})"),
    "tan": _Function(np.tan, "tan({})"),
}


def run(program: Sequence[str], X: Floats) -> Floats:
    columns = np.ascontiguousarray(X.T)
    stack: list[Floats] = []
    with np.errstate(all="ignore"):
        for token in reversed(program):
            if function := _FUNCTIONS.get(token):
                stack.append(function.apply(*(stack.pop() for _ in function.needs)))
            elif token.startswith("x"):
                stack.append(columns[int(token[1:])])
            else:
                stack.append(np.full(len(X), float(token)))
    return stack.pop()


def expression(program: Sequence[str], names: Sequence[str]) -> str:
    stack: list[tuple[str, int]] = []

    def argument(needed: int) -> str:
        text, binding = stack.pop()
        return text if binding >= needed else f"({text})"

    for token in reversed(program):
        if function := _FUNCTIONS.get(token):
            text = function.template.format(*map(argument, function.needs))
            stack.append((text, function.binding))
        elif token.startswith("x"):
            stack.append((names[int(token[1:])], _ATOM))
        else:
            stack.append((token, _SUM if token.startswith("-") else _ATOM))
    return argument(_SUM)
