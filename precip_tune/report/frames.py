"""The numbers behind the figures, from a test period's forecasts."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.station_results import forecast_frame
from precip_tune.evaluation.issuing.verification import events
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.point import bias, rmse, skill

_SERIES = ["observed", "forecast", "climatology"]
_RELIABILITY_EDGES = (0.2, 0.3, 0.4, 0.5, 0.7)


def beside_climatology(problem: Problem, evaluation: Evaluation) -> pd.DataFrame:
    """Return the evaluation's frame, with a `climatology` column."""
    reference = forecast_frame(problem, problem.test.climatology)
    frame = evaluation.frame(problem)
    frame.insert(list(frame).index("forecast") + 1, "climatology", reference["forecast"])
    return frame


def at_first_lead(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["lead"] == frame["lead"].min()]


def station_means(frame: pd.DataFrame) -> pd.DataFrame:
    """Average a network's rows over the stations that reported. One station keeps its intervals."""
    if not frame.duplicated(["date", "lead"]).any():
        return frame
    groups = frame.dropna(subset="observed").groupby(["date", "lead"], as_index=False)
    return groups[_SERIES].mean()


def skill_by(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the model's and climatology's errors for each value of a column, in sorted order."""
    rows = []
    for key, group in frame.dropna(subset="observed").groupby(column, observed=True):
        observed, forecast, climatology = group[_SERIES].to_numpy().T
        error, reference = rmse(observed, forecast), rmse(observed, climatology)
        rows.append(
            {
                column: key,
                "n": len(group),
                "observations": group["date"].nunique(),
                "mean_observed": observed.mean(),
                "rmse": error,
                "climatology_rmse": reference,
                "skill": skill(reference, error),
                "bias": bias(observed, forecast),
            }
        )
    return pd.DataFrame(rows)


def dm_matrix(
    problem: Problem, tests: Mapping[str, Evaluation]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the DM statistics, positive where the row beats the column, and two-sided p-values."""
    values = [test.forecasts.values for test in tests.values()]
    statistics, pvalues = np.zeros((len(tests),) * 2), np.ones((len(tests),) * 2)
    for one, other in combinations(range(len(tests)), 2):
        test = diebold_mariano(
            problem.test.observed, values[one], values[other], problem.target.steps
        )
        statistics[one, other], statistics[other, one] = test.statistic, -test.statistic
        pvalues[one, other] = pvalues[other, one] = test.pvalue
    names = list(tests)
    return pd.DataFrame(statistics, names, names), pd.DataFrame(pvalues, names, names)


def reliability(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Bin each tercile's probabilities. Return each bin's mean, observed frequency and `n`."""
    curves = {}
    for side, event in events(frame.dropna(subset=["observed", "p_below"])).items():
        pairs = pd.DataFrame(dict(zip(("probability", "frequency"), event, strict=True)))
        bins = pairs.groupby(np.digitize(event[0], _RELIABILITY_EDGES))
        curves[f"p_{side}"] = bins.mean().assign(n=bins.size())
    return {name: curve for name, curve in curves.items() if len(curve)}


def coverage(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the share of observations inside the 80% and 95% intervals, at each lead."""
    frame = frame.dropna(subset="observed")
    inside = {
        level: frame["observed"].between(frame[f"lower_{level}_mm"], frame[f"upper_{level}_mm"])
        for level in (80, 95)
    }
    return pd.DataFrame(inside).groupby(frame["lead"]).mean()
