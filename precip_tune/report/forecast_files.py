"""A forecast as CSV, as CF NetCDF, or as the tercile chances of CPT version 10."""

import re
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.export import csv_text
from precip_tune.data.network.network import Network
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.probabilities.outlook import CHANCES, masked
from precip_tune.report.longitudes import unbroken

_TERCILES = ("distinct", "collapsed", "unobserved")
_DEGREES = {"latitude": "degrees_north", "longitude": "degrees_east"}
_CPT_MISSING = -1.0
_CPT_NAMESPACE = "xmlns:cpt=http://iri.columbia.edu/CPT/v10/"


def table_bytes(forecast: Forecast, path: Path, source: str) -> bytes:
    """Return the forecast in the format of `path`. `source` names the model and its version."""
    if (suffix := path.suffix.lower()) == ".nc":
        return _netcdf_bytes(_dataset(forecast, source, _variables), path)
    return (csv_text(forecast.whole()) if suffix == ".csv" else _cpt_text(forecast)).encode()


def traces_bytes(forecast: Forecast, path: Path, source: str) -> bytes:
    by_member = forecast.traces().round(2).transpose(2, 0, 1).reshape(-1, len(forecast.table))
    members, network = np.arange(1, len(by_member) + 1, dtype=np.int32), forecast.inputs.network

    def variables(_: Forecast, dims: tuple[str, ...]) -> dict[str, Any]:
        values = np.stack([_laid_out(network, each, np.nan) for each in by_member], axis=1)
        return {
            "precip_mm": (("time", "member", *dims[1:]), values, _described("precip_mm")),
            "member": ("member", members, {"standard_name": "realization", "units": "1"}),
        }

    if path.suffix.lower() == ".nc":
        return _netcdf_bytes(_dataset(forecast, source, variables), path)
    is_monthly = network.calendar.unit == "month" and forecast.target.window == 1
    rows = pd.concat([forecast.table[["station", "date", "end_date"]]] * len(members))
    rows = rows.assign(member=members.repeat(len(forecast.table)), precip_mm=by_member.ravel())
    return csv_text(
        rows[["member", "station", "date", "precip_mm", *["end_date"] * (not is_monthly)]]
    ).encode()


def _netcdf_bytes(dataset: Any, path: Path) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "forecast.nc")
        try:
            # CF lets time stand before the stations only if it is unlimited.
            dataset.to_netcdf(file, engine="netcdf4", unlimited_dims=["time"])
        except (OSError, RuntimeError) as error:
            cure = f"check the free space in {tempfile.gettempdir()}"
            raise OperationError(f"cannot write {path}: {error}; {cure}") from None
        return file.read_bytes()


def _laid_out(network: Network, column: Any, missing: Any) -> np.ndarray:
    """Arrange a column as (time, rows, columns) of the grid, or as (time, stations)."""
    values = np.asarray(column).reshape(len(network), -1).T
    if not network.grid:
        return values
    rows, columns = np.array([each.place.cell for each in network.records if each.place]).T
    laid = np.full((len(values), *network.grid.shape), missing, values.dtype)
    laid[:, rows, columns] = values
    return laid


def _dataset(
    forecast: Forecast,
    source: str,
    variables: Callable[[Forecast, tuple[str, ...]], dict[str, Any]],
) -> Any:
    import xarray as xr

    network, table = forecast.inputs.network, forecast.table
    times, grid = table.drop_duplicates("lead"), network.grid
    bounds = np.column_stack([times["date"], times["end_date"] + pd.Timedelta(days=1)])
    coords: dict[str, Any] = {
        "time": (
            "time",
            times["date"].to_numpy(),
            {"standard_name": "time", "bounds": "time_bounds"},
        ),
        "lead": (
            "time",
            times["lead"].to_numpy(np.int32),
            {"long_name": f"{network.calendar.unit}s ahead"},
        ),
        "issued": ((), forecast.issue_date, {"standard_name": "forecast_reference_time"}),
    }
    attrs = {"Conventions": "CF-1.8", "title": "Precipitation forecast", "source": source}
    attrs["base_period"] = forecast.base_period
    attrs["history"] = f"Written by precip-tune {version('precip-tune')}"
    places = [{"standard_name": name, "units": units} for name, units in _DEGREES.items()]
    dims: tuple[str, ...]
    if grid:
        # To CF, a dimension called lat or lon holds true degrees, which a curved grid's does not.
        is_misnamed = grid.is_curved and re.match("lat|lon", grid.dims[0], re.IGNORECASE)
        dims = ("time", *(("row", "column") if is_misnamed else grid.dims))
        east = np.array(grid.longitudes)
        axes = np.array(grid.latitudes), east if _is_ordered(east) else unbroken(east)
        for at, name in enumerate(grid.names):
            if grid.is_curved:
                coords[name] = dims[1:], grid.centres()[at], places[at]
            else:
                coords[name] = grid.dims[at], axes[at], places[at]
    else:
        dims, attrs = ("time", "station"), attrs | {"featureType": "timeSeries"}
        coords["station"] = "station", np.array(network.names, object), {"cf_role": "timeseries_id"}
        for name, values, about in zip(("lat", "lon"), network.positions.T, places, strict=True):
            coords[name] = "station", values, about
    dataset = xr.Dataset(
        variables(forecast, dims) | {"time_bounds": (("time", "ends"), bounds)}, coords, attrs
    )
    for name in ("time", "time_bounds", "issued"):
        dataset[name].encoding |= {"units": "days since 1900-01-01", "dtype": "int32"}
    for name in dataset.coords:
        dataset[name].encoding["_FillValue"] = None
    for name in {"station", "region"}.intersection(dataset.coords):
        dataset[name].encoding["dtype"] = "S1"  # as strings, CF would want them in order
    if grid and not grid.is_curved:
        dataset = dataset.sortby([name for name in grid.names if not _is_ordered(dataset[name])])
    return dataset


def _variables(forecast: Forecast, dims: tuple[str, ...]) -> dict[str, Any]:
    network, table = forecast.inputs.network, forecast.table
    numbers = table.select_dtypes(float).drop(columns=list(_DEGREES), errors="ignore")
    variables: dict[str, Any] = {
        _cf_name(str(name)): (dims, _laid_out(network, column, np.nan), _described(str(name)))
        for name, column in numbers.items()
    }
    flags = table["terciles"].map(_TERCILES.index).astype(np.int8)
    meanings = {"flag_values": np.arange(3, dtype=np.int8), "flag_meanings": " ".join(_TERCILES)}
    variables["terciles"] = (
        dims,
        _laid_out(network, flags, -1),
        meanings | {"long_name": "state of the terciles", "_FillValue": np.int8(-1)},
    )
    variables["warnings"] = dims[1:], _laid_out(network, table["warnings"].astype(object), "")[0]
    if names := [each.name for each in forecast.regions]:
        variables["region"] = "region", np.array(names, object), {"long_name": "region"}
        for name, column in masked(forecast.region_table).select_dtypes(float).items():
            values, key = column.to_numpy().reshape(len(names), -1).T, f"region_{name}"
            variables[_cf_name(key)] = ("time", "region"), values, _described(key)
    return variables


def _is_ordered(axis: Any) -> bool:
    steps = np.diff(axis)
    return bool((steps > 0).all() or (steps < 0).all())


def _cf_name(name: str) -> str:
    """Replace what CF allows in no name, such as the point of `p_above_2.5mm`."""
    return re.sub(r"\W", "_", name)


def _described(name: str) -> dict[str, str]:
    is_amount = name.endswith("_mm")
    about = {
        "long_name": name.removesuffix("_mm").replace("_", " "),
        "units": "mm" if is_amount else "1",
    }
    if name in ("forecast_mm", "precip_mm"):
        about |= {
            "standard_name": "lwe_thickness_of_precipitation_amount",
            "cell_methods": "time: sum",
        }
    return about


def _cpt_text(forecast: Forecast) -> str:
    network, table = forecast.inputs.network, masked(forecast.table)
    if (grid := network.grid) and grid.is_curved:
        raise InputError("CPT's format cannot hold a curved grid; write NetCDF or CSV")
    periods = [
        "/".join(dict.fromkeys([f"{row.date:%Y-%m}", f"{row.end_date:%Y-%m}"]))
        for row in table.drop_duplicates("lead").itertuples()
    ]
    by_category = [
        np.nan_to_num(100 * _laid_out(network, table[name], np.nan), nan=_CPT_MISSING)
        for name in CHANCES
    ]
    # A grid has three blocks for each lead. Stations have three in all, with a row for each lead.
    if grid:
        north, east = np.array(grid.latitudes), unbroken(np.array(grid.longitudes))
        rows, columns = np.argsort(-north), np.argsort(east)
        head, labels = [_cpt_line("", east[columns], ".7g")], [f"{y:.7g}" for y in north[rows]]
        blocks = [
            ({"T": period, "row": "Y", "col": "X"}, category, chances[at][np.ix_(rows, columns)])
            for at, period in enumerate(periods)
            for category, chances in enumerate(by_category, start=1)
        ]
    else:
        head, labels = [_cpt_line("", map(_cpt_name, network.names), "s")], periods
        if not np.isnan(network.positions).any():
            places = zip("YX", network.positions.T, strict=True)
            head += [_cpt_line(f"cpt:{axis}", each, ".7g") for axis, each in places]
        blocks = [({"row": "T", "col": "station"}, *each) for each in enumerate(by_category, 1)]
    # cpt-io fails on a block's S if it has several leads, so then S stands only at the top.
    day = f"{forecast.issue_date:%Y-%m-%d}"
    issue = {"S": f"{day}T00:00"} if len(periods) == 1 else {"issued": day}
    lines = [_CPT_NAMESPACE, f"cpt:nfields=1, cpt:S={day}T00:00", "cpt:ncats=3"]
    for layout, category, values in blocks:
        tags = {"field": "prcp", "C": category, "clim_prob": 0.333333333333, **issue, **layout}
        tags |= {"nrow": len(values), "ncol": values.shape[1], "units": "%"}
        tags["missing"] = _CPT_MISSING
        lines += [", ".join(f"cpt:{key}={value}" for key, value in tags.items()), *head]
        lines += map(_cpt_line, labels, values)
    return "\n".join(lines) + "\n"


def _cpt_line(first: str, values: Any, form: str = ".1f") -> str:
    return "\t".join([first, *(format(value, form) for value in values)])


def _cpt_name(name: str) -> str:
    """Make a name safe: CPT splits at spaces, cpt-io stops at #, and spreadsheets run formulas."""
    return "_" * name.startswith(("=", "+", "-", "@")) + "_".join(name.split()).replace("#", "_")
