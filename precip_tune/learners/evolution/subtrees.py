"""Tree GP's operators, compiled.

A tree is two rows in prefix order: its symbols, and each node's level below the root. A subtree
runs from its root up to the next node that lies no deeper.
"""

import math
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.learners.evolution.chance import (
    State,
    below,
    entry_kernel,
    inner_kernel,
    random_constant,
    random_terminal,
    tournament,
    uniform,
)
from precip_tune.learners.evolution.symbols import FIRST_CONSTANT, FIRST_UNARY, Symbols

TOURNAMENT_SIZE = 5
_CROSSOVER_ATTEMPTS = 8
_DEEPEST_NEW_BRANCH = 3


class Trees(NamedTuple):
    """A generation, one row for each tree. A loss is NaN until the tree has been scored."""

    symbols: Symbols
    levels: Symbols
    lengths: Ints
    losses: Floats


def empty_trees(population: int, max_depth: int) -> Trees:
    symbols, levels = np.zeros((2, population, 2 ** (max_depth + 1) - 1), dtype=np.int32)
    return Trees(symbols, levels, np.zeros(population, np.int64), np.full(population, np.nan))


def discard_repeats(trees: Trees, parsimony: float) -> None:
    """Of trees that fit equally well, let only the shortest have children.

    Under linear scaling many trees are the same model, and they would soon fill the population.
    """
    order = trees.lengths.argsort(kind="stable")
    fits = (trees.losses - parsimony * trees.lengths)[order].round(9)
    repeated = np.ones(len(order), dtype=bool)
    repeated[order[np.unique(fits, return_index=True)[1]]] = False
    trees.losses[repeated] = np.inf


@inner_kernel
def _append_random(
    state: State,
    trees: Trees,
    tree: int,
    level: int,
    deepest: int,
    branching: float,
    functions: Symbols,
    inputs: int,
) -> None:
    """Add a random branch. Above `deepest`, a node is a function with chance `branching`."""
    waiting = 0  # one bit for each level that still lacks a second argument
    while True:
        if level < deepest and (level == 0 or uniform(state) < branching):
            symbol = functions[below(state, len(functions))]
        else:
            symbol = random_terminal(state, inputs, random_constant(state))
        trees.symbols[tree, trees.lengths[tree]] = symbol
        trees.levels[tree, trees.lengths[tree]] = level
        trees.lengths[tree] += 1
        if symbol < FIRST_CONSTANT:
            level += 1
            if symbol < FIRST_UNARY:
                waiting |= 1 << level
        elif waiting == 0:
            return
        else:
            while not waiting & (1 << level):
                level -= 1
            waiting ^= 1 << level


@inner_kernel
def _append_copy(
    children: Trees, child: int, parents: Trees, parent: int, span: tuple[int, int, int]
) -> None:
    """Add a parent's nodes from `start` up to `stop`, `lowered` by some levels."""
    start, stop, lowered = span
    length = children.lengths[child]
    for node in range(start, stop):
        children.symbols[child, length] = parents.symbols[parent, node]
        children.levels[child, length] = parents.levels[parent, node] + lowered
        length += 1
    children.lengths[child] = length


@inner_kernel
def _random_subtree(state: State, trees: Trees, tree: int) -> tuple[int, int, int]:
    """Draw a subtree's start, stop and height. A leaf is redrawn once, or half would be leaves."""
    start = below(state, trees.lengths[tree])
    if trees.symbols[tree, start] >= FIRST_CONSTANT:
        start = below(state, trees.lengths[tree])
    stop, height = start + 1, 0
    while stop < trees.lengths[tree] and trees.levels[tree, stop] > trees.levels[tree, start]:
        if trees.levels[tree, stop] - trees.levels[tree, start] > height:
            height += 1
        stop += 1
    return start, stop, height


@entry_kernel
def plant(state: State, trees: Trees, max_depth: int, functions: Symbols, inputs: int) -> None:
    """Grow full and irregular trees of every depth: Koza's ramped half-and-half."""
    for tree in range(len(trees.lengths)):
        deepest = 1 + below(state, max_depth)
        branching = 1.0 if tree % 2 else 0.5
        trees.lengths[tree] = trees.levels[tree, 0] = 0
        root = trees.levels[tree, 0]  # Numba would compile the callee again for a literal 0
        _append_random(state, trees, tree, root, deepest, branching, functions, inputs)


@entry_kernel
def breed(
    state: State,
    parents: Trees,
    children: Trees,
    best: int,
    crossover: float,
    mutation: float,
    max_depth: int,
    functions: Symbols,
    inputs: int,
) -> None:
    """Breed a generation: the best parent, and then children by crossover, mutation or copying."""
    for child in range(len(children.lengths)):
        parent = tournament(state, parents.losses, TOURNAMENT_SIZE) if child else best
        length = parents.lengths[parent]
        children.lengths[child] = 0
        draw = uniform(state)
        if child == 0 or draw >= crossover + mutation:
            _append_copy(children, child, parents, parent, (0, length, 0))
            children.losses[child] = parents.losses[parent]
            continue

        start, stop, _ = _random_subtree(state, parents, parent)
        level = parents.levels[parent, start]
        _append_copy(children, child, parents, parent, (0, start, 0))
        if draw < crossover:
            donor = tournament(state, parents.losses, TOURNAMENT_SIZE)
            for _ in range(_CROSSOVER_ATTEMPTS):
                first, last, height = _random_subtree(state, parents, donor)
                if level + height <= max_depth:
                    break
            else:
                first = last - 1  # a leaf always fits
            lowered = level - parents.levels[donor, first]
            _append_copy(children, child, parents, donor, (first, last, lowered))
        else:
            deepest = level + _DEEPEST_NEW_BRANCH
            if deepest > max_depth:
                deepest = max_depth
            _append_random(state, children, child, level, deepest, 0.6, functions, inputs)
        _append_copy(children, child, parents, parent, (stop, length, 0))
        children.losses[child] = math.nan
