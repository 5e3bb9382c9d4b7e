"""What a map shows beside its values: land, borders, a scale and names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from precip_tune.core.arrays import Floats
from precip_tune.report.drawing.coasts import Bounds, has_outlines, outlines
from precip_tune.report.drawing.common import INK, MUTED

SEA, LAND = "#dfeaf2", "#f1efe9"
LINES: dict[str, dict[str, Any]] = {
    "Coast": {"color": MUTED, "linewidth": 0.5},
    "Country": {"color": INK, "linewidth": 0.8},
    "State": {"color": MUTED, "linewidth": 0.7, "linestyle": (0, (4, 1.5))},
    "Region": {"color": "#6a3d9a", "linewidth": 0.8},
}
_LETTER = 0.66  # a letter's width over its size, on the wide side
_KM = 111.2  # in a degree of latitude


def draw_ground(axes: Axes, bounds: Bounds, regions: Sequence[Any]) -> list[str]:
    """Draw the land and the lines, and return the names of the borders that are on the map."""
    found, rings = outlines(bounds), [each for shape in regions for each in _rings(shape)]
    lines = dict(zip(LINES, (found.coasts, found.countries, found.states, rings), strict=True))
    for name, each in lines.items():
        axes.add_collection(LineCollection(each, zorder=2, **LINES[name]), autolim=False)
    axes.set_facecolor(SEA if has_outlines() else LAND)
    for shapes, colour in ((found.land, LAND), (found.lakes, SEA)):
        axes.add_collection(PolyCollection(shapes, fc=colour, lw=0, zorder=0), autolim=False)
    return [name for name, each in lines.items() if each and name != "Coast"]


def draw_scale(axes: Axes, bounds: Bounds, stretch: float) -> None:
    """Draw a round distance, which is true at the map's middle latitude."""
    most = (bounds[1] - bounds[0]) * _KM / stretch / 4
    power = 10 ** np.floor(np.log10(most))
    km = power * max(each for each in (1, 2, 5) if each * power <= most)
    label, font = f"{km:,.0f} km", {"size": 6.5}
    bar = AnchoredSizeBar(
        axes.transData,
        km * stretch / _KM,
        label,
        "lower left",
        fontproperties=font,
        sep=2,
        pad=0.3,
        borderpad=0.3,
    )
    bar.patch.set(linewidth=0, alpha=0.7)
    axes.add_artist(bar)


def draw_names(
    axes: Axes, points: Floats, names: Sequence[str], size: float, radius: float
) -> None:
    """Name as many places as fit, each beside its dot and clear of all other names and dots."""
    scale, corner = page_scale(axes), np.array([axes.get_xlim()[0], axes.get_ylim()[0]])
    places = (points - corner) * scale
    page = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) * scale
    taken = np.hstack([places - 0.8 * radius, places + 0.8 * radius])[: len(places) * bool(radius)]
    for place, name in zip(places, names, strict=True):
        half = np.array([_LETTER * len(name), 1.0]) * size / 2
        for side in ((1, 0), (-1, 0), (0, 1), (0, -1)) if radius else ((0, 0), (0, 2), (0, -2)):
            centre = place + (half + radius + 0.5) * side
            low, high = centre - half, centre + half
            covers = ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any()
            if (low > 0).all() and (high < page).all() and not covers:
                taken = np.vstack([taken, np.r_[low, high]])
                edge, align = centre - half * (side[0], 0), ("center", "left", "right")[side[0]]
                box = None if radius else {"fc": "white", "alpha": 0.75, "lw": 0, "pad": 1}
                x, y = edge / scale + corner
                axes.text(x, y, name, size=size, ha=align, va="center_baseline", zorder=5, bbox=box)
                break


def page_scale(axes: Axes) -> Floats:
    """Return the number of points on the page for each degree east and north."""
    box, figure = axes.get_position(), axes.figure
    size = np.multiply(box.size, figure.bbox.size) / figure.dpi * 72
    return size / np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)


def path_of(shape: Any) -> Path:
    rings = _rings(shapely.orient_polygons(shape))
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _rings(shape: Any) -> list[Floats]:
    return [shapely.get_coordinates(each) for each in shapely.get_rings(shapely.get_parts(shape))]
