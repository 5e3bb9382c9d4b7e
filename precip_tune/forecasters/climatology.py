"""The seasonal average: the reference forecast, and its smoothed and recency-weighted forms."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.part import Fitted, Part


class Climatology(Part):
    """The mean of all earlier values of the same season, kept up to date at each origin."""

    kind: Literal["climatology"] = "climatology"
    harmonics: Annotated[int, Field(ge=0, le=6)] | Literal["auto"] | None = Field(
        None,
        description="Smooth the seasonal means with this many annual harmonics (0 is a flat line); "
        "`auto` damps each harmonic as far as the noise in the means warrants.",
    )
    shrinkage: float = Field(
        1.0, ge=0, le=1, description="How far each mean moves toward the smooth curve."
    )
    half_life: float | None = Field(
        None, ge=1, description="Years in which a value's weight halves; by default it never does."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedClimatology":
        plain = np.eye(history.period)
        if self.harmonics is None:
            smooth = plain
        elif self.harmonics == "auto":
            smooth = _evidence_smoother(history)
        else:
            smooth = _harmonic_projection(history.period, self.harmonics)
        return FittedClimatology(plain + self.shrinkage * (smooth - plain), self.half_life, horizon)

    def label(self, period: int) -> str:
        notes = []
        if self.harmonics is not None:
            notes.append(f"{self.harmonics} harmonics")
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
        means = seasonal_means(history.values, history.period, history.phase, self.half_life)
        seasons = history.season(target_steps(origins, self.horizon))
        forecasts = (means[origins, None, :] * self.smoother[seasons]).sum(axis=2)
        forecasts[origins < history.period] = np.nan
        return forecasts


def _seasonal_sums(
    values: Floats, period: int, phase: int, half_life: float | None = None
) -> Floats:
    """The sum of each season's (column) values before each origin (row), older years fading."""
    years = -(-(phase + len(values)) // period)
    sums = np.zeros((years + 1, period))
    sums[1:].reshape(-1)[phase : phase + len(values)] = values
    if half_life is None:
        sums = np.cumsum(sums, axis=0)
    else:
        decay = 0.5 ** (1 / half_life)
        reach = 1
        while reach <= years:  # each pass doubles how far back the sums reach
            sums[reach:] += decay**reach * sums[:-reach]
            reach *= 2
    seasons = np.arange(period)
    years_seen = (np.arange(len(values) + 1)[:, None] + phase + period - 1 - seasons) // period
    return sums[years_seen, seasons]


def seasonal_means(
    values: Floats, period: int, phase: int, half_life: float | None = None
) -> Floats:
    """The mean of each season's (column) values before each origin (row), skipping gaps.

    A season not yet observed takes the mean of all values so far, or zero if there are none.
    """
    return _seasonal_means(np.asarray(values, float).tobytes(), period, phase, half_life).copy()


@lru_cache(maxsize=4)  # a blend's members ask for the same, one after another
def _seasonal_means(data: bytes, period: int, phase: int, half_life: float | None) -> Floats:
    values = np.frombuffer(data)
    known = ~np.isnan(values)
    sums = _seasonal_sums(np.where(known, values, 0.0), period, phase, half_life)
    counts = _seasonal_sums(known.astype(float), period, phase, half_life)
    total = counts.sum(axis=1, keepdims=True)
    overall = sums.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1.0)
    return np.where(counts > 0, sums / np.where(counts > 0, counts, 1.0), overall)


def seasonal_moments(history: History) -> tuple[Floats, Floats]:
    """Each season's mean and variance over a whole history.

    A variance is half its own and half its neighbours', since one storm can double it.
    """
    period = history.period
    known = ~np.isnan(history.values)
    values, seasons = history.values[known], history.season(np.flatnonzero(known))
    counts = np.bincount(seasons, minlength=period)

    def by_season(of: Floats) -> Floats:
        """A season that was never observed takes the mean of all."""
        overall = of.sum() / max(len(of), 1)
        return np.where(
            counts > 0, np.bincount(seasons, of, period) / np.maximum(counts, 1), overall
        )

    means = by_season(values)
    variances = by_season((values - means[seasons]) ** 2)
    if period < 12:  # neighbouring seasons this long may be nothing alike
        return means, variances
    return means, variances / 2 + (np.roll(variances, 1) + np.roll(variances, -1)) / 4


def _harmonic_projection(period: int, harmonics: int) -> Floats:
    """The matrix that keeps a seasonal cycle's mean and its first `harmonics` harmonics."""
    spectrum = np.fft.rfft(np.eye(period))
    spectrum[:, harmonics + 1 :] = 0
    return np.fft.irfft(spectrum, period)


def _evidence_smoother(history: History) -> Floats:
    """Gaussian-process smoothing of the seasonal cycle, averaged over its unknown amplitude.

    A priori the variance of harmonic k falls as k cubed. Each mean's noise is its standard error,
    so a reliably dry season stays dry, while a flat, noisy cycle is smoothed hard.
    """
    period = history.period
    means, variances = seasonal_moments(history)
    if period == 1 or not variances.any():
        return np.eye(period)
    counts = np.bincount(
        history.season(np.flatnonzero(~np.isnan(history.values))), minlength=period
    )
    noise = (variances + 1e-6 * variances.mean()) / np.maximum(counts, 1)
    seasons, orders = np.arange(period), np.arange(1, period // 2 + 1)
    angles = 2 * np.pi * (seasons[:, None] - seasons) / period
    roughness = np.cos(angles[:, :, None] * orders) @ orders**-3.0
    amplitudes = noise.mean() * 2.0 ** np.arange(-3, 16)
    free_level = 1e3 * (means.var() + noise.mean())
    precisions = np.linalg.inv(amplitudes[:, None, None] * roughness + free_level + np.diag(noise))
    cycle = means - means.mean()
    evidence = (np.linalg.slogdet(precisions)[1] - precisions @ cycle @ cycle) / 2
    weights = np.exp(evidence - evidence.max())
    smoother = np.eye(period) - noise[:, None] * np.tensordot(
        weights / weights.sum(), precisions, 1
    )
    return smoother / smoother.sum(axis=1, keepdims=True)
