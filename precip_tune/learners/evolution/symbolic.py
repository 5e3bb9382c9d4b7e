"""What GP and GEP share as learners: the evolved program, its scaling and its formula."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import Learner
from precip_tune.learners.evolution.program import expression, run
from precip_tune.learners.evolution.symbols import (
    FLAT,
    FUNCTION_NAMES,
    FunctionName,
    Symbols,
    tokens,
)
from precip_tune.learners.formula import clip, clipped, input_names, unused_name, weighted_sum

Population = Annotated[int, Field(ge=2, le=20_000, description="Programs in a generation.")]
Generations = Annotated[
    int, Field(ge=1, le=100_000, description="Generations, counting the random first one.")
]
Functions = Annotated[
    tuple[FunctionName, ...], Field(min_length=1, description="Functions a program may use.")
]
Parsimony = Annotated[
    float, Field(ge=0, le=1, description="Share of the variance that each symbol must explain.")
]

DEFAULT_FUNCTIONS: Functions = ("add", "sub", "mul", "div", "sqrt", "square", "exp", "sin", "cos")


class SymbolicRegressor(Learner):
    """Predicts `intercept + slope*program`, held within the training target's range.

    Least squares gives the two numbers, so evolution looks only for the shape (Keijzer's linear
    scaling).
    """

    functions: Functions
    random_state: int | None

    @abstractmethod
    def _evolve(
        self, X: Floats, y: Floats, functions: Symbols, rng: np.random.Generator
    ) -> Symbols:
        """The best program of the last generation."""

    def _fit(self, X: Floats, y: Floats) -> None:
        functions = np.array([FUNCTION_NAMES.index(name) for name in self.functions], np.int32)
        rng = np.random.default_rng(self.random_state)
        program = tokens(self._evolve(X, y, functions, rng))
        values = run(program, X)
        with np.errstate(over="ignore", invalid="ignore"):
            mean, deviation = values.mean(), values.std()
        if FLAT * (1 + abs(mean)) < deviation < np.inf:
            self.program_ = program
            self.slope_ = float(np.mean((values - mean) * (y - y.mean())) / deviation**2)
            self.intercept_ = float(y.mean() - self.slope_ * mean)
        else:
            self.program_, self.slope_, self.intercept_ = ["0"], 0.0, float(y.mean())

    def _predict(self, X: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return clip(self.intercept_ + self.slope_ * run(self.program_, X), *self.target_range_)

    def formula(self, names: Sequence[str] | None = None) -> str:
        inputs = input_names(names, self.n_features_in_)
        evolved = unused_name("evolved", inputs)
        scaled = weighted_sum(self.intercept_, [self.slope_], [evolved])
        return (
            f"{evolved} = {expression(self.program_, inputs)}\n"
            f"y = {clipped(scaled, *self.target_range_)}"
        )
