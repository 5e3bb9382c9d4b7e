"""BOA and IBOA against PSO, differential evolution and random search, at one budget.

Li, Chang and Yang's four test functions all have their minimum at the origin, toward which the
butterfly moves contract. The shifted copies move it to a random point of the same box.

    python benchmarks/optimizers.py
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution

from precip_tune.core.arrays import Floats
from precip_tune.optimizers.box import Objective
from precip_tune.optimizers.butterfly import minimize_butterfly

DIMENSIONS = 30
POPULATION = 30
ITERATIONS = 500
REPEATS = 7
LARGEST_SHIFT = 0.8  # of the box's half-width

_RANKS = np.arange(1, DIMENSIONS + 1)

# Each function with the half-width of its box.
FUNCTIONS: dict[str, tuple[Objective, float]] = {
    "Sphere": (lambda x: (x**2).sum(axis=1), 5.12),
    "Quartic": (lambda x: (x**2) ** 2 @ _RANKS, 1.28),
    "Rastrigin": (lambda x: (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1), 5.12),
    "Griewank": (
        lambda x: (x**2).sum(axis=1) / 4000 - np.cos(x / _RANKS**0.5).prod(axis=1) + 1,
        600,
    ),
}
NOISY = {"Quartic"}  # each evaluation adds a uniform number from [0, 1)


def particle_swarm(f: Objective, bounds: Floats, rng: np.random.Generator, iterations: int) -> None:
    """Global-best PSO with Clerc and Kennedy's constriction."""
    low, high = bounds.T
    positions = rng.uniform(low, high, (POPULATION, len(bounds)))
    velocities = np.zeros_like(positions)
    bests, costs = positions.copy(), f(positions)
    for _ in range(iterations):
        own, social = 2.05 * rng.random((2, *positions.shape))
        pull = own * (bests - positions) + social * (bests[costs.argmin()] - positions)
        velocities = (0.7298 * (velocities + pull)).clip((low - high) / 5, (high - low) / 5)
        positions += velocities
        velocities[(positions < low) | (positions > high)] *= -0.5  # or they stick to the walls
        positions = positions.clip(low, high)
        values = f(positions)
        better = values < costs
        bests[better], costs[better] = positions[better], values[better]


def scipy_evolution(
    f: Objective, bounds: Floats, rng: np.random.Generator, iterations: int
) -> None:
    """SciPy's default strategy, without its early stop and its final polish."""
    differential_evolution(
        lambda columns: f(columns.T),
        bounds,
        maxiter=iterations,
        init=rng.uniform(*bounds.T, (POPULATION, len(bounds))),
        tol=0,
        atol=-1,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=rng,
    )


def random_search(f: Objective, bounds: Floats, rng: np.random.Generator, iterations: int) -> None:
    f(rng.uniform(*bounds.T, (POPULATION * (iterations + 1), len(bounds))))


OPTIMIZERS: dict[str, Callable[..., object]] = {
    "BOA": partial(minimize_butterfly, improved=False, population=POPULATION),
    "IBOA": partial(minimize_butterfly, improved=True, population=POPULATION),
    "PSO": particle_swarm,
    "Differential evolution": scipy_evolution,
    "Random search": random_search,
}


def best_value(optimizer: str, function: str, shifted: bool, seed: int, iterations: int) -> float:
    """The lowest value seen in one run. The evaluations are counted here, not taken on trust."""
    formula, radius = FUNCTIONS[function]
    problem, search = np.random.default_rng(seed).spawn(2)
    minimum = shifted * LARGEST_SHIFT * radius * problem.uniform(-1, 1, DIMENSIONS)
    seen = []

    def objective(points: Floats) -> Floats:
        values = formula(points - minimum)
        if function in NOISY:
            values += problem.random(len(points))
        seen.append(values.copy())
        return values

    bounds = np.tile([-radius, radius], (DIMENSIONS, 1))
    OPTIMIZERS[optimizer](objective, bounds, search, iterations=iterations)
    values = np.concatenate(seen)
    if len(values) != POPULATION * (iterations + 1):
        raise RuntimeError(f"{optimizer} made {len(values)} evaluations, which is not the budget")
    return float(values.min())


def comparison_table(repeats: int = REPEATS, iterations: int = ITERATIONS) -> str:
    """A sentence on the method and a Markdown table, with each row's best in bold."""
    lines = [
        f"Median of the best value in {repeats} runs; {DIMENSIONS} dimensions, a population of "
        f"{POPULATION} and {POPULATION * (iterations + 1):,} evaluations. Every minimum is 0.",
        "",
        f"| Function | Minimum at | {' | '.join(OPTIMIZERS)} |",
        "|---|---|" + "---:|" * len(OPTIMIZERS),
    ]
    for shifted in (False, True):
        for function in FUNCTIONS:
            medians = [
                np.median(
                    [
                        best_value(name, function, shifted, seed, iterations)
                        for seed in range(repeats)
                    ]
                )
                for name in OPTIMIZERS
            ]
            cells = [
                f"**{each:.3g}**" if each == min(medians) else f"{each:.3g}" for each in medians
            ]
            place = "a shifted point" if shifted else "the origin"
            lines.append(f"| {function} | {place} | {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(comparison_table())
