"""A catchment's record by Thiessen polygons: each gauge stands for the part nearest to it."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.assembly import NoValuesError, record_of, station_record
from precip_tune.data.months import month_number
from precip_tune.data.network.gauges import Gauge, Gauges
from precip_tune.data.network.outline import Outline, read_outline
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.read import listed_sources
from precip_tune.data.record import Record
from precip_tune.data.sources import as_file, naming, open_stations, source_label, source_name
from precip_tune.data.stations import Station
from precip_tune.data.wording import counted, names, quoted

_FARTHEST_KM = 200  # beyond this the coordinates are taken to be mistaken


class Areal(NamedTuple):
    record: Record
    weights: pd.Series  # by station, when all report
    gauge_records: list[Record]


def areal_record(
    sources: Sequence[Path], gauges: Path, boundary: Path, options: ReadOptions
) -> Areal:
    if options.station not in (None, ALL_STATIONS):
        raise InputError("areal reads every station in --gauges; leave out --station")
    known_gauges = Gauges(gauges)
    with naming(boundary), as_file(boundary) as path:
        outline = read_outline(path)
    records, notes = _gauge_records(sources, known_gauges, options)
    calendars = {record.calendar for record in records.values()}
    if len(calendars) > 1:
        raise InputError(
            f"the gauges' records are {names(sorted(map(str, calendars)))}; use one period for all"
        )
    points = _points([known_gauges.listed[at] for at in records], outline)
    totals = pd.concat([record.to_series() for record in records.values()], axis=1, sort=True)
    means, reporting = areal_means(totals.to_numpy(), points, outline.shape)
    calendar, known = calendars.pop(), reporting > 0
    if fewer := int(np.sum(known & (reporting < len(records)))):
        notes.append(
            f"reweighted in {counted(fewer, calendar.unit)} with gauges missing "
            f"(down to {counted(reporting[known].min(), 'gauge')})"
        )
    months = np.asarray(month_number(totals.index), dtype=np.int64)
    area = f"{outline.shape.area / 1e6:,.1f} km2"
    read_as = f"Thiessen mean of {counted(len(records), 'gauge')} over {area}"
    record = record_of(
        boundary.stem, (months[known], means[known].round(4)), calendar, options, read_as, notes
    )
    weights = pd.Series(thiessen_weights(points, outline.shape), [r.name for r in records.values()])
    return Areal(record, weights, list(records.values()))


def _gauge_records(
    sources: Sequence[Path], gauges: Gauges, options: ReadOptions
) -> tuple[dict[int, Record], list[str]]:
    """Read the records by their gauge's place in the list, with notes on what was left out."""
    # The mean is taken month by month and summed afterwards, so a gap costs a gauge one month.
    own_period = dataclasses.replace(options, station=ALL_STATIONS, period=None, seasons=None)
    records: dict[int, Record] = {}
    unlisted = []
    for source in listed_sources(list(sources), own_period):
        assert not isinstance(source, Record)
        with naming(source_label(source)), open_stations(source, own_period) as stations:
            for station in stations:
                own_file = [source_name(source)] * (len(stations) == 1)
                at_list = gauges.row_of([station.name, *station.aliases, *own_file])
                if at_list is None:
                    unlisted.append(station.name)
                elif at_list in records:
                    raise InputError(f"{quoted(station.name)} has two records; keep one")
                elif record := _record(station, own_period):
                    records[at_list] = record
    if not records:
        raise InputError(
            f"no gauge ({names(g.labels[0] for g in gauges.listed)}) has values in the data"
            + (f" ({names(unlisted)})" if unlisted else "")
            + "; use the same ids or names in both"
        )
    silent = [gauge.labels[0] for at, gauge in enumerate(gauges.listed) if at not in records]
    left_out = {"not in --gauges": unlisted, "no values": silent}
    return records, [f"left out ({why}): {names(who)}" for why, who in left_out.items() if who]


def _record(station: Station, options: ReadOptions) -> Record | None:
    try:
        with naming(station.name):
            return station_record(station, options)
    except NoValuesError:
        return None


def _points(gauges: list[Gauge], outline: Outline) -> Floats:
    east, north = np.array([(gauge.longitude, gauge.latitude) for gauge in gauges]).T
    points = np.column_stack(outline.projection(east, north))
    points = np.nan_to_num(points, posinf=2e7, neginf=-2e7)  # the far side of the Earth
    nearest_km = shapely.distance(shapely.points(points), outline.shape).min() / 1000
    if nearest_km > _FARTHEST_KM:
        raise InputError(
            f"the nearest gauge is {nearest_km:,.0f} km from the outline; check the signs of the "
            "coordinates, and that latitude and longitude are not swapped"
        )
    return points


def thiessen_weights(points: Floats, catchment: shapely.Geometry) -> Floats:
    """Return each gauge's share of the area. Gauges within a metre of each other split theirs."""
    sites, site_of, sharers = np.unique(
        points.round(), axis=0, return_inverse=True, return_counts=True
    )
    areas = np.ones(1)
    if len(sites) > 1:
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(sites), extend_to=catchment, ordered=True
        )
        areas = shapely.area(shapely.intersection(shapely.get_parts(diagram), catchment))
    return (areas / areas.sum() / sharers)[site_of]


def areal_means(totals: Floats, points: Floats, catchment: shapely.Geometry) -> tuple[Floats, Ints]:
    """Return the catchment's total in each step (a row of `totals`), and its number of gauges.

    Where gauges are missing the polygons are drawn again, so that their area goes to their
    neighbours and not to the whole network.
    """
    reporting = ~np.isnan(totals)
    means = np.full(len(totals), np.nan)
    patterns, pattern_of = np.unique(reporting, axis=0, return_inverse=True)
    for number, present in enumerate(patterns):
        if present.any():
            steps = pattern_of == number
            means[steps] = totals[steps][:, present] @ thiessen_weights(points[present], catchment)
    return means, reporting.sum(axis=1)
