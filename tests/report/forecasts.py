"""Forecasts for gauges and grids in chosen places, with chosen names."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from precip_tune.data.network.regions import Region
from precip_tune.data.places import Grid, Place
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.issuing.verification import Verification
from precip_tune.forecasters.tree import parse_model
from precip_tune.report.products import Products
from tests.networks import network, network_of, shocks
from tests.records import issued
from tests.report.studies import HOSTILE


def gauges(names, longitudes=None):
    """Without `longitudes`, they have no places."""
    net = network(144, len(names), memory=0.8)
    places = [Place(-17 - at / 3, east) for at, east in enumerate(longitudes or ())]
    pairs = zip(net.records, names, places or [None] * len(names), strict=True)
    return replace(net, records=tuple(replace(own, name=n, place=at) for own, n, at in pairs))


def cells(longitudes, latitudes=(-18.0, -17.0), curved=False, dims=("lat", "lon"), kept=None):
    """A grid with data in the columns `kept`, or else everywhere but in its first cell."""
    shape, names, axes = (len(latitudes), len(longitudes)), dims, (latitudes, longitudes)
    if curved:
        east, north = np.meshgrid(longitudes, latitudes)
        names = "latitude", "longitude"
        axes = (north + np.arange(shape[1]) / 10).ravel(), (east + north / 100).ravel()
    grid = Grid(dims, names, *(tuple(map(float, axis)) for axis in axes), shape, curved)
    north, east = grid.centres()
    used = [at for at in np.ndindex(shape) if (at[1] in kept if kept else any(at))]
    places = [Place(float(north[at]), float(east[at]), at, grid) for at in used]
    net = network(144, len(places), memory=0.8)
    pairs = zip(net.records, places, strict=True)
    return replace(net, records=tuple(replace(own, name=at.name, place=at) for own, at in pairs))


def forecast_of(rain, **request):
    """It is for January 1992 and later, if `rain` is from this module."""
    model = issued(make_problem(rain), "anomaly_regression")
    return Forecast(model, model.inputs, Request.of(**request))


def write_forecast(forecast, path, source):
    return Products([path]).write(forecast, source, lambda: None)[0]


def draw_forecast(forecast, source, path):
    return Products(plot=path).write(forecast, source, lambda: None)[0]


def service_forecast():
    """Rolling seasons for regions with hostile names, and the verification of the issue before."""
    anomalies = shocks(363, 8, memory=0.85, shared=0.9)
    anomalies[-2:] = 2.0
    net, part = network_of(anomalies), parse_model("anomaly_regression")
    problem = make_problem(
        replace(net, records=tuple(each.ending(net.dates[359]) for each in net.records))
    )
    model = fit_model(problem, part, evaluate_on_test(problem, part))
    boxes = {HOSTILE[0]: (34.5, -7, 36.5, -4), HOSTILE[1]: (36.5, -7, 39, -4), "Sea": (0, 0, 1, 1)}
    regions = tuple(Region(name, shapely.box(*box)) for name, box in boxes.items())
    request = replace(Request.of(window=3, horizon=2, above=400), regions=regions)
    first, second = (
        Forecast(model, each, request)
        for each in (model.inputs, model.inputs.with_records(net.records))
    )
    more = first.distributions().drop(columns=first.table.columns, errors="ignore")
    return second, Verification.of(pd.concat([first.table, more], axis=1).assign(version=1), net, 1)
