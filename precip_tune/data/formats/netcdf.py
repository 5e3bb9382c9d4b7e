"""NetCDF files: a station's series, or that of the nearest grid point."""

import contextlib
import functools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np
import xarray as xr

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data import limits
from precip_tune.data.observations import FIRST_YEAR, LAST_YEAR, MONTH, Meaning, Observations, stamp
from precip_tune.data.options import ReadOptions
from precip_tune.data.stations import Station, distances_km, parse_point
from precip_tune.data.tables.table import text_of
from precip_tune.data.units import Unit, unit_spelled
from precip_tune.data.vocabulary import names_rain, role
from precip_tune.data.wording import names, one_line, quoted

_YEAR_LENGTHS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
_POSITION_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # netCDF4, HDF5, cftime and xarray each have their own kinds
        raise InputError(f"cannot read this NetCDF file ({error}); download it again") from None


@contextlib.contextmanager
def netcdf_stations(path: Path, options: ReadOptions) -> Iterator[list[Station]]:
    with _reading():
        _check_classic(path)
        with netCDF4.Dataset(path.resolve()) as raw:  # xarray would load the axes unchecked
            limits.ROWS.check(max(map(len, raw.dimensions.values()), default=0))
        dataset = xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        )
    with dataset:
        with _reading():
            stations = _stations(dataset, options)
        yield stations


def _check_classic(path: Path) -> None:
    """The NetCDF library reads what a truncated classic file lacks as zeros; SciPy refuses it."""
    with path.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            stream.seek(0)
            netcdf_file(stream, mmap=True).close()


def _stations(dataset: xr.Dataset, options: ReadOptions) -> list[Station]:
    axes = [v for v in dataset.variables.values() if v.ndim == 1 and " since " in _units(v)]
    if not axes:
        raise InputError("it has no time axis with units such as 'days since 1900-01-01'")
    time = max(axes, key=len)
    variable = _variable(dataset, time.dims[0], options.column)
    stamps = _stamps(dataset, time)
    unit = _unit(variable, stamps, options)
    calendar = str(time.attrs.get("calendar", "standard")).lower()

    def read(place: dict[Any, int], layout: str) -> tuple[Observations, Meaning]:
        with _reading():
            values = variable.isel(place).to_numpy().astype(np.float64).ravel()
        values[np.abs(values) > 1e30] = np.nan  # never written, and no fill value declared
        year_length = _YEAR_LENGTHS.get(calendar)
        notes = [f"{calendar} calendar"] if year_length else []
        meaning = Meaning(layout, str(variable.name), unit, year_length=year_length, notes=notes)
        return Observations.of(stamps, values), meaning

    others = [dim for dim in variable.dims if dim != time.dims[0]]
    latitudes, longitudes = (_position(dataset, axis, others) for axis in _POSITION_UNITS)
    long = [dim for dim in others if variable.sizes[dim] > 1]
    if len(long) <= 1:
        dim = long[0] if long else next(iter(others), None)
        return [
            Station(
                labels[0] if labels else "",
                functools.partial(read, {dim: at} if dim else {}, "NetCDF"),
                tuple(labels),
                position,
            )
            for at, (labels, position) in enumerate(_places(dataset, dim, latitudes, longitudes))
        ]
    if latitudes is None or longitudes is None or set(long) - {*latitudes.dims, *longitudes.dims}:
        raise InputError(
            f"{quoted(variable.name)} varies along {names(long)}; "
            "cut the file down to time and either stations or latitude and longitude"
        )
    place, point = _nearest(latitudes, longitudes, options.station)
    name = f"{point[0]:g},{point[1]:g}"
    layout = "NetCDF, the nearest grid point"
    return [Station(name, functools.partial(read, place, layout), position=point)]


def _units(variable: Any) -> str:
    return str(variable.attrs.get("units", ""))


def _variable(dataset: xr.Dataset, time: Any, wanted: str | None) -> xr.DataArray:
    series = {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if time in variable.dims and not re.search(r"bnds|bounds|^time$", str(name))
    }
    if wanted is not None:
        if wanted not in series:
            raise InputError(unknown_name("variable", wanted, series))
        return series[wanted]
    rain = [name for name in series if names_rain(name)] or [
        name
        for name, variable in series.items()
        if any(names_rain(str(variable.attrs.get(key))) for key in ("standard_name", "long_name"))
    ]
    if len(rain) != 1:
        raise InputError(
            f"cannot tell which of {names(rain or series)} is the precipitation; give --column"
        )
    return series[rain[0]]


def _stamps(dataset: xr.Dataset, time: Any) -> Ints:
    """Where there are bounds, the start of each interval: the axis may mark its middle or end."""
    bounds = dataset.variables.get(time.attrs.get("bounds"))
    offsets = time.to_numpy() if bounds is None else bounds.to_numpy().min(axis=-1)
    if match := re.match(r"months since (\d+)-(\d+)", _units(time)):
        stamps = stamp(int(match[1]), int(match[2]) + np.floor(offsets).astype(np.int64))
    else:
        calendar = str(time.attrs.get("calendar", "standard"))
        stamps = np.array(
            [
                stamp(t.year, t.month, t.day, t.hour * 3600 + t.minute * 60)
                for t in cftime.num2date(offsets, _units(time), calendar)
            ],
            dtype=np.int64,
        )
    if (
        not len(stamps)
        or stamps.min() < stamp(FIRST_YEAR, 1)
        or stamps.max() > stamp(LAST_YEAR, 12)
    ):
        raise InputError(
            f"its time axis is empty, or outside the years {FIRST_YEAR} to {LAST_YEAR}"
        )
    return stamps


def _unit(variable: xr.DataArray, stamps: Ints, options: ReadOptions) -> Unit | None:
    unit = unit_spelled(_units(variable))
    if options.units is None and _units(variable) and not unit:
        raise InputError(
            f"{quoted(variable.name)} is in {quoted(_units(variable))}, which is no depth or rate "
            "of precipitation; give --column or --units"
        )
    if options.units is None and unit == Unit("m") and len(set(stamps // MONTH)) == len(stamps):
        raise InputError(
            "monthly values in metres may be totals or, as in ERA5, daily means; "
            "give --units m or --units m/day"
        )
    return unit


def _position(dataset: xr.Dataset, axis: str, dims: list[Any]) -> xr.DataArray | None:
    for name, variable in dataset.variables.items():
        is_axis = role(str(name)) == axis or _units(variable) == _POSITION_UNITS[axis]
        if is_axis and set(variable.dims) <= set(dims):
            return dataset[name]
    return None


def _places(
    dataset: xr.Dataset, dim: Any, latitudes: Any, longitudes: Any
) -> Iterator[tuple[list[str], tuple[float, float] | None]]:
    """The labels and the position of each station along `dim`."""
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
        axes = (
            np.broadcast_to(a.to_numpy().ravel(), count).tolist() for a in (latitudes, longitudes)
        )
        points = list(zip(*axes, strict=True))
    for at, point in enumerate(points):
        found = [_label(column[at]) for column in labels]
        if not found and count > 1:
            found = [f"{point[0]:g},{point[1]:g}" if point else str(at)]
        yield found, point


def _label(value: Any) -> str:
    return one_line(
        text_of(value.decode(errors="replace") if isinstance(value, bytes) else str(value))
    )


def _nearest(
    latitudes: xr.DataArray, longitudes: xr.DataArray, station: str | None
) -> tuple[dict[Any, int], tuple[float, float]]:
    if not (point := parse_point(station)):
        raise InputError("it holds a grid; choose a point with --station LAT,LON")
    limits.ROWS.check(
        np.prod(list({**latitudes.sizes, **longitudes.sizes}.values()), dtype=float) / 2
    )
    grid = xr.broadcast(latitudes, longitudes)
    north, east = (axis.to_numpy().astype(np.float64) for axis in grid)
    distances: Floats = distances_km(north, east, point)
    at = np.unravel_index(np.nanargmin(distances), distances.shape)
    nearest = float(north[at]), float(east[at])
    around = tuple(slice(max(index - 1, 0), index + 2) for index in at)
    if distances[at] > np.nanmax(distances_km(north[around], east[around], nearest)):
        raise InputError(
            f"{station} is {distances[at]:.0f} km outside the grid (latitude {np.nanmin(north):g} "
            f"to {np.nanmax(north):g}, longitude {np.nanmin(east):g} to {np.nanmax(east):g}); "
            "give --station LAT,LON, latitude first"
        )
    return dict(zip(grid[0].dims, map(int, at), strict=True)), nearest
