"""While it evolves, a program is an array of integer symbols in prefix order.

The symbols are the functions, then every constant from -2 to 2 in thousandths, then the inputs.
"""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.int32]

FunctionName = Literal[
    "add", "sub", "mul", "div", "sqrt", "square", "exp", "log", "sin", "cos", "tan"
]
FUNCTION_NAMES: tuple[FunctionName, ...] = get_args(FunctionName)
ADD, SUB, MUL, DIV, SQRT, SQUARE, EXP, LOG, SIN, COS, TAN = range(len(FUNCTION_NAMES))

# So a symbol below FIRST_UNARY has two arguments, and one from FIRST_CONSTANT on has none.
FIRST_UNARY = SQRT
FIRST_CONSTANT = len(FUNCTION_NAMES)
CONSTANT_UNIT = 1000
ZERO = FIRST_CONSTANT + 2 * CONSTANT_UNIT
FIRST_INPUT = ZERO + 2 * CONSTANT_UNIT + 1

# The share of new terminals that are constants.
CONSTANT_SHARE = 0.2
# The argument of exp is held within this.
EXP_LIMIT = 30
# A program whose output varies less than this, relative to 1 + its size, is a constant.
FLAT = 1e-7


def tokens(program: Symbols) -> list[str]:
    """The stored form, which does not depend on the numbering: ["mul", "x0", "-0.25"]."""

    def token(symbol: int) -> str:
        if symbol < FIRST_CONSTANT:
            return FUNCTION_NAMES[symbol]
        if symbol < FIRST_INPUT:
            return f"{(symbol - ZERO) / CONSTANT_UNIT:g}"
        return f"x{symbol - FIRST_INPUT}"

    return [token(symbol) for symbol in program.tolist()]
