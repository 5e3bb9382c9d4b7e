"""Models beside each other. Mappings are by name, with the recommended model first."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.metrics.point import pearson
from precip_tune.report.drawing.common import (
    ALERT,
    CLIMATOLOGY,
    INK,
    MARKERS,
    MODEL,
    MODEL_MID,
    MODEL_PALE,
    MUTED,
    colour_of,
    legend_above,
    named_rows,
    named_steps,
)

_SKILL = "RMSE below climatology's (%)"
_CORRELATIONS = (-0.99, -0.9, -0.7, -0.5, -0.3, 0, 0.3, 0.5, 0.7, 0.9, 0.99)


def draw_error_boxes(axes: Axes, errors: Mapping[str, Floats]) -> None:
    rows = np.arange(len(errors))
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    low, first, median, third, high = np.array([np.quantile(e, shares) for e in errors.values()]).T
    colours = [
        CLIMATOLOGY if name == "climatology" else "#c5cad0" if rank else MODEL_MID
        for rank, name in enumerate(errors)
    ]
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.hlines(rows, low, high, color=INK, linewidth=0.8, zorder=1)
    axes.barh(rows, third - first, 0.6, left=first, color=colours, edgecolor=INK, linewidth=0.6)
    axes.vlines(median, rows - 0.3, rows + 0.3, color=INK)
    beyond = [e[(e < low[row]) | (e > high[row])] for row, e in enumerate(errors.values())]
    # Of a network's many, enough are drawn to show how far they go.
    beyond = [np.sort(e)[np.linspace(0, len(e) - 1, min(len(e), 200), dtype=int)] for e in beyond]
    axes.plot(np.concatenate(beyond), rows.repeat([len(e) for e in beyond]), ".", color=MUTED, ms=3)
    named_rows(axes, list(errors))
    axes.set_xlabel("Forecast minus observed (mm)")


def draw_skill_bars(axes: Axes, skills: pd.Series, label: str) -> None:
    """Draw a bar for each season or lead. `skills` are percentages, indexed by name."""
    values = skills.to_numpy(float)
    axes.bar(range(len(values)), values, 0.65, color=[MODEL if v > 0 else ALERT for v in values])
    axes.axhline(0, color=CLIMATOLOGY)
    limit = 1.15 * max(np.abs(np.nan_to_num(values)).max(), 5)
    named_steps(axes, [str(name) for name in skills.index])
    axes.set(xlabel=label, ylabel=_SKILL, ylim=(-limit, min(limit, 100)))


def draw_station_skills(axes: Axes, skills: pd.Series, pvalues: pd.Series, named: bool) -> None:
    """Draw the stations' skills as sorted bars, coloured where they are significant."""
    order = np.argsort(-skills.to_numpy(float))
    values, sure = skills.to_numpy(float)[order], pvalues.to_numpy(float)[order] < ALPHA
    colours = np.where(sure, np.where(values > 0, MODEL, ALERT), "#c5cad0")
    axes.bar(np.arange(1, len(values) + 1), values, color=colours)
    axes.axhline(0, color=CLIMATOLOGY)
    axes.set(ylabel=_SKILL, xlim=(0.4, len(values) + 0.6))
    if named:
        axes.set_xticks(np.arange(1, len(values) + 1), skills.index[order], rotation=90)
    else:
        axes.locator_params(axis="x", integer=True)
        axes.set_xlabel("Stations, best first")


def taylor_point(observed: Floats, forecast: Floats) -> tuple[float, float]:
    """Return the point at sd(forecast) from (0, 0), and the centred RMSE from (sd(observed), 0)."""
    correlation = float(np.nan_to_num(pearson(observed, forecast)))  # a constant is at the origin
    spread = float(forecast.std())
    return spread * correlation, spread * max(1 - correlation**2, 0) ** 0.5


def draw_taylor(axes: Axes, observed: Floats, forecasts: Mapping[str, Floats]) -> None:
    points = np.array([taylor_point(observed, forecast) for forecast in forecasts.values()])
    reference = float(observed.std())
    radius = 1.15 * max(reference, np.hypot(*points.T).max()) or 1.0
    both_sides = points[:, 0].min() < -0.02 * radius
    _taylor_grid(axes, reference, radius, both_sides)
    axes.plot(
        reference, 0, "*", color=INK, markersize=12, clip_on=False, label="observed", zorder=5
    )
    for rank, (name, marker) in enumerate(zip(forecasts, cycle(MARKERS))):
        size, layer = (7, 3) if rank else (9, 4)
        [mark] = axes.plot(*points[rank], marker, color=colour_of(rank, name), label=name, ms=size)
        mark.set(markeredgecolor="white", markeredgewidth=0.5, clip_on=False, zorder=layer)
    axes.set(xlim=(-radius * both_sides, radius), ylim=(0, radius), aspect=1)
    axes.set_anchor((0.0 if both_sides else 0.3, 0))
    axes.set_xlabel("Standard deviation (mm)")
    axes.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    axes.yaxis.set_visible(not both_sides)
    axes.spines["left"].set_visible(not both_sides)
    axes.grid(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.06 if both_sides else 1.14, 1.08))


def _taylor_grid(axes: Axes, reference: float, radius: float, both_sides: bool) -> None:
    arc = np.exp(1j * np.linspace(0, np.pi if both_sides else np.pi / 2, 90))
    axes.plot(radius * arc.real, radius * arc.imag, color=MUTED, linewidth=0.8, clip_on=False)
    axes.plot(reference * arc.real, reference * arc.imag, "--", color=INK, linewidth=0.7)
    for correlation in _CORRELATIONS[0 if both_sides else _CORRELATIONS.index(0) :]:
        end = radius * np.exp(1j * np.arccos(correlation))
        axes.plot([0, end.real], [0, end.imag], color="#dde1e5", linewidth=0.7, zorder=0)
        axes.text(1.07 * end.real, 1.05 * end.imag, f"{correlation:g}", ha="center", va="center")
    axes.text(0.84 * radius, 0.84 * radius, "Correlation", rotation=-45, ha="center", va="center")
    for share in (0.5, 1.0):
        ring = reference * (1 + share * np.exp(1j * np.linspace(0, np.pi, 120)))
        inside = ring[np.abs(ring) <= radius]
        axes.plot(inside.real, inside.imag, ":", color=MUTED, linewidth=0.9)
        place = reference * (1 + share * np.exp(2.4j))
        axes.text(
            place.real, place.imag, f"{share * reference:.3g} mm", color=MUTED, size=7.5, va="top"
        )


def draw_dm_matrix(axes: Axes, statistics: pd.DataFrame, pvalues: pd.DataFrame) -> None:
    """Draw the tests: blue where the row's model beats the column's, and darker if significant."""
    count, sure = len(statistics), pvalues.to_numpy() < ALPHA
    levels = np.sign(statistics.to_numpy()) * (1 + sure)
    colours = ListedColormap([ALERT, "#fbe3d0", "#f3f4f6", MODEL_PALE, MODEL])
    edges = np.arange(count + 1) - 0.5
    axes.pcolormesh(edges, edges, levels, cmap=colours, vmin=-2.5, vmax=2.5, ec="white", lw=1)
    for (row, column), statistic in np.ndenumerate(statistics.to_numpy()):
        if row != column:
            text, colour = f"{statistic:z.1f}", INK
            if sure[row, column]:
                text, colour = f"{text}*", "white"
            axes.text(column, row, text, ha="center", va="center", color=colour, size=8)
    named_rows(
        axes, [f"{name} ({number})" for number, name in enumerate(statistics.index, start=1)]
    )
    axes.set_xticks(range(count), [str(number + 1) for number in range(count)])
    axes.set_xlabel("Against model number")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.grid(False)


def draw_ranks(axes: Axes, ranks: pd.Series, critical: float) -> None:
    """Draw Demsar's critical-difference diagram of mean ranks, which are sorted."""
    count, values = len(ranks), ranks.to_numpy(float)
    ends = np.searchsorted(values, values + critical) - 1
    groups = [(a, b) for a, b in enumerate(ends) if b > a and (a == 0 or b > ends[a - 1])]
    for depth, (first, last) in enumerate(groups):
        span = [values[first] - 0.02, values[last] + 0.02]
        axes.plot(span, [1.3 + depth / 2] * 2, color=INK, linewidth=3.5, zorder=3)
    half, margin = -(-count // 2), 0.75 * (count - 1)
    for at, (name, rank) in enumerate(ranks.items()):
        is_left, colour = at < half, CLIMATOLOGY if name == "climatology" else MODEL
        edge, row = (0.95, at) if is_left else (count + 0.05, count - 1 - at)
        height = row + 2 + len(groups) / 2
        axes.plot([rank, rank, edge], [0, height, height], color=colour, linewidth=1)
        side = "right" if is_left else "left"
        axes.text(edge, height, f" {name} ({rank:.2f}) ", ha=side, va="center")
    axes.plot([1, 1 + critical], [0.6, 0.6], "|-", color=ALERT)
    axes.text(1, 0.6, f"CD = {critical:.2f}  ", ha="right", va="center", color=ALERT)
    axes.set(xlim=(1 - margin, count + margin), ylim=(half + 1.6 + len(groups) / 2, 0), yticks=[])
    axes.set(xticks=range(1, count + 1), xlabel="Mean rank (1 is the best)")
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))


def draw_shares(axes: Axes, shares: pd.Series, label: str) -> None:
    """Draw named horizontal bars, for weights and importances."""
    axes.barh(range(len(shares)), shares.to_numpy(float), 0.62, color=MODEL)
    named_rows(axes, list(shares.index))
    axes.set_xlabel(label)


def draw_history(axes: Axes, trials: pd.DataFrame, climatology: float, label: str) -> None:
    """Draw the scores and the best so far. `trials` has finite trial, value and loss, in order."""
    records = trials[trials["loss"] == trials["loss"].cummin()]
    # The worst trials would squeeze all the others into a line, so they are drawn at the edge.
    kept = trials.loc[trials["loss"] <= trials["loss"].quantile(0.8, "higher"), "value"]
    low, high = np.nanmin([kept.min(), climatology]), np.nanmax([kept.max(), climatology])
    margin = 0.08 * (high - low) or 0.05 * abs(high) or 1.0
    low, high = low - margin, high + margin
    inside = trials["value"].between(low, high)
    within, beyond = trials[inside], trials[~inside]
    axes.plot(within["trial"], within["value"], "o", color=MUTED, mew=0, alpha=0.7, label="Trial")
    if len(beyond):
        edge = beyond["value"].clip(low + margin / 3, high - margin / 3)
        axes.plot(beyond["trial"], edge, "x", color=ALERT, mew=0.8, label="Off the scale")
    ends = [*records["trial"], trials["trial"].iloc[-1]]
    bests = [*records["value"], records["value"].iloc[-1]]
    axes.step(ends, bests, where="post", color=MODEL, linewidth=1.9, label="Best so far")
    axes.axhline(climatology, color=CLIMATOLOGY, linestyle="--", label="Climatology")
    axes.set(xlabel="Trial", ylabel=label, ylim=(low, high))
    axes.locator_params(axis="x", integer=True)
    legend_above(axes)
