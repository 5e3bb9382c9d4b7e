"""Plots of a record or any other series."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from precip_tune.core.arrays import Floats
from precip_tune.data.record import Record
from precip_tune.diagnostics.correlation import acf, noise_band, pacf, usual_lags
from precip_tune.diagnostics.finding import known
from precip_tune.diagnostics.periodicity import periodogram
from precip_tune.report.drawing.common import (
    ALERT,
    CLIMATOLOGY,
    INK,
    MODEL,
    MODEL_MID,
    MODEL_PALE,
    MUTED,
    PRECIPITATION,
    date_axis,
    legend_above,
    named_steps,
)


def draw_record(axes: Axes, record: Record, periods: Mapping[str, int]) -> None:
    """Draw the totals and the gaps. `periods` has the first step of each shaded period."""
    edges = record.calendar.dates(record.start, len(record) + 1).to_numpy()
    heights = np.append(np.nan_to_num(record.values), 0)
    axes.fill_between(edges, heights, step="post", color=MODEL, linewidth=0, zorder=2)
    bounds = [*periods.values(), len(record)]
    for number, (name, shade) in enumerate(zip(periods, ("#e4e7eb", "#fbe8c0"), strict=False)):
        axes.axvspan(*edges[bounds[number : number + 2]], color=shade, lw=0, label=name, zorder=0)
    gaps = record.dates[np.isnan(record.values)].to_numpy()
    if len(gaps):
        label = f"Missing ({len(gaps)})"
        axes.plot(gaps, np.zeros(len(gaps)), "x", color=ALERT, label=label, clip_on=False, zorder=4)
    if periods or len(gaps):
        legend_above(axes)
    axes.set(ylabel=f"Precipitation (mm a {record.calendar.unit})", ylim=(0, None))
    date_axis(axes)


def draw_seasonal_cycle(axes: Axes, record: Record) -> None:
    names = record.calendar.season_names
    phases = (np.arange(len(record)) + record.calendar.phase(record.start)) % len(names)
    seasons = pd.Series(record.values).groupby(phases)
    for share, colour, label in ((0.1, MODEL_PALE, "10-90%"), (0.25, MODEL_MID, "25-75%")):
        low, high = seasons.quantile(share), seasons.quantile(1 - share)
        axes.bar(low.index, high - low, 0.6, bottom=low, color=colour, label=label)
    axes.plot(seasons.median(), "_", color=INK, markersize=11, mew=1.5, label="Median")
    axes.plot(seasons.mean(), "o", color=CLIMATOLOGY, mec=INK, mew=0.5, label="Mean")
    named_steps(axes, names)
    axes.set(ylabel=PRECIPITATION, ylim=(0, None))
    legend_above(axes)


def draw_distribution(axes: Axes, values: Floats, label: str, unit: str) -> None:
    """Draw a histogram, and the normal curve of the same mean and standard deviation."""
    values = known(values)
    counts, edges = np.histogram(values, bins=min(max(round(len(values) ** 0.5), 5), 30))
    axes.stairs(counts, edges, fill=True, color=MODEL_MID)
    if (spread := values.std()) > 0:
        grid = np.linspace(edges[0], edges[-1], 80)
        density = list(map(NormalDist(values.mean(), spread).pdf, grid))
        axes.plot(grid, np.multiply(density, counts @ np.diff(edges)), color=INK, label="Normal")
        legend_above(axes)
    axes.set(xlabel=label, ylabel=f"Number of {unit}s")
    axes.locator_params(axis="y", integer=True)


def draw_correlogram(axes: Axes, values: Floats, period: int, unit: str, partial: bool) -> None:
    count = usual_lags(values, period)
    lags, band = np.arange(1, count + 1), noise_band(values)
    correlations = (pacf if partial else acf)(values, count)[1:]
    axes.axhspan(-band, band, color=MODEL_PALE, zorder=0, label="95% of pure noise")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.vlines(lags, 0, correlations, color=MODEL)
    axes.plot(lags, correlations, "o", color=MODEL)
    limit = 1.25 * max(np.abs(correlations).max(), band)
    name = "Partial autocorrelation" if partial else "Autocorrelation"
    axes.set(xlabel=f"Lag ({unit}s)", ylabel=name, ylim=(-limit, limit), xlim=(0, count + 1))
    axes.locator_params(axis="x", integer=True)
    legend_above(axes)


def draw_periodogram(axes: Axes, values: Floats, unit: str) -> None:
    periods, shares = periodogram(values)
    axes.vlines(np.log(periods), 0, 100 * shares, color=MODEL)
    ticks = [tick for tick in (2, 3, 4, 6, 12, 24, 60, 120, 360, 1200) if tick <= len(values)]
    axes.set_xticks(np.log(ticks), map(str, ticks))
    axes.set(xlabel=f"Length of cycle ({unit}s)", ylabel="Share of variance (%)", ylim=(0, None))


def draw_components(axes: Axes, components: pd.DataFrame, unit: str) -> None:
    """Draw the components one under another, each around its own mean and all on one scale."""
    departures = components - components.mean()
    gap = 0.06 * float((departures.max() - departures.min()).max())
    level, levels = 0.0, []
    for _, trace in departures.items():
        level -= trace.max() + gap
        levels.append(level)
        axes.plot(trace.index.to_numpy(), trace.to_numpy() + level, color=MODEL, linewidth=0.8)
        level += trace.min()
    spreads = components.std()
    axes.set_yticks(levels, [f"{name} (sd {sd:.3g}{unit})" for name, sd in spreads.items()])
    date_axis(axes)
