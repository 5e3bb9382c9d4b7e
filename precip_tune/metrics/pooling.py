"""Pooling the stations' scores into the scores of a network."""

import math
from collections.abc import Mapping

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.metrics.direction import ERRORS

_SKILLS = ("skill", "crpss", "rpss", "climatology_rpss")
_COUNTS = ("n", "n_dry", "n_dry_forecast")


def pooled_scores(by_station: Mapping[str, Floats]) -> dict[str, float]:
    """Pool each score over the stations at which it is defined.

    Errors are geometric means, so that their ratio to climatology's is the geometric mean of the
    stations' ratios; a skill is one minus that. Counts are sums, coverage is over all forecasts,
    and the rest are medians.
    """
    counts, scores = by_station["n"], dict[str, float]()
    for name, column in by_station.items():
        known = np.isfinite(column)
        if name in _COUNTS:
            scores[name] = int(column[known].sum())
        elif known.sum() < 2:
            scores[name] = float(column[known][0]) if known.any() else math.nan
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
    """Return the geometric mean of the positive values, or 0 if none. One zero would make it 0."""
    positive = values[values > 0]
    return float(np.exp(np.log(positive).mean())) if len(positive) else 0.0
