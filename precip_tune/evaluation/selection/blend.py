"""A weighted average of a study's trials, shrunk toward climatology.

On rainfall the best of many validation scores is mostly luck. So the space's defaults, which no
search chose, keep most of the weight until the best trials beat them by more than luck would.
Errors are weighed by their season's spread, so that a few storms do not decide that.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.selection.trial import Trial, forecasts_of, run_trial
from precip_tune.forecasters.climatology import seasonal_moments
from precip_tune.forecasters.history import target_steps
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.spaces.bound import Candidate

BLEND = -100  # the number of the blend, which is no trial of the search
DEFAULTS = 0  # the number of the trial that runs a space's defaults

_PER_FAMILY = 3
_MOST_LEADERS = 6
_LEAST_LEADERS_SHARE = 0.2
_LUCKY_STATISTIC = 2.1  # the Diebold-Mariano statistic that wins half of the remaining weight
_LUCKY_RANGE = 0.5  # its standard deviation
_VARIANCE_FLOOR = 0.15  # of a station's mean variance: a dry season must not decide either
_SLOPE_DEVIATION = 0.3  # a priori, around a slope of 1
_LEAST_WEIGHT = 0.01
_AVERAGING_HELPS = {
    "rmse", "mse", "nse", "skill", "rrmse", "rpd", "theil_u2", "crps", "crpss", "rpss",
}  # fmt: skip


def suits_blending(metric: str) -> bool:
    """Tell whether a smoother forecast helps this metric. It would spoil KGE, for example."""
    return metric in _AVERAGING_HELPS


def blend_of(
    backtest: Backtest, ranking: Sequence[Trial], executor: Executor = INLINE
) -> Trial | None:
    """Return the blend as a trial, or None if no trial has a lower RMSE than climatology."""
    if not any(trial.metrics["skill"] > 1e-9 for trial in ranking):
        return None
    trials = {trial.number: trial for trial in ranking}
    weights = _leaders(backtest, ranking, spreads := _spreads(backtest))
    if DEFAULTS in trials:
        compared = backtest.observed, _mix(trials, weights), forecasts_of(trials[DEFAULTS]).values
        share = _leaders_share([each / spreads for each in compared], backtest.target.steps)
        weights = {number: share * weight for number, weight in weights.items()}
        weights[DEFAULTS] = weights.get(DEFAULTS, 0.0) + 1 - share
    kept_share = _shrinkage_weight(backtest, _mix(trials, weights))
    members = [
        (f"trial_{n}", trials[n].model, kept_share * weight) for n, weight in weights.items()
    ]
    members.append(("climatology", {"kind": "climatology"}, 1 - kept_share))
    members = sorted((each for each in members if each[2] >= _LEAST_WEIGHT), key=lambda m: -m[2])
    names, models, kept = zip(*members, strict=True)
    if names == ("climatology",):
        return None
    shares = (np.array(kept) / sum(kept)).tolist()
    combiner = {"kind": "fixed", "weights": shares}
    model = {"kind": "ensemble", "members": list(models), "combiner": combiner}
    params = {f"weight.{name}": round(share, 4) for name, share in zip(names, shares, strict=True)}
    blend = run_trial(backtest, Candidate(model, params, "blend"), BLEND, executor=executor)
    if blend.status != "finished":
        raise OperationError(f"the blend of the best trials cannot be fitted: {blend.reason}")
    return blend


def _spreads(backtest: Backtest) -> Floats:
    """Return the standard deviation of each target in its season, as (origins, stations, leads)."""
    panel, variances = backtest.panel, seasonal_moments(backtest.panel)[1]
    variances += _VARIANCE_FLOOR * variances.mean(axis=1, keepdims=True) + 1e-12
    seasons = panel.season(target_steps(backtest.origins, backtest.target.steps))
    return np.sqrt(backtest.target.totals(variances[:, seasons].transpose(1, 0, 2)))


def _leaders(backtest: Backtest, ranking: Sequence[Trial], spreads: Floats) -> dict[int, float]:
    """Weight the few best trials of any families by the root of their Gaussian likelihood."""
    seen: Counter[str] = Counter()
    leaders: list[Trial] = []
    for trial in ranking:
        seen[trial.family] += 1
        if seen[trial.family] <= _PER_FAMILY and len(leaders) < _MOST_LEADERS:
            leaders.append(trial)
    misses = ((forecasts_of(trial).values - backtest.observed) / spreads for trial in leaders)
    errors = np.sqrt([np.nanmean(each**2) for each in misses]) + 1e-12
    independent = backtest.scored_origins / backtest.target.window
    weights = (errors.min() / errors) ** (independent / 2)
    return dict(zip((trial.number for trial in leaders), weights / weights.sum(), strict=True))


def _leaders_share(compared: Sequence[Floats], steps: int) -> float:
    """Return the leaders' weight against the defaults, from the observations and forecasts."""
    observed, leaders, defaults = compared
    # As a normal score, so that a statistic with few degrees of freedom counts for less.
    score = -ndtri(diebold_mariano(observed, leaders, defaults, steps).pvalue_better)
    earned = float(np.nan_to_num(ndtr((score - _LUCKY_STATISTIC) / _LUCKY_RANGE)))
    return _LEAST_LEADERS_SHARE + (1 - _LEAST_LEADERS_SHARE) * earned


def _shrinkage_weight(backtest: Backtest, forecasts: Floats) -> float:
    """Return the shrunk slope, from 0 to 1, of the observed anomalies on the predicted ones."""
    normal = backtest.climatology.values
    observed = (backtest.observed - normal) / backtest.scales
    predicted = np.where(np.isnan(observed), 0.0, (forecasts - normal) / backtest.scales)
    observed, energy = np.nan_to_num(observed), np.sum(predicted**2)
    if energy == 0:
        return 0.0
    slope = np.sum(predicted * observed) / energy
    by_origin = np.sum(predicted * (observed - slope * predicted), axis=(1, 2))
    # Forecasts that overlap count as one.
    blocks = np.add.reduceat(by_origin, np.arange(0, len(by_origin), backtest.target.steps))
    variance = np.sum(blocks**2) / energy**2
    shrunk = slope + (1 - slope) * variance / (variance + _SLOPE_DEVIATION**2)
    return float(np.clip(shrunk, 0.0, 1.0))


def _mix(trials: dict[int, Trial], weights: dict[int, float]) -> Floats:
    return np.sum(
        [weight * forecasts_of(trials[n]).values for n, weight in weights.items()], axis=0
    )
