"""Whether a win over climatology is owed to a fault in the record, and not to skill."""

import numpy as np

from precip_tune.diagnostics.faults import mended
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts, normals
from precip_tune.forecasters.history import History, take
from precip_tune.metrics.point import rmse, skill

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
    scored = ~np.isnan(forecasts.observed(sound, target))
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
