"""Ridge regression in which each group of predictors gets its own penalty from the data.

A group's coefficients share a prior variance that is itself unknown. Averaging over that variance,
weighted by the evidence, leaves a strong predictor almost unshrunk and a useless one near zero,
with no held-back rows. Groups are updated in turn on one another's residuals (mean-field Bayes).

There are two kinds of group. In one, a predictor's effect varies through the year along waves. In
the other, at most one of a series' lags matters.
"""

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.jit import kernel

_SCALES = 4.0 ** np.arange(-4, 7)  # multiples of a group's typical variance
# Log-normal, with a heavy tail so that an overwhelming signal is believed.
_SCALE_PRIOR = np.exp(-0.5 * (np.log(_SCALES) / 1.2) ** 2) + 1e-4
_LAG_VARIANCES = np.array([0.02, 0.2])  # as shares of the target's variance
_LAG_CHANCE = 0.02  # a priori, that any lag of a series matters
_NEGLIGIBLE_CHANCE = 0.05
_SWEEPS = 3


def posterior_means(
    predictors: Floats,
    waves: Floats,
    variances: Floats,
    seasons: Ints,
    series: Floats,
    lags: int,
    targets: Floats,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """Fit every station. Return the coefficients of the waves, and those of the lags.

    `predictors`, `series` and `targets` are (stations, any, rows), and `weights` is (stations,
    rows), with zero for a row that is left out. `waves` is (predictors, seasons, waves), and
    `variances` has each predictor's typical one. The results are (stations, predictors or series,
    waves or lags, targets).
    """
    in_season = np.eye(waves.shape[1])[seasons]
    by_season = (predictors**2 * weights[:, None]) @ in_season
    # Rotated, a group's columns are orthogonal, so that each is fitted alone.
    energies, rotations = np.linalg.eigh(waves.transpose(0, 2, 1) * by_season[:, :, None] @ waves)
    rows = np.maximum(np.count_nonzero(weights, axis=1), 1)[:, None]
    residuals = np.ascontiguousarray(targets * weights[:, None])
    noise = np.maximum((residuals * targets).sum(axis=2) / rows, 1e-12)
    of_waves = np.zeros((*predictors.shape[:2], targets.shape[1], waves.shape[2]))
    of_lags = np.zeros((*series.shape[:2], targets.shape[1], lags))
    bases, energies = waves @ rotations, np.maximum(energies, 0.0)
    for at in range(len(targets)):
        shared = weights[at], noise[at], residuals[at]
        for _ in range(_SWEEPS):
            of_station = predictors[at], bases[at], energies[at]
            _update_waves(*of_station, variances, seasons, *shared, of_waves[at])
            if lags:
                _update_lags(series[at], *shared, of_lags[at])
    return rotations @ of_waves.swapaxes(2, 3), of_lags.swapaxes(2, 3)


@kernel()
def _update_waves(
    predictors: Floats,
    bases: Floats,
    energies: Floats,
    variances: Floats,
    seasons: Ints,
    weights: Floats,
    noise: Floats,
    residuals: Floats,
    coefficients: Floats,
) -> None:
    """Refit each predictor to what the others leave, in place. The residuals are weighted."""
    period, count = bases.shape[1:]
    gains, costs = np.empty((len(_SCALES), count)), np.empty(len(_SCALES))
    sums, projections, chances = np.empty(period), np.empty(count), np.empty(len(_SCALES))
    for group in range(len(predictors)):
        values = predictors[group]
        for scale in range(len(_SCALES)):
            variance, growth = variances[group] * _SCALES[scale], 1.0
            for wave in range(count):
                gains[scale, wave] = variance / (1 + variance * energies[group, wave])
                growth *= 1 + variance * energies[group, wave]
            costs[scale] = np.log(_SCALE_PRIOR[scale]) - np.log(growth) / 2
        for lead in range(len(residuals)):
            left, fitted = residuals[lead], coefficients[group, lead]
            sums[:] = 0.0
            for row in range(len(left)):
                sums[seasons[row]] += values[row] * left[row]
            for wave in range(count):
                projections[wave] = energies[group, wave] * fitted[wave]
                for season in range(period):
                    projections[wave] += bases[group, season, wave] * sums[season]
            for scale in range(len(_SCALES)):
                chances[scale] = costs[scale]
                for wave in range(count):
                    evidence = gains[scale, wave] * projections[wave] ** 2
                    chances[scale] += evidence / (2 * noise[lead])
            _to_chances(chances)
            sums[:] = 0.0
            for wave in range(count):
                new = _dot(chances, gains[:, wave]) * projections[wave]
                for season in range(period):
                    sums[season] += bases[group, season, wave] * (new - fitted[wave])
                fitted[wave] = new
            for row in range(len(left)):
                left[row] -= weights[row] * values[row] * sums[seasons[row]]


@kernel()
def _update_lags(
    series: Floats, weights: Floats, noise: Floats, residuals: Floats, coefficients: Floats
) -> None:
    """Refit each series' one informative lag, if it has one, in place."""
    lags, sizes = coefficients.shape[2], len(_LAG_VARIANCES)
    gains, costs = np.empty((lags, sizes)), np.empty((lags, sizes))
    projections, chances = np.empty(lags), np.empty(lags * sizes + 1)
    for group in range(len(series)):
        values = series[group]
        squares = values * values
        for lag in range(lags):
            energy = _dot(squares, weights[lag:])
            for size in range(sizes):
                variance = _LAG_VARIANCES[size]
                gains[lag, size] = variance / (1 + variance * energy)
                costs[lag, size] = np.log(_LAG_CHANCE / (lags * sizes))
                costs[lag, size] -= np.log1p(variance * energy) / 2
        for lead in range(len(residuals)):
            left, fitted = residuals[lead], coefficients[group, lead]
            for lag in range(lags):
                _add_lagged(left, weights, values, lag, fitted[lag])
            chances[-1] = np.log(1 - _LAG_CHANCE)
            for lag in range(lags):
                projections[lag] = _dot(values, left[lag:])
                for size in range(sizes):
                    evidence = gains[lag, size] * projections[lag] ** 2 / (2 * noise[lead])
                    chances[lag * sizes + size] = costs[lag, size] + evidence
            _to_chances(chances)
            for lag in range(lags):
                fitted[lag] = 0.0
                for size in range(sizes):
                    chance = chances[lag * sizes + size]
                    if chance >= _NEGLIGIBLE_CHANCE:
                        fitted[lag] += chance * gains[lag, size] * projections[lag]
                _add_lagged(left, weights, values, lag, -fitted[lag])


@kernel()
def _add_lagged(total: Floats, weights: Floats, series: Floats, lag: int, times: float) -> None:
    if times:
        for row in range(lag, len(total)):
            total[row] += weights[row] * series[row - lag] * times


@kernel()
def _to_chances(logarithms: Floats) -> None:
    """Turn logarithms of weights into chances that add up to one, in place."""
    largest, total = -np.inf, 0.0
    for value in logarithms:
        largest = max(largest, value)
    for at in range(len(logarithms)):
        logarithms[at] = np.exp(logarithms[at] - largest)
        total += logarithms[at]
    for at in range(len(logarithms)):
        logarithms[at] /= total


@kernel(fastmath={"reassoc"})
def _dot(one: Floats, other: Floats) -> float:
    """Multiply and add, as far as `other` goes."""
    total = 0.0
    for row in range(len(other)):
        total += one[row] * other[row]
    return total
