"""Whether a win over climatology is owed to a fault in the record, and not to skill."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from precip_tune.data.wording import names
from precip_tune.diagnostics.faults import mended
from precip_tune.evaluation.backtesting.network_problem import NetworkProblem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts, normals
from precip_tune.forecasters.history import History, take
from precip_tune.metrics.point import rmse, skill
from precip_tune.metrics.pooling import geometric_mean

_SHARE_THAT_MUST_LAST = 0.5
_LEAST_WIN = 0.01  # under this, mending the record moves the score as much by chance


def doubt_of_win(problem: Problem, forecasts: Forecasts) -> str:
    """A sentence, if most of the win is gone against the climatology of the mended record.

    The faulty steps are not scored then. Without a fault or a win, there is nothing to doubt.
    """
    test, history, target = problem.test, problem.history, problem.target
    known = ~np.isnan(test.observed)
    own, reference = (
        rmse(test.observed[known], each.values[known]) for each in (forecasts, test.climatology)
    )
    if not problem.faults or not (win := skill(reference, own)) > _LEAST_WIN:
        return ""
    factors = mended(np.ones(len(history)), problem.faults)
    sound = History.of(history.values * factors, history.period, history.phase)
    scored = known & ~np.isnan(forecasts.observed(sound, target))
    cause = f"The win comes from {', and from '.join(fault.text for fault in problem.faults)}"
    if not scored.any():
        return f"{cause}: no sound {problem.record.calendar.unit} is left to score."
    # Each normal goes back to the level that its own step was measured at.
    fair = normals(sound, forecasts.origins, target) / take(factors, forecasts.steps(target))
    own, reference = (
        rmse(test.observed[scored], each[scored]) for each in (forecasts.values, fair)
    )
    if skill(reference, own) > _SHARE_THAT_MUST_LAST * win:
        return ""
    return (
        f"{cause}. With that mended, the model's RMSE is {own:.1f} mm against climatology's "
        f"{reference:.1f} mm."
    )


def station_doubts(problem: NetworkProblem, forecasts: Forecasts) -> dict[str, str]:
    """The sentence of each station whose win is in doubt."""
    by_station = forecasts.values.reshape(len(forecasts.values), len(problem.network), -1)
    doubts = {}
    for column, name in enumerate(problem.network.names):
        if problem.station_faults[column]:
            own = problem.station(column)
            doubts[name] = doubt_of_win(own, Forecasts(own.split.test_start, by_station[:, column]))
    return {name: doubt for name, doubt in doubts.items() if doubt}


def doubt_of_network_win(skills: pd.Series, doubted: Collection[str]) -> str:
    """A sentence, if most of a network's win is gone without the stations whose own is in doubt."""
    ratios = 1 - skills.dropna()
    others = ratios.drop(list(doubted), errors="ignore").to_numpy()
    win, rest = (
        1 - geometric_mean(ratios.to_numpy()),
        1 - geometric_mean(others) if len(others) else 0,
    )
    if not doubted or not win > 0 or rest > _SHARE_THAT_MUST_LAST * win:
        return ""
    return (
        f"The win comes from faults in the records of {names(doubted)}. At the other stations the "
        f"skill is {rest:+z.1%}."
    )
