"""How much of a planted signal the default study finds, beside random search and plain TPE.

Usage: python -m benchmarks.search [--seeds N] [--trials 25 100 400] [--signals ...] [--noise N]

A record's standardised anomaly is a known signal plus skewed noise. The attainable skill is that of
the forecast which knows the signal and the true seasonal means. The studies run in this process,
with the product's own sampling, trials and conclusion, as with one worker.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import optuna
import pandas as pd
from threadpoolctl import threadpool_limits

from precip_tune.core.arrays import Floats
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.trial import Trial, run_trial
from precip_tune.forecasters.tree import parse_model
from precip_tune.spaces.space import load_space
from precip_tune.study.messages import SearchRequest
from precip_tune.study.sampling.budget import Budget
from precip_tune.study.sampling.proposer import model_key
from precip_tune.study.settings import DEFAULT_SAMPLER, DEFAULT_TRIALS, SearchSettings

MONTHS, TEST_MONTHS, SPIN_UP = 840, 240, 60  # a long test period, so that its luck is small
STATIONS = 4  # for the signal `neighbours`
VARIATION = 0.35  # the noise's standard deviation, as a share of the seasonal mean
SAMPLERS = (DEFAULT_SAMPLER, "random", "tpe")

# From the anomalies and the index so far (newest last), and a random phase, to the next signal.
Signal = Callable[[Floats, Floats, float], Floats | float]
SIGNALS: dict[str, Signal] = {
    "linear memory": lambda z, index, phase: 0.55 * z[-1] - 0.25 * z[-2],
    "seasonal memory": lambda z, index, phase: 0.35 * z[-12] + 0.25 * z[-24],
    "nonlinear lag": lambda z, index, phase: 1.1 * np.minimum(np.abs(z[-2]), 2) - 0.95,
    "slow cycle": lambda z, index, phase: 0.8 * np.sin(2 * np.pi * len(z) / 67 + phase),
    "lagged index": lambda z, index, phase: 0.55 * index[-5],
    "neighbours": lambda z, index, phase: 0.8 * (z[-1].sum() - z[-1]) / (STATIONS - 1),
}
NOISE = "noise"


def planted(name: str, seed: int, signals: dict[str, Signal] = SIGNALS) -> tuple[Problem, Floats]:
    """Make a problem with this signal, and the best possible forecasts of its test period."""
    rng, steps = np.random.default_rng([seed, *name.encode()]), SPIN_UP + MONTHS
    signal, phase = signals.get(name, lambda *_: 0.0), rng.uniform(0, 2 * np.pi)
    anomalies = (rng.gamma(6, size=(steps, STATIONS if name == "neighbours" else 1)) - 6) / 6**0.5
    expected, index = np.zeros_like(anomalies), rng.standard_normal(steps)
    for step in range(1, steps):
        index[step] = 0.7 * index[step - 1] + 0.51**0.5 * index[step]
        if step >= SPIN_UP / 2:
            expected[step] = signal(anomalies[:step], index[:step], phase)
            anomalies[step] += expected[step]
    angles = 2 * np.pi * np.arange(MONTHS)[:, None] / 12 + phase
    means = 80 + 40 * np.sin(angles) + 12 * np.cos(2 * angles)
    rain, best = (
        np.maximum(means * (1 + VARIATION * z[SPIN_UP:]), 0) for z in (anomalies, expected)
    )
    start = pd.Timestamp("1960-01-01")
    records = [Record(f"s{at}", each.round(1), start, MONTHLY) for at, each in enumerate(rain.T)]
    series = [pd.Series(index[SPIN_UP:], records[0].dates, name="index")] * ("index" in name)
    data = records[0] if len(records) == 1 else Network.of("planted", records)
    problem = make_problem(data, test=TEST_MONTHS, indices=Indices.of(series, 1), seed=seed)
    return problem, best[-TEST_MONTHS:]


def search(
    problem: Problem, sampler: str, count: int, known: dict[str, Trial], space: str = "auto"
) -> list[Trial]:
    """Run a study's trials. Those that are `known` from another study are not fitted again."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    bound = load_space(space).bind(problem.shape, problem.record.calendar.period)
    settings, trials = SearchSettings(("rmse",), sampler, count, None), list[Trial]()
    budget = Budget(SearchRequest("", problem.validation, bound, settings, []), trials.append)
    while not budget.is_over:
        for each in budget.next_batch(1):
            if (key := model_key(each.candidate)) not in known:
                trial = run_trial(problem.validation, each.candidate, each.number, each.may_stop)
                known[key] = replace(trial, artifacts={})
            budget.finish(replace(known[key], number=each.number, params=each.candidate.params))
    return sorted((trial for trial in trials if trial.number >= 0), key=lambda trial: trial.number)


def near_copies(trials: list[Trial]) -> int:
    """Count the trials whose RMSE is within 0.02% of an earlier trial's of the same family."""
    done = [(each.family, each.metrics["rmse"]) for each in trials if each.status == "finished"]
    return sum(
        any(family == other and abs(rmse - theirs) <= 2e-4 * theirs for other, theirs in done[:at])
        for at, (family, rmse) in enumerate(done)
    )


def measure(case: tuple[str, int, list[str], list[int]]) -> list[dict[str, object]]:
    """Score each sampler's recommendation after each number of trials of one long study."""
    (name, seed, samplers, counts), rows, known = case, [], dict[str, Trial]()
    problem, best = planted(name, seed)
    observed, normals = problem.test.observed[..., 0], problem.test.climatology.values[..., 0]
    errors = [np.sqrt(np.mean((each - observed) ** 2, axis=0)) for each in (best, normals)]
    attainable = 1 - np.exp(np.mean(np.log(errors[0] / errors[1])))
    with threadpool_limits(1):
        for sampler in samplers:
            trials = search(problem, sampler, max(counts), known)
            for count in counts:
                scores = conclude(problem, trials[:count], recommend="blend").test.metrics
                cost = sum(parse_model(t.model).fit_seconds(problem.shape) for t in trials[:count])
                rows.append(
                    {"signal": name, "seed": seed, "sampler": sampler, "trials": count}
                    | {"attainable": attainable, "skill": scores["skill"], "cost": cost}
                    | {"seconds": sum(trial.seconds for trial in trials[:count])}
                    | {"near-copies": near_copies(trials[:count])}
                    | {"claimed": scores["skill"] > 0 and scores["dm_pvalue"] < ALPHA}
                )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search", description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones were developed on")
    parser.add_argument("--trials", type=int, nargs="+", default=[25, 100, 400])
    parser.add_argument("--signals", nargs="*", choices=SIGNALS, default=list(SIGNALS))
    parser.add_argument("--noise", type=int, default=40, help="records without a signal")
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + max(given.seeds, given.noise))
    cases = [
        (*each, SAMPLERS, given.trials) for each in product(given.signals, seeds[: given.seeds])
    ]
    cases += [(NOISE, seed, SAMPLERS[:1], [DEFAULT_TRIALS]) for seed in seeds[: given.noise]]
    with ProcessPoolExecutor(given.workers) as pool:
        table = pd.DataFrame(row for rows in pool.map(measure, cases) for row in rows)
    noise, table = table[table["signal"] == NOISE], table[table["signal"] != NOISE]
    if len(table):
        means = table.groupby(["trials", "sampler", "signal"]).mean()
        shares = (means["skill"] / means["attainable"]).unstack()
        shares["mean"] = shares.mean(axis=1)
        others = means.groupby(["trials", "sampler"])[["cost", "seconds", "near-copies"]].mean()
        print("Share of the attainable skill, and the cost of the trials:")
        print(shares.join(others).round(3).to_string())
        print("Attainable skill:", means["attainable"].groupby("signal").mean().round(3).to_dict())
    if len(noise):
        print(
            f"Noise: skill claimed in {noise['claimed'].sum()} of {len(noise)} studies; mean skill "
            f"{noise['skill'].mean():+.4f}; near-copies {noise['near-copies'].mean():.1f} on "
            f"average and {noise['near-copies'].max()} at most"
        )


if __name__ == "__main__":
    main()
