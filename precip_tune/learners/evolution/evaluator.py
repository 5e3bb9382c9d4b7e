"""The compiled stack machine that scores a whole population, for both GP and GEP."""

import math

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.jit import kernel
from precip_tune.learners.evolution import symbols as sym
from precip_tune.learners.formula import NEAR_ZERO

# The C library's sin and exp take one number at a time. As series they run on whole vectors,
# about ten times faster, and agree with it to ten digits.
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in reversed(range(12)))
# The sine of a larger number is only rounding noise, so such a program is thrown out.
_LARGEST_ANGLE = 1e5

_vector_kernel = kernel(_nrt=False, no_cfunc_wrapper=True, fastmath={"contract", "reassoc"})


class Evaluator:
    """A program's loss is the share of the target's variance that `a + b*program` leaves
    unexplained, at the best a and b, plus `parsimony` for each symbol.
    """

    def __init__(self, X: Floats, y: Floats, parsimony: float, stack_depth: int) -> None:
        self.inputs = X.shape[1]
        self._parsimony = float(parsimony)
        centred = y - y.mean()
        self._target = centred / (np.linalg.norm(centred) or 1.0)
        # The inputs, then two rows for each place on the stack.
        self._rows = np.empty((self.inputs + 2 * stack_depth, len(y)))
        self._rows[: self.inputs] = X.T
        self._stack = np.empty(stack_depth, dtype=np.int64)

    def score(self, programs: sym.Symbols, lengths: Ints, losses: Floats) -> None:
        """Fill in the losses that are NaN."""
        _score(programs, lengths, losses, self._rows, self._stack, self._target, self._parsimony)


@_vector_kernel
def _score(
    programs: sym.Symbols,
    lengths: Ints,
    losses: Floats,
    rows: Floats,
    stack: Ints,
    target: Floats,
    parsimony: float,
) -> None:
    inputs, count = len(rows) - 2 * len(stack), len(target)
    for member in range(len(programs)):
        if losses[member] == losses[member]:
            continue
        top = -1
        for position in range(lengths[member] - 1, -1, -1):
            symbol = programs[member, position]
            if symbol >= sym.FIRST_INPUT:
                top += 1
                stack[top] = symbol - sym.FIRST_INPUT
                continue
            if symbol >= sym.FIRST_CONSTANT:
                top += 1
                stack[top] = inputs + 2 * top
                out, constant = rows[stack[top]], (symbol - sym.ZERO) / sym.CONSTANT_UNIT
                for i in range(count):
                    out[i] = constant
                continue

            left = rows[stack[top]]
            if symbol < sym.FIRST_UNARY:
                top -= 1
            right = rows[stack[top]]
            # Loops that write in place are not vectorised, so take this place's other row.
            stack[top] = inputs + 2 * top + (stack[top] == inputs + 2 * top)
            out = rows[stack[top]]
            # Every function passes NaN on, so a program that is undefined anywhere loses.
            if symbol == sym.ADD or symbol == sym.SUB:
                sign = 1.0 if symbol == sym.ADD else -1.0
                for i in range(count):
                    out[i] = left[i] + sign * right[i]
            elif symbol == sym.MUL or symbol == sym.SQUARE:
                for i in range(count):
                    out[i] = left[i] * right[i]
            elif symbol == sym.DIV:
                for i in range(count):
                    quotient = left[i] / right[i]
                    out[i] = 1.0 if abs(right[i]) <= NEAR_ZERO else quotient
            elif symbol == sym.SQRT:
                for i in range(count):
                    out[i] = math.sqrt(abs(left[i]))
            elif symbol == sym.EXP:
                for i in range(count):
                    x = sym.EXP_LIMIT if left[i] > sym.EXP_LIMIT else left[i]
                    x = (-sym.EXP_LIMIT if x < -sym.EXP_LIMIT else x) / 64
                    value = 0.0
                    for coefficient in _EXP_SERIES:
                        value = value * x + coefficient
                    for _ in range(6):
                        value *= value
                    out[i] = value
            elif symbol == sym.SIN or symbol == sym.COS:
                shift = 0.5 if symbol == sym.COS else 0.0
                for i in range(count):
                    half_turns = left[i] * (1 / math.pi) + shift
                    whole = np.rint(half_turns)
                    x = (half_turns - whole) * math.pi
                    x = x if whole == 2 * np.rint(whole / 2) else -x
                    value = 0.0
                    for coefficient in _SINE_SERIES:
                        value = value * (x * x) + coefficient
                    out[i] = math.nan if abs(left[i]) > _LARGEST_ANGLE else value * x
            elif symbol == sym.LOG:
                for i in range(count):
                    out[i] = math.log(NEAR_ZERO if abs(left[i]) < NEAR_ZERO else abs(left[i]))
            else:
                for i in range(count):
                    out[i] = math.nan if abs(left[i]) > _LARGEST_ANGLE else math.tan(left[i])

        values = rows[stack[0]]
        mean = 0.0
        for i in range(count):
            mean += values[i]
        mean /= count
        spread = covariance = 0.0
        for i in range(count):
            deviation = values[i] - mean
            spread += deviation * deviation
            covariance += deviation * target[i]
        losses[member] = 1 + parsimony * lengths[member]
        if not spread < math.inf:
            losses[member] = math.inf
        elif math.sqrt(spread / count) > sym.FLAT * (1 + abs(mean)):
            losses[member] -= covariance / spread * covariance
