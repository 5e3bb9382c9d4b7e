"""Room on a map for a few dots. Places are (x, y), in points on the page."""

from itertools import combinations

import numpy as np

from precip_tune.core.arrays import Floats

_MOST_ROUNDS = 200


def apart(places: Floats, diameter: float) -> Floats:
    """Return the dots, moved only as far as it takes for none to cover another."""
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
