"""statsforecast's forecasts of each record's test period. Runs in the peers' own environment.

    python benchmarks/skill/peers.py DATA RESULTS (test | development) STATION...

As for our models, parameters are fitted once before the test period and then held, while the model
keeps reading new months. Twelve leads from every origin serve all the passes.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from panel import HORIZON, TEST_MONTHS, read_station, write_result
from statsforecast.models import AutoARIMA, AutoETS

PEERS = {"AutoARIMA": AutoARIMA, "AutoETS": AutoETS}


def peer_forecasts(record: pd.Series) -> dict[str, list[list[float]]]:
    training = record.iloc[:-TEST_MONTHS]
    normals = training.groupby(training.index.month).mean()
    values = record.where(record.notna(), normals[record.index.month].to_numpy()).to_numpy()
    forecasts = {}
    for name, peer in PEERS.items():
        model = peer(season_length=12).fit(values[: len(training)])
        rows = [
            model.forward(values[:origin], h=HORIZON)["mean"]
            for origin in range(len(training), len(values))
        ]
        forecasts[name] = np.maximum(rows, 0).tolist()
    return forecasts


def main(data: Path, results: Path, period: str, stations: list[str]) -> None:
    warnings.simplefilter("ignore")
    for station in stations:
        path = results / "peers" / f"{station}.json"
        if not path.exists():
            record = read_station(data, station, period == "development")
            write_result(path, json.dumps(peer_forecasts(record)))
            print(f"peers: {station}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], sys.argv[4:])
