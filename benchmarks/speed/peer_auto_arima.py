"""The seconds of one statsforecast AutoARIMA fit on each series. Runs among the peers."""

import json
import sys
import time

import numpy as np
from statsforecast.models import AutoARIMA


def seconds(values):
    began = time.perf_counter()
    AutoARIMA(season_length=12).fit(np.array(values))
    return time.perf_counter() - began


if __name__ == "__main__":
    series = json.load(sys.stdin)
    seconds(series[0][:60])  # any first-call costs are not the fit's
    json.dump([seconds(values) for values in series], sys.stdout)
