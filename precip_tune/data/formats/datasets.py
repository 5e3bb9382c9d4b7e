"""xarray datasets, from NetCDF, CPT or Python: the series of stations, or of a grid's cells."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats.cf_time import TimeAxis, time_axis, time_variables
from precip_tune.data.formats.grids import cells_with_data, final_values, grid_of, nearest_cell
from precip_tune.data.formats.positions import attribute, is_own_axis, position_of
from precip_tune.data.observations import MONTH, Meaning, Observations
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.places import Place
from precip_tune.data.stations import Station, check_network
from precip_tune.data.tables.numbers import number_in
from precip_tune.data.tables.table import NoTableError, text_of
from precip_tune.data.tables.values import named
from precip_tune.data.units import Unit, unit_spelled
from precip_tune.data.vocabulary import names_rain, role
from precip_tune.data.wording import Loss, counted, names, one_line, quoted

Guard = Callable[[], contextlib.AbstractContextManager[None]]  # around each reading of a file
_FOR_TABLES = ("decimal", "date_order", "table", "water_year", "keep_flagged")
_MOST_LOADED = 50_000_000
_NO_UNIT = ("", "unitless", "none", "unknown", "-")


def dataset_stations(
    datasets: list[xr.Dataset],
    kind: str,
    options: ReadOptions,
    *,
    index: bool = False,
    guard: Guard = contextlib.nullcontext,
) -> list[Station]:
    """List the precipitation's stations or, for `index`, those of every possible variable."""
    with guard():
        series = {name: found for dataset in datasets for name, found in _series(dataset).items()}
        if not series:
            raise NoTableError("it has no time axis with units such as 'days since 1900-01-01'")
        variables = {name: dataset[name] for name, (dataset, _) in series.items()}
        chosen = chosen_variables(variables, options, index)
        stations = []
        for name in chosen:
            dataset, time = series[name]
            own = _stations(dataset, name, time_axis(dataset, time), kind, options, index, guard)
            if len(chosen) > 1:
                own = [dataclasses.replace(s, name=f"{name} {s.name}".strip()) for s in own]
            stations += own
        return stations


def _series(dataset: xr.Dataset) -> dict[str, tuple[xr.Dataset, str]]:
    """Find the variables that run along time, each with its longest axis of time."""
    times = time_variables(dataset)
    found = {}
    for name, variable in dataset.data_vars.items():
        dims = [dim for dim in variable.dims if dim in times]
        is_axis = name in times.values() or re.search(r"bnds|bounds|^time$|^date$", str(name))
        if dims and not is_axis and variable.dtype.kind in "iuf":
            found[name] = dataset, times[max(dims, key=variable.sizes.__getitem__)]
    return found


def chosen_variables(
    variables: Mapping[str, xr.DataArray], options: ReadOptions, index: bool
) -> list[str]:
    listed = list(variables)
    if options.column is not None:
        return [listed[named(options.column, listed, "variable")]]
    if index:
        return listed
    rain = [name for name in listed if names_rain(name)] or [
        name
        for name, variable in variables.items()
        if any(names_rain(str(variable.attrs.get(key))) for key in ("standard_name", "long_name"))
    ]
    stated = attribute(variables[listed[0]], "units")
    if len(listed) == 1 and (options.units or unit_spelled(stated)):
        return listed
    if len(rain) != 1:
        raise (InputError if rain else NoTableError)(
            f"cannot tell which of {names(rain or listed)} is the precipitation; give --column"
        )
    return rain


def _stations(
    dataset: xr.Dataset,
    name: str,
    time: TimeAxis,
    kind: str,
    options: ReadOptions,
    index: bool,
    guard: Guard,
) -> list[Station]:
    variable = dataset[name]
    meaning = Meaning(kind, name, None, time.calendar, time.year_length, notes=list(time.notes))
    meaning.marks = "end" if time.is_running else "start" if time.has_bounds else None
    meaning.rates_may_be_totals = kind == "CPT"  # IRI's Data Library keeps a unit when it sums
    if not index:
        _interpret(variable, time, meaning, options)
    others = [dim for dim in variable.dims if dim != time.dim]
    # ERA5 puts its last months, which are provisional, beside the final ones.
    versions = [others.pop(others.index("expver"))] if "expver" in others else []

    def read(place: dict[Any, int], layout: str) -> tuple[Observations, Meaning]:
        with guard():
            stored = variable.isel(place).transpose(*versions, ..., time.dim).to_numpy()
        return observed(final_values(stored, stored.ndim - 1), layout)

    def observed(values: Floats, layout: str) -> tuple[Observations, Meaning]:
        found = Observations.of(time.stamps.copy(), values.copy())
        if time.is_within_days or options.timezone:
            found.offsets = np.full(len(values), time.utc_offset)
        own = dataclasses.replace(meaning, layout=layout, notes=list(meaning.notes))
        if time.partial is not None and time.partial.any():
            partial = counted(time.partial.sum(), "value")
            own.notes.append(Loss(f"{partial} left out for covering too short a time"))
            found = found[~time.partial]
        return found, own

    def check(count: int, with_data: Callable[[], int] | None = None) -> None:
        check_network(count, len(np.unique(time.stamps // MONTH)), options, with_data)

    meaning.notes += options.unused(_FOR_TABLES, f"on {kind}")
    latitudes, longitudes = (position_of(dataset, at, others) for at in ("latitude", "longitude"))
    long = [dim for dim in others if variable.sizes[dim] > 1]
    if len(long) <= 1:
        dim = long[0] if long else next(iter(others), None)
        if long and options.station == ALL_STATIONS:
            rest = [other for other in variable.dims if other != dim]
            is_small = variable.size <= _MOST_LOADED
            with_data = (lambda: int(variable.notnull().any(rest).sum())) if is_small else None
            check(variable.sizes[dim], with_data)
            if is_small:  # else a compressed file is unpacked again for each station
                variable = variable.compute()
        return [
            Station(
                labels[0] if labels else "",
                functools.partial(read, {dim: at} if dim else {}, kind),
                tuple(labels),
                Place.at(position),
            )
            for at, (labels, position) in enumerate(_places(dataset, dim, latitudes, longitudes))
        ]
    is_projected = any(is_own_axis(dataset[dim]) or dim in ("x", "rlon") for dim in long)
    if is_projected and (latitudes is None or longitudes is None):
        raise InputError(
            f"its grid is in projected or rotated coordinates ({names(long)}), with neither "
            "latitudes and longitudes nor a grid_mapping; add one of these, or regrid it to "
            "latitude and longitude"
        )
    if latitudes is None or longitudes is None or set(long) - {*latitudes.dims, *longitudes.dims}:
        raise InputError(
            f"{quoted(variable.name)} varies along {names(long)}; "
            "keep only time and either stations or latitude and longitude"
        )
    if options.station == ALL_STATIONS:
        cells = cells_with_data(variable, grid_of(latitudes, longitudes), time.dim, versions, check)
        layout = f"{kind}, a cell of a grid"
        return [
            Station(place.name, functools.partial(observed, values, layout), place=place)
            for place, values in cells
        ]
    cell, place = nearest_cell(latitudes, longitudes, options.station)
    reader = functools.partial(read, cell, f"{kind}, the nearest grid point")
    return [Station(f"{place.latitude:g},{place.longitude:g}", reader, place=place)]


def _interpret(
    variable: xr.DataArray, time: TimeAxis, meaning: Meaning, options: ReadOptions
) -> None:
    """Add to `meaning` what the variable's attributes say about its values."""
    attrs, name, stated = variable.attrs, quoted(variable.name), attribute(variable, "units")
    meaning.unit = unit = unit_spelled(stated)
    if options.units is None and not unit and stated.lower() not in _NO_UNIT:
        raise InputError(
            f"{name} is in {quoted(stated)}, which is not a depth or rate of precipitation; "
            "if the label is wrong, name the unit with --units"
        )
    if not np.isnan(code := number_in(str(attrs.get("missing", "")))):
        meaning.missing_codes = [code]
    methods = _time_methods(str(attrs.get("cell_methods", "")), time.dim)
    if other := [m for m, _ in methods if m not in ("sum", "mean", "point")]:
        if options.units is None:
            raise InputError(
                f"{name} holds each step's {other[0]} (cell_methods), not its total; use a "
                "variable of sums or means, or give --units if the label is wrong"
            )
    elif methods:
        meaning.method, manner = methods[-1]
        of_days = re.search(r"over days|interval: 1 ?d", manner)
        if meaning.method == "mean" and of_days and unit and not unit.per:
            meaning.unit = unit._replace(per="day")
            meaning.notes.append("means of daily totals, by its cell_methods")
    is_rate = bool((given := unit_spelled(options.units or "") or meaning.unit) and given.per)
    if time.covered < 0.7 and not is_rate:
        raise InputError(
            f"by its time bounds, the values cover only {time.covered:.0%} of the time, so the "
            "rest of the rain is not in it; use a file with every step"
        )
    if is_rate and (time.covered < 0.7 or meaning.method == "point"):
        meaning.notes.append("samples of a rate, so the totals are estimates")
    meaning.running = time.is_running or None
    step_type = str(attrs.get("GRIB_stepType", ""))
    if not time.has_bounds:
        is_tp = variable.name == "tp" and attrs.get("long_name") == "Total precipitation"
        in_metres = unit == Unit("m") and (is_tp or step_type.startswith(("accum", "avg")))
        # Who has turned the metres into mm has often summed the days too.
        meaning.is_era5 = in_metres or (is_tp and time.is_within_days and not is_rate)
        # GRIB's accumulations and means are dated by their end.
        meaning.marks = "end" if meaning.is_era5 or step_type in ("accum", "avg") else None


def _time_methods(cell_methods: str, dim: Any) -> list[tuple[str, str]]:
    """List each method along time, with what follows it: ('mean', 'over days'). CF section 7.3."""
    entries = re.findall(r"((?:\w+: *)+)(\w+)((?: +\w+\b(?!:)| *\([^()]*\))*)", cell_methods)
    return [
        (method.lower(), manner)
        for axes, method, manner in entries
        if {"time", str(dim)}.intersection(re.findall(r"\w+", axes))
    ]


def _places(
    dataset: xr.Dataset, dim: Any, latitudes: Any, longitudes: Any
) -> Iterator[tuple[list[str], tuple[float, float] | None]]:
    """Yield the labels and the position of each station along `dim`."""
    count = dataset.sizes[dim] if dim else 1
    limits.COLUMNS.check(count)
    along = {n: v for n, v in dataset.variables.items() if v.dims == ((dim,) if dim else ())}
    texts = [v for v in along.values() if v.dtype.kind in "OSU"]
    ids = [
        variable
        for name, variable in along.items()
        if variable.dtype.kind in "iu" and (name == dim or role(str(name)) == "station_id")
    ]
    labels = [np.atleast_1d(variable.to_numpy()).tolist() for variable in (*texts, *ids)]
    labels.sort(key=lambda column: len(set(column)) < count)  # a unique label names the station
    points: list[Any] = [None] * count
    if latitudes is not None and longitudes is not None:
        north, east = (np.broadcast_to(np.ravel(axis), count) for axis in (latitudes, longitudes))
        points = list(zip(north.tolist(), east.tolist(), strict=True))
    for at, point in enumerate(points):
        found = [_label(column[at]) for column in labels]
        if not found and count > 1:
            found = [f"{point[0]:g},{point[1]:g}" if point else str(at)]
        yield found, point


def _label(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return one_line(text_of(text))
