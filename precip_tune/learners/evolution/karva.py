"""Ferreira's Karva chromosomes: their layout, their random symbols and their expression.

A chromosome is an array of (genes, gene length). A gene has four domains:

    head       h functions or terminals
    tail       h + 1 terminals, so that any head has enough arguments
    Dc         h + 1 indices into the constants; the k-th PLACEHOLDER expressed takes the k-th
    constants  the gene's own random numbers
"""

import math

from precip_tune.core.arrays import Floats, Ints
from precip_tune.learners.evolution.chance import (
    State,
    below,
    entry_kernel,
    inner_kernel,
    random_constant,
    random_terminal,
    uniform,
)
from precip_tune.learners.evolution.symbols import FIRST_CONSTANT, FIRST_UNARY, ZERO, Symbols

CONSTANTS = 10
PLACEHOLDER = ZERO
_HEAD_FUNCTION_SHARE = 0.6


def gene_length(head: int) -> int:
    return 3 * head + 2 + CONSTANTS


@inner_kernel
def random_symbol(state: State, position: int, head: int, functions: Symbols, inputs: int) -> int:
    """Any symbol that may stand at this position of a gene."""
    if position < head and uniform(state) < _HEAD_FUNCTION_SHARE:
        return functions[below(state, len(functions))]
    if position < 2 * head + 1:
        return random_terminal(state, inputs, PLACEHOLDER)
    if position < 3 * head + 2:
        return int(uniform(state) * CONSTANTS)
    return random_constant(state)


@entry_kernel
def randomise(
    state: State, chromosomes: Symbols, head: int, functions: Symbols, inputs: int
) -> None:
    for member in range(chromosomes.shape[0]):
        for gene in range(chromosomes.shape[1]):
            for position in range(chromosomes.shape[2]):
                symbol = random_symbol(state, position, head, functions, inputs)
                chromosomes[member, gene, position] = symbol


@entry_kernel
def express(
    chromosomes: Symbols,
    head: int,
    linking: int,
    programs: Symbols,
    lengths: Ints,
    losses: Floats,
    scratch: Symbols,
) -> None:
    """Write each chromosome's linked genes as one prefix program, still to be scored.

    `scratch` has three rows as long as a head and tail.
    """
    nodes, first_child, pending = scratch[0], scratch[1], scratch[2]
    genes = chromosomes.shape[1]
    for member in range(len(chromosomes)):
        length = genes - 1
        for position in range(length):
            programs[member, position] = linking
        for number in range(genes):
            gene = chromosomes[member, number]
            # Karva lists a tree level by level; the open reading frame ends with its last leaf.
            position, frame, dc = 0, 1, 2 * head + 1
            while position < frame:
                symbol = gene[position]
                if symbol == PLACEHOLDER:
                    symbol = gene[3 * head + 2 + gene[dc]]
                    dc += 1
                nodes[position], first_child[position] = symbol, frame
                if symbol < FIRST_CONSTANT:
                    frame += 2 if symbol < FIRST_UNARY else 1
                position += 1

            pending[0] = top = 0
            while top >= 0:
                node = pending[top]
                top -= 1
                programs[member, length] = nodes[node]
                length += 1
                if nodes[node] < FIRST_UNARY:
                    top += 1
                    pending[top] = first_child[node] + 1
                if nodes[node] < FIRST_CONSTANT:
                    top += 1
                    pending[top] = first_child[node]
        lengths[member] = length
        losses[member] = math.nan
