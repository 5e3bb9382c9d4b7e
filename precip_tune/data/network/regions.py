"""Named regions from GeoJSON, a shapefile or a GeoPackage, and the stations that lie in them."""

import io
import json
import re
import sqlite3
import zipfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError, refusing_damage, unknown_name
from precip_tune.data import limits
from precip_tune.data.indices import index_request
from precip_tune.data.network.network import Network
from precip_tune.data.network.outline import in_degrees, polygons_of
from precip_tune.data.sources import naming
from precip_tune.data.wording import names, one_line

Layer = tuple[list[dict[str, Any]], list[Any], str]  # the attributes, the shapes and their CRS
_NAME = re.compile(r"(?i)name|nom|^nm_|^adm\d_[a-z]{2}$|region|district|province|basin")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # in a GeoPackage's geometry, by its flags


class Region(NamedTuple):
    name: str
    shape: Any  # in degrees


def read_regions(source: str | Path) -> tuple[Region, ...]:
    """Read the polygons of a file. Those of one name are one region."""
    given, options = index_request(source)
    with naming(path := Path(str(given)).expanduser()):
        for key in options.keys() - {"column", "layer"}:
            raise InputError(unknown_name("option of --regions", key, ("column", "layer")))
        if not path.is_file():
            raise InputError("no such file")
        limits.OUTLINE_BYTES.check(path.stat().st_size)
        with refusing_damage("it is not GeoJSON, a shapefile or a GeoPackage", "export it again"):
            rows, shapes, crs = _layer(path, options.get("layer"))
        kept = [at for at, each in enumerate(shapes) if each is not None and each.area > 0]
        if not kept:
            raise InputError("it holds no polygon; export the regions as areas")
        areas = shapely.force_2d(np.array([shapes[at] for at in kept], dtype=object))
        areas = in_degrees(areas, crs)
        areas = shapely.make_valid(areas, method="structure", keep_collapsed=False)
        labels = np.array(_names([rows[at] for at in kept], options.get("column"), path.stem))
    distinct = dict.fromkeys(labels.tolist())
    return tuple(Region(name, shapely.union_all(areas[labels == name])) for name in distinct)


def region_weights(regions: Sequence[Region], network: Network) -> Floats:
    """Return each station's (column) share in each region. Cells count by their area."""
    north, east = network.positions.T
    if np.isnan(north).all():
        raise InputError("--regions needs the stations' coordinates; give them with --gauges")
    weights, cell = np.zeros((len(regions), len(network))), np.zeros(2)
    if network.grid and 1 not in network.grid.shape:
        centres = enumerate(network.grid.centres())
        cell = np.array([np.median(np.abs(np.diff(each, axis=at))) for at, each in centres])
    for row, (_, shape) in zip(weights, regions, strict=True):
        inner = shape.representative_point()
        for turn in (-360, 0, 360):
            row += shapely.intersects_xy(shape, east + turn, north)
        if not row.any():  # a region between the centres takes the cell in which it lies
            across = np.abs((east - inner.x + 180) % 360 - 180)
            row += (np.abs(north - inner.y) <= cell[0] / 2) & (across <= cell[1] / 2)
    weights = (weights > 0) * (np.cos(np.radians(north)) if network.grid else 1.0)
    if not weights.any():
        raise InputError(
            f"no {network.noun} lies in any of --regions ({names(each.name for each in regions)}); "
            "check that both have longitude and latitude in the right order"
        )
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12))


def _layer(path: Path, layer: str | None) -> Layer:
    with path.open("rb") as stream:
        start = stream.read(6)
    if start == b"SQLite":
        return _geopackage(path, layer)
    if start.startswith((b"\0\0\x27\x0a", b"PK")):
        return _shapefile(path, layer)
    _chosen([path.stem], layer)
    document = json.loads(path.read_bytes())
    features = document.get("features", [document])
    parts = ([shapely.geometry.shape(each) for each in polygons_of(one)] for one in features)
    shapes = [shapely.multipolygons(shapely.get_parts(each)) if each else None for each in parts]
    crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    return [each.get("properties") or {} for each in features], shapes, crs or ""


def _shapefile(path: Path, layer: str | None) -> Layer:
    import shapefile

    files: dict[str, Any] = {
        each.name: each for each in path.parent.iterdir() if each.stem == path.stem
    }
    if zipfile.is_zipfile(path):
        archive = zipfile.ZipFile(path)
        limits.UNPACKED_BYTES.check(sum(each.file_size for each in archive.infolist()))
        files = {
            name: zipfile.Path(archive, name)
            for name in archive.namelist()
            if "__MACOSX" not in name
        }
    stem = _chosen([name[:-4] for name in files if name.lower().endswith(".shp")], layer)
    parts = {
        name[-3:].lower(): file.read_bytes() for name, file in files.items() if name[:-4] == stem
    }
    if "dbf" not in parts:
        raise InputError("its .dbf file, which has the regions' names, is not beside it")
    # Latin-1 keeps the bytes, so that a name can be decoded as its file says or else allows.
    streams = {key: io.BytesIO(parts[key]) for key in ("shp", "dbf")}
    features = shapefile.Reader(**streams, encoding="latin-1").shapeRecords()
    page = re.sub(r"^\D*(?=125\d)", "cp", parts.get("cpg", b"utf-8").decode().strip())
    rows = [{k: _decoded(v, page) for k, v in each.record.as_dict().items()} for each in features]
    shapes = [
        shapely.geometry.shape(each.shape) if each.shape.points else None for each in features
    ]
    return rows, shapes, parts.get("prj", b"").decode("latin-1")


def _decoded(value: Any, encoding: str) -> Any:
    try:
        return value.encode("latin-1").decode(encoding) if isinstance(value, str) else value
    except (UnicodeError, LookupError):
        return value


def _geopackage(path: Path, layer: str | None) -> Layer:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.row_factory = sqlite3.Row
        listed = database.execute(
            "SELECT table_name, column_name, definition "
            "FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
        )
        layers = {table: (column, crs) for table, column, crs in listed}
        column, crs = layers[table := _chosen(list(layers), layer)]
        rows = list(
            map(dict, database.execute('SELECT * FROM "{}"'.format(table.replace('"', '""'))))
        )
    blobs = [row.pop(column) for row in rows]
    shapes = [
        blob and shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]) for blob in blobs
    ]
    return rows, shapes, "" if crs == "undefined" else crs


def _chosen(layers: list[str], wanted: str | None) -> str:
    if wanted is not None and wanted not in layers:
        raise InputError(unknown_name("layer", wanted, layers))
    if wanted is None and len(layers) != 1:
        raise InputError(
            f"it has {len(layers)} layers ({names(layers)}); choose with FILE::layer=NAME"
        )
    return wanted or layers[0]


def _names(rows: list[dict[str, Any]], column: str | None, stem: str) -> list[str]:
    """Return the shapes' names: by default, the name attribute with most distinct values."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = {
        key: [one_line("" if row.get(key) is None else row[key]) for row in rows] for key in keys
    }
    if column is not None and column not in columns:
        raise InputError(unknown_name("attribute", column, keys))
    texts = [key for key in keys if isinstance(rows[0].get(key), str) and all(columns[key])]
    named = [key for key in texts if _NAME.search(key)] or texts[: len(texts) == 1]
    column = column or max(named, key=lambda key: len(set(columns[key])), default=None)
    if column is None and len(rows) == 1:
        return [stem]
    if column is None or not all(columns[column]):
        raise InputError(
            f"not every region has a name; choose among its attributes ({names(keys) or 'none'}) "
            "with FILE::column=NAME"
        )
    return columns[column]
