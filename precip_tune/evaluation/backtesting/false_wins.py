"""Whether a win over climatology comes from a fault in the record, and not from skill."""

from dataclasses import replace

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.data.wording import names
from precip_tune.diagnostics.faults import mended
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.forecasters.climatology import normals
from precip_tune.forecasters.history import take
from precip_tune.metrics.point import rmse, skill
from precip_tune.metrics.pooling import geometric_mean

_SHARE_THAT_MUST_LAST = 0.5
_LEAST_WIN = 0.01  # under this, correcting the record moves the score as much by chance


def station_doubts(problem: Problem, forecasts: Forecasts, skills: Floats) -> dict[str, str]:
    """Return a sentence for each station whose win is in doubt."""
    doubts = {
        problem.network.names[column]: _doubt(problem, column, forecasts, skills[column])
        for column in np.flatnonzero(skills > _LEAST_WIN).tolist()
        if problem.faults[column]
    }
    return {name: doubt for name, doubt in doubts.items() if doubt}


def _doubt(problem: Problem, column: int, forecasts: Forecasts, win: float) -> str:
    """Return a warning if most of the win is gone against the corrected record's climatology.

    The faulty steps are not scored then.
    """
    panel, target = problem.panel.select(slice(column, column + 1)), problem.target
    faults, first, origins = problem.faults[column], panel.firsts[0], forecasts.origins
    factors = np.r_[np.ones(first), mended(np.ones(len(panel) - first), faults)]
    sound = replace(panel, values=panel.values * factors[:, None])
    observed = problem.test.observed[:, column]
    scored = ~np.isnan(observed + target.totals(sound.ahead(origins, target.steps))[:, 0])
    cause = f"The win comes from {', and from '.join(fault.text for fault in faults)}"
    if not scored.any():
        return f"{cause}: no {problem.record.calendar.unit} without a fault is left to score."
    # Each normal goes back to the level that its own step was measured at.
    fair = target.totals(normals(sound, origins, target.steps))[:, 0]
    fair = fair / take(factors, forecasts.steps(target))
    own, reference = (
        rmse(observed[scored], each[scored]) for each in (forecasts.values[:, column], fair)
    )
    if skill(reference, own) > _SHARE_THAT_MUST_LAST * win:
        return ""
    return (
        f"{cause}. With that corrected, the model's RMSE is {own:.1f} mm against climatology's "
        f"{reference:.1f} mm."
    )


def doubt_of_win(skills: pd.Series, doubts: dict[str, str]) -> str:
    """Return a warning if most of the win is gone without the stations that are in doubt."""
    ratios = 1 - skills.dropna()
    others = ratios.drop(list(doubts), errors="ignore").to_numpy()
    win, rest = 1 - geometric_mean(ratios.to_numpy()), 1 - geometric_mean(others)
    if not len(others):
        return next(iter(doubts.values()), "")
    if not doubts or not win > 0 or rest > _SHARE_THAT_MUST_LAST * win:
        return ""
    return (
        f"The win comes from faults in the records of {names(doubts)}. At the other stations the "
        f"skill is {rest:+z.1%}."
    )
