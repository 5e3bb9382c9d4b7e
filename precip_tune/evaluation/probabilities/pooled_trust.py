"""The trust that a network's stations have earned together."""

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.evaluation.neighbourhood import Seasons, limited
from precip_tune.evaluation.probabilities.trust import earned_trust
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History, take, target_steps

_FEWEST_ORIGINS = 3


def pooled_trust(
    values: Floats,
    like: History,
    target: Target,
    origins: Ints,
    forecasts: Floats,
    normals: Floats,
    dynamical: bool,
) -> Floats:
    """By lead, from the forecasts (origins, stations, leads) that `values` verify.

    `values` has a column for each station, on the seasons of `like`.
    """
    seasons = Seasons.of(values, like.period, like.phase)
    scales = np.sqrt(target.totals(seasons.scales_ahead(origins, target.steps) ** 2))
    foreseen = limited((forecasts - normals) / scales)
    happened = limited((observed_totals(values, origins, target) - normals) / scales)
    return np.array(
        [
            _trust(foreseen[:, :, at], happened[:, :, at], lead + target.window - 1, dynamical)
            for at, lead in enumerate(target.leads)
        ]
    )


def observed_totals(values: Floats, origins: Ints, target: Target) -> Floats:
    """As (origins, stations, leads)."""
    return target.totals(take(values, target_steps(origins, target.steps)).transpose(0, 2, 1))


def _trust(foreseen: Floats, happened: Floats, overlap: int, dynamical: bool) -> float:
    """The stations' evidence counts as far as it is independent."""
    known = ~np.isnan(happened) & ~np.isnan(foreseen)
    foreseen, happened = np.where(known, foreseen, 0.0), np.where(known, happened, 0.0)
    origins, energy = np.count_nonzero(known.any(axis=1)), np.sum(foreseen**2)
    if origins < _FEWEST_ORIGINS or energy == 0:
        return 0.0
    evidence = foreseen * (happened - np.sum(foreseen * happened) / energy * foreseen)
    # The design effect: how much more an origin's evidence varies than independent pieces would.
    shared = np.sum(evidence.sum(axis=1) ** 2) / (np.sum(evidence**2) or 1.0)
    shared *= origins / (origins - 2)
    return earned_trust(foreseen[known], happened[known], overlap * max(shared, 1.0), dynamical)
