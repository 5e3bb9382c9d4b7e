"""Whether regions' intervals hold, and traces keep the dependence, on the four networks.

Usage: python -m benchmarks.regions --data FOLDER

The default model is fitted before the last 120 months. Each network is cut into nine boxes.
"""

import argparse
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from precip_tune.api.backtest import default_part
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.network.network import Network, load_network
from precip_tune.data.network.regions import Region, region_weights
from precip_tune.data.options import ReadOptions
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.request import Request

NETWORKS = ("ceara", "southern_africa", "us_south", "europe")
TEST_MONTHS, LEADS, MOST_STATIONS = 120, 5, 150


def until(network: Network, step: int) -> Network:
    last = network.dates[step - 1]
    return replace(
        network, records=tuple(r.ending(last) for r in network.records if r.start < last)
    )


def boxes(network: Network) -> tuple[Region, ...]:
    north, east = np.quantile(network.positions, np.arange(4) / 3, axis=0).T
    cut = [shapely.box(w, s, e, n) for s, n in pairwise(north) for w, e in pairwise(east)]
    return tuple(Region(str(at), shape) for at, shape in enumerate(cut))


def correlation_gaps(forecast: Forecast) -> np.ndarray:
    """Each station's correlation with its nearest neighbour in the traces, less the record's."""
    network = forecast.model.network
    nearest = KDTree(network.positions).query(network.positions, [2])[1][:, 0]
    record = network.values[network.dates.month == forecast.inputs.origin.month]
    own, theirs = (
        pd.DataFrame(each).corr(min_periods=20).to_numpy()[np.arange(len(network)), nearest]
        for each in (forecast.traces()[:, 0].T, record)
    )
    return (own - theirs)[forecast.table.query("lead == 1")["terciles"] == "distinct"]


def measure(folder: Path) -> str:
    whole = load_network([folder / "rain.csv"], ReadOptions(), Gauges(folder / "gauges.csv"))
    whole = replace(whole, records=whole.records[:: -(-len(whole) // MOST_STATIONS)])
    problem = make_problem(until(whole, len(whole.dates) - TEST_MONTHS))
    model = fit_model(problem, default_part(problem, "auto"))
    whole = replace(whole, records=tuple(r for r in whole.records if r.name in model.network.names))
    regions, cells, gaps = boxes(whole), [], []
    members = region_weights(regions, whole) > 0
    means = pd.DataFrame(
        {
            each.name: pd.DataFrame(whole.values[:, own], whole.dates).mean(axis=1)
            for each, own in zip(regions, members, strict=True)
        }
    )
    for window in (1, 3):
        request, rows = replace(Request.of(LEADS, window), regions=regions), []
        for origin in range(len(whole.dates) - TEST_MONTHS, len(whole.dates), LEADS):
            inputs = replace(model.inputs, network=until(whole, origin))
            rows.append((forecast := Forecast(model, inputs, request)).region_table)
            gaps += [correlation_gaps(forecast)] if window == 1 and len(gaps) < 12 else []
        totals = means.rolling(window).sum().shift(1 - window).stack().rename("observed")
        table = pd.concat(rows).join(totals, on=["date", "station"]).dropna(subset="observed")
        inside = table["observed"].round(2).between(table["lower_80_mm"], table["upper_80_mm"])
        cells.append(f"{inside.mean():.0%}")
    gap = pd.Series(np.concatenate(gaps)).dropna()
    return f"| {folder.name} | {' | '.join(cells)} | {gap.mean():+.2f} | {gap.abs().mean():.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regions", description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    print("| Network | Months inside 80% | Three months | Correlation: mean gap | Its mean size |")
    print("|---|--:|--:|--:|--:|")
    for name in NETWORKS:
        print(measure(data / "networks" / name), flush=True)


if __name__ == "__main__":
    main()
