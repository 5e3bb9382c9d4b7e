"""Where a record was measured: at a gauge, or in a cell of a grid."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Floats


def is_on_earth(latitude: float, longitude: float) -> bool:
    return abs(latitude) <= 90 and abs(longitude) <= 360


@dataclass(frozen=True)
class Grid:
    """A file's grid, with its own names and order, so that results can be written on it."""

    dims: tuple[str, str]  # of its rows and its columns
    names: tuple[str, str]  # of its latitudes and its longitudes
    # One for each row, and for each column. On a curved grid both have one for each cell.
    latitudes: tuple[float, ...]
    longitudes: tuple[float, ...]
    shape: tuple[int, int]
    is_curved: bool = False

    def centres(self) -> tuple[Floats, Floats]:
        """Return the latitude and the longitude of every cell."""
        if self.is_curved:
            return np.reshape(self.latitudes, self.shape), np.reshape(self.longitudes, self.shape)
        east, north = np.meshgrid(self.longitudes, self.latitudes)
        return north, east

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()
        }
        return cls(**fields)


@dataclass(frozen=True)
class Place:
    """Where a gauge stands, or a grid cell's centre."""

    latitude: float
    longitude: float
    cell: tuple[int, int] | None = None  # its row and its column in `grid`
    grid: Grid | None = None
    title: str = field(default="", compare=False)  # the gauge's name in --gauges, for maps

    @classmethod
    def at(cls, point: tuple[float, float] | None) -> Self | None:
        return cls(float(point[0]), float(point[1])) if point and np.isfinite(point).all() else None

    @property
    def name(self) -> str:
        """A name such as `29.25S 27.75E`. With a minus sign, a spreadsheet would see a formula."""
        north, east = round(self.latitude, 4), round(self.longitude, 4)
        return f"{abs(north):.7g}{'NS'[north < 0]} {abs(east):.7g}{'EW'[east < 0]}"

    def to_json(self, with_grid: bool = True) -> dict[str, Any]:
        return vars(self) | {"grid": vars(self.grid) if self.grid and with_grid else None}

    @classmethod
    def from_json(cls, stored: dict[str, Any], grid: Grid | None = None) -> Self:
        """Read a stored place. `grid` is the one that a network stores once for all its cells."""
        point = stored["latitude"], stored["longitude"]
        if stored["cell"] is None:
            return cls(*point, title=stored.get("title", ""))
        grid = Grid.from_json(stored["grid"]) if stored["grid"] else grid
        return cls(*point, tuple(stored["cell"]), grid)
