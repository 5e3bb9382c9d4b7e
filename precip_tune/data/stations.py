"""The stations in a source, and picking one."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data import limits
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.months import plain
from precip_tune.data.observations import Meaning, Observations
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.places import Place, is_on_earth
from precip_tune.data.wording import names, one_line, quoted

_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Station:
    """A station whose values are read on demand, so that a bad one spoils no other."""

    name: str  # empty when the source names none
    read: Callable[[], tuple[Observations, Meaning]]
    aliases: tuple[str, ...] = ()
    place: Place | None = None
    chosen_with: str = "--station"
    code: str = ""  # its id, which stays when the station is renamed


class OversizeError(InputError):
    """The source has more stations or totals than a network may have."""


def check_network(
    stations: int, months: int, options: ReadOptions, with_data: Callable[[], int] | None = None
) -> None:
    """Refuse too large a network before its stations are read.

    `with_data` counts the stations that have a value. It is called only if all would be too many.
    """
    if options.station != ALL_STATIONS:
        return
    steps = months * options.scale * (options.calendar or MONTHLY).steps_per_year / 12
    is_over = stations > limits.STATIONS.most or stations * steps > limits.NETWORK_TOTALS.most
    if is_over and with_data:
        stations = with_data()
    limits.STATIONS.check(stations, OversizeError)
    limits.NETWORK_TOTALS.check(stations * steps, OversizeError)


def noted(stations: list[Station], notes: list[str]) -> list[Station]:
    """Add notes about a whole source to the summary of each of its stations."""

    def read(station: Station) -> tuple[Observations, Meaning]:
        found, meaning = station.read()
        meaning.notes += notes
        return found, meaning

    return [replace(s, read=functools.partial(read, s)) for s in stations] if notes else stations


def name_key(name: str) -> str:
    """Return a key that ignores case, accents, spacing and an id's leading zeros."""
    key = plain(one_line(name))
    return key.lstrip("0") if key.isdecimal() else key


def stations_named(stations: Sequence[Station], wanted: str) -> list[Station]:
    if exact := [s for s in stations if wanted in (s.name, *s.aliases)]:
        return exact
    key = name_key(wanted)
    if key.endswith("..."):  # as messages shorten a long name
        return [s for s in stations if name_key(s.name).startswith(key[:-3])]
    return [s for s in stations if key in map(name_key, (s.name, *s.aliases))]


def pick_station(stations: Sequence[Station], wanted: str | None) -> Station:
    if wanted is None or wanted == ALL_STATIONS:
        if len(stations) == 1:
            return stations[0]
        readers = "tune, convert and backtest --pool"
        every = f"only {readers} read all" if wanted else f"{readers} take --station all"
        raise InputError(
            f"it holds {len(stations)} series ({names(s.name for s in stations)}); "
            f"choose one with {stations[0].chosen_with} ({every})"
        )
    matches = stations_named(stations, wanted)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{quoted(wanted)} could be any of {names(s.name for s in matches)}; "
            "give --station one of these"
        )
    placed = [(station, station.place) for station in stations if station.place]
    if placed and (point := parse_point(wanted)):
        latitudes, longitudes = np.array([(at.latitude, at.longitude) for _, at in placed]).T
        return placed[int(np.argmin(distances_km(latitudes, longitudes, point)))][0]
    if parse_point(wanted):
        raise InputError(
            f"it gives no positions; name one of its series ({names(s.name for s in stations)})"
        )
    raise InputError(unknown_name("station", wanted, [station.name for station in stations]))


def parse_point(text: str | None) -> tuple[float, float] | None:
    match = re.fullmatch(r"\s*([-+]?\d+\.?\d*)\s*,\s*([-+]?\d+\.?\d*)\s*", text or "")
    if not match:
        return None
    latitude, longitude = float(match[1]), float(match[2])
    if not is_on_earth(latitude, longitude):
        raise InputError(f"--station {text} is not a place on Earth; write LAT,LON in degrees")
    return latitude, longitude


def distances_km(latitudes: Floats, longitudes: Floats, point: tuple[float, float]) -> Floats:
    """Compute great-circle distances, by the haversine formula."""
    north, east = np.radians(latitudes - point[0]), np.radians(longitudes - point[1])
    parallels = np.cos(np.radians(latitudes)) * np.cos(np.radians(point[0]))
    haversine = np.sin(north / 2) ** 2 + parallels * np.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
