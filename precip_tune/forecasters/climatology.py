"""The seasonal average: the reference forecast, and its smoothed and recency-weighted forms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Fitted, Part, Shape

_BLOCK = 128  # stations
# Trials and a blend's members smooth the same stations in the same way.
_SMOOTHERS: BoundedCache[Floats] = BoundedCache(32 * 2**20, lambda array: array.nbytes)


class Climatology(Part):
    """Forecasts the mean of all earlier values of the same season, updated at each origin."""

    kind: Literal["climatology"] = "climatology"
    harmonics: Annotated[int, Field(ge=0, le=6)] | Literal["auto"] | None = Field(
        None,
        description="Smooth the seasonal means with this many annual harmonics (0 is a flat line). "
        "`auto` damps each harmonic according to the noise in the means.",
    )
    shrinkage: float = Field(
        1.0, ge=0, le=1, description="Move each mean this share of the way to the smooth curve."
    )
    half_life: float | None = Field(
        None, ge=1, description="A value's weight halves in this many years; null means never."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedClimatology":
        return self.fit_stations(Panel.of(history), horizon, seed)[0]

    def fit_stations(self, panel: Panel, horizon: int, seed: int) -> list["FittedClimatology"]:
        plain = np.eye(panel.period)
        if self.harmonics == "auto":
            smooth = [
                _SMOOTHERS.fetch(fingerprint(block.by_year()), partial(_evidence_smoothers, block))
                for _, block in panel.blocks(_BLOCK)
            ]
            smoothers = plain + self.shrinkage * (np.vstack(smooth) - plain)
            return [FittedClimatology(each, self.half_life, horizon) for each in smoothers]
        if self.harmonics is not None:
            plain += self.shrinkage * (_harmonic_projection(panel.period, self.harmonics) - plain)
        return [FittedClimatology(plain, self.half_life, horizon)] * panel.stations

    def fit_seconds(self, shape: Shape) -> float:
        return 1e-4

    def label(self, period: int) -> str:
        notes = []
        if self.harmonics is not None:
            notes.append(f"{self.harmonics} harmonic{'s' * (self.harmonics != 1)}")
            if self.shrinkage < 1:
                notes.append(f"shrinkage {self.shrinkage:.2f}")
        if self.half_life is not None:
            notes.append(f"half-life {self.half_life:.0f}y")
        return f"climatology({', '.join(notes)})" if notes else "climatology"

    def start_up(self, period: int) -> int:
        return period


@dataclass(frozen=True)
class FittedClimatology(Fitted):
    smoother: Floats  # a row for each season: the weights that its normal gives to the means
    half_life: float | None
    horizon: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        return self.forecast_stations([self], Panel.of(history), origins, self.horizon)[:, 0]

    @classmethod
    def forecast_stations(
        cls, models: Sequence[Self], panel: Panel, origins: Ints, horizon: int
    ) -> Floats:
        forecasts = np.empty((len(origins), panel.stations, horizon))
        seasons, rows = panel.season(target_steps(origins, horizon)), np.arange(len(origins))
        for columns, block in panel.blocks(_BLOCK):
            means = seasonal_means(block, origins, models[0].half_life)
            smoothers = np.array([model.smoother for model in models[columns]])
            if (smoothers == np.eye(panel.period)).all():
                normals = means[rows[:, None], seasons]
            else:  # added in a fixed order, so that no value depends on the other origins
                by_mean = np.ascontiguousarray(smoothers.T)
                normals = np.zeros((*seasons.shape, block.stations))
                for season, weights in enumerate(by_mean):
                    normals += means[:, season, None] * weights[seasons]
            forecasts[:, columns] = normals.transpose(0, 2, 1)
        forecasts[origins[:, None] - panel.firsts < panel.period] = np.nan
        return forecasts


def normals(panel: Panel, origins: Ints, horizon: int) -> Floats:
    """Return plain climatology's forecasts, as (origins, stations, steps ahead)."""
    models = Climatology().fit_stations(panel, horizon, seed=0)
    return FittedClimatology.forecast_stations(models, panel, origins, horizon)


def smooth_means(panel: Panel) -> Floats:
    """Return each season's mean, smoothed as by `harmonics: auto`, as (stations, seasons)."""
    fits = Climatology(harmonics="auto").fit_stations(panel, 1, seed=0)
    means = seasonal_moments(panel)[0]
    return np.array([fit.smoother @ own for fit, own in zip(fits, means, strict=True)])


def seasonal_means(panel: Panel, origins: Ints, half_life: float | None = None) -> Floats:
    """Return the mean of each season's earlier values, as (origins, seasons, stations).

    A season not yet observed takes the mean of all values so far, or zero if there are none.
    """
    years = panel.by_year()
    known = ~np.isnan(years)
    totals = np.zeros((len(years) + 1, 2, *years.shape[1:]))  # of the values, and their count
    totals[1:, 0], totals[1:, 1] = np.where(known, years, 0.0), known
    decay = 0.5 ** (1 / half_life) if half_life else 1.0
    for year in range(1, len(totals)):
        totals[year] += decay * totals[year - 1]
    seasons = np.arange(panel.period)
    years_seen = (origins[:, None] + panel.phase + panel.period - 1 - seasons) // panel.period
    sums, counts = totals[years_seen, 0, seasons], totals[years_seen, 1, seasons]
    if not counts.all():
        sums, counts = (
            np.where(counts > 0, each, each.sum(axis=1, keepdims=True)) for each in (sums, counts)
        )
    return sums / np.where(counts > 0, counts, 1.0)


def seasonal_moments(panel: Panel) -> tuple[Floats, Floats, Ints]:
    """Return each season's mean, variance and count of values, as (stations, seasons).

    A variance is half its own and half its neighbours', since one storm can double it.
    """
    years = panel.by_year()
    known = ~np.isnan(years)
    counts = known.sum(axis=0)

    def by_season(values: Floats) -> Floats:
        """Average over the years. A season that was never observed takes the mean of all."""
        sums = np.where(known, values, 0.0).sum(axis=0)
        overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return np.where(counts > 0, sums / np.maximum(counts, 1), overall)

    means = by_season(years)
    variances = by_season((years - means) ** 2)
    if panel.period >= 12:  # longer neighbouring seasons may be nothing alike
        variances = variances / 2 + (np.roll(variances, 1, 0) + np.roll(variances, -1, 0)) / 4
    return means.T.copy(), variances.T.copy(), counts.T


def _harmonic_projection(period: int, harmonics: int) -> Floats:
    """Return the matrix that keeps a seasonal cycle's mean and its first `harmonics` harmonics."""
    spectrum = np.fft.rfft(np.eye(period))
    spectrum[:, harmonics + 1 :] = 0
    return np.fft.irfft(spectrum, period)


def _evidence_smoothers(panel: Panel) -> Floats:
    """Smooth each station's seasonal cycle by a Gaussian process of unknown amplitude.

    A priori the variance of harmonic k falls as k cubed. Each mean's noise is its standard error,
    so a reliably dry season stays dry, while a flat, noisy cycle is smoothed hard.
    """
    period, smoothers = panel.period, np.tile(np.eye(panel.period), (panel.stations, 1, 1))
    means, variances, counts = seasonal_moments(panel)
    varies = variances.any(axis=1) & (period > 1)
    means, variances, counts = means[varies], variances[varies], counts[varies]
    noise = (variances + 1e-6 * variances.mean(axis=1, keepdims=True)) / np.maximum(counts, 1)
    seasons, orders = np.arange(period), np.arange(1, period // 2 + 1)
    angles = 2 * np.pi * (seasons[:, None] - seasons) / period
    roughness = np.cos(angles[:, :, None] * orders) @ orders**-3.0
    amplitudes = noise.mean(axis=1, keepdims=True) * 2.0 ** np.arange(-3, 16)
    free_level = 1e3 * (means.var(axis=1) + noise.mean(axis=1))[:, None]

    # The covariance is amplitude * roughness + noise + free_level. One eigenbasis inverts the
    # first two terms for every amplitude, and the Sherman-Morrison formula adds the third.
    whitening = noise[:, :, None] ** -0.5
    sizes, basis = np.linalg.eigh(whitening * roughness * whitening.transpose(0, 2, 1))
    basis *= whitening
    gains = 1 / (1 + amplitudes[:, :, None] * np.maximum(sizes, 0)[:, None])
    level = basis.sum(axis=1, keepdims=True)
    cycle = (means - means.mean(axis=1, keepdims=True))[:, None] @ basis
    growth = 1 + free_level * (gains * level**2).sum(axis=2)
    misfit = (gains * cycle**2).sum(axis=2)
    misfit -= free_level / growth * (gains * level * cycle).sum(axis=2) ** 2
    evidence = (np.log(gains).sum(axis=2) - np.log(growth) - misfit) / 2
    weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    along = gains * level * np.sqrt(weights * free_level / growth)[:, :, None]
    inner = (weights[:, None] @ gains) * np.eye(period) - along.transpose(0, 2, 1) @ along
    smoothers[varies] -= noise[:, :, None] * (basis @ inner @ basis.transpose(0, 2, 1))
    return smoothers / smoothers.sum(axis=2, keepdims=True)
