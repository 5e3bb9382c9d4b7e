"""Hindcasts as they would have been known at each origin."""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.data.hindcasts.hindcast import Hindcast, find_names, is_rain_name
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.data.wording import counted, listed, names
from precip_tune.evaluation.target import MAX_STEPS
from precip_tune.forecasters.hindcasts.anomalies import FEWEST_YEARS
from precip_tune.forecasters.surroundings import Field, nearest_cells

PUBLISHED_LATER = "Centres publish a forecast some days after its date of issue."
_RAIN_VARIES = 0.1  # of its mean from year to year, at the least; a temperature varies far less
_FAR_DEGREES = 5  # from the nearest cell, however coarse the grid is

# A step's lead, the month in which its issue is known, and the months that are forecast for it.
# The months count from the origin.
Timing = tuple[int, int, frozenset[int]]


def rows_read(hindcast: Hindcast, first: int, stop: int, known_by: int) -> Ints:
    """Return the rows for the months `first` to `stop`, from the newest issue by `known_by`."""
    overlap = (hindcast.firsts < stop) & (hindcast.firsts + hindcast.lengths > first)
    ages = known_by - hindcast.known_months
    rows = np.flatnonzero(overlap & (ages >= 0) & (ages < hindcast.lifetime))
    rows = rows[hindcast.days[rows] == hindcast.days[rows].max(initial=-(10**6))]
    exact = rows[(hindcast.firsts[rows] == first) & (hindcast.lengths[rows] == stop - first)]
    return exact if len(exact) else rows


def readings(
    hindcast: Hindcast, record: Record, origins: Sequence[int], leads: int
) -> Iterator[tuple[int, int, Ints]]:
    """Yield each origin and lead (from 0) that the hindcast forecasts, with its rows."""
    firsts = record.calendar.first_months(record.start, max(origins) + leads + 1)
    stops = firsts + record.calendar.lengths(firsts)
    reach = int((hindcast.firsts + hindcast.lengths - hindcast.known_months).max())
    for origin in origins:
        for lead in range(leads):
            step = origin + lead
            if firsts[step] - firsts[origin] >= reach:
                break
            if len(rows := rows_read(hindcast, firsts[step], stops[step], firsts[origin])):
                yield origin, lead, rows


def timed_readings(
    hindcast: Hindcast, record: Record, origins: Sequence[int]
) -> dict[Timing, list[Ints]]:
    """Group the rows that are read at these origins by their lead and season."""
    firsts = record.calendar.first_months(record.start, max(origins, default=0) + 1)
    grouped = defaultdict(list)
    for origin, lead, rows in readings(hindcast, record, origins, MAX_STEPS) if origins else ():
        spans = zip(hindcast.firsts[rows] - firsts[origin], hindcast.lengths[rows], strict=True)
        months = frozenset(month for first, count in spans for month in range(first, first + count))
        grouped[lead, int(hindcast.known_months[rows[0]] - firsts[origin]), months].append(rows)
    return dict(grouped)


def calibrated_readings(hindcast: Hindcast, record: Record, phase: int) -> dict[Timing, list[Ints]]:
    """Return the readings that are usual at one time of year, which is that of the step `phase`."""
    origins = range(phase, len(record), record.calendar.steps_per_year)
    grouped = timed_readings(hindcast, record, origins)
    fewest = min(FEWEST_YEARS, max(map(len, grouped.values()), default=0))
    return {timing: years for timing, years in grouped.items() if len(years) >= fewest}


def _next_readings(hindcast: Hindcast, record: Record) -> dict[int, Ints]:
    """Return by lead the rows for the forecast after the record, if their timing was calibrated."""
    usual = calibrated_readings(hindcast, record, len(record) % record.calendar.steps_per_year)
    read = timed_readings(hindcast, record, [len(record)])
    return {timing[0]: rows for timing, [rows] in read.items() if timing in usual}


def aligned(hindcast: Hindcast, record: Record) -> Field:
    """Align a hindcast with a record's origins. A step of several targets gets their mean."""
    table = np.full((len(record) + 1, MAX_STEPS), -1)
    numbers: dict[tuple[int, ...], int] = {}
    following = [(len(record), *each) for each in _next_readings(hindcast, record).items()]
    for origin, lead, rows in (
        *readings(hindcast, record, range(len(record)), MAX_STEPS),
        *following,
    ):
        table[origin, lead] = numbers.setdefault(tuple(rows.tolist()), len(numbers))
    means = [hindcast.values[list(rows)].mean(axis=0) for rows in numbers]
    values = np.array(means, np.float32).reshape(len(means), len(hindcast.positions))
    leads = int(np.flatnonzero((table >= 0).any(axis=0)).max(initial=-1)) + 1
    places = hindcast.positions, hindcast.stations
    return Field(
        hindcast.name,
        values,
        table[:, :leads].copy(),
        *places,
        is_rain(hindcast),
        hindcast.is_observed,
    )


def is_rain(hindcast: Hindcast) -> bool:
    """Tell whether it holds rain, by its name or its first values, as its unit is unreliable."""
    if hindcast.is_observed:  # it forecasts nothing, so it need not go with the rain to come
        return False
    if (by_name := is_rain_name(hindcast.variable)) is not None:
        return by_name
    order = np.argsort(hindcast.days, kind="stable")
    first_years = order[hindcast.days[order] < hindcast.days.min() + 6 * 366]
    values = np.nan_to_num(hindcast.values[first_years])
    return bool(values.min() >= 0 and values.std(axis=0).mean() > _RAIN_VARIES * values.mean())


def describe(hindcast: Hindcast, record: Record, lead: int) -> str:
    """Say which of a record's steps it covers, and by which issues. `lead` counts from 1."""
    read = readings(hindcast, record, range(len(record)), lead)
    found = [(origin, rows[0]) for origin, at, rows in read if at == lead - 1]
    units = f"{record.calendar.unit}s"
    if not found:
        return f"The {hindcast.noun} {hindcast.name} forecasts none of the record's {units}."
    origins, rows = np.array(found).T
    if hindcast.is_observed:
        return (
            f"The field {hindcast.name} is known for {len(rows):,} of the {len(record):,} {units}, "
            f"from {record.dates[origins[0]]:%Y-%m} to {record.dates[origins[-1]]:%Y-%m}. A "
            f"month counts as published {counted(int(hindcast.options['delay']), 'month')} after "
            "its end."
        )
    months = [calendar.month_name[each + 1] for each in np.unique(hindcast.issue_months[rows] % 12)]
    leads = np.unique(hindcast.firsts[rows] - hindcast.issue_months[rows]).tolist()
    return (
        f"The hindcast {hindcast.name} covers {len(rows):,} of the {len(record):,} {units}, from "
        f"{record.dates[origins[0]]:%Y-%m} to {record.dates[origins[-1]]:%Y-%m}: it is read "
        f"as issued in {'each month' if len(months) == 12 else listed(months, 12)}, "
        f"{counted(leads[0], 'month') if len(leads) == 1 else f'{listed(leads)} months'} "
        "before its target begins."
    )


def place_notes(hindcast: Hindcast, network: Network) -> list[str]:
    """Say which stations have no cell of the hindcast near them, or none of their name."""
    is_placed, name = ~np.isnan(network.positions).any(axis=1), hindcast.name
    if hindcast.is_observed:
        return []
    if is_placed.any() and not np.isnan(hindcast.positions).any():
        _, degrees, is_inside = nearest_cells(hindcast.positions, network.positions, 1)
        if (is_far := is_placed & (~is_inside | (degrees > _FAR_DEGREES))).any():
            least = degrees[is_far].min()
            return [
                f"the hindcast {name} has no cell near {names(compress(network.names, is_far))}: "
                f"the nearest is {least:.3g} degrees ({111.2 * least:,.0f} km) away"
            ]
    elif hindcast.stations and len(hindcast.stations) + len(network) > 2:
        is_absent = find_names(hindcast.stations, network.names) < 0
        if is_absent.any():
            return [
                f"the hindcast {name} has no station named "
                f"{names(compress(network.names, is_absent))}; it has {names(hindcast.stations)}"
            ]
    return []


def issues_read(hindcast: Hindcast, record: Record, leads: int) -> str:
    """Name the issue that the next forecast reads, such as `issued 2024-09-01, lead 1`, if any."""
    read = _next_readings(hindcast, record)
    rows = [row for lead, own in read.items() if lead < leads for row in own]
    if not rows:
        return ""
    if hindcast.is_observed:
        month = int(hindcast.firsts[rows[0]]) - int(hindcast.options["delay"]) - 1
        return f"observed in {np.datetime64(month, 'M')}"
    ahead = np.unique(hindcast.firsts[rows] - hindcast.issue_months[rows])
    span = f"lead {ahead[0]}" if len(ahead) == 1 else f"leads {ahead[0]} to {ahead[-1]}"
    return f"issued {np.datetime64(int(hindcast.days[rows].max()), 'D')}, {span}"
