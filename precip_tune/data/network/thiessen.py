"""Thiessen polygons: each gauge stands for the part of the catchment that is nearest to it."""

import numpy as np
import shapely

from precip_tune.core.arrays import Floats, Ints


def thiessen_weights(points: Floats, catchment: shapely.Geometry) -> Floats:
    """Each gauge's share of the area. Gauges within a metre of each other split theirs."""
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
    """The catchment's total in each step (a row of `totals`), and how many gauges it rests on.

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
