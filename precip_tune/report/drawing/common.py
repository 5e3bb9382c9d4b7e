"""Colours that stay apart under colour blindness (Okabe and Ito's), and shared axis helpers."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, MonthLocator

INK = "#1f2933"
MUTED = "#7b8794"
MODEL = "#0072b2"
MODEL_MID = "#8fc1e3"
MODEL_PALE = "#d6e9f6"
CLIMATOLOGY = "#e69f00"
ALERT = "#d55e00"
OTHERS = ("#009e73", "#cc79a7", "#56b4e9", ALERT, MUTED)
MARKERS = "osD^vPX<>ph*"
TERCILES = {
    "p_below": ("Below normal", "#bf812d"),
    "p_near": ("Near normal", "#c5cad0"),
    "p_above": ("Above normal", "#35978f"),
}

PRECIPITATION = "Precipitation (mm)"
_MOST_NAMED_DAYS = 500  # of an axis whose every tick has its month and year


def colour_of(rank: int, name: str) -> str:
    """Return a model's colour. Climatology and the recommended model (rank 0) have fixed ones."""
    if name == "climatology":
        return CLIMATOLOGY
    return MODEL if rank == 0 else OTHERS[rank % len(OTHERS)]


def legend_above(axes: Axes) -> None:
    """Put the legend in one row above the right corner, where it hides no data."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, borderaxespad=0, borderpad=0.2)


def date_axis(axes: Axes) -> None:
    axes.margins(x=0.01)
    first, last = axes.get_xlim()
    if last - first < _MOST_NAMED_DAYS:  # left alone, the ticks would be days, or lack a year
        axes.xaxis.set_major_locator(MonthLocator(interval=math.ceil((last - first) / 240)))
        axes.xaxis.set_major_formatter(DateFormatter("%b %Y"))
        return
    locator = AutoDateLocator(minticks=4, maxticks=11)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def named_steps(axes: Axes, names: Sequence[str], most: int = 12, through: int = 0) -> None:
    """Name positions 0, 1, ... on the x axis, thinned to `most` names with `through` among them."""
    stride = math.ceil(len(names) / most)
    positions = range(through % stride, len(names), stride)
    axes.set_xticks(positions, [names[position] for position in positions])
    axes.set_xlim(-0.6, len(names) - 0.4)


def named_rows(axes: Axes, names: Sequence[str]) -> None:
    """Name positions 0, 1, ... down the y axis."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")


def room_for(names: Sequence[str]) -> float:
    """Return the left margin, in inches, that `named_rows` needs."""
    return 0.25 + 0.07 * max(map(len, names), default=0)
