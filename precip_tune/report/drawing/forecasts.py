"""Forecasts beside observations.

A frame has `date`, `observed`, `forecast` and `climatology`, and may have intervals and terciles.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.probabilities.climate import collapsed
from precip_tune.metrics.probabilistic import chance_below
from precip_tune.report.drawing.common import (
    CLIMATOLOGY,
    INK,
    MODEL,
    MODEL_MID,
    MODEL_PALE,
    MUTED,
    OTHERS,
    PRECIPITATION,
    TERCILES,
    date_axis,
    legend_above,
    named_rows,
    named_steps,
)


def _intervals(frame: pd.DataFrame) -> Iterator[tuple[Floats, Floats, str, str]]:
    for level, colour in ((95, MODEL_PALE), (80, MODEL_MID)):
        if f"lower_{level}_mm" in frame:
            low, high = frame[[f"lower_{level}_mm", f"upper_{level}_mm"]].to_numpy(float).T
            yield low, high, colour, f"{level}% interval"


def draw_outlook(
    axes: Axes, names: Sequence[str], recent: Floats, outlook: pd.DataFrame, average: Floats
) -> None:
    """Draw the last observations, then the forecasts. `names` and `average` cover both."""
    ahead = np.arange(len(names))[-len(outlook) :]
    axes.plot(recent, "o-", color=INK, label="Observed")
    axes.plot(average, "--", marker=".", color=CLIMATOLOGY, label="Long-term average")
    for low, high, colour, label in _intervals(outlook):
        axes.bar(ahead, high - low, 0.6, bottom=low, color=colour, label=label)
    axes.plot(ahead, outlook["forecast"], "D-", color=MODEL, markersize=5.5, label="Forecast")
    axes.axvline(len(recent) - 0.5, color=MUTED, linewidth=0.8, linestyle=":")
    named_steps(axes, names, most=110 // (max(map(len, names)) + 3), through=int(ahead[0]))
    axes.set(ylabel=PRECIPITATION, ylim=(0, None))
    legend_above(axes)


def draw_terciles(axes: Axes, names: Sequence[str], outlook: pd.DataFrame) -> None:
    rows = np.arange(len(outlook))
    left, usual_left = np.zeros((2, len(outlook)))
    for column, (label, colour) in TERCILES.items():
        chances, usual = 100 * np.nan_to_num(outlook[[column, f"climatology_{column}"]]).T
        axes.barh(rows - 0.1, chances, 0.56, left=left, color=colour, ec="white", label=label)
        axes.barh(rows + 0.28, usual, 0.18, left=usual_left, color=colour, ec="white")
        for row in rows[chances >= 5]:
            centre, text = left[row] + chances[row] / 2, f"{chances[row]:.0f}%"
            axes.text(centre, row - 0.1, text, ha="center", va="center", color="black")
        left, usual_left = left + chances, usual_left + usual
    named_rows(axes, names)
    axes.set(xlabel="Probability (%)", xlim=(0, 100))
    legend_above(axes)


def draw_exceedance(axes: Axes, own: Floats, usual: Floats, edges: Floats) -> None:
    """Draw the chance of more than each amount, from the forecast's and climatology's quantiles."""
    amounts = np.linspace(0, max(1.2 * max(own[-1], usual[-1]), 1.0), 200)
    for quantiles, style in (
        (usual, {"color": CLIMATOLOGY, "linestyle": "--", "label": "Usual chance"}),
        (own, {"color": MODEL, "linewidth": 1.9, "label": "This outlook"}),
    ):
        below = chance_below(np.tile(quantiles, (len(amounts), 1)), amounts, or_equal=True)
        axes.plot(amounts, 100 * (1 - below), **style)
    if not collapsed(edges):
        axes.axvspan(*edges, color=TERCILES["p_near"][1], alpha=0.4, lw=0, label="Near normal")
    axes.set(
        xlabel=PRECIPITATION, ylabel="Chance of more (%)", xlim=(0, amounts[-1]), ylim=(0, 101)
    )
    legend_above(axes)


def draw_hindcast(axes: Axes, frame: pd.DataFrame, label: str, colour: str = MODEL) -> None:
    dates = frame["date"].to_numpy()
    axes.plot(dates, frame["observed"], "o-", color=INK, lw=0.7, ms=3, label="Observed", zorder=4)
    axes.plot(dates, frame["forecast"], color=colour, linewidth=1.9, label=label, zorder=3)
    axes.plot(dates, frame["climatology"], "--", color=CLIMATOLOGY, label="Climatology", zorder=3)
    for low, high, shade, name in _intervals(frame):
        axes.fill_between(dates, low, high, color=shade, alpha=0.7, linewidth=0, label=name)
    axes.set(ylabel=PRECIPITATION, ylim=(0, None))
    date_axis(axes)
    legend_above(axes)


def draw_overlay(axes: Axes, forecasts: pd.DataFrame, top: float) -> None:
    """Draw the columns by date: the observations, each model's forecasts, and climatology's."""
    observed, *models, usual = (column for _, column in forecasts.items())
    axes.plot(observed, "o", color=INK, ms=3.5, label="Observed", zorder=4)
    for model, colour in zip(models, (MODEL, *OTHERS), strict=False):
        axes.plot(model, color=colour, linewidth=1.1, label=f" {model.name}")
    axes.plot(usual, "--", color=CLIMATOLOGY, linewidth=1.6, label="Climatology", zorder=3)
    axes.set(ylabel=PRECIPITATION, ylim=(0, 1.05 * top or 1))
    date_axis(axes)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, borderpad=0.2)


def draw_roc(axes: Axes, curves: Mapping[str, tuple[Floats, Floats, float]]) -> None:
    """Draw each tercile's ROC curve, from its false-alarm rates, hit rates and area."""
    axes.plot([0, 100], [0, 100], color=MUTED, linewidth=0.8)
    for column, (alarms, hits, area) in curves.items():
        label, colour = TERCILES[column]
        axes.plot(100 * alarms, 100 * hits, color=colour, label=f"{label.split()[0]} ({area:.2f})")
    axes.set(xlabel="False alarms (%)", ylabel="Hits (%)", aspect=1)
    axes.grid(True, axis="x")
    legend_above(axes)


def draw_scatter(axes: Axes, frame: pd.DataFrame) -> None:
    observed = frame["observed"]
    every = frame[["observed", "forecast", "climatology"]].to_numpy()
    low, high = np.nanmin(every), np.nanmax(every)
    margin = 0.05 * (high - low) or 1.0
    limits = (max(low - margin, -margin / 3), high + margin)
    axes.plot(observed, frame["forecast"], "o", color=MODEL, alpha=0.75, mew=0, ms=5, label="Model")
    axes.plot(
        observed, frame["climatology"], "+", color=CLIMATOLOGY, label="Climatology", zorder=1.9
    )
    axes.plot(limits, limits, color=MUTED, linewidth=0.8, label="1:1")
    axes.set(xlabel="Observed (mm)", ylabel="Forecast (mm)", xlim=limits, ylim=limits, aspect=1)
    axes.grid(True, axis="x")
    legend_above(axes)


def draw_reliability(axes: Axes, curves: Mapping[str, pd.DataFrame]) -> None:
    axes.plot([0, 100], [0, 100], color=MUTED, linewidth=0.8)
    for (column, bins), marker in zip(curves.items(), "vo^", strict=True):
        label, colour = TERCILES[column]
        said, seen = 100 * bins["probability"], 100 * bins["frequency"]
        axes.plot(said, seen, color=colour, marker=marker, markersize=3, label=label.split()[0])
        axes.scatter(said, seen, 15 + 250 * bins["n"] / bins["n"].sum(), colour, marker=marker)
    axes.set(xlabel="Forecast probability (%)", ylabel="Observed frequency (%)", aspect=1)
    axes.grid(True, axis="x")
    legend_above(axes)


def draw_coverage(axes: Axes, coverage: pd.DataFrame, unit: str) -> None:
    """Draw the intervals' coverage, which has a row for each lead and a column for each level."""
    for (level, shares), colour, marker in zip(coverage.items(), (MODEL, INK), "os", strict=False):
        axes.axhline(int(str(level)), color=colour, linewidth=0.8, linestyle="--")
        label = f"{level}% interval"
        axes.plot(100 * shares.to_numpy(), color=colour, marker=marker, ms=6, label=label)
    named_steps(axes, [str(lead) for lead in coverage.index])
    lowest = min(50, 100 * coverage.min().min() - 5)
    axes.set(xlabel=f"Lead ({unit}s)", ylabel="Observations inside (%)", ylim=(lowest, 102))
    legend_above(axes)
