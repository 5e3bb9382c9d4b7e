"""Synthetic networks, grids and hindcasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.network.network import Network
from precip_tune.data.places import Place
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.forecasters.panel import Panel

START = pd.Timestamp("1980-01-01")
OND = Calendar.parse("OND")


def shocks(steps, stations, seed=0, memory=0.0, shared=0.5):
    """Unit anomalies. Their `shared` part is the same everywhere, and only that has `memory`."""
    rng = np.random.default_rng(seed)
    common = rng.standard_normal(steps)
    for step in range(1, steps):
        common[step] = memory * common[step - 1] + np.sqrt(1 - memory**2) * common[step]
    own = rng.standard_normal((steps, stations))
    return np.sqrt(shared) * common[:, None] + np.sqrt(1 - shared) * own


def network_of(anomalies, calendar=MONTHLY):
    """Stations s0, s1, ... on a lattice of four columns, each wetter than the last."""
    steps, stations = anomalies.shape
    cycle = 9 + 2 * np.sin(2 * np.pi * np.arange(steps) / calendar.steps_per_year)
    values = np.maximum(cycle[:, None] + 1.5 * anomalies, 0) ** 2 * (1 + np.arange(stations) / 2)
    start = calendar.dates(START if calendar == MONTHLY else START.replace(month=10), 1)[0]
    records = (
        Record(
            f"s{at}",
            values[:, at].round(1),
            start,
            calendar,
            place=Place(-5.0 - at // 4, 35.0 + at % 4),
        )
        for at in range(stations)
    )
    return Network.of("basin", records)


def network(steps=240, stations=6, **options):
    return network_of(shocks(steps, stations, **options))


def panel_of(values, period, phase=0):
    """Stations that all begin on the first step, without predictors."""
    columns, nothing = np.arange(values.shape[1]), np.empty((len(values), 0))
    return Panel(values, 0 * columns, period, phase, nothing, (), None, columns)


def edited(net, column, steps, value):
    values = net.records[column].values.copy()
    values[steps] = value
    records = list(net.records)
    records[column] = replace(records[column], values=values)
    return replace(net, records=tuple(records))


def with_values(net, values):
    pairs = zip(net.records, values.T, strict=True)
    return replace(net, records=tuple(replace(each, values=own) for each, own in pairs))


def cut(net, column, start):
    records = list(net.records)
    own = records[column]
    records[column] = replace(own, values=own.values[start:], start=own.dates[start])
    return replace(net, records=tuple(records))


def wide_table(net):
    return pd.DataFrame(net.values, net.dates.rename("date"), net.names)


def grid_of(steps=200, rows=3, columns=4):
    """North first, and with one cell of sea."""
    values = network(steps, rows * columns).values.reshape(steps, rows, columns).copy()
    values[:, 0, 1] = np.nan
    coords = {
        "time": pd.date_range(START, periods=steps, freq="MS"),
        "y": ("y", -28.25 - np.arange(rows) / 2, {"units": "degrees_north"}),
        "x": ("x", 27.25 + np.arange(columns) / 2, {"units": "degrees_east"}),
    }
    return xr.Dataset({"pre": (("time", "y", "x"), values, {"units": "mm"})}, coords)


def hindcast_of(net, signal, name="model", seed=1, noise=0.7, before=1):
    """A rain field on the network's own lattice: `signal` (steps, stations) and noise."""
    firsts = net.calendar.first_months(net.dates[0], len(signal))
    days = (firsts - before).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    values = 10 + signal + noise * np.random.default_rng(seed).standard_normal(signal.shape)
    lengths = net.calendar.lengths(firsts)
    return Hindcast(
        name, days, firsts, lengths, values.astype(np.float32), net.positions, (), "prec"
    )


def seasonal_set(years=36, stations=12, seed=0):
    """One season a year, with a skilful model and a useless one; both go on a year longer."""
    anomalies = shocks(years + 1, stations, seed, shared=0.7)
    net = network_of(anomalies[:-1], OND)
    useless = shocks(years + 1, stations, seed + 50, shared=0.7)
    return net, [hindcast_of(net, anomalies, "good"), hindcast_of(net, useless, "poor", seed=2)]


def with_hindcasts(net, hindcasts, test=12, **options):
    return make_problem(net, test=test, indices=Indices(hindcasts=tuple(hindcasts)), **options)
