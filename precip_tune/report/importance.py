"""Which parameters mattered in a search."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

_BINS = 4
_FEWEST_TRIALS = 8


def parameter_importance(params: Sequence[Mapping[str, Any]], losses: Sequence[float]) -> pd.Series:
    """Return the share of the variance of the trials' ranks that each parameter explains.

    The largest is first. Each is a one-way ANOVA over the choices or quartiles, minus what chance
    would explain. Only trials that have the parameter are compared, so a branch's parameters get no
    credit for the branch. Ranks keep one diverged trial from deciding the result.
    """
    ranks = pd.Series(losses, dtype=float).rank()
    total = ((ranks - ranks.mean()) ** 2).sum()
    shares = {}
    for name, column in pd.DataFrame(list(params)).items():
        values = column.dropna()
        if len(values) < _FEWEST_TRIALS or total == 0:
            continue
        own = ranks[values.index]
        groups = own.groupby(_groups(values))
        if 1 < groups.ngroups < len(own):
            means = groups.transform("mean")
            noise = ((own - means) ** 2).sum() / (len(own) - groups.ngroups)
            explained = ((means - own.mean()) ** 2).sum() - (groups.ngroups - 1) * noise
            shares[name] = explained / total
    found = pd.Series(shares, dtype=float)
    return found[found > 0].sort_values(ascending=False)


def _groups(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "if" and values.nunique() > _BINS:
        return (values.rank() - 1) * _BINS // len(values)
    return values.map(str)
