"""Scores of an event's forecast probabilities. An observation is 1 for an event, and else 0."""

import math

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Floats, Ints


def brier(chances: Floats, observed: Floats) -> float:
    """Return the Brier score: mean((p - o)^2)."""
    return float(np.mean((chances - observed) ** 2)) if len(chances) else math.nan


def roc_curve(chances: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Return the false-alarm rates and hit rates, as the warning threshold falls from 1 to 0."""
    levels = np.unique(-chances, return_inverse=True)[1]
    alarms, hits = (
        np.r_[0, np.bincount(levels, each).cumsum()] for each in (1 - observed, observed)
    )
    with np.errstate(invalid="ignore"):
        return alarms / alarms[-1], hits / hits[-1]


def roc_area(chances: Floats, observed: Floats) -> float:
    """Return how often an event got a higher probability than a non-event; 0.5 is no skill."""
    return float(roc_areas(chances, observed > 0, np.zeros(len(chances), np.int64), 1)[0])


def roc_areas(chances: Floats, is_event: Bools, groups: Ints, count: int) -> Floats:
    """Return the ROC area of each of `count` numbered groups; NaN where all or none are events."""
    right, pairs = _ordered_pairs(chances, is_event, groups, count)
    return right / np.where(pairs > 0, pairs, np.nan)


def generalised_roc_areas(chances: Floats, terciles: Floats, groups: Ints, count: int) -> Floats:
    """Return how often the wetter of two observed classes had the wetter forecast, by group.

    This is the score of Mason and Weigel (2009) for the chances of three ordered classes.
    """
    # A draw from one forecast is likelier above than below another's exactly if this is larger.
    wetness = (1 - chances[:, 0]) / np.maximum(1 - chances[:, 2], 1e-12)
    right, pairs = np.sum(
        [
            _ordered_pairs(wetness[both], terciles[both] == wetter, groups[both], count)
            for third, wetter in ((0, 2), (1, 2), (2, 1))
            for both in [terciles != third]
        ],
        axis=0,
    )
    return np.asarray(right / np.where(pairs > 0, pairs, np.nan))


def _ordered_pairs(signals: Floats, is_event: Bools, groups: Ints, count: int) -> Floats:
    """Count the pairs of an event and a non-event: those in the right order, and all."""
    ranks = pd.Series(signals.round(9)).groupby(groups).rank().to_numpy()
    events, others, sums = (
        np.bincount(groups, each, count) for each in (is_event, ~is_event, ranks * is_event)
    )
    return np.array([sums - events * (events + 1) / 2, events * others], dtype=float)
