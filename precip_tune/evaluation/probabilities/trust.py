"""How much of a model's departure from climatology its probabilities may take."""

import numpy as np

from precip_tune.core.arrays import Floats

# A priori most models of rainfall have no skill, and the rest a low correlation. So a short run of
# luck, such as that of the best of many trials, earns little, while a long run earns full trust.
# Dynamical models are known to have skill in many places, so they need less proof.
_NO_SKILL = {False: 0.7, True: 0.2}
_USUAL_CORRELATION = {False: 0.1, True: 0.4}
_STEPS = 20
_SLOPES = np.arange(_STEPS + 1) / _STEPS
_FEWEST = 3


def earned_trust(
    foreseen: Floats, happened: Floats, overlap: float, dynamical: bool = False
) -> float:
    """The posterior mean, from 0 to 1, of the slope of observed departures on forecast ones.

    Each run of `overlap` successive forecasts counts as one piece of evidence.
    """
    known = ~np.isnan(happened)
    foreseen, happened = foreseen[known], happened[known]
    if len(happened) < _FEWEST or np.ptp(happened) == 0:
        return 0.0
    foreseen, happened = foreseen - foreseen.mean(), happened - happened.mean()
    size, match = np.array([foreseen @ foreseen, foreseen @ happened]) / (happened @ happened)
    unexplained = np.maximum(1 - 2 * _SLOPES * match + _SLOPES**2 * size, 1e-12)
    likelihood = -(len(happened) - 1) / (2 * overlap) * np.log(unexplained)
    prior = np.log(np.where(_SLOPES > 0, (1 - _NO_SKILL[dynamical]) / _STEPS, _NO_SKILL[dynamical]))
    evidence = likelihood + prior - _SLOPES * np.sqrt(size) / _USUAL_CORRELATION[dynamical]
    weights = np.exp(evidence - evidence.max())
    return float(weights @ _SLOPES / weights.sum())
