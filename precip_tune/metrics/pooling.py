"""A network's scores from its stations'."""

import math

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.metrics.direction import ERRORS

_SKILLS = ("skill", "crpss", "rpss", "climatology_rpss")
_COUNTS = ("n", "n_dry", "n_dry_forecast")


def pooled_scores(by_station: pd.DataFrame) -> dict[str, float]:
    """Of a row for each station. One at which a score is undefined is left out of that score.

    Errors are geometric means, so that their ratio to climatology's is the geometric mean of the
    stations' ratios; a skill is one minus that. Counts are sums, coverage is over all forecasts,
    and the rest are medians.
    """
    counts, scores = by_station["n"].to_numpy(float), {}
    for name, column in zip(by_station.columns, by_station.to_numpy(float).T, strict=True):
        known = np.isfinite(column)
        if name in _COUNTS:
            scores[name] = float(column[known].sum())
        elif not known.any():
            scores[name] = math.nan
        elif name in _SKILLS:
            scores[name] = 1 - geometric_mean(1 - column[known])
        elif name in ERRORS or name.startswith("rmse_lead_"):
            scores[name] = geometric_mean(column[known])
        elif name.startswith("coverage_"):
            scores[name] = float(np.average(column[known], weights=counts[known]))
        else:
            scores[name] = float(np.median(column[known]))
    return scores


def geometric_mean(values: Floats) -> float:
    """Without the zeros, one of which would decide it; 0 if there is nothing else."""
    positive = values[values > 0]
    return float(np.exp(np.log(positive).mean())) if len(positive) else 0.0
