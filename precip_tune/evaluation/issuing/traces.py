"""Ensemble members: draws from the stations' distributions, in the order of past years.

This is the Schaake shuffle of Clark et al. (2004). It keeps the record's dependence between
stations and between months.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from precip_tune.core.arrays import Floats, Ints
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.probabilistic import quantiles_at

_FEWEST_MEMBERS = 100  # each past year gives as many as it takes to have so many


def member_ranks(rain: Panel, origin: int, target: Target) -> Ints:
    """Return each member's rank among the members, as (stations, leads, members)."""
    origins = np.arange(origin % rain.period, len(rain), rain.period)
    totals = target.totals(rain.ahead(origins, target.steps))
    shares = np.mean(~np.isnan(totals), axis=1).min(axis=1)
    totals = totals[shares >= shares.max() / 2]  # without the years that few stations reported
    neighbourhood, chance = Neighbourhood.of(rain), np.random.default_rng(0)
    ranks = np.stack(
        [_year_ranks(totals[:, :, at], neighbourhood, chance) for at in range(target.horizon)], 1
    )
    copies = -(-_FEWEST_MEMBERS // len(totals))
    return np.concatenate([ranks * copies + copy for copy in range(copies)], axis=2)


def traces(quantiles: Floats, ranks: Ints) -> Floats:
    """Draw at evenly spaced levels, so that each station's members have its quantiles."""
    members = ranks.shape[2]
    draws = quantiles_at(quantiles, (np.arange(members) + 0.5) / members)
    return np.take_along_axis(draws, ranks, axis=2)


def _year_ranks(totals: Floats, neighbourhood: Neighbourhood, chance: np.random.Generator) -> Ints:
    """Rank the years (rows) at each station. Gaps and ties follow the neighbours' values."""
    table = pd.DataFrame(totals)
    scores = ndtri((table.rank() - 0.5) / table.count()).to_numpy()
    theirs, own = neighbourhood.mean_of(scores), np.nan_to_num(scores)
    theirs /= np.maximum(theirs.std(axis=0), 1e-9)
    sizes = np.sqrt((own**2).sum(axis=0) * (theirs**2).sum(axis=0, where=~np.isnan(scores)))
    likeness = np.clip((own * theirs).sum(axis=0) / np.maximum(sizes, 1e-9), 0.0, 1.0)
    # Without noise of its own, a station would follow its neighbours too closely in its gaps.
    guesses = likeness * theirs + np.sqrt(1 - likeness**2) * chance.standard_normal(own.shape)
    order = np.lexsort((guesses, np.where(np.isnan(scores), guesses, scores)), axis=0)
    return np.argsort(order, axis=0).T
