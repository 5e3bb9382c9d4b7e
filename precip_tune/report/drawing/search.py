"""How a search went."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from precip_tune.report.drawing.common import ALERT, CLIMATOLOGY, MODEL, MUTED, legend_above


def draw_history(axes: Axes, trials: pd.DataFrame, climatology: float, label: str) -> None:
    """`trials` has the columns trial, value and loss, in order of trial, with finite values."""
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
