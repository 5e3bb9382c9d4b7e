"""Smoothed climatology, plus a regression of the standardised anomaly at each lead."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.core.jit import kernel
from precip_tune.forecasters.anomaly_predictors import (
    Predictor,
    delayed,
    faded_over_gaps,
    index_predictors,
    own_predictors,
    season_waves,
)
from precip_tune.forecasters.climatology import Climatology, FittedClimatology, seasonal_moments
from precip_tune.forecasters.evidence_ridge import posterior_means
from precip_tune.forecasters.history import History, long_indices, target_steps
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape

_TARGET_LIMIT = 3.5  # spreads: one flood must not set a coefficient
_INPUT_LIMIT = 6.0
_VARIANCE_FLOOR = 0.15  # of the mean variance: a shower in a dry season is not a great anomaly
_FEWEST_ROWS = 8
_BLOCK = 32  # stations

# Stations that begin together share these, and so do trials.
_INDEX_PREDICTORS: BoundedCache[tuple[list[Predictor], dict[str, Floats]]] = BoundedCache(512)
_INDEX_SCALES: BoundedCache[Floats] = BoundedCache(4096)


class _Inputs(NamedTuple):
    """A block of stations' predictors, which are zero before a station's first step."""

    kinds: list[Predictor]  # with the names and priors
    values: Floats  # (stations, predictors, steps)
    scales: Floats  # (stations, predictors, 2): centre and spread
    series_names: list[str]  # of the series whose lags are searched
    series: Floats  # (stations, series, steps)


class AnomalyRegression(Part):
    """Fits a ridge regression on recent and long-term anomalies and on climate indices.

    Effects vary with the season. The training data decide how much each predictor is shrunk.
    """

    kind: Literal["anomaly_regression"] = "anomaly_regression"
    penalty: float = Field(
        1.0, ge=1e-3, le=1e3, description="Larger values shrink the coefficients more; 1 is usual."
    )
    memory: float = Field(
        2.0, ge=1, le=60, description="Average recent rain over this many months."
    )
    harmonics: int = Field(
        3, ge=0, le=3, description="Each effect may vary with this many annual harmonics."
    )
    half_life: float | None = Field(
        50.0, ge=1, description="A value's weight halves in this many years; null means never."
    )
    indices: bool = Field(True, description="Use the climate indices, if there are any.")
    index_lag: int = Field(
        0, ge=0, le=24, description="Lag the indices by this many steps after their publication."
    )
    nonlinear: bool = Field(True, description="Give an index's strong positive phase more effect.")
    lag_search: int = Field(
        12, ge=0, le=36, description="Search this many lags of each series for one useful lag."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedAnomalyRegression":
        return self.fit_stations(Panel.of(history), horizon, seed)[0]

    def fit_stations(
        self, panel: Panel, horizon: int, seed: int
    ) -> list["FittedAnomalyRegression"]:
        return [fit for _, block in panel.blocks(_BLOCK) for fit in self._fit(block, horizon)]

    def _fit(self, panel: Panel, horizon: int) -> list["FittedAnomalyRegression"]:
        means, variances, _ = seasonal_moments(panel)
        spreads = np.sqrt(variances + _VARIANCE_FLOOR * variances.mean(axis=1, keepdims=True))
        spreads[spreads == 0] = 1.0
        indices = panel.indices if self.indices else panel.indices[:, :0]
        by_first = {at: _index_scales(indices[at:], panel.period) for at in set(panel.firsts)}
        index_scales = [by_first[first] for first in panel.firsts]
        anomalies = _anomalies(panel, means, spreads)
        inputs, rows = self.inputs(panel, anomalies, index_scales), np.arange(len(panel))

        later = np.pad(anomalies, ((0, 0), (0, horizon)), constant_values=np.nan)
        targets = np.stack([later[:, lead + 1 :][:, : len(rows)] for lead in range(horizon)], 1)
        is_used = ~np.isnan(targets[:, 0]) & (rows >= panel.firsts[:, None] + panel.period - 1)
        ages = (len(panel) - rows) / panel.period
        weights = is_used * 0.5 ** (ages / (self.half_life or np.inf))
        totals = weights.sum(axis=1, keepdims=True)
        weights *= is_used.sum(axis=1, keepdims=True) / np.where(totals > 0, totals, 1.0)
        months_on = np.arange(horizon) * 12 / panel.period
        expected = np.array([each.expected * each.fading**months_on for each in inputs.kinds])
        # A missing later target counts as normal, so that all leads share one design.
        targets = _limited(targets, _TARGET_LIMIT) - expected.T @ inputs.values

        _, waves, sizes = season_waves(panel.period, self.harmonics)
        priors = np.array([np.r_[1.0, each.seasonality * sizes] for each in inputs.kinds])
        centres, scales = inputs.scales[:, :, :1], inputs.scales[:, :, 1:]
        effects, lag_effects = posterior_means(
            (inputs.values - centres) / scales,
            np.c_[np.ones(panel.period), waves] * priors[:, None],
            np.array([each.variance for each in inputs.kinds]) / self.penalty,
            panel.season(rows + 1),
            inputs.series,
            self.lag_search,
            targets,
            weights,
        )
        effects *= (priors / scales)[..., None]
        effects[:, :, 0] += expected
        smoothed = Climatology(harmonics="auto", half_life=self.half_life)
        names = [each.name for each in inputs.kinds]
        return [
            FittedAnomalyRegression(
                self,
                normals,
                means[at],
                spreads[at],
                index_scales[at],
                names,
                centres[at, :, 0],
                effects[at],
                inputs.series_names,
                lag_effects[at],
            )
            for at, normals in enumerate(smoothed.fit_stations(panel, horizon, seed=0))
        ]

    def inputs(self, panel: Panel, anomalies: Floats, index_scales: Sequence[Floats]) -> _Inputs:
        """Make the predictors from the anomalies, as (stations, steps), and from the indices."""
        limited = _limited(anomalies, _INPUT_LIMIT)
        own = own_predictors(limited, panel.period, self.memory)
        groups: dict[tuple[int, bytes], list[int]] = {}
        for column, first in enumerate(panel.firsts.tolist()):
            groups.setdefault((first, index_scales[column].tobytes()), []).append(column)
        inputs = None
        for (first, _), columns in groups.items():
            read = panel.indices[first:], panel.index_names, panel.period, index_scales[columns[0]]
            key = fingerprint(*read, self.index_lag, self.nonlinear)
            of_indices, series = _INDEX_PREDICTORS.fetch(key, partial(self._of_indices, *read))
            kinds, names = own + of_indices, ["anomaly", *series] if self.lag_search else []
            inputs = inputs or _Inputs(
                kinds,
                np.zeros((panel.stations, len(kinds), len(panel))),
                np.empty((panel.stations, len(kinds), 2)),
                names,
                np.zeros((panel.stations, len(names), len(panel))),
            )
            inputs.scales[columns] = [(each.centre, each.spread) for each in kinds]
            if series:
                inputs.values[columns, len(own) :, first:] = [each.values for each in of_indices]
            if names[1:]:
                inputs.series[columns, 1:, first:] = list(series.values())
        assert inputs
        inputs.values[:, : len(own)] = np.stack([each.values for each in own], axis=1)
        inputs.series[:, :1] = limited[:, None]
        return inputs

    def _of_indices(
        self, indices: Floats, names: tuple[str, ...], period: int, index_scales: Floats
    ) -> tuple[list[Predictor], dict[str, Floats]]:
        predictors, series = [], {}
        for place, (centre, spread) in enumerate(index_scales):
            name = f"index{place + 1}_{re.sub(r'[^0-9A-Za-z]+', '_', names[place])}"
            index = faded_over_gaps((indices[:, place] - centre) / spread)
            series[name] = delayed(np.clip(index, -_INPUT_LIMIT, _INPUT_LIMIT), self.index_lag)
            # Zeros for the steps without a value would shrink a predictor's spread.
            known = delayed(1.0 * ~np.isnan(indices[:, place]), self.index_lag) > 0
            for each in index_predictors(name, series[name], period, self.nonlinear):
                own_centre, own_spread = _centre_and_spread(each.values[known])
                predictors.append(replace(each, centre=own_centre, spread=own_spread))
        return predictors, series

    def fit_seconds(self, shape: Shape) -> float:
        series = 1 + self.indices * shape.index_count
        return 1e-4 + 1e-7 * shape.length * series * (2 + shape.horizon)

    def label(self, period: int) -> str:
        lag = f", index lag {self.index_lag}" if self.indices and self.index_lag else ""
        return f"anomaly-ridge(penalty {self.penalty:.2g}, memory {self.memory:.2g}{lag})"

    def start_up(self, period: int) -> int:
        return period

    def refusal(self, shape: Shape) -> str | None:
        needed = shape.period + shape.horizon + _FEWEST_ROWS
        return f"it needs {needed} steps to train on" if shape.length < needed else None

    def uses_indices(self) -> bool:
        return self.indices


@dataclass(frozen=True)
class FittedAnomalyRegression(Fitted):
    settings: AnomalyRegression
    normals: FittedClimatology
    means: Floats  # by season, as are the spreads
    spreads: Floats
    index_scales: Floats  # (indices, 2): centre and spread
    names: list[str]
    centres: Floats
    effects: Floats  # (predictors, 1 + waves, leads)
    lagged_names: list[str]
    lag_effects: Floats  # (series, lags, leads)

    def forecast(self, history: History, origins: Ints) -> Floats:
        horizon = self.normals.horizon
        return self.forecast_stations([self], Panel.of(history), origins, horizon)[:, 0]

    @classmethod
    def forecast_stations(
        cls, models: Sequence[Self], panel: Panel, origins: Ints, horizon: int
    ) -> Floats:
        normals, settings = [model.normals for model in models], models[0].settings
        forecasts = FittedClimatology.forecast_stations(normals, panel, origins, horizon)
        waves = np.c_[np.ones(panel.period), season_waves(panel.period, settings.harmonics)[1]]
        seasons = panel.season(target_steps(origins, horizon))
        for columns, block in panel.blocks(_BLOCK):
            means, spreads, centres, effects, lag_effects = (
                np.array([getattr(model, name) for model in models[columns]])
                for name in ("means", "spreads", "centres", "effects", "lag_effects")
            )
            index_scales = [model.index_scales for model in models[columns]]
            inputs = settings.inputs(block, _anomalies(block, means, spreads), index_scales)
            predicted = _predict_anomalies(
                inputs.values - centres[:, :, None],
                np.ascontiguousarray((waves @ effects)[..., :horizon]),
                inputs.series,
                np.ascontiguousarray(lag_effects[..., :horizon]),
                np.array(origins, np.int64),
                panel.phase,
            )
            forecasts[:, columns] += spreads[:, seasons].transpose(1, 0, 2) * predicted
        return forecasts

    def details(self) -> dict[str, float]:
        """Return each predictor's root-mean-square coefficient over the year, one step ahead."""
        waves = season_waves(len(self.means), self.settings.harmonics)[1]
        by_season = self.effects[:, :, 0] @ np.c_[np.ones(len(self.means)), waves].T
        sizes = np.sqrt((by_season**2).mean(axis=1))
        return {f"effect_{name}": float(size) for name, size in zip(self.names, sizes, strict=True)}

    def formulas(self) -> dict[str, str]:
        """Write the first lead. `cos1`, `sin1`, ... are seasonal waves; `_lag0` is the newest."""
        waves = season_waves(len(self.means), self.settings.harmonics)[0]
        lines, terms = [], []
        for name, centre, effect in zip(self.names, self.centres, self.effects, strict=True):
            cycle = "".join(f" {c:+.6g}*{w}" for c, w in zip(effect[1:, 0], waves, strict=True))
            lines.append(f"from_{name} = ({effect[0, 0]:.6g}{cycle}) * ({name} {-centre:+.6g})")
            terms.append(f"from_{name}")
        for name, effect in zip(self.lagged_names, self.lag_effects[:, :, 0], strict=True):
            terms += [f"{effect[lag]:.6g}*{name}_lag{lag}" for lag in np.flatnonzero(effect)]
        lines.append(f"y = normal + spread * ({' + '.join(terms)})")
        return {"anomaly regression": "\n".join(lines)}


@kernel()
def _predict_anomalies(
    predictors: Floats,
    effects: Floats,
    series: Floats,
    lag_effects: Floats,
    origins: Ints,
    phase: int,
) -> Floats:
    """Add up the effects, which are by season, as (origins, stations, steps ahead)."""
    stations, count, period, horizon = effects.shape
    predicted = np.zeros((len(origins), stations, horizon))
    for at in range(stations):
        for row, origin in enumerate(origins):
            total, season = predicted[row, at], (origin + phase) % period
            for group in range(count if origin else 0):
                for lead in range(horizon):
                    effect = effects[at, group, season, lead]
                    total[lead] += predictors[at, group, origin - 1] * effect
            for group in range(series.shape[1]):
                for lag in range(min(lag_effects.shape[2], origin)):
                    for lead in range(horizon):
                        effect = lag_effects[at, group, lag, lead]
                        total[lead] += series[at, group, origin - 1 - lag] * effect
    return predicted


def _anomalies(panel: Panel, means: Floats, spreads: Floats) -> Floats:
    """Standardise by season, as (stations, steps)."""
    seasons = panel.season(np.arange(len(panel)))
    return np.ascontiguousarray((panel.values.T - means[:, seasons]) / spreads[:, seasons])


def _limited(anomalies: Floats, limit: float) -> Floats:
    return np.where(np.isnan(anomalies), 0.0, np.clip(anomalies, -limit, limit))


def _index_scales(indices: Floats, period: int) -> Floats:
    """Return each index's centre and spread, which switch off an index that is too short."""

    def measure() -> Floats:
        used = np.where(long_indices(indices, period), indices, np.nan)
        return np.array([_centre_and_spread(index) for index in used.T]).reshape(-1, 2)

    return _INDEX_SCALES.fetch(fingerprint(indices, period), measure)


def _centre_and_spread(series: Floats) -> tuple[float, float]:
    """Return the mean and spread. An infinite spread switches off a short or constant series."""
    known = series[~np.isnan(series)]
    if len(known) < _FEWEST_ROWS or known.std() <= 1e-9 * np.abs(known).max():
        return 0.0, np.inf
    return float(known.mean()), float(known.std())
