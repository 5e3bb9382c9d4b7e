"""Smoothed climatology, plus a regression of the standardised anomaly at each lead."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.forecasters.anomaly_predictors import (
    Predictor,
    delayed,
    faded_over_gaps,
    index_predictors,
    own_predictors,
    season_waves,
)
from precip_tune.forecasters.climatology import Climatology, FittedClimatology, seasonal_moments
from precip_tune.forecasters.evidence_ridge import at_most_one, posterior_means, shared_penalties
from precip_tune.forecasters.history import History, take, target_steps
from precip_tune.forecasters.part import Fitted, Part, Shape

_TARGET_LIMIT = 3.5  # spreads: one flood must not set a coefficient
_INPUT_LIMIT = 6.0
_VARIANCE_FLOOR = 0.15  # of the mean variance: a shower in a dry season is not a great anomaly
_DISTANT_LAG_CHANCE = 0.02
_FEWEST_ROWS = 8
# A network's stations share these.
_INDEX_PREDICTORS: BoundedCache[tuple[list[Predictor], dict[str, Floats]]] = BoundedCache(64)


class AnomalyRegression(Part):
    """Ridge regression on recent and slow anomalies and on climate indices, varying with season.

    Each predictor's penalty comes from the evidence for it in the training period.
    """

    kind: Literal["anomaly_regression"] = "anomaly_regression"
    penalty: float = Field(
        1.0, ge=1e-3, le=1e3, description="Shrinks the coefficients; 1 is the usual strength."
    )
    memory: float = Field(2.0, ge=1, le=60, description="Months in the recent moving average.")
    harmonics: int = Field(
        3, ge=0, le=3, description="Annual harmonics along which each effect may vary."
    )
    half_life: float | None = Field(
        50.0, ge=1, description="Years in which a value's weight halves; null weighs all alike."
    )
    indices: bool = Field(True, description="Use the climate indices, if there are any.")
    index_lag: int = Field(
        0, ge=0, le=24, description="Steps by which indices lag, beyond their publication delay."
    )
    nonlinear: bool = Field(True, description="Let an index's strong positive phase count extra.")
    lag_search: int = Field(
        12, ge=0, le=36, description="Earlier steps of each series searched for one telling lag."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedAnomalyRegression":
        means, variances = seasonal_moments(history)
        spreads = np.sqrt(variances + _VARIANCE_FLOOR * variances.mean())
        spreads[spreads == 0] = 1.0
        used = np.where(history.long_indices(), history.indices, np.nan)
        used = used if self.indices else used[:, :0]
        index_scales = np.array([_centre_and_spread(index) for index in used.T]).reshape(-1, 2)
        anomalies = _anomalies(history, means, spreads)
        predictors, lags = self.predictors(history, anomalies, index_scales)

        rows = np.arange(history.period - 1, len(history) - 1)
        rows = rows[~np.isnan(anomalies[rows + 1])]
        ages = (len(history) - rows) / history.period
        weights = 0.5 ** (ages / (self.half_life or np.inf))
        roots = np.sqrt(weights / weights.mean())[:, None] if len(rows) else np.empty((0, 1))
        # A missing later target counts as normal, so that all leads share one design.
        targets = np.nan_to_num(take(anomalies, target_steps(rows + 1, horizon)))
        months_on = np.arange(horizon) * 12 / history.period
        expected = np.array([each.expected * each.fading**months_on for each in predictors])
        values = np.array([each.values for each in predictors])[:, rows]
        foreseen = values.T @ expected
        targets = (np.clip(targets, -_TARGET_LIMIT, _TARGET_LIMIT) - foreseen) * roots

        _, waves, sizes = season_waves(history.period, self.harmonics)
        waves = np.c_[np.ones(history.period), waves][history.season(rows + 1)] * roots
        scales = np.array([(each.centre, each.spread) for each in predictors])
        priors = np.c_[np.ones(len(scales)), np.outer([p.seasonality for p in predictors], sizes)]
        standardised = (values - scales[:, :1]) / scales[:, 1:]
        groups = shared_penalties(
            standardised[:, :, None] * waves * priors[:, None, :],
            np.array([each.variance for each in predictors]) / self.penalty,
        )
        groups += [at_most_one(block[rows] * roots, _DISTANT_LAG_CHANCE) for block in lags.values()]
        found = posterior_means(groups, targets)
        effects = np.array(found[: len(predictors)]) * (priors / scales[:, 1:])[:, :, None]
        effects[:, 0] += expected
        lag_effects = np.reshape(found[len(predictors) :], (len(lags), self.lag_search, horizon))
        normals = Climatology(harmonics="auto", half_life=self.half_life).fit(
            history, horizon, seed
        )
        return FittedAnomalyRegression(
            self,
            normals,
            means,
            spreads,
            index_scales,
            [each.name for each in predictors],
            scales[:, 0],
            effects,
            list(lags),
            lag_effects,
        )

    def predictors(
        self, history: History, anomalies: Floats, index_scales: Floats
    ) -> tuple[list[Predictor], dict[str, Floats]]:
        """The predictors, and each series' earlier values (a column for each lag) by its name."""
        series = {"anomaly": np.clip(np.nan_to_num(anomalies), -_INPUT_LIMIT, _INPUT_LIMIT)}
        predictors = own_predictors(series["anomaly"], history.period, self.memory)
        key = fingerprint(
            history.indices,
            history.index_names,
            history.period,
            index_scales,
            self.index_lag,
            self.nonlinear,
        )
        of_indices, indices = _INDEX_PREDICTORS.fetch(
            key, lambda: self._of_indices(history, index_scales)
        )
        predictors, series = predictors + of_indices, series | indices
        if not self.lag_search:
            return predictors, {}
        padding = np.zeros(self.lag_search - 1)
        padded = np.column_stack([np.tile(padding, (len(series), 1)), list(series.values())])
        lags = sliding_window_view(padded, self.lag_search, axis=1)[:, :, ::-1]
        return predictors, dict(zip(series, lags, strict=True))

    def _of_indices(
        self, history: History, index_scales: Floats
    ) -> tuple[list[Predictor], dict[str, Floats]]:
        predictors, series = [], {}
        for place, (centre, spread) in enumerate(index_scales):
            name = f"index{place + 1}_{re.sub(r'[^0-9A-Za-z]+', '_', history.index_names[place])}"
            index = faded_over_gaps((history.indices[:, place] - centre) / spread)
            series[name] = delayed(np.clip(index, -_INPUT_LIMIT, _INPUT_LIMIT), self.index_lag)
            # Zeros for the steps without a value would shrink a predictor's spread.
            known = delayed(1.0 * ~np.isnan(history.indices[:, place]), self.index_lag) > 0
            for each in index_predictors(name, series[name], history.period, self.nonlinear):
                own_centre, own_spread = _centre_and_spread(each.values[known])
                predictors.append(replace(each, centre=own_centre, spread=own_spread))
        return predictors, series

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
        forecasts = self.normals.forecast(history, origins)
        ready = origins >= history.period
        if not ready.any():
            return forecasts
        rows = origins[ready] - 1
        anomalies = _anomalies(history, self.means, self.spreads)
        predictors, lags = self.settings.predictors(history, anomalies, self.index_scales)
        waves = season_waves(history.period, self.settings.harmonics)[1]
        by_season = np.c_[np.ones(history.period), waves] @ self.effects
        seasons = history.season(rows + 1)
        expected = np.zeros((len(rows), forecasts.shape[1]))
        for each, centre, effect in zip(predictors, self.centres, by_season, strict=True):
            expected += (each.values[rows, None] - centre) * effect[seasons]
        for block, effect in zip(lags.values(), self.lag_effects, strict=True):
            for lag in np.flatnonzero(effect.any(axis=1)):
                expected += block[rows, lag, None] * effect[lag]
        targets = history.season(target_steps(rows + 1, forecasts.shape[1]))
        forecasts[ready] += self.spreads[targets] * expected
        return forecasts

    def details(self) -> dict[str, float]:
        """Each predictor's root-mean-square coefficient over the year, one step ahead."""
        waves = season_waves(len(self.means), self.settings.harmonics)[1]
        by_season = self.effects[:, :, 0] @ np.c_[np.ones(len(self.means)), waves].T
        sizes = np.sqrt((by_season**2).mean(axis=1))
        return {f"effect_{name}": float(size) for name, size in zip(self.names, sizes, strict=True)}

    def formulas(self) -> dict[str, str]:
        """The first lead. `cos1`, `sin1`, ... are waves of its season; `_lag0` is the newest."""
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


def _anomalies(history: History, means: Floats, spreads: Floats) -> Floats:
    seasons = history.season(np.arange(len(history)))
    return (history.values - means[seasons]) / spreads[seasons]


def _centre_and_spread(series: Floats) -> tuple[float, float]:
    """An unknown or constant series gets an infinite spread, which silences it for good."""
    known = series[~np.isnan(series)]
    if len(known) < _FEWEST_ROWS or known.std() <= 1e-9 * np.abs(known).max():
        return 0.0, np.inf
    return float(known.mean()), float(known.std())
