"""A network's standardised anomalies from its hindcasts. One fit serves all its stations.

A forecast is a slope on the models' local mean, which all stations and seasons share, plus a
regression of what that leaves on the models' leading patterns, for each season.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.forecasters.hindcasts.anomalies import (
    FEWEST_YEARS,
    Normal,
    field_anomalies,
    local_means,
    mean_of_known,
    normal_of,
)
from precip_tune.forecasters.hindcasts.patterns import leading_patterns, left_out_skill
from precip_tune.forecasters.scaled_learner import ScaledLearner
from precip_tune.forecasters.surroundings import Field, Surroundings, nearest_cells

if TYPE_CHECKING:
    from precip_tune.forecasters.hindcasts.parts import PatternRegression

Regress = Callable[[Floats, Floats], Floats]  # from components and targets to coefficients

# A priori, the correlation of the rain with the models' local anomaly: its mean and its spread.
_OF_RAIN, _OF_OTHER_FIELDS = (0.15, 0.15), (0.0, 0.03)
_USUAL_PENALTY = 8.0  # by which the models' skills are measured
_TARGET_LIMIT = 3.0
_OFFSET = 2 * _TARGET_LIMIT  # above zero, as rain is: some combiners weigh by percentage errors
_MOST_COMBINER_ROWS = 1000


@dataclass(frozen=True)
class Patterns:
    """The leading patterns of one model, or of several side by side, and the rain's response."""

    models: list[int]
    loadings: list[np.ndarray]  # for each of those: (cells, modes)
    scales: list[Floats]  # and the weight of each cell; 0 outside the domain
    coefficients: Floats  # (modes, stations)

    def components(self, anomalies: list[Floats]) -> Floats:
        """Estimate each row by least squares from the models that it has; NaN if it has none."""
        known = np.array([~np.isnan(anomalies[model][:, 0]) for model in self.models])
        sums = sum(
            (np.nan_to_num(anomalies[model]) * scale) @ loading
            for model, loading, scale in zip(self.models, self.loadings, self.scales, strict=True)
        )
        found = np.array(sums, dtype=float)
        for row in np.flatnonzero(~known.all(axis=0)):
            shares = [each.T @ each for each in compress(self.loadings, known[:, row])]
            # A pattern that lies mostly in the absent models is damped, and not guessed.
            damped = 0.95 * sum(shares) + 0.05 * np.eye(found.shape[1])
            found[row] = solve_or_refuse(np.linalg.solve, damped, found[row]) if shares else np.nan
        return found


@dataclass(frozen=True)
class SeasonFit:
    normals: list[Normal | None]  # of each model; None if it has too few years
    skills: Floats  # of each model by itself, leaving out a year at a time
    weights: Floats
    patterns: list[Patterns]
    combiner: ScaledLearner | None


@dataclass(frozen=True)
class Calibration:
    key: str  # a fingerprint of what it was fitted on
    names: list[str]  # of the models
    nearest: list[Ints]  # for each, the cells that make each station's local mean
    slopes: Floats  # by lead
    fits: dict[tuple[int, int], SeasonFit]  # by lead, from 0, and season

    def anomalies(self, around: Surroundings, origins: Ints) -> Floats:
        """Forecast as (origins, leads, stations); 0 where no model has a forecast."""
        by_name = {field.name: field for field in around.fields}
        models = [by_name[name] for name in self.names]
        found = np.zeros((len(origins), len(self.slopes), len(self.nearest[0])))
        for (lead, season), fit in self.fits.items():
            if (at := around.season(origins + lead) == season).any():
                fields = field_anomalies(models, fit.normals, origins[at], lead)
                local = self.slopes[lead] * _local(fields, self.nearest)
                found[at, lead] = local + _from_patterns(fit, fields)
        return found

    @property
    def size(self) -> int:
        """The calibration's approximate size in bytes."""
        arrays: list[np.ndarray] = [*self.nearest]
        for fit in self.fits.values():
            for each in fit.patterns:
                arrays += [*each.loadings, *each.scales, each.coefficients]
        return 2 * sum(array.nbytes for array in arrays)


@dataclass(frozen=True)
class _Season:
    """The training years of one season and lead that have a hindcast."""

    normals: list[Normal | None]
    fields: list[Floats]
    local: Floats
    rain: Floats  # standardised; 0 where it is missing
    known: Bools


def calibrate(
    around: Surroundings,
    end: int,
    horizon: int,
    key: str,
    cells: int,
    settings: "PatternRegression | None",
    seed: int,
) -> Calibration:
    """Fit on the steps before `end`. Without `settings`, there is only the local mean."""
    nearest = [around.nearest(field, cells or 1) for field in around.fields]
    prior = _OF_OTHER_FIELDS
    if any(field.is_rain for field in around.fields):  # then the others have no part in the mean
        pairs = zip(around.fields, nearest, strict=True)
        nearest = [own if field.is_rain else -np.ones_like(own) for field, own in pairs]
        prior = _OF_RAIN
    domain = settings.domain if settings else None
    scales = [_cell_weights(field, around, domain) for field in around.fields]
    slopes, fits = np.zeros(horizon), {}
    for lead in range(horizon):
        seasons = dict(_seasons(around, nearest, end, lead))
        if seasons and cells:
            slopes[lead] = _slope(list(seasons.values()), *prior)
        for season, data in seasons.items():
            left = (data.rain - slopes[lead] * data.local) * data.known
            fits[lead, season] = _season_fit(settings, data, left - left.mean(axis=0), scales, seed)
    if not fits:
        raise FitError(f"fewer than {FEWEST_YEARS} training years have a hindcast")
    return Calibration(key, [field.name for field in around.fields], nearest, slopes, fits)


def _seasons(
    around: Surroundings, nearest: list[Ints], end: int, lead: int
) -> Iterator[tuple[int, _Season]]:
    origins = np.arange(max(end - lead, 0))
    is_observed = ~np.isnan(around.values[origins + lead]).all(axis=1)
    origins = origins[around.covered(origins, lead) & is_observed]
    for season in range(around.period):
        own = origins[around.season(origins + lead) == season]
        normals = [normal_of(field, own, lead) for field in around.fields]
        if any(normals):
            fields = field_anomalies(around.fields, normals, own, lead)
            has_any = ~np.all([np.isnan(each[:, 0]) for each in fields], axis=0)
            fields, values = [each[has_any] for each in fields], around.values[own[has_any] + lead]
            rain = np.clip(Normal.of(values).anomalies(values), -_TARGET_LIMIT, _TARGET_LIMIT)
            yield season, _Season(normals, fields, _local(fields, nearest), rain, ~np.isnan(values))


def _local(fields: list[Floats], nearest: list[Ints]) -> Floats:
    return mean_of_known(np.array(list(map(local_means, fields, nearest))))


def _slope(seasons: list[_Season], usual: float, spread: float) -> float:
    """Return the slope's posterior mean. A year counts once, however many stations it has."""
    local = np.vstack([season.local * season.known for season in seasons])
    rain = np.vstack([season.rain for season in seasons])
    if (energy := np.sum(local**2)) == 0:
        return 0.0
    slope, size = np.sum(local * rain) / energy, np.sqrt(energy / np.count_nonzero(local))
    by_year = np.sum(local * (rain - slope * local), axis=1)
    variance = np.sum(by_year**2) / energy**2 * len(rain) / (len(rain) - 2 * len(seasons))
    shrunk = slope + (usual / size - slope) * variance / (variance + (spread / size) ** 2)
    return float(max(shrunk, 0.0) if usual else shrunk)


def _cell_weights(field: Field, around: Surroundings, domain: float | None) -> Floats:
    """Weigh cells within `domain` degrees of a station by the root of their share of the area."""
    weights = np.sqrt(np.maximum(np.cos(np.radians(np.nan_to_num(field.positions[:, 0]))), 1e-3))
    placed = around.positions[~np.isnan(around.positions).any(axis=1)]
    if domain is not None and len(placed) and not np.isnan(field.positions).any():
        _, degrees, _ = nearest_cells(placed, field.positions, 1)  # to the nearest station
        weights = weights * (degrees <= max(domain, degrees.min()))
    return weights / np.linalg.norm(weights)


def _season_fit(
    settings: "PatternRegression | None",
    data: _Season,
    targets: Floats,
    scales: list[Floats],
    seed: int,
) -> SeasonFit:
    # A model without a normal has only NaN.
    models = [at for at, field in enumerate(data.fields) if np.nan_to_num(field).any()]
    skills, weights = np.full(len(scales), np.nan), np.zeros(len(scales))
    if not (settings and models):
        weights[models] = 1 / max(len(models), 1)
        return SeasonFit(data.normals, skills, weights, [], None)
    weighed = {at: np.nan_to_num(data.fields[at]) * scales[at] for at in models}
    alone = {at: leading_patterns(weighed[at], settings.modes) for at in models}
    for at in models:
        skills[at] = left_out_skill(weighed[at] @ alone[at], data.rain, _USUAL_PENALTY)
    # By the root of each model's Gaussian likelihood, as if a year were one observation.
    evidence = len(targets) * (skills[models] - skills[models].max()) / 2
    weights[models] = np.exp(evidence) if settings.weights == "skill" else 1.0
    weights /= weights.sum()
    if settings.combiner is None:
        shares = [scales[at] * np.sqrt(weights[at]) for at in models]
        joint = np.hstack([weighed[at] * np.sqrt(weights[at]) for at in models])
        loadings = leading_patterns(joint, settings.modes)
        ends = np.cumsum([len(each) for each in shares])
        pieces = np.split(loadings.astype(np.float32), ends[:-1])
        together = Patterns(models, pieces, shares, settings.regress(joint @ loadings, targets))
        return SeasonFit(data.normals, skills, weights, [together], None)
    components = [weighed[at] @ alone[at] for at in models]
    patterns = [
        Patterns([at], [alone[at].astype(np.float32)], [scales[at]], settings.regress(own, targets))
        for at, own in zip(models, components, strict=True)
    ]
    left_out = np.array([_left_out(settings.regress, own, targets) for own in components])
    known = np.flatnonzero(data.known)
    rows = np.random.default_rng(seed).permutation(known)[:_MOST_COMBINER_ROWS]
    inputs = _combiner_inputs(left_out.reshape(len(models), -1)[:, rows])
    estimator, observed = settings.combiner.build(seed), targets.ravel()[rows] + _OFFSET
    combiner = ScaledLearner.fit(estimator, inputs, observed, settings.has_learner)
    learned = None if settings.has_learner else getattr(combiner.estimator, "weights_", None)
    weights[models] = np.nan if learned is None else learned
    return SeasonFit(data.normals, skills, weights, patterns, combiner)


def _left_out(regress: Regress, components: Floats, targets: Floats) -> Floats:
    """Forecast each year by a regression that has not seen it."""
    forecasts = []
    for year in range(len(targets)):
        own, theirs = np.delete(components, year, 0), np.delete(targets, year, 0)
        centre = own.mean(axis=0)
        coefficients = regress(own - centre, theirs - theirs.mean(axis=0))
        forecasts.append((components[year] - centre) @ coefficients)
    return np.array(forecasts)


def _combiner_inputs(by_model: Floats) -> dict[str, Floats]:
    return {f"model_{number}": each + _OFFSET for number, each in enumerate(by_model, start=1)}


def _from_patterns(fit: SeasonFit, fields: list[Floats]) -> Floats | float:
    if not fit.patterns:
        return 0.0
    by_model = np.array([each.components(fields) @ each.coefficients for each in fit.patterns])
    mean = mean_of_known(by_model)
    if not fit.combiner:
        return mean
    filled = np.where(np.isnan(by_model), mean, by_model).reshape(len(by_model), -1)
    joined = fit.combiner.predict(_combiner_inputs(filled)).reshape(mean.shape) - _OFFSET
    return np.where(np.isnan(by_model).all(axis=0), 0.0, joined)
