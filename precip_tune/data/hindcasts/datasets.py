"""A hindcast as a dataset: CPT's, the IRI Data Library's, or Copernicus's monthly or daily one."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats.cf_time import time_axis, time_bounds
from precip_tune.data.formats.cpt import period_days
from precip_tune.data.formats.datasets import chosen_variables, position_of
from precip_tune.data.hindcasts import runs
from precip_tune.data.hindcasts.codes import code_remarks, missing_codes
from precip_tune.data.hindcasts.hindcast import Hindcast, gathered
from precip_tune.data.hindcasts.options import ASK_ISSUE, HindcastOptions
from precip_tune.data.months import first_days, month_of_day
from precip_tune.data.observations import DAY, MONTH, day_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.wording import names, quoted

_MEMBERS = ("number", "M", "member", "realization", "ensemble", "ens", "ensemble_member")
# The names of the axes of issues, leads and targets, the preferred one first.
_AXES = (
    "indexing_time S forecast_reference_time init init_time issue issued reftime",
    "forecastMonth leadtime_month L step forecast_period lead lead_time leadtime",
    "T verifying_time valid_time time target",
)
_COUNTED_FROM_ONE = ("forecastMonth", "leadtime_month")
_GRIB_ISSUES = ("time", "indexing_time", "forecast_reference_time")


def dataset_hindcast(datasets: list[xr.Dataset], name: str, options: HindcastOptions) -> Hindcast:
    fields = {
        str(key): dataset
        for dataset in datasets
        for key, each in dataset.data_vars.items()
        if each.dtype.kind in "iuf"
        and each.ndim
        and not re.search("bnds|bounds|^valid_time$", str(key))
    }
    if not fields:
        raise InputError("it holds no variable of forecasts")
    variables = {key: dataset[key] for key, dataset in fields.items()}
    keys = list(fields)
    if (column := options.column(keys)) is not None or len(keys) > 1:
        keys = chosen_variables(variables, ReadOptions(column=column), False)
    [key] = keys
    dataset, variable = fields[key], variables[key]
    issue, lead, target = _axes(dataset)
    is_by_target = not lead or (target == "T" and issue in ("S", ""))
    along = [issue, lead, target if is_by_target or issue == "S" else ""]
    times = list(dict.fromkeys(dim for each in along if each for dim in dataset[each].dims))
    members = [dim for dim in variable.dims if dim in _MEMBERS and dim not in times]
    others = [dim for dim in variable.dims if dim not in (*times, *members)]
    positions, stations = _cells(dataset, variable, others)
    means, codes = _ensemble_means(variable, times, members, others)
    issued = _spread(dataset, issue, _axis_days(dataset, issue), times) if issue else None
    unit = str(variable.attrs.get("units", ""))
    if not is_by_target:
        rows, means, unit = _by_lead(dataset, variable, issued, lead, times, means, options)
    elif (spans := _target_months(dataset, target, times)) is not None:
        issued = options.issue_days(spans[:, 0]) if issued is None else issued
        rows = np.column_stack([issued, spans])
    else:
        valid = _spread(dataset, target, _axis_days(dataset, target), times)
        # cfgrib's valid_time is the end of a month, and ecCodes's time its start (cfgrib issue 97).
        is_grib = issue in _GRIB_ISSUES or any(each.startswith("GRIB_") for each in variable.attrs)
        marks_end = is_grib and target == "valid_time"
        if issued is None and runs.usual_step(valid) >= runs.MONTHLY_STEP:
            issued = options.issue_days(month_of_day(valid - runs.INTO_MONTH * marks_end))
        elif issued is None:
            has_totals = "tp" in dataset and key != "tp"
            rain = (
                _ensemble_means(dataset["tp"], times, members, others)[0] if has_totals else means
            )
            issued = np.full(len(valid), _start_of_run(valid, rain, options))
        rows, means, unit = runs.monthly_values(
            variable, issued, valid, means, marks_end, options.running
        )
    return gathered(name, rows, means, positions, stations, key, unit, remarks=code_remarks(codes))


def _axes(dataset: xr.Dataset) -> tuple[str, str, str]:
    """Name the axes of issues, leads and targets; one that it lacks is blank."""
    issue, lead, target = (
        next((name for name in axis.split() if name in dataset.variables), "") for axis in _AXES
    )
    if not (lead or target):
        raise InputError("it has no axis of leads or targets, such as L, forecastMonth or T")
    if not issue and "time" in dataset.variables and (lead or target.endswith("_time")):
        return "time", lead, target  # as cfgrib names the start
    return issue, lead, target


def _cells(
    dataset: xr.Dataset, variable: xr.DataArray, dims: list[Any]
) -> tuple[Floats, tuple[str, ...]]:
    long = [dim for dim in dims if variable.sizes[dim] > 1]
    count = int(np.prod([variable.sizes[dim] for dim in dims]))
    latitudes, longitudes = (position_of(dataset, axis, dims) for axis in ("latitude", "longitude"))
    labels = dataset.variables.get(long[0]) if len(long) == 1 else None
    is_named = labels is not None and labels.dtype.kind in "OSU"
    stations = tuple(map(str, dataset[long[0]].to_numpy())) if is_named else ()
    if latitudes is None or longitudes is None:
        if long and not is_named:
            raise InputError(
                f"{quoted(variable.name)} varies along {names(long)}, which are not "
                "latitude and longitude"
            )
        return np.full((count, 2), np.nan), stations
    if extra := set(long) - {*latitudes.dims, *longitudes.dims}:
        raise InputError(
            f"{quoted(variable.name)} varies along {names(extra)} too; keep only one value "
            "of each in the file"
        )
    axes = [_spread(dataset, each.name, each.to_numpy(), dims) for each in (latitudes, longitudes)]
    return np.column_stack(axes).astype(float), stations


def _ensemble_means(
    variable: xr.DataArray, times: list[Any], members: list[Any], others: list[Any]
) -> tuple[np.ndarray, Floats]:
    """Average the members into (times, cells), a slice at a time, and list the missing codes."""
    if missing := set(times) - set(variable.dims):
        raise InputError(f"{quoted(variable.name)} does not vary along {names(missing)}")
    cells = int(np.prod([variable.sizes[dim] for dim in others]))
    steps = [variable.sizes[dim] for dim in times]
    limits.HINDCAST_VALUES.check(cells * np.prod(steps, dtype=float))
    pieces = [variable.isel({times[0]: at}) for at in range(steps[0])] if times else [variable]
    means, codes = [], []
    for piece in pieces:
        values = piece.transpose(*members, *times[1:], *others).to_numpy().astype(np.float64)
        values = values.reshape(-1, int(np.prod(steps[1:])), cells)
        is_code = missing_codes(values)
        is_mask = is_code.all(axis=(0, 1)) & ~is_code.all()  # such as the sea; it needs no remark
        codes.append(values[is_code & ~is_mask])
        values[is_code] = np.nan
        with warnings.catch_warnings(action="ignore"):  # cells that no member has
            means.append(np.nanmean(values, axis=0))
    return np.vstack(means), np.concatenate(codes)


def _spread(dataset: xr.Dataset, name: Any, values: np.ndarray, dims: list[Any]) -> np.ndarray:
    """Repeat an axis's values for each combination of `dims`."""
    own = xr.Variable(dataset[name].dims, values.reshape(dataset[name].shape))
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    return own.set_dims(sizes).transpose(*dims).to_numpy().ravel()


def _axis_days(dataset: xr.Dataset, name: str) -> Floats:
    return _days(dataset[name].to_numpy(), dataset[name].attrs)


def _days(values: np.ndarray, attrs: Mapping[str, Any]) -> Floats:
    """Return times as days since 1970, with the time of day."""
    if values.dtype.kind in "OSU" and isinstance(values.flat[0], str):
        return np.array([period_days(text)[0] for text in values.ravel()], float)
    attrs = {key: value for key, value in attrs.items() if key not in ("pointwidth", "bounds")}
    stamps = time_axis(xr.Dataset({"flat": ("flat", values.ravel(), attrs)}), "flat").stamps
    return first_days(stamps // MONTH) + np.maximum(day_of(stamps), 1) - 1 + stamps % DAY / DAY


def _by_lead(
    dataset: xr.Dataset,
    variable: xr.DataArray,
    issued: Floats | None,
    lead: str,
    times: list[Any],
    means: np.ndarray,
    options: HindcastOptions,
) -> tuple[np.ndarray, np.ndarray, str]:
    if issued is None:
        if options.issued is None:
            raise InputError(ASK_ISSUE)
        issued = np.full(len(means), float(options.issued))
    axis = dataset[lead]
    leads = _spread(dataset, lead, axis.to_numpy(), times)
    units = str(axis.attrs.get("units", "")).lower()
    per_day = {"days": 1, "day": 1, "hours": 24, "hour": 24, "seconds": DAY}.get(units)
    if day := np.timedelta64(1, "D") if leads.dtype.kind == "m" else per_day:
        valid = issued + leads / day
        return runs.monthly_values(variable, issued, valid, means, True, options.running)
    width = max(round(float(axis.attrs.get("pointwidth", 1))), 1)
    if "pointwidth" in axis.attrs or (leads % 1).any():  # IRI's lead is the target's middle
        firsts = month_of_day(issued) + np.maximum(np.floor(leads - width / 2 + 0.01), 0)
    elif lead in _COUNTED_FROM_ONE:  # MARS's fcmonth 1 is the first whole month after the start
        firsts = month_of_day(issued - 1) + np.maximum(leads, 1)
    else:
        firsts = month_of_day(issued) + np.maximum(leads, 0)
    rows = np.column_stack([issued, firsts, np.full(len(firsts), width)])
    return rows, means, str(variable.attrs.get("units", ""))


def _target_months(dataset: xr.Dataset, target: str, times: list[Any]) -> np.ndarray | None:
    """Return each target's first month and length, where its bounds are whole months."""
    axis = dataset.variables[target]
    if not (axis.ndim and (bounds := time_bounds(dataset, axis))):
        return None
    days = [_days(ends, axis.attrs | ({"units": unit} if unit else {})) for ends, unit in bounds]
    starts, stops = np.sort(days, axis=0)
    firsts, lengths = month_of_day(starts + 3), np.round((stops - starts) / 30.4)
    is_running = len(starts) > 1 and not np.ptp(starts)
    if is_running or lengths.min() < 1 or np.abs(starts - first_days(firsts)).max() > 3:
        return None
    spans = [_spread(dataset, target, each, times) for each in (firsts, lengths.astype(np.int64))]
    return np.column_stack(spans)


def _start_of_run(valid: Floats, rain: np.ndarray, options: HindcastOptions) -> float:
    """Date a daily file that has no issue: as given, or by a running total that begins at zero."""
    if options.issued is not None:
        return float(options.issue_days(month_of_day(valid))[0])
    totals, start = rain[np.argsort(valid)], first_days(month_of_day(valid).min())
    sums, first_weeks = np.nansum(totals, axis=1), np.sum(valid <= start + 15)
    if valid.min() - start > 1 or not runs.never_falls(totals):
        raise InputError(ASK_ISSUE)
    if not 0 <= 2 * sums[0] < sums[first_weeks - 1]:  # the first total holds earlier months too
        raise InputError(ASK_ISSUE)
    return float(start)
