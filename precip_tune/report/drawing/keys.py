"""What stands under a map to explain its colours."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap
from matplotlib.patches import Patch

from precip_tune.report.drawing.common import MUTED


def colour_bar(
    axes: Axes, colours: Colormap, edges: Sequence[float], label: str, left: float, width: float
) -> None:
    """`left` and `width` are shares of the map's own space."""
    figure, box = axes.figure, axes.get_position(original=True)
    inch = 1 / figure.bbox.height * figure.dpi
    place = (box.x0 + left * box.width, box.y0 - 0.42 * inch, width * box.width, 0.1 * inch)
    shades = ScalarMappable(BoundaryNorm(edges, colours.N), colours)
    bar = figure.colorbar(shades, figure.add_axes(place), orientation="horizontal", format="%g")
    bar.set_ticks(list(edges[1:-1]))  # the outer colours go on past their ends
    bar.ax.tick_params(labelsize=6.5, length=2, pad=1)
    bar.set_label(label, size=7.5, labelpad=2)


def swatches(axes: Axes, colours: dict[str, str]) -> None:
    """Under the colour bars, for the colours that are on none of them."""
    figure, box = axes.figure, axes.get_position(original=True)
    patches = [Patch(fc=colour, ec=MUTED, lw=0.5, label=name) for name, colour in colours.items()]
    place = (box.x0 + box.width / 2, box.y0 - 0.68 / figure.bbox.height * figure.dpi)
    figure.legend(handles=patches, loc="upper center", bbox_to_anchor=place, ncols=2, fontsize=7.5)
