"""Whether a model's tercile chances come true, on the panel and on the four networks."""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.networks.__main__ import INDICES, NETWORKS
from benchmarks.skill.panel import TEST_MONTHS, read_station, stations
from precip_tune.api.backtest import default_part
from precip_tune.api.problems import Framing
from precip_tune.core.errors import InputError
from precip_tune.data.network.network import load_network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import load_record
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem

ROWS = ("months", "years", *NETWORKS)
STATIONS = 70  # about so many of each network
EDGES = (0.2, 0.3, 0.4, 0.5, 0.6)
BINS = ("Under 20%", "20-30%", "30-40%", "40-50%", "50-60%", "60% or more")
SCORES = ("n", "rpss", "climatology_rpss", "coverage_80", "coverage_95")

Result = dict[str, Any]


def problems_of(data: Path, row: str) -> Iterator[Problem]:
    """Give a network with six indices, or each record of the panel in months or in years."""
    if row in NETWORKS:
        network = load_network([data / "networks" / row / "rain.csv"], ReadOptions(), None)
        sample = replace(network, records=network.records[:: round(len(network) / STATIONS)])
        yield Framing.of(test=TEST_MONTHS, index=[data / each for each in INDICES]).problem(sample)
        return
    for station in stations(data):
        if row == "months":
            yield make_problem(load_record(read_station(data, station, False)), test=TEST_MONTHS)
            continue
        try:
            years = load_record(data / "panel" / f"{station}.csv", ReadOptions(period="annual"))
            yield make_problem(years)
        except InputError as error:
            print(f"Left out: {error}")


def result_of(problem: Problem, model: str) -> Result:
    """Give the scores, and each stated chance of an outer tercile with whether it happened."""
    test = evaluate_on_test(problem, default_part(problem, model))
    frame = test.frame(problem).dropna(subset="observed").query("terciles == 'distinct'")
    below, above = frame.observed < frame.tercile_low_mm, frame.observed > frame.tercile_high_mm
    return {
        **{name: test.metrics[name] for name in SCORES},
        "stated": [*frame.p_below, *frame.p_above],
        "happened": [*below, *above],
    }


def reliability(
    results: list[Result], edges: tuple[float, ...] = EDGES, bins: tuple[str, ...] = BINS
) -> pd.DataFrame:
    """For each bin: the cases, the stated and observed frequencies, and their 95% sampling error.

    That error is the binomial one, or the one between records if it is larger: a record's cases
    share its terciles and its wet and dry decades.
    """
    cases = pd.concat(
        pd.DataFrame({"record": number, "stated": each["stated"], "happened": each["happened"]})
        for number, each in enumerate(results)
    ).astype(float)
    rows = {}
    for place, group in cases.groupby(np.digitize(cases.stated, edges)):
        misses = group.happened - group.stated
        between = np.square((misses - misses.mean()).groupby(group.record.to_numpy()).sum()).sum()
        variance = max((group.stated * (1 - group.stated)).sum(), between)
        rows[bins[place]] = {
            "cases": len(group),
            "stated": group.stated.mean(),
            "observed": group.happened.mean(),
            "error": 1.96 * np.sqrt(variance) / len(group),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.assign(agrees=(table.observed - table.stated).abs() <= table.error)


def table_cells(table: pd.DataFrame, bins: tuple[str, ...] = BINS) -> list[str]:
    cells = dict.fromkeys(bins, "-")
    for row in table.itertuples():
        text = f"{100 * row.stated:.0f} → {100 * row.observed:.0f} ± {100 * row.error:.0f}"
        cells[row.Index] = f"{text if row.agrees else f'**{text}**'} ({row.cases})"
    return list(cells.values())


def table_row(name: str, results: list[Result]) -> list[str]:
    scores, table = pd.DataFrame(results), reliability(results)
    misses = table.observed - table.stated
    bias = np.average(misses, weights=table.cases)
    cells = dict.fromkeys(BINS, "-")
    for row in table.itertuples():
        cells[row.Index] = f"{100 * row.stated:.0f} → {100 * row.observed:.0f} ({row.cases})"
    return [
        name,
        *cells.values(),
        f"{scores.rpss.mean():+.3f}",
        *(f"{np.average(scores[f'coverage_{n}'], weights=scores.n):.0%}" for n in (80, 95)),
        f"{scores.climatology_rpss.mean():+.3f}",
        f"{100 * bias:+.1f}",
        f"{1e4 * np.average(misses**2, weights=table.cases):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reliability", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds panel/ and networks/")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--model", default="auto", help="a space, whose defaults are scored")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    header = ["Records", *BINS, "RPSS", "In 80%", "In 95%", "Climatology's RPSS"]
    header += ["Happened less stated, in points", "Brier's reliability term, times 10,000"]
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in given.rows:
        results = [result_of(problem, given.model) for problem in problems_of(given.data, row)]
        print(f"| {' | '.join(table_row(row, results))} |", flush=True)


if __name__ == "__main__":
    main()
