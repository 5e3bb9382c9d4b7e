"""How often each test rejects at 5% when there is nothing to find, in seeded simulations."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.checks import residual_checks
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.diagnostics.stationarity import adf
from precip_tune.metrics.confidence_set import confidence_pvalues
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.multiple_tests import adjusted_pvalues

Generator = np.random.Generator
# (origins, steps ahead)
SHAPES = ((8, 1), (24, 1), (120, 1), (24, 3), (120, 3), (24, 12), (48, 12), (120, 12), (300, 12))


def _errors(rng: Generator, models: int, origins: int, lead: int) -> Floats:
    """Equally good forecasts of a random walk, as (models, origins, leads): the most overlap."""
    shocks = rng.standard_normal((models, origins + lead))
    return shocks[:, np.arange(origins)[:, None] + np.arange(lead)].cumsum(axis=-1)


def one_lead(rng: Generator, origins: int, lead: int) -> float:
    return diebold_mariano(np.zeros(origins), *_errors(rng, 2, origins, lead)[..., -1], lead).pvalue


def pooled_leads(rng: Generator, origins: int, lead: int) -> float:
    return diebold_mariano(np.zeros((origins, lead)), *_errors(rng, 2, origins, lead), lead).pvalue


def skewed_totals(rng: Generator, origins: int, lead: int) -> float:
    """One forecast of gamma rain is as much too wet as the other is too dry."""
    totals = np.convolve(rng.gamma(2, 1, origins + lead - 1), np.ones(lead), "valid")
    mean = np.full(origins, 2.0 * lead)
    return diebold_mariano(totals, mean + 1, mean - 1, lead).pvalue


def confidence_set(rng: Generator, origins: int, lead: int) -> float:
    """Whether any of 20 equal models is dropped."""
    losses = _errors(rng, 20, origins, lead)[..., -1].T ** 2
    return float(confidence_pvalues(losses, lead, rng, resamples=400).min())


def network(rng: Generator, origins: int, lead: int) -> float:
    """Whether any of 20 stations, whose errors are correlated, is said to differ."""
    errors = _errors(rng, 42, origins, lead)[..., -1].reshape(21, 2, origins)
    pairs = errors[0] + errors[1:]
    pvalues = [diebold_mariano(np.zeros(origins), *pair, lead).pvalue for pair in pairs]
    return float(adjusted_pvalues(np.array(pvalues)).min())


TESTS: dict[str, Callable[[Generator, int, int], float]] = {
    "Diebold-Mariano, one lead": one_lead,
    "Diebold-Mariano, leads pooled": pooled_leads,
    "Diebold-Mariano, skewed totals": skewed_totals,
    "Confidence set of 20 models": confidence_set,
    "Any of 20 stations": network,
}


def size(pvalue_of: Callable[[Generator], float], runs: int) -> float:
    """The share of runs that reject; NaN if the test gives no p-value."""
    rng = np.random.default_rng(0)
    return _rejected(pd.Series([pvalue_of(rng) for _ in range(runs)]))


def residual_sizes(origins: int, lead: int, runs: int) -> dict[str, float]:
    """Of the tests of `diagnose`, on normal errors; for ADF, on a random walk."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(runs):
        errors = lfilter(np.ones(lead), 1, rng.standard_normal(origins + lead))[lead:]
        findings = [*residual_checks(errors, 12, lead), adf(errors.cumsum()[::lead])]
        rows.append({each.title: each.pvalue for each in findings})
    return {name: _rejected(column) for name, column in pd.DataFrame(rows).items()}


def _rejected(pvalues: pd.Series) -> float:
    return float((pvalues.dropna() < ALPHA).mean())


def _rows(runs: int) -> Iterator[tuple[str, list[float]]]:
    for name, test in TESTS.items():
        yield name, [size(partial(test, origins=n, lead=lead), runs) for n, lead in SHAPES]
    table = pd.DataFrame([residual_sizes(*shape, runs // 2) for shape in SHAPES])
    yield from ((str(name), column.tolist()) for name, column in table.items())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sizes", description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="half as many for those of diagnose")
    print(f"| Origins, steps ahead | {' | '.join(f'{n}, {lead}' for n, lead in SHAPES)} |")
    print("|---" + "|--:" * len(SHAPES) + "|")
    for name, sizes in _rows(parser.parse_args().runs):
        cells = ["-" if np.isnan(each) else f"{100 * each:.1f}" for each in sizes]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
