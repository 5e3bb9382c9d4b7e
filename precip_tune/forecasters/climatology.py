"""The seasonal average: the reference forecast, and its smoothed and recency-weighted forms."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.part import Fitted, Part


class Climatology(Part):
    """The mean of all earlier values of the same season, kept up to date at each origin."""

    kind: Literal["climatology"] = "climatology"
    harmonics: int | None = Field(
        None,
        ge=0,
        le=6,
        description="Smooth the seasonal means with this many annual harmonics; 0 is a flat line.",
    )
    shrinkage: float = Field(
        1.0, ge=0, le=1, description="How far each mean moves toward the harmonic curve."
    )
    half_life: float | None = Field(
        None, ge=1, description="Years in which a value's weight halves; by default it never does."
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedClimatology":
        return FittedClimatology(self, horizon)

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

    def normals(self, history: History) -> Floats:
        """Each season's normal (column) as known at each origin (row, 0 to `len(history)`)."""
        means = seasonal_means(history.values, history.period, history.phase, self.half_life)
        if self.harmonics is None:
            return means
        curve = _mix_seasons(means, harmonic_projection(history.period, self.harmonics))
        return means + self.shrinkage * (curve - means)


@dataclass(frozen=True)
class FittedClimatology(Fitted):
    settings: Climatology
    horizon: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        seasons = history.season(target_steps(origins, self.horizon))
        forecasts = self.settings.normals(history)[origins[:, None], seasons]
        forecasts[origins < history.period] = np.nan
        return forecasts


def seasonal_sums(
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
        for year in range(1, years + 1):
            sums[year] += decay * sums[year - 1]
    seasons = np.arange(period)
    years_seen = (np.arange(len(values) + 1)[:, None] + phase + period - 1 - seasons) // period
    return sums[years_seen, seasons]


def seasonal_means(
    values: Floats, period: int, phase: int, half_life: float | None = None
) -> Floats:
    """The mean of each season's (column) values before each origin (row), skipping gaps.

    A season not yet observed takes the mean of all values so far, or zero if there are none.
    """
    known = ~np.isnan(values)
    sums = seasonal_sums(np.where(known, values, 0.0), period, phase, half_life)
    counts = seasonal_sums(known.astype(float), period, phase, half_life)
    total = counts.sum(axis=1, keepdims=True)
    overall = sums.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1.0)
    return np.where(counts > 0, sums / np.where(counts > 0, counts, 1.0), overall)


def harmonic_projection(period: int, harmonics: int) -> Floats:
    """The matrix that keeps a seasonal cycle's mean and its first `harmonics` harmonics."""
    spectrum = np.fft.rfft(np.eye(period))
    spectrum[:, harmonics + 1 :] = 0
    return np.fft.irfft(spectrum, period)


def _mix_seasons(table: Floats, weights: Floats) -> Floats:
    # Not `table @ weights`: BLAS rounds a row differently as the number of rows changes.
    return np.einsum("os,st->ot", table, weights)
