"""A catchment's outline from GeoJSON, on a map that keeps areas."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from precip_tune.core.errors import InputError, refusing_damage
from precip_tune.data import limits


class Outline(NamedTuple):
    shape: shapely.Geometry  # in metres
    projection: pyproj.Proj


def read_outline(path: Path) -> Outline:
    """Read all the file's polygons as one shape, in an equal-area projection centred on it."""
    limits.OUTLINE_BYTES.check(path.stat().st_size)
    with refusing_damage("it is not valid GeoJSON", "export the outline again"):
        document = json.loads(path.read_bytes())
        polygons = [shapely.geometry.shape(geometry) for geometry in polygons_of(document)]
        declared = ((document.get("crs") or {}).get("properties") or {}).get("name")
    shapes = shapely.force_2d(np.array([p for p in polygons if not p.is_empty], dtype=object))
    if not len(shapes):
        raise InputError("it holds no Polygon or MultiPolygon; export the catchment as an area")
    shapes = in_degrees(shapes, str(declared or ""))
    east, north = shapely.get_coordinates(shapes).T
    # The mean direction, so that an outline across the 180th meridian is centred on it.
    centre = np.degrees(np.angle(np.exp(1j * np.radians(east)).mean()))
    projection = pyproj.Proj(proj="laea", lat_0=north.mean(), lon_0=centre, ellps="WGS84")
    projected = shapely.transform(shapes, projection, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise InputError("it spans the whole globe; give the outline of one catchment")
    valid = shapely.make_valid(projected, method="structure", keep_collapsed=False)
    shape = shapely.union_all(valid)
    if not shape.area > 0:
        raise InputError("its polygons enclose no area; export the outline again")
    return Outline(shape, projection)


def polygons_of(node: Any) -> Iterator[dict[str, Any]]:
    if not node:
        return
    if node["type"] in ("Polygon", "MultiPolygon"):
        yield node
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        yield from polygons_of(child)


def in_degrees(shapes: Any, crs: str) -> Any:
    """Convert from the `crs` that a file declares, if it declares one."""
    if crs:
        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"its crs {crs!r:.80} is unknown; export it in EPSG:4326") from None
        shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    east, north = shapely.get_coordinates(shapes).T
    if not (np.abs(north).max() <= 90 and np.abs(east).max() <= 360):
        raise InputError("its coordinates are not longitude, latitude; export it in EPSG:4326")
    return shapes
