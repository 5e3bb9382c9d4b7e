"""How much of a model's departure from climatology its probabilities may take."""

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.probabilities.distribution import Departures
from precip_tune.evaluation.target import Target

# A priori most models of rainfall have no skill, and the rest a low correlation. So a short run of
# luck, such as that of the best of many trials, earns little, while a long run earns it all.
# Dynamical models are known to have skill in many places, so they need less proof.
_NO_SKILL = {False: 0.7, True: 0.2}
_USUAL_CORRELATION = {False: 0.1, True: 0.4}
_STEPS = 20  # of the slope, from 0 to 1
STEEPEST = 2  # a heavily penalised model's departures are too small, so it may earn more than 1
_FEWEST = 3


def shrinkage_weights(
    past: Departures, target: Target, dynamical: bool, steepest: int = STEEPEST
) -> Floats:
    """Return, by lead, the weight that the stations' verified forecasts have earned together."""
    known = ~np.isnan(past.observed)
    observed = np.where(known, past.observed, 0.0)
    # So that a station with a gross value, or with wild forecasts, does not rule.
    sizes = np.sqrt((past.predicted**2 + observed**2).sum(axis=0) / np.maximum(known.sum(0), 1))
    predicted, observed = np.array([past.predicted, observed]) / np.where(sizes > 0, sizes, 1.0)
    weights = []
    for at, lead in enumerate(target.leads):
        pair, used = (predicted[:, :, at], observed[:, :, at]), known[:, :, at]
        origins = int(np.count_nonzero(used.any(axis=1)))
        if origins < _FEWEST or not pair[0].any():
            weights.append(0.0)
            continue
        shared = 1 + max(design_effect(*pair) - 1, 0.0) * origins / (origins - 2)
        overlap = (lead + target.window - 1) * shared
        weights.append(posterior_slope(pair[0][used], pair[1][used], overlap, dynamical, steepest))
    return np.array(weights)


def design_effect(predicted: Floats, observed: Floats) -> float:
    """Return how much more an origin's (row) evidence varies than independent stations' would."""
    evidence = predicted * (
        observed - np.sum(predicted * observed) / np.sum(predicted**2) * predicted
    )
    return float(np.sum(evidence.sum(axis=1) ** 2) / (np.sum(evidence**2) or 1.0))


def posterior_slope(
    predicted: Floats, observed: Floats, overlap: float, dynamical: bool = False, steepest: int = 1
) -> float:
    """Return the posterior mean of the slope of observed departures on forecast ones, from 0 up.

    Each run of `overlap` successive forecasts counts as one piece of evidence.
    """
    if len(observed) < _FEWEST or np.ptp(observed) == 0:
        return 0.0
    predicted, observed = predicted - predicted.mean(), observed - observed.mean()
    size, match = np.array([predicted @ predicted, predicted @ observed]) / (observed @ observed)
    slopes = np.arange(steepest * _STEPS + 1) / _STEPS
    unexplained = np.maximum(1 - 2 * slopes * match + slopes**2 * size, 1e-12)
    likelihood = -(len(observed) - 1) / (2 * overlap) * np.log(unexplained)
    prior = np.log(np.where(slopes > 0, (1 - _NO_SKILL[dynamical]) / _STEPS, _NO_SKILL[dynamical]))
    evidence = likelihood + prior - slopes * np.sqrt(size) / _USUAL_CORRELATION[dynamical]
    weights = np.exp(evidence - evidence.max())
    return float(weights @ slopes / weights.sum())
