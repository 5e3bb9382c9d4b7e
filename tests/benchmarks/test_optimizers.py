import numpy as np
import pytest

from benchmarks.optimizers import DIMENSIONS, FUNCTIONS, best_value, comparison_table


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_its_minimum_of_zero_at_the_origin(name):
    formula, radius = FUNCTIONS[name]
    assert formula(np.zeros((1, DIMENSIONS))) == 0
    assert (formula(np.random.default_rng(0).uniform(-radius, radius, (50, DIMENSIONS))) > 0).all()


def test_iboa_owes_its_lead_to_a_minimum_at_the_origin():
    def sphere(optimizer, shifted):
        return best_value(optimizer, "Sphere", shifted, seed=0, iterations=100)

    assert sphere("IBOA", shifted=False) < sphere("PSO", shifted=False)
    assert sphere("IBOA", shifted=True) > sphere("PSO", shifted=True)


def test_the_table_has_every_function_plain_and_shifted_at_one_budget():
    table = comparison_table(repeats=1, iterations=3)
    assert "120 evaluations" in table
    assert all(table.count(f"| {name} |") == 2 for name in FUNCTIONS)
