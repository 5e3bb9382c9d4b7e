"""Calibrated hindcasts on six regions' last 12 years and one catchment's months; and beside CPT.

Usage: python -m benchmarks.hindcasts --data FOLDER [--develop] [--model SPACE]

One configuration serves all: the defaults of the space `hindcast`, refitted every year. `--develop`
scores only what may be used to choose settings: Tanzania, Bangladesh and the others' earlier years.
"""

import argparse
import warnings
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from precip_tune.api.backtest import default_part, run_backtest
from precip_tune.api.problems import Framing
from precip_tune.data.formats.cpt import cpt_fields
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.hindcasts.read import load_hindcasts
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.network.network import Network, load_network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import load_record
from precip_tune.evaluation.backtesting.cross_validation import cross_validated
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.metrics.pooling import geometric_mean
from precip_tune.study.settings import Compute

TEST_YEARS = 12
DRIEST = 0.15  # of the region's mean rain
MOST_CELLS = 400  # of a grid, evenly spaced in its order
LEFT_OUT_YEARS = 3  # in CPT's protocol
SHUFFLES = 20


class Region(NamedTuple):
    observed: str
    hindcasts: str
    reading: dict[str, Any]
    is_for_development: bool = False


SST = "hindcasts/cfsv2_sst_fma.tsv.gz"
REGIONS = {
    "Tanzania, OND": Region(
        "hindcasts/tanzania_ond/observed.nc", "hindcasts/tanzania_ond/models/*", {}, True
    ),
    "India, JJA": Region(
        "hindcasts/india_jja/observed.nc", "hindcasts/india_jja/models/*", {"units": "mm"}
    ),
    "South Asia, OND": Region(
        "hindcasts/south_asia_ond/observed.nc",
        "hindcasts/south_asia_ond/models/*",
        {"units": "mm/month", "seasons": "OND"},
    ),
    "Bangladesh, DJF": Region(
        "hindcasts/bangladesh_djf/observed.tsv",
        "hindcasts/bangladesh_djf/models/*",
        {"units": "mm"},
        True,
    ),
    "Ceará, FMA": Region("networks/ceara/rain.csv", SST, {"seasons": "FMA"}),
    "US South, FMA": Region("networks/us_south/rain.csv", SST, {"seasons": "FMA"}),
}


def read_region(data: Path, region: Region) -> tuple[Network, list[Hindcast]]:
    file = data / region.observed
    gauges = Gauges(file.with_name("gauges.csv")) if file.suffix == ".csv" else None
    network = load_network([file], ReadOptions(**region.reading), gauges)
    means = np.nanmean(network.values, axis=0)
    wet = [
        each
        for each, mean in zip(network.records, means, strict=True)
        if mean > DRIEST * means.mean()
    ]
    sample = tuple(wet[:: -(-len(wet) // MOST_CELLS)])
    return replace(network, records=sample), load_hindcasts(sorted(data.glob(region.hindcasts)))


def framed(network: Network, hindcasts: list[Hindcast], test: int) -> Problem:
    framing = Framing.of(test=test, refit=1)
    indices = replace(framing.indices, hindcasts=tuple(hindcasts))
    return replace(framing, indices=indices).problem(network)


def earlier_years(problem: Problem, hindcasts: list[Hindcast]) -> Problem:
    last = problem.network.dates[problem.split.test_start - 1]
    network = replace(
        problem.network, records=tuple(each.ending(last) for each in problem.network.records)
    )
    covered = problem.panel.surroundings.covered(np.arange(problem.split.test_start), 0).sum()
    return framed(network, hindcasts, min(covered - 15, TEST_YEARS))


def row(name: str, span: str, stations: int, metrics: pd.Series, climatology: pd.Series) -> str:
    return (
        f"| {name} | {stations} | {span} | {1 - metrics['skill']:.3f} | "
        f"{metrics['dm_pvalue']:.3f} | "
        f"{metrics['coverage_80']:.1%} | {metrics['rpss']:+.3f} | {climatology['rpss']:+.3f} |"
    )


def shuffled_coverage(data: Path, region: Region, model: str) -> list[float]:
    """The share inside the 80% interval when the years, each with its hindcasts, change places."""
    network, hindcasts = read_region(data, region)
    years = network.dates.year.to_numpy()
    targets = [1970 + each.firsts // 12 for each in hindcasts]
    common = reduce(np.intersect1d, targets, years)
    rng, shares = np.random.default_rng(0), []
    for _ in range(SHUFFLES):
        sources = dict(zip(common, rng.permutation(common), strict=True))
        records = tuple(_shuffled(each, each.dates.year, sources) for each in network.records)
        moved = [_shuffled(*each, sources) for each in zip(hindcasts, targets, strict=True)]
        problem = framed(replace(network, records=records), moved, TEST_YEARS)
        result = run_backtest(problem, model, look_ahead=False, compute=Compute.of())
        shares.append(result.metrics["coverage_80"])
    return shares


def _shuffled(yearly: Any, years: Any, sources: dict[int, int]) -> Any:
    rows = {year: row for row, year in enumerate(years)}
    return replace(yearly, values=yearly.values[[rows[sources.get(each, each)] for each in years]])


def beside_cpt(data: Path, model: str) -> tuple[float, float]:
    """Ours and CPT's, each year forecast without it and its two neighbours, as CPT does."""
    network, hindcasts = read_region(data, REGIONS["Bangladesh, DJF"])
    problem = framed(network, hindcasts, TEST_YEARS)
    file = data / "hindcasts/bangladesh_djf/cpt_cross_validated.tsv"
    theirs = _cpt_values(file, problem.network)
    problem, ours = cross_validated(problem, default_part(problem, model), LEFT_OUT_YEARS)
    errors = np.nanmean((theirs - problem.network.values) ** 2, axis=0) ** 0.5
    return 1 - ours.metrics["skill"], geometric_mean(errors) / ours.climatology["rmse"]


def _cpt_values(file: Path, network: Network) -> np.ndarray:
    """They may be negative, so they are not read as a record."""
    [dataset] = cpt_fields(inspect_text(file, None))
    [field] = dataset.data_vars.values()
    return np.column_stack(
        [field.sel(Y=north, X=east).to_numpy() for north, east in network.positions]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.hindcasts", description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--develop", action="store_true")
    parser.add_argument("--model", default="hindcast")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| Set | Stations | Test period | RMSE ratio | DM p | Inside 80% | RPSS | Climatology's |"
    )
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    found = []
    for name, region in REGIONS.items():
        network, hindcasts = read_region(given.data, region)
        problem = framed(network, hindcasts, TEST_YEARS)
        if given.develop and not region.is_for_development:
            problem = earlier_years(problem, hindcasts)
        result = run_backtest(problem, given.model, look_ahead=False, compute=Compute.of())
        print(
            row(name, problem.test_span, len(problem.network), result.metrics, result.climatology),
            flush=True,
        )
        found.append(
            (
                1 - result.metrics["skill"],
                result.metrics["coverage_80"],
                result.metrics["rpss"],
                result.climatology["rpss"],
            )
        )
    ratios, coverage, rpss, usual = np.array(found).T
    print(
        f"| All six | | | {geometric_mean(ratios):.3f} | | {coverage.mean():.1%} | "
        f"{rpss.mean():+.3f} | {usual.mean():+.3f} |"
    )
    record = load_record(given.data / "hindcasts/uk_monthly/observed.csv")
    record = replace(record, values=record.values[:-120]) if given.develop else record
    problem = Framing.of(test=120, hindcast=given.data / "hindcasts/uk_monthly/seas5.csv").problem(
        record
    )
    result = run_backtest(problem, given.model, look_ahead=False, compute=Compute.of())
    print(row("UK, each month", problem.test_span, 1, result.metrics, result.climatology))
    ours, theirs = beside_cpt(given.data, given.model)
    print(
        f"\nBangladesh, leaving {LEFT_OUT_YEARS} years out: precip-tune {ours:.3f}, CPT "
        f"{theirs:.3f}"
    )
    shares = shuffled_coverage(given.data, REGIONS["Tanzania, OND"], given.model)
    print(f"Tanzania, years shuffled: {np.mean(shares):.0%} ± {100 * np.std(shares):.0f} inside")


if __name__ == "__main__":
    main()
