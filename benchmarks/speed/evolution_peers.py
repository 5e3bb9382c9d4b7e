"""Run in the peers' environment: time gplearn or geppy on each case, with NumPy evaluation."""

import json
import random
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial

import numpy as np
from deap import base, creator, tools
from gplearn.fitness import make_fitness
from gplearn.functions import make_function
from gplearn.genetic import SymbolicRegressor

with redirect_stdout(sys.stderr):  # it prints a note about its optional graphviz
    import geppy

Program = Callable[[np.ndarray], np.ndarray]

FUNCTIONS = {
    "add": (np.add, 2),
    "sub": (np.subtract, 2),
    "mul": (np.multiply, 2),
    "div": (lambda a, b: np.where(np.abs(b) > 0.001, np.divide(a, b), 1.0), 2),
    "sqrt": (lambda a: np.sqrt(np.abs(a)), 1),
    "square": (np.square, 1),
    "exp": (lambda a: np.exp(np.minimum(a, 30.0)), 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
}


def unexplained(y: np.ndarray, values: np.ndarray, weights: object = None) -> float:
    """The share of the variance that the best `a + b*values` leaves."""
    deviations, target = values - values.mean(), y - y.mean()
    spread = deviations @ deviations
    if not 1e-12 < spread < np.inf:
        return 1.0
    return float(1 - (deviations @ target) ** 2 / spread / (target @ target))


def evolve_gplearn(X: np.ndarray, y: np.ndarray, settings: dict, seed: int) -> Program:
    functions = [
        make_function(function=FUNCTIONS[name][0], name=name, arity=FUNCTIONS[name][1], wrap=False)
        for name in settings["functions"]
    ]
    model = SymbolicRegressor(
        population_size=settings["population"],
        generations=settings["generations"],
        tournament_size=settings["tournament"],
        const_range=(-2.0, 2.0),
        init_depth=(1, settings["max_depth"]),  # it has no limit after the first generation
        function_set=functions,
        metric=make_fitness(function=unexplained, greater_is_better=False, wrap=False),
        parsimony_coefficient=settings["parsimony"],
        p_crossover=settings["crossover"],
        p_subtree_mutation=settings["mutation"],
        p_hoist_mutation=0,
        p_point_mutation=0,
        low_memory=True,
        random_state=seed,
    )
    return model.fit(X, y).predict


def evolve_geppy(X: np.ndarray, y: np.ndarray, settings: dict, seed: int) -> Program:
    random.seed(seed)
    primitives = geppy.PrimitiveSet("main", [f"x{column}" for column in range(X.shape[1])])
    for name in settings["functions"]:
        primitives.add_function(*FUNCTIONS[name], name=name)
    primitives.add_rnc_terminal()
    constant = partial(random.uniform, -2, 2)

    def run(chromosome: geppy.Chromosome, rows: np.ndarray) -> np.ndarray:
        return geppy.compile_(chromosome, primitives)(*rows.T) + np.zeros(len(rows))

    toolbox, columns, rate = geppy.Toolbox(), np.asfortranarray(X), settings["mutation"]
    toolbox.register("evaluate", lambda chromosome: (unexplained(y, run(chromosome, columns)),))
    toolbox.register("select", tools.selTournament, tournsize=settings["tournament"])
    toolbox.register("mut_symbols", geppy.mutate_uniform, pset=primitives, ind_pb=rate, pb=1)
    toolbox.register("mut_dc", geppy.mutate_uniform_dc, ind_pb=rate, pb=1)
    toolbox.register("mut_rnc", geppy.mutate_rnc_array_dc, rnc_gen=constant, ind_pb=rate, pb=1)
    for prefix, name, operator in [
        ("mut", "inversion", geppy.invert),
        ("mut", "is_transposition", geppy.is_transpose),
        ("mut", "ris_transposition", geppy.ris_transpose),
        ("mut", "gene_transposition", geppy.gene_transpose),
        ("cx", "one_point", geppy.crossover_one_point),
        ("cx", "two_point", geppy.crossover_two_point),
        ("cx", "gene_recombination", geppy.crossover_gene),
    ]:
        toolbox.register(f"{prefix}_{name}", operator, pb=settings[name])

    gene = partial(geppy.GeneDc, primitives, settings["head"], constant, 10)
    population = [
        creator.Individual(gene, settings["genes"], add_genes)
        for _ in range(settings["population"])
    ]
    # Its count of generations leaves out the first.
    population, _ = geppy.gep_simple(
        population, toolbox, settings["generations"] - 1, verbose=False
    )
    return partial(run, tools.selBest(population, 1)[0])


def add_genes(*genes: np.ndarray) -> np.ndarray:
    return sum(genes)


def answer(evolve: Callable[..., Program], case: list, settings: dict, seed: int) -> dict:
    X, y = map(np.array, case)
    start = time.process_time()
    program = evolve(X[: len(y)], y, settings, seed)
    seconds = time.process_time() - start
    values = program(X)
    predictions = np.polyval(np.polyfit(values[: len(y)], y, 1), values)
    bounded = np.nan_to_num(predictions, nan=y.mean()).clip(y.min(), y.max())
    return {"seconds": seconds, "predictions": bounded.tolist()}


if __name__ == "__main__":
    np.seterr(all="ignore")
    creator.create("Loss", base.Fitness, weights=(-1,))
    creator.create("Individual", geppy.Chromosome, fitness=creator.Loss)
    question = json.load(sys.stdin)
    evolve = {"gplearn": evolve_gplearn, "geppy": evolve_geppy}[question["peer"]]
    cases = enumerate(question["cases"])
    json.dump(
        [answer(evolve, case, question["settings"], seed) for seed, case in cases], sys.stdout
    )
