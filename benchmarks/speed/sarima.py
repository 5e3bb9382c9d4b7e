"""SARIMA fits on 600 months beside statsmodels and statsforecast, with and without gaps.

Each order is fitted to a different record. No contestant fits a constant, as that is statsmodels'
default, so the records are centred.
"""

import warnings
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

from benchmarks.speed.harness import Bench, Result, cpu_seconds, progress
from benchmarks.speed.sarima_judge import SEASON, exact_log_likelihood
from precip_tune.core.arrays import Floats
from precip_tune.forecasters.history import History
from precip_tune.forecasters.sarima import part

LENGTH = 600
GAPS = 30  # single months at random: a run of as many costs us less
ORDERS = [
    tuple(map(int, digits))  # p, d, q, P, D, Q
    for digits in (
        *("011011", "100011", "001011", "101011", "100100", "101101", "200200", "111011"),
        *("111111", "211111", "012012", "200210", "202011", "201111", "300111", "212111"),
        *("102201", "311211", "302212", "313212"),
    )
]
ALLOWED_SHORTFALL = 0.1
NEEDED_SHARE = 0.95

Fit = dict[str, Any]  # seconds and coefficients


class Case(NamedTuple):
    record: str
    values: Floats
    order: tuple[int, ...]


def measure(bench: Bench) -> Iterator[Result]:
    records = bench.complete_records(LENGTH)
    for gaps in (0, GAPS):
        cases = make_cases(records, gaps)
        work = f"SARIMA fit, {LENGTH} months, {gaps or 'no'} gaps"
        progress(f"  {work}")
        question = [[case.values.tolist(), case.order] for case in cases]
        statsforecast = bench.ask_peer(Path(__file__).with_stem("sarima_statsforecast"), question)
        ours = [fit_ours(case) for case in cases]
        statsmodels = [fit_statsmodels(case) for case in cases]
        yield compare(work, "statsmodels", 100, cases, ours, statsmodels)
        yield compare(work, "statsforecast", 10, cases, ours, statsforecast)


def make_cases(records: dict[str, Floats], gaps: int) -> list[Case]:
    rng, cases = np.random.default_rng(0), []
    names = list(records)[:: -1 if gaps else 1]
    for order, name in zip(ORDERS, cycle(names)):
        values = records[name] - records[name].mean()
        values[1 + rng.choice(LENGTH - 2, gaps, replace=False)] = np.nan
        cases.append(Case(name, values, order))
    return cases


def fit_ours(case: Case) -> Fit:
    model = part.Sarima(**dict(zip("pdqPDQ", case.order, strict=True)), constant=False)
    history = History.of(case.values, SEASON)

    def fit_afresh() -> part.FittedSarima:
        part.forget_fits()
        return model.fit(history, 1, 0)

    seconds, fitted = cpu_seconds(fit_afresh, repeats=3)  # the median leaves out loading kernels
    return {"seconds": seconds, "coefficients": fitted.coefficients[0].tolist()}


def fit_statsmodels(case: Case) -> Fit | None:
    """At its fastest: no variance to search for, no results object, and differences taken first.

    Differencing first would double each gap and give another likelihood, so only without gaps.
    """
    p, d, q, *seasonal = case.order

    def fit() -> Floats:
        model = SARIMAX(
            case.values,
            order=(p, d, q),
            seasonal_order=(*seasonal, SEASON),
            simple_differencing=not np.isnan(case.values).any(),
            concentrate_scale=True,
        )
        return model.fit(disp=False, return_params=True)

    with warnings.catch_warnings(record=True):
        try:
            seconds, coefficients = cpu_seconds(fit)
        except np.linalg.LinAlgError:
            return None
    return {"seconds": seconds, "coefficients": coefficients.tolist()}


def compare(
    work: str, peer: str, target: int, cases: list[Case], ours: list[Fit], theirs: list[Fit | None]
) -> Result:
    rows = []
    for case, our_fit, their_fit in zip(cases, ours, theirs, strict=True):
        if their_fit is not None:
            mine, other = (
                exact_log_likelihood(case.values, case.order, np.array(fit["coefficients"]))
                for fit in (our_fit, their_fit)
            )
            seconds = {"our_seconds": our_fit["seconds"], "their_seconds": their_fit["seconds"]}
            gain = mine - other if np.isfinite(mine) else -np.inf
            rows.append({"record": case.record, "order": case.order, **seconds, "gain": gain})
    close = sum(row["gain"] >= -ALLOWED_SHORTFALL for row in rows)
    higher = sum(row["gain"] > ALLOWED_SHORTFALL for row in rows)
    failed = f"; {peer} failed in {len(cases) - len(rows)}" * (len(rows) < len(cases))
    return Result(
        work,
        peer,
        [row["their_seconds"] / row["our_seconds"] for row in rows],
        target,
        agreement=f"log-likelihood at most {ALLOWED_SHORTFALL} lower in {close} of {len(rows)} "
        f"fits, higher in {higher}{failed}",
        agrees=close >= NEEDED_SHARE * len(rows),
        details={"fits": rows},
    )
