"""Scores of point forecasts P against observations O, along the last axis of their arrays.

Steps without an observation are left out, but a missing forecast makes a score NaN. So does a
score that is not defined for the data. `docs/reference/scores.md` has the formulas.
"""

from typing import Any

import numpy as np

from precip_tune.core.arrays import Bools, Floats

Score = Any  # a number for one series, and an array for many


def mean_where(values: np.ndarray, wanted: Bools) -> Score:
    """Average the wanted values along the last axis."""
    return _ratio(np.where(wanted, values, 0.0).sum(axis=-1), wanted.sum(axis=-1))


def rmse(observed: Floats, forecast: Floats) -> Score:
    """Return the root mean squared error: sqrt(mean((P - O)^2))."""
    return mean_where((forecast - observed) ** 2, ~np.isnan(observed)) ** 0.5


def mae(observed: Floats, forecast: Floats) -> Score:
    """Return the mean absolute error: mean(|P - O|)."""
    return mean_where(np.abs(forecast - observed), ~np.isnan(observed))


def bias(observed: Floats, forecast: Floats) -> Score:
    """Return the mean error, which is positive for forecasts that are too wet: mean(P - O)."""
    return mean_where(forecast - observed, ~np.isnan(observed))


def smape(observed: Floats, forecast: Floats) -> Score:
    """Return the symmetric MAPE, over wet steps: 100 mean(|P - O| / ((|O| + |P|) / 2))."""
    errors = _ratio(np.abs(forecast - observed), np.abs(observed) + np.abs(forecast))
    return 200 * mean_where(errors, np.abs(observed) > 0)


def pearson(observed: Floats, forecast: Floats) -> Score:
    """Return Pearson's correlation R: cov(O, P) / (sd(O) sd(P))."""
    known = ~np.isnan(observed)
    one, other = _departures(observed, known), _departures(forecast, known)
    return _ratio((one * other).sum(axis=-1), _norm(one) * _norm(other))


def skill(reference: Score, value: Score) -> Score:
    """Return the skill score against a reference's error: 1 - value / reference."""
    return 1 - _ratio(value, reference)


def seasonal_naive_mae(values: Floats, period: int) -> Score:
    """Return MASE's scale, from a training series with gaps: mean(|O[t] - O[t - period]|)."""
    changes = np.abs(values[..., period:] - values[..., :-period])
    return mean_where(changes, ~np.isnan(changes))


def directional_accuracy(observed: Floats, forecast: Floats, previous: Floats) -> Score:
    """Return the percentage of steps with (P - previous)(O - previous) >= 0."""
    agreement = np.heaviside((forecast - previous) * (observed - previous), 1.0)
    return 100 * mean_where(agreement, ~np.isnan(observed - previous))


@np.errstate(all="ignore")  # a diverged model scores inf or NaN, without warnings
def point_scores(observed: Floats, forecast: Floats) -> dict[str, Score]:
    """Return every score that needs only the observations and the forecasts.

    `n` counts the scored steps, `n_dry` those that the ratio metrics leave out, and
    `n_dry_forecast` the wet steps forecast as dry, which GMER leaves out as well.
    """
    known, wet = ~np.isnan(observed), np.abs(observed) > 0
    count, ratios = known.sum(axis=-1), forecast / observed
    seen, made = np.where(known, observed, 0.0), np.where(known, forecast, 0.0)
    total, error, absolute = seen.sum(axis=-1), _norm(made - seen), np.abs(made - seen).sum(axis=-1)
    mean, mse, r = _ratio(total, count), _ratio(error**2, count), pearson(observed, forecast)
    spread, own_spread = (_norm(_departures(each, known)) for each in (observed, forecast))
    centre = np.expand_dims(mean, -1)
    potential = np.where(known, np.abs(made - centre) + np.abs(seen - centre), 0.0).sum(axis=-1)
    kge_terms = r, _ratio(own_spread, spread), _ratio(made.sum(axis=-1), total)
    both_wet = (observed > 0) & ~(forecast <= 0)
    return {
        "rmse": mse**0.5,
        "mse": mse,
        "mae": _ratio(absolute, count),
        "bias": _ratio((made - seen).sum(axis=-1), count),
        "nse": 1 - _ratio(error**2, spread**2),
        "kge": 1 - sum(np.square(term - 1) for term in kge_terms) ** 0.5,
        "r": r,
        "theil_u1": _ratio(error, _norm(seen) + _norm(made)),
        "theil_u2": _ratio(error, _norm(seen)),
        "rrmse": _ratio(mse**0.5, mean),
        "mape": 100 * mean_where(np.abs(ratios - 1), wet),
        "smape": smape(observed, forecast),
        "rmsre": mean_where((ratios - 1) ** 2, wet) ** 0.5,
        "gmer": np.exp(mean_where(np.log(ratios), both_wet)),
        "rpd": _ratio(_ratio(spread, np.sqrt(count - 1)), mse**0.5),
        "apb": 100 * _ratio(absolute, total),
        "amape": 100 * _ratio(absolute, total),
        "modified_agreement": 1 - _ratio(absolute, potential),
        "performance_index": _ratio(_ratio(mse**0.5, mean), 1 + r),
        "n": count,
        "n_dry": np.sum(observed == 0, axis=-1),
        "n_dry_forecast": np.sum((observed > 0) & (forecast <= 0), axis=-1),
    }


def _ratio(numerator: Score, denominator: Score) -> Score:
    ratio = numerator / np.where(denominator == 0, np.nan, denominator)
    return ratio if np.ndim(ratio) else float(ratio)


def _norm(values: Floats) -> Score:
    return np.sqrt(np.square(values).sum(axis=-1))


def _departures(values: Floats, known: Bools) -> Floats:
    """Subtract the mean. A constant gives exactly 0, although its mean may be rounded."""
    lowest = np.min(values, axis=-1, where=known, initial=np.inf, keepdims=True)
    shifted = np.where(known, values - lowest, 0.0)
    return np.where(known, shifted - np.expand_dims(mean_where(shifted, known), -1), 0.0)
