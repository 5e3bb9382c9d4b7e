"""The latitudes and longitudes of a dataset, also where its grid is rotated or projected."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.vocabulary import role

_DEGREES = {"latitude": r"(?i)degrees?_?n(?:orth)?", "longitude": r"(?i)degrees?_?e(?:ast)?"}
_METRES = r"(?i)k?m|(?:kilo)?met(?:er|re)s?"
_OWN_AXES = {
    "X": r"(?i)grid_longitude|projection_x_coordinate|x|r?lon(?:gitude)?|easting",
    "Y": r"(?i)grid_latitude|projection_y_coordinate|y|r?lat(?:itude)?|northing",
}
_MAPPING_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}


def attribute(variable: Any, key: str) -> str:
    return str(variable.attrs.get(key, ""))


def is_own_axis(variable: Any) -> bool:
    """Tell whether a coordinate says that it is rotated or projected."""
    names = f"{attribute(variable, 'standard_name')} {attribute(variable, 'long_name')}"
    is_named = re.search(r"(?i)grid_l(?:at|on)|projection|rotated", names)
    return bool(is_named or re.fullmatch(_METRES, attribute(variable, "units")))


def position_of(dataset: xr.Dataset, axis: str, dims: list[Any]) -> xr.DataArray | None:
    """Return the true latitudes or longitudes along `dims`, if the dataset gives them."""
    letter = {"latitude": "Y", "longitude": "X"}[axis]  # IRI's names, which PyCPT gives no units
    mappings = (v.attrs for v in dataset.variables.values() if _MAPPING_KEYS & {*v.attrs})
    mapping: dict[str, Any] = next(mappings, {})
    is_rotated = "rotated" in str(mapping.get("grid_mapping_name"))
    along = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "iuf" and set(variable.dims) <= set(dims)
    }
    for name, variable in along.items():
        units, standard = attribute(variable, "units"), attribute(variable, "standard_name")
        is_declared = standard == axis or re.fullmatch(_DEGREES[axis], units)
        is_named = role(name) == axis or (name == letter and "T" in dataset.dims and not units)
        is_doubtful = is_rotated and variable.dims == (name,)
        if (is_declared or (is_named and not is_doubtful)) and not is_own_axis(variable):
            return dataset[name]
    x, y = (_own_axis(along, own) for own in "XY")
    if not (mapping and x and y):
        return None
    limits.ROWS.check(
        dataset[x].size * dataset[y].size / 2 if along[x].dims != along[y].dims else 0
    )
    north, east = xr.broadcast(dataset[y], dataset[x])
    scale = 1000 if attribute(east, "units").lower().startswith("k") else 1
    described = tuple((key, _plain(value)) for key, value in mapping.items())
    degrees = _to_degrees(described, scale).transform(east.values * scale, north.values * scale)
    values = np.round(degrees[axis == "latitude"], 6)
    name = f"true_{axis}" if axis in dataset.variables else axis
    return xr.DataArray(np.where(np.isfinite(values), values, np.nan), dims=north.dims, name=name)


def _own_axis(along: dict[str, Any], letter: str) -> str | None:
    for name, variable in along.items():
        said = (name, attribute(variable, "standard_name"), attribute(variable, "axis"))
        if variable.ndim == 1 and any(re.fullmatch(_OWN_AXES[letter], text) for text in said):
            return name
    return None


def _plain(value: Any) -> Any:
    plain = np.asarray(value).tolist()
    return tuple(plain) if isinstance(plain, list) else plain


@lru_cache(maxsize=4)
def _to_degrees(mapping: tuple[tuple[str, Any], ...], scale: int) -> Any:
    """Build the transformation that a grid mapping describes (CF, section 5.6)."""
    import pyproj

    try:
        # CF gives the false easting and northing in the unit of the axes.
        attrs = {k: float(v) * scale if k.startswith("false_") else v for k, v in mapping}
        return pyproj.Transformer.from_crs(pyproj.CRS.from_cf(attrs), "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"its grid is rotated or projected, and its grid_mapping cannot be used ({error}); "
            "regrid it to latitude and longitude, for example with cdo remapcon"
        ) from None
