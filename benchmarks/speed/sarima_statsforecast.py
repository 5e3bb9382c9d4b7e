"""Run in the peers' environment: time statsforecast's ARIMA, with its defaults, on each case."""

import json
import sys
import time
import warnings

import numpy as np
from statsforecast.models import ARIMA


def fit(values: list[float], order: list[int]) -> dict | None:
    model = ARIMA(tuple(order[:3]), 12, tuple(order[3:]), include_mean=False)
    start = time.process_time()
    try:
        model.fit(np.array(values))
    except (ValueError, RuntimeError, np.linalg.LinAlgError):
        return None
    seconds = time.process_time() - start
    return {"seconds": seconds, "coefficients": list(model.model_["coef"].values())}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = json.load(sys.stdin)
    fit(*cases[0])  # pays for whatever loads on first use
    json.dump([fit(*case) for case in cases], sys.stdout)
