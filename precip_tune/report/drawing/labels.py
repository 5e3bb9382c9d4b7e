"""Room on a map for a few dots and their names. Places are (x, y), in points on the page."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from precip_tune.core.arrays import Floats

NAME_SIZE = 6
_LETTER_WIDTH = 0.68 * NAME_SIZE
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS = (3, 12)  # between a dot and its name, which a line joins
_MOST_ROUNDS = 50


def apart(places: Floats, diameter: float) -> Floats:
    """The dots, moved only as far as it takes for none to cover another."""
    places = places.copy()
    for _ in range(_MOST_ROUNDS):
        before = places.copy()
        for one, other in combinations(places, 2):
            if (distance := np.hypot(*(other - one))) < 0.999 * diameter:
                direction = (other - one) / distance if distance else np.array([1.0, 0.0])
                one -= direction * (diameter - distance) / 2
                other += direction * (diameter - distance) / 2
        if np.array_equal(places, before, equal_nan=True):
            break
    return places


def name_offsets(
    places: Floats, names: Sequence[str], diameter: float, frame: Floats
) -> Iterator[Floats]:
    """From each dot to the middle of its name, where that covers least and stays in the frame."""
    middles, halves = places, np.full(places.shape, diameter / 2 + 1)
    for place, name in zip(places, names, strict=True):
        half = np.array([_LETTER_WIDTH * len(name), NAME_SIZE + 2]) / 2
        offsets = np.vstack([_SIDES * (half + diameter / 2 + gap) for gap in _GAPS])
        overlaps = np.maximum(half + halves - np.abs(place + offsets[:, None] - middles), 0)
        outside = np.maximum(np.abs(place + offsets - frame / 2) + half - frame / 2, 0)
        covered = np.nansum(overlaps.prod(axis=2), axis=1) + outside @ (2 * half[::-1])
        best = offsets[np.nan_to_num(covered).argmin()]
        middles, halves = np.vstack([middles, place + best]), np.vstack([halves, half])
        yield best
