"""A map's colour bars and legend."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from precip_tune.report.drawing.common import MUTED
from precip_tune.report.drawing.geography import LINES


def colour_bar(
    axes: Axes,
    colours: Colormap,
    edges: Sequence[float],
    label: str,
    left: float,
    width: float,
    ends: bool = False,
) -> None:
    """Draw a colour bar under the map. `left` and `width` are shares of the map's width."""
    figure, box = axes.figure, axes.get_position(original=True)
    inch = 1 / figure.bbox.height * figure.dpi
    place = (box.x0 + left * box.width, box.y0 - 0.42 * inch, width * box.width, 0.1 * inch)
    shades = ScalarMappable(BoundaryNorm(edges, colours.N), colours)
    bar = figure.colorbar(shades, figure.add_axes(place), orientation="horizontal", format="%g")
    bar.set_ticks(list(edges if ends else edges[1:-1]))  # or the outer colours have no end
    bar.ax.tick_params(labelsize=6.5, length=2, pad=1)
    bar.set_label(label, size=7.5, labelpad=2)


def swatches(
    axes: Axes, colours: dict[str, str], lines: Sequence[str], below: float = 0.68
) -> None:
    """List the colours that are on no bar, and the borders, `below` inches under the map."""
    figure, box = axes.figure, axes.get_position(original=True)
    keys = [
        *(Patch(fc=colour, ec=MUTED, lw=0.5, label=name) for name, colour in colours.items()),
        *(Line2D([], [], label=name, **LINES[name]) for name in lines),
    ]
    place = (box.x0 + box.width / 2, box.y0 - below / figure.bbox.height * figure.dpi)
    if keys:
        figure.legend(
            handles=keys,
            loc="upper center",
            bbox_to_anchor=place,
            ncols=3,
            fontsize=7,
            labelspacing=0.25,
        )
