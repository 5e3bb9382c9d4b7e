"""Koza's genetic programming and Ferreira's gene expression programming, as learners."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import Learner
from precip_tune.learners.evolution.symbols import (
    FLAT,
    FUNCTION_NAMES,
    FunctionName,
    Symbols,
    expression,
    run,
    tokens,
)
from precip_tune.learners.formula import clip, clipped, input_names, unused_name, weighted_sum

Population = Annotated[int, Field(ge=2, le=20_000, description="Evolve this many formulas.")]
Generations = Annotated[
    int, Field(ge=1, le=100_000, description="Run this many generations, the first included.")
]
Functions = Annotated[
    tuple[FunctionName, ...], Field(min_length=1, description="A formula may use these functions.")
]
Parsimony = Annotated[
    float, Field(ge=0, le=1, description="Each symbol must explain this share of the variance.")
]

DEFAULT_FUNCTIONS: Functions = ("add", "sub", "mul", "div", "sqrt", "square", "exp", "sin", "cos")
Chance = Annotated[float, Field(ge=0, le=1)]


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
        """Return the best program of the last generation.

        It imports the compiled code itself, so that a stored model predicts without Numba.
        """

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

    def formula(self, names: Sequence[str]) -> str:
        inputs = input_names(names, self.n_features_in_)
        evolved = unused_name("evolved", inputs)
        scaled = weighted_sum(self.intercept_, [self.slope_], [evolved])
        return (
            f"{evolved} = {expression(self.program_, inputs)}\n"
            f"y = {clipped(scaled, *self.target_range_)}"
        )


@dataclass(eq=False, repr=False)
class GP(SymbolicRegressor):
    """Genetic programming evolves a formula of the inputs, as a tree of limited depth.

    Parents are chosen by tournaments, and their branches are swapped or replaced at random.
    A child that neither crossover nor mutation makes is a copy of its parent. Rates that sum to
    more than 1 are scaled down in proportion.
    """

    population: Population = 200
    generations: Generations = 30
    max_depth: Annotated[
        int, Field(ge=1, le=10, description="A tree is at most this many functions deep.")
    ] = 5
    functions: Functions = DEFAULT_FUNCTIONS
    parsimony: Parsimony = 0.001
    crossover: Annotated[
        Chance, Field(description="This share of children gets another tree's branch.")
    ] = 0.8
    mutation: Annotated[
        Chance, Field(description="This share of children gets a random branch.")
    ] = 0.15
    random_state: int | None = None

    def _evolve(
        self, X: Floats, y: Floats, functions: Symbols, rng: np.random.Generator
    ) -> Symbols:
        from precip_tune.learners.evolution import subtrees
        from precip_tune.learners.evolution.chance import new_state
        from precip_tune.learners.evolution.evaluator import Evaluator

        state = new_state(rng)
        evaluator = Evaluator(X, y, self.parsimony, stack_depth=self.max_depth + 1)
        trees, spare = (subtrees.empty_trees(self.population, self.max_depth) for _ in range(2))
        grammar = (self.max_depth, functions, evaluator.inputs)
        total = max(1.0, float(self.crossover + self.mutation))
        crossover, mutation = self.crossover / total, self.mutation / total

        subtrees.plant(state, trees, *grammar)
        evaluator.score(trees.symbols, trees.lengths, trees.losses)
        for _ in range(self.generations - 1):
            subtrees.discard_repeats(trees, self.parsimony)
            leader = int(trees.losses.argmin())
            subtrees.breed(state, trees, spare, leader, crossover, mutation, *grammar)
            trees, spare = spare, trees
            evaluator.score(trees.symbols, trees.lengths, trees.losses)
        best = trees.losses.argmin()
        return trees.symbols[best, : trees.lengths[best]]


@dataclass(eq=False, repr=False)
class GEP(SymbolicRegressor):
    """Gene expression programming evolves a formula of the inputs.

    A formula is coded as genes of a fixed length, with random constants. The best one always
    survives to the next generation.
    """

    population: Population = 50
    generations: Generations = 100
    head: Annotated[int, Field(ge=1, le=50, description="Give each head this many symbols.")] = 7
    genes: Annotated[int, Field(ge=1, le=20, description="A formula has this many genes.")] = 3
    linking: Annotated[
        Literal["add", "sub", "mul", "div"], Field(description="This function joins the genes.")
    ] = "add"
    functions: Functions = DEFAULT_FUNCTIONS
    parsimony: Parsimony = 0.0
    mutation: Annotated[
        Chance, Field(description="A symbol or constant is drawn again with this chance.")
    ] = 0.06
    inversion: Annotated[
        Chance, Field(description="Part of a head is reversed with this chance.")
    ] = 0.1
    is_transposition: Annotated[
        Chance, Field(description="A short sequence is copied into a head with this chance.")
    ] = 0.2
    ris_transposition: Annotated[
        Chance, Field(description="A short sequence is copied to a gene's root with this chance.")
    ] = 0.1
    gene_transposition: Annotated[
        Chance, Field(description="A gene moves to the front with this chance.")
    ] = 0.1
    one_point: Annotated[
        Chance, Field(description="A pair swaps everything after a cut with this chance.")
    ] = 0.2
    two_point: Annotated[
        Chance, Field(description="A pair swaps the part between two cuts with this chance.")
    ] = 0.3
    gene_recombination: Annotated[
        Chance, Field(description="A pair swaps one gene with this chance.")
    ] = 0.2
    random_state: int | None = None

    def _evolve(
        self, X: Floats, y: Floats, functions: Symbols, rng: np.random.Generator
    ) -> Symbols:
        from precip_tune.learners.evolution import karva
        from precip_tune.learners.evolution.chance import new_state
        from precip_tune.learners.evolution.evaluator import Evaluator

        state = new_state(rng)
        evaluator = Evaluator(X, y, self.parsimony, stack_depth=self.genes + self.head + 1)
        rates = karva.Rates(*(float(getattr(self, name)) for name in karva.Rates._fields))
        grammar = (self.head, functions, evaluator.inputs)
        linking = FUNCTION_NAMES.index(self.linking)

        shape = (2, self.population, self.genes, karva.gene_length(self.head))
        chromosomes, spare = np.empty(shape, np.int32)
        programs = np.empty((self.population, self.genes * (2 * self.head + 2)), np.int32)
        lengths, losses = np.empty(self.population, np.int64), np.empty(self.population)
        scratch = np.empty((3, 2 * self.head + 1), np.int32)

        karva.randomise(state, chromosomes, *grammar)
        for generation in range(self.generations):
            if generation:
                leader = int(losses.argmin())
                karva.breed(state, chromosomes, losses, spare, leader, rates, *grammar)
                chromosomes, spare = spare, chromosomes
            karva.express(chromosomes, self.head, linking, programs, lengths, losses, scratch)
            evaluator.score(programs, lengths, losses)
        best = losses.argmin()
        return programs[best, : lengths[best]]
