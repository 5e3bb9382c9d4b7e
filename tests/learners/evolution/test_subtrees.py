import numpy as np
import pytest

from precip_tune.learners.evolution import symbols as sym
from precip_tune.learners.evolution.chance import new_state
from precip_tune.learners.evolution.subtrees import breed, discard_repeats, empty_trees, plant

FUNCTIONS = np.array([sym.ADD, sym.DIV, sym.SIN], np.int32)


def programs_of(trees):
    return [tuple(row[:length]) for row, length in zip(trees.symbols, trees.lengths, strict=True)]


def levels_of(program):
    """Fails unless the symbols are exactly one tree."""
    waiting, levels = [0], []
    for symbol in program:
        levels.append(waiting.pop())
        arity = int(symbol < sym.FIRST_UNARY) + int(symbol < sym.FIRST_CONSTANT)
        waiting += [levels[-1] + 1] * arity
    assert not waiting
    return levels


def generations(max_depth, crossover, mutation, count=15):
    rng = np.random.default_rng(0)
    state, trees = new_state(rng), empty_trees(40, max_depth)
    plant(state, trees, max_depth, FUNCTIONS, 2)
    for _ in range(count):
        trees.losses[:] = rng.random(40) - trees.lengths  # reward bloat, to press on the limit
        children = empty_trees(40, max_depth)
        breed(state, trees, children, 7, crossover, mutation, max_depth, FUNCTIONS, 2)
        yield trees, children
        trees = children


@pytest.mark.parametrize("max_depth", [1, 3, 6])
@pytest.mark.parametrize("rates", [(1.0, 0.0), (0.0, 1.0)], ids=["crossover", "mutation"])
def test_children_are_whole_trees_that_reach_but_never_pass_the_depth_limit(max_depth, rates):
    deepest = novel = 0
    for parents, children in generations(max_depth, *rates):
        programs = programs_of(children)
        assert programs[0] == programs_of(parents)[7]
        assert np.isnan(children.losses[1:]).all()
        novel += len(set(programs) - set(programs_of(parents)))
        for program, stored in zip(programs, children.levels, strict=True):
            assert levels_of(program) == stored[: len(program)].tolist()
            assert max(program) < sym.FIRST_INPUT + 2
            deepest = max(deepest, *levels_of(program))
    assert deepest == max_depth
    assert novel > 20


def test_only_the_shortest_of_trees_that_fit_equally_may_breed():
    trees = empty_trees(4, 3)
    trees.lengths[:] = [5, 3, 3, 7]
    trees.losses[:] = np.array([0.4, 0.4, 0.4, 0.2]) + 0.01 * trees.lengths
    discard_repeats(trees, 0.01)
    np.testing.assert_allclose(trees.losses, [np.inf, 0.43, np.inf, 0.27])


def test_crossover_brings_no_new_symbol():
    for parents, children in generations(4, 1.0, 0.0):
        assert set().union(*programs_of(children)) <= set().union(*programs_of(parents))


def test_reproduction_copies_the_fitter_parents_with_their_losses():
    parents, children = next(generations(4, 0.0, 0.0))
    scored = set(zip(programs_of(parents), parents.losses, strict=True))
    assert set(zip(programs_of(children), children.losses, strict=True)) <= scored
    assert children.losses.mean() < parents.losses.mean()
