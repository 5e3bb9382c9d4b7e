"""The order in which a network's stations are added to samples."""

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.evaluation.neighbourhood import Seasons
from precip_tune.forecasters.panel import Panel


def sampling_order(panel: Panel, positions: Floats, sound: Bools) -> Ints:
    """Order the sound stations so that every beginning covers the region, and then the others.

    Without positions, a station's place is where it lies along the rain's two main patterns.
    """
    points = positions[sound]
    if np.isnan(points).any():
        anomalies = np.nan_to_num(Seasons.of(panel).anomalies(panel.values)[:, sound])
        _, sizes, patterns = np.linalg.svd(anomalies, full_matrices=False)
        points = patterns[:2].T * sizes[:2]
    spread = np.flatnonzero(sound)[_spread_order(points, np.random.default_rng(0))]
    return np.r_[spread, np.flatnonzero(~sound)]


def _spread_order(points: Floats, chance: np.random.Generator) -> Ints:
    """Order points so that the region's two halves alternate, and so on within each half."""
    if len(points) < 2:
        return np.arange(len(points))
    along = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    order = np.empty(len(points), dtype=np.int64)
    for turn, half in enumerate(np.array_split(along[:: 2 * chance.integers(2) - 1], 2)):
        order[turn::2] = half[_spread_order(points[half], chance)]
    return order
