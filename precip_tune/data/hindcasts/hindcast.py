"""One dynamical model's forecasts: an ensemble-mean field for each issue and target."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError
from precip_tune.core.packing import packed, unpacked
from precip_tune.data.months import first_days, month_of_day
from precip_tune.data.places import Place
from precip_tune.data.stations import name_key
from precip_tune.data.units import unit_spelled
from precip_tune.data.vocabulary import names_rain
from precip_tune.data.wording import names

_SAME_PLACE = 1e-3  # degrees
_RAIN_NAMES = ("aprod", "tprate", "prate", "prec")
_OTHER_NAMES = ("t2m", "tmp", "temp", "sst", "tas", "tref", "ts")  # how they begin
_TEMPERATURES = {r"(?i)(deg\w* ?)?k(elvin.*)?": 0.0, r"(?i)(deg\w* ?|°)?c(elsius.*)?": 273.15}


@dataclass(frozen=True, eq=False)
class Hindcast:
    """Each row is one issue's forecast of one target. All rows are in the same unit."""

    name: str
    days: Ints  # of issue, since 1970
    firsts: Ints  # the target's first month, since 1970
    lengths: Ints  # in months
    values: np.ndarray  # (rows, cells), in single precision
    positions: Floats  # (cells, 2): latitude and longitude; NaN where the file gives none
    stations: tuple[str, ...] = ()  # the cells' names, if they have any
    variable: str = ""
    # How it was read. Hindcasts that earlier releases stored have none of these.
    unit: str = ""  # as its file states it, which may be wrong
    options: dict[str, str] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not np.isfinite(self.values).any():
            raise InputError("it holds no forecast: every value is missing")

    @property
    def is_observed(self) -> bool:
        """Whether it is an observed field. Each month counts as an issue once it is published."""
        return "delay" in self.options

    @property
    def noun(self) -> str:
        return "field" if self.is_observed else "hindcast"

    @cached_property
    def lifetime(self) -> float:
        """The months for which an issue is used. An observed field is replaced by the next one."""
        if not self.is_observed:
            return np.inf
        return 12 if len(set(self.known_months % 12)) == 1 and len(self.days) > 1 else 1

    @cached_property
    def issue_months(self) -> Ints:
        return month_of_day(self.days)

    @cached_property
    def known_months(self) -> Ints:
        """The first month on whose first day each row had been issued."""
        return month_of_day(self.days - 1) + 1

    @cached_property
    def has_values(self) -> Bools:
        """For each cell, whether any row has a value in it."""
        return ~np.all(np.isnan(self.values), axis=0)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.days, self.firsts, self.lengths, np.nan_to_num(self.values))[:16]

    def rows(self, which: np.ndarray) -> Self:
        days, firsts, lengths = self.days[which], self.firsts[which], self.lengths[which]
        return replace(self, days=days, firsts=firsts, lengths=lengths, values=self.values[which])

    def cells(self, which: np.ndarray) -> Self:
        stations = tuple(np.array(self.stations)[which].tolist()) if self.stations else ()
        values, positions = self.values[:, which], self.positions[which]
        return replace(self, values=values, positions=positions, stations=stations)

    def cells_like(self, other: "Hindcast") -> Ints | None:
        """Find the cells of `other` among its own, in that order; None if it lacks some."""
        return None if (cells := self._find_cells(other)).min() < 0 else cells

    def on_grid_of(self, other: "Hindcast") -> Self:
        if (cells := self._find_cells(other)).min() < 0:
            lacking = f": it lacks {other.cell_names(cells < 0)}" if len(cells) > 1 else ""
            raise InputError(
                f"{self.name} is not on the grid of the hindcast {other.name}{lacking}"
            )
        return self.cells(cells)

    def _find_cells(self, other: "Hindcast") -> Ints:
        is_placed = not (np.isnan(self.positions).any() or np.isnan(other.positions).any())
        if other.stations and not is_placed:
            return find_names(self.stations, other.stations)
        if not is_placed:
            is_one = len(self.positions) == len(other.positions) == 1
            return np.full(len(other.positions), 0 if is_one else -1)
        places = {key: at for at, key in enumerate(_place_keys(self.positions))}
        return np.array([places.get(key, -1) for key in _place_keys(other.positions)])

    def cell_names(self, which: Bools) -> str:
        cells = np.flatnonzero(which)
        return names(
            self.stations[at] if self.stations else Place(*self.positions[at].tolist()).name
            for at in cells
        )

    def describe_issue(self, day: int) -> str:
        """Name an issue and its targets, as in `the issue of 2021-09-01 for 2021-10 to 2021-12`."""
        own = self.days == day
        months = {self.firsts[own].min(), (self.firsts + self.lengths)[own].max() - 1}
        span = " to ".join(str(np.datetime64(int(month), "M")) for month in sorted(months))
        return f"the issue of {np.datetime64(int(day), 'D')} for {span}"

    def scaled(self, factor: float | Floats, offset: float = 0.0) -> Self:
        return replace(self, values=(self.values * factor + offset).astype(np.float32))

    def in_unit(self, unit: str) -> Self | None:
        """Convert from the unit that it states; None unless both are rain or temperatures."""
        own_zero, zero = kelvin_at_zero(self.unit), kelvin_at_zero(unit)
        if own_zero is not None and zero is not None:
            return self.scaled(1.0, own_zero - zero)
        if not ((own := unit_spelled(self.unit)) and (wanted := unit_spelled(unit))):
            return None
        days = first_days(self.firsts + self.lengths) - first_days(self.firsts)
        one = np.ones(len(days)), days, self.lengths
        return self.scaled((own.to_totals(*one) / wanted.to_totals(*one))[:, None])

    def updated(self, newer: "Hindcast") -> Self:
        """Add the newer rows, which replace its own where both have an issue and target."""
        rows = [np.column_stack([each.days, each.firsts, each.lengths]) for each in (newer, self)]
        distinct, kept = np.unique(np.vstack(rows), axis=0, return_index=True)
        days, firsts, lengths = np.ascontiguousarray(distinct.T)
        values = np.vstack([newer.on_grid_of(self).values, self.values])[kept]
        return replace(self, days=days, firsts=firsts, lengths=lengths, values=values)

    def to_json(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        arrays = [name for name, value in values.items() if isinstance(value, np.ndarray)]
        return values | {name: {"packed": packed(values[name])} for name in arrays}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        arrays = ("days", "firsts", "lengths", "values", "positions")
        fields = dict(stored)
        fields.update({key: tuple(stored.get(key, ())) for key in ("stations", "remarks")})
        fields.update({key: unpacked(stored[key]["packed"]) for key in arrays})
        return cls(**fields)


def _place_keys(positions: Floats) -> tuple[Any, ...]:
    turn = np.array([1000, 360])  # it wraps again after rounding, so that -1e-9 is 0
    keys = np.round(positions % turn / _SAME_PLACE) % np.round(turn / _SAME_PLACE)
    return tuple(map(tuple, keys.tolist()))


def find_names(own: Sequence[str], wanted: Sequence[str]) -> Ints:
    """Find each wanted name as it is, or else as the only one like it; -1 if there is none."""
    exact, alike = {name: at for at, name in enumerate(own)}, dict[str, int]()
    for name in exact.keys() - {*wanted}:
        alike[name_key(name)] = -1 if name_key(name) in alike else exact[name]
    return np.array([exact.get(name, alike.get(name_key(name), -1)) for name in wanted])


def is_rain_name(variable: str) -> bool | None:
    """Tell whether a variable is rain by its name; None if the name does not say."""
    if names_rain(variable) or variable.lower() in _RAIN_NAMES:
        return True
    return False if variable.lower().startswith(_OTHER_NAMES) else None


def kelvin_at_zero(unit: str) -> float | None:
    """Return the zero of a unit of temperature; None for any other unit."""
    return next((zero for text, zero in _TEMPERATURES.items() if re.fullmatch(text, unit)), None)


def gathered(name: str, rows: np.ndarray, values: np.ndarray, *more: Any, **read: Any) -> Hindcast:
    """Build a hindcast without empty rows. `rows` has the issue's day, first month and length."""
    has_row = ~np.isnan(values).all(axis=1)
    if len(np.unique(rows[has_row], axis=0)) < has_row.sum():
        raise InputError("it has two forecasts for one issue and target; keep one")
    days, firsts, lengths = np.ascontiguousarray(np.floor(rows[has_row]).astype(np.int64).T)
    found = Hindcast(name, days, firsts, lengths, values[has_row].astype(np.float32), *more, **read)
    if (found.firsts + found.lengths <= found.issue_months).any():
        raise InputError(
            "some of its targets end before their issue; check that the two are not swapped"
        )
    return found
