"""What a station's model may read beyond its own series: its network, and dynamical forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.cache import fingerprint
from precip_tune.data.hindcasts.hindcast import find_names

_FARTHEST_CELL = 2  # times the spacing of a field's cells


@dataclass(frozen=True, eq=False)
class Field:
    """One dynamical model's forecasts, by the origin at which they were known."""

    name: str
    values: np.ndarray  # (forecasts, cells)
    rows: Ints  # (origins, leads): which of `values` forecasts that step; -1 if none does
    positions: Floats  # (cells, 2)
    stations: tuple[str, ...]
    is_rain: bool
    is_observed: bool = False  # such as sea temperature, given as an index

    def at(self, origins: Ints, lead: int) -> Ints:
        """Return the row of `values` for each origin, or -1. `lead` counts from 0."""
        return self.rows[origins, lead] if lead < self.rows.shape[1] else np.full(len(origins), -1)

    def until(self, origin: int) -> Self:
        rows = self.rows[: origin + 1]
        used = np.unique(rows[rows >= 0])
        renumbered = np.where(rows >= 0, np.searchsorted(used, rows), -1)
        return replace(self, values=self.values[used], rows=renumbered)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A network's totals and fields, on its own steps. A part reads only rows before its origin."""

    values: Floats  # (steps, stations)
    positions: Floats  # (stations, 2); NaN where they are not known
    names: tuple[str, ...]
    period: int
    phase: int
    fields: tuple[Field, ...]

    def until(self, origin: int) -> Self:
        """Return a copy that holds only what was known at `origin`."""
        fields = tuple(each.until(origin) for each in self.fields)
        return replace(self, values=self.values[:origin].copy(), fields=fields)

    def covered(self, origins: Ints, lead: int) -> Bools:
        """Tell whether any model forecasts the step. `lead` counts from 0."""
        return np.any([each.at(origins, lead) >= 0 for each in self.fields], axis=0)

    def season(self, steps: Ints) -> Ints:
        return (steps + self.phase) % self.period

    @cached_property
    def fingerprint(self) -> str:
        fields = (part for each in self.fields for part in (each.name, each.values, each.rows))
        return fingerprint(
            self.values, self.positions, self.names, self.period, self.phase, *fields
        )

    def nearest(self, field: Field, count: int) -> Ints:
        """Return each station's (row) nearest cells; -1 for a station outside the field."""
        if (field.name, count) not in self._nearest:
            self._nearest[field.name, count] = self._find_nearest(field, count)
        return self._nearest[field.name, count]

    @cached_property
    def _nearest(self) -> dict[tuple[str, int], Ints]:
        return {}

    def _find_nearest(self, field: Field, count: int) -> Ints:
        """Find the cells. Without positions, take the cell of the station's name, or the field."""
        if np.isnan(field.positions).any() or np.isnan(self.positions).any(axis=1).all():
            if (named := find_names(field.stations, self.names)).max() < 0:
                spread = np.unique(np.linspace(0, len(field.positions) - 1, 100).astype(np.int64))
                return np.tile(spread, (len(self.names), 1))
            return named[:, None]
        cells, _, is_inside = nearest_cells(field.positions, self.positions, count)
        return np.where(is_inside[:, None], cells, -1)


def nearest_cells(cells: Floats, stations: Floats, count: int) -> tuple[Ints, Floats, Bools]:
    """Return each station's nearest cells, the degrees to the first, and whether it is inside."""
    from scipy.spatial import KDTree

    tree, placed = KDTree(_on_the_sphere(cells)), ~np.isnan(stations).any(axis=1)
    chords, nearest = tree.query(
        _on_the_sphere(np.nan_to_num(stations)), [*range(1, min(count, len(cells)) + 1)]
    )
    spacing = np.median(tree.query(tree.data, [2])[0]) if len(cells) > 1 else np.inf
    degrees = np.degrees(2 * np.arcsin(np.minimum(chords[:, 0] / 2, 1)))
    return nearest, degrees, placed & (chords[:, 0] <= _FARTHEST_CELL * spacing)


def _on_the_sphere(positions: Floats) -> Floats:
    north, east = np.radians(positions.T)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
