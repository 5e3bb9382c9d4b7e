"""statsforecast on a network, on all cores. Runs in the peers' environment.

As for our models, parameters are fitted once before the test period and then held.
"""

import json
import sys
import time
import warnings

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA, AutoETS


def main() -> None:
    warnings.simplefilter("ignore")
    question, answer = json.load(sys.stdin), {}
    rain, test = pd.read_csv(question["path"], index_col=0, parse_dates=True), question["test"]
    training = rain.iloc[:-test]
    normals = training.groupby(training.index.month).mean().loc[rain.index.month]
    filled = rain.fillna(normals.set_axis(rain.index)).where(rain.notna().cummax())
    rows = filled.rename_axis(index="ds", columns="unique_id").stack().rename("y").reset_index()
    for peer in (AutoETS, AutoARIMA):
        began, name = time.perf_counter(), peer.__name__
        made = StatsForecast([peer(season_length=12)], freq="MS", n_jobs=-1).cross_validation(
            1, rows, n_windows=test, refit=False
        )
        table = made.pivot(index="ds", columns="unique_id", values=name).clip(lower=0)
        answer[name] = {"seconds": time.perf_counter() - began, "forecasts": table.to_dict("list")}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
