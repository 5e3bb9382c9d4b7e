"""Regions from each kind of file, and the stations in them."""

import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapefile
import shapely

from precip_tune import InputError
from precip_tune.data.network.regions import Region, read_regions, region_weights
from tests.networks import network
from tests.report.forecasts import cells, gauges

SHAPES = {"Sertão": shapely.box(34.5, -6.5, 36.5, -4.5), "=1+1": shapely.box(36.5, -5.5, 39, -4.5)}
UTM = pyproj.CRS("EPSG:32736")
PROJECTED = {
    name: shapely.transform(shape, pyproj.Proj(UTM), interleaved=False)
    for name, shape in SHAPES.items()
}


def geojson(path, shapes=SHAPES):
    features = [
        {
            "type": "Feature",
            "properties": {"NAME_0": "Land", "NAME_1": name, "id": at},
            "geometry": shapely.geometry.mapping(shape),
        }
        for at, (name, shape) in enumerate(shapes.items())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def shp(path, encoding="cp1252"):
    with shapefile.Writer(str(path.with_suffix("")), encoding=encoding) as writer:
        writer.field("NM_MESO", "C")
        for name, shape in PROJECTED.items():
            writer.shape(shapely.geometry.mapping(shape))
            writer.record(name)
    path.with_suffix(".prj").write_text(UTM.to_wkt("WKT1_ESRI"))
    return path.with_suffix(".shp")


def zipped(path):
    shp(path, "utf-8")
    with zipfile.ZipFile(path, "w") as archive:
        for suffix in (".shp", ".dbf", ".prj"):
            archive.write(path.with_suffix(suffix), f"folder/areas{suffix}")
    return path


def geopackage(path, layers=('my "areas"',)):
    """With the tables and the geometries' header of the OGC's standard."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE gpkg_spatial_ref_sys (srs_id, definition)")
        database.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (32736, ?)", [UTM.to_wkt()])
        database.execute("CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id)")
        for layer in layers:
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 32736)", [layer])
            database.execute(f"CREATE TABLE [{layer}] (fid, geom, title)")
            for name, shape in PROJECTED.items():
                blob = struct.pack("<2sBBi4d", b"GP", 0, 3, 32736, 0, 0, 0, 0) + shape.wkb
                database.execute(f"INSERT INTO [{layer}] VALUES (1, ?, ?)", [blob, name])
    return path


@pytest.mark.parametrize("write", [geojson, shp, zipped, geopackage])
def test_each_format_gives_the_same_regions(write, tmp_path):
    regions = read_regions(write(tmp_path / "areas.any"))
    assert [each.name for each in regions] == list(SHAPES)
    for name, shape in regions:
        assert shape.bounds == pytest.approx(SHAPES[name].bounds)
    weights = region_weights(regions, network(stations=8))
    assert weights.tolist() == [[0.25, 0.25, 0, 0] * 2, [0, 0, 0.5, 0.5, 0, 0, 0, 0]]


def test_shapes_of_one_name_are_one_region_and_a_layer_can_be_chosen(tmp_path):
    [land] = read_regions(f"{geojson(tmp_path / 'a.json')}::column=NAME_0")
    assert land.shape.area == pytest.approx(6.5)
    assert len(read_regions(f"{geopackage(tmp_path / 'a.gpkg', 'ab')}::layer=b")) == 2
    with pytest.raises(InputError, match="2 layers"):
        read_regions(tmp_path / "a.gpkg")


def test_bad_regions_are_refused_with_the_cause(tmp_path):
    (tmp_path / "rain.csv").write_text("date,rain\n")
    shp(tmp_path / "bare").with_suffix(".prj").unlink()
    for source, cause in (
        (tmp_path / "none.json", "no such file"),
        (tmp_path / "rain.csv", "not GeoJSON, a shapefile or a GeoPackage"),
        (tmp_path / "bare.shp", "not longitude, latitude"),
        (f"{geojson(tmp_path / 'a.json')}::column=NAME1", "did you mean 'NAME_1'"),
        (geojson(tmp_path / "b.json", {"a": shapely.Point(1, 2)}), "no polygon"),
    ):
        with pytest.raises(InputError, match=cause):
            read_regions(source)
    far = [Region("far", shapely.box(0, 0, 1, 1))]
    for net, cause in ((network(), "no station lies"), (gauges(["a", "b"]), "--gauges")):
        with pytest.raises(InputError, match=cause):
            region_weights(far, net)


def test_a_small_region_takes_its_cell_and_longitudes_may_run_to_360():
    grid = cells([358, 359, 0, 1])
    regions = [
        Region("", shapely.box(*each))
        for each in ((-0.9, -17.3, -0.7, -17.2), (-2.5, -19, 0.5, -16))
    ]
    small, large = region_weights(regions, grid)
    assert grid.positions[small > 0].tolist() == [[-17, 359]]
    assert np.count_nonzero(large) == 5 and large[3] > large[0]
