"""Recognising a file's format by its first bytes, since extensions are often wrong."""

import re
from pathlib import Path

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats import archives
from precip_tune.data.tables.table import NoTableError

_SIGNATURES = {b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet"} | dict.fromkeys(
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), "netcdf"
)
_RASTER = (
    "its maps have no dates, so stack them along time and save them as NetCDF, for example with "
    "rioxarray or terra"
)
_VECTOR = "export its table as CSV, or an outline as GeoJSON, for example with QGIS"
_REFUSED = {
    rb"\x1f\x8b": "packed twice; unpack it first",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d|.{257}ustar[\0 ]": (
        "an archive other than gzip or zip; unpack it first"
    ),
    rb"%PDF": "a PDF; save the table as CSV or xlsx",
    rb"GRIB": "GRIB; convert it to NetCDF",
    rb"BUFR\0|\x0e\x03\x13\x01": "BUFR or HDF4; convert it to NetCDF or CSV",
    rb"II[*+]\0|MM\0[*+]": f"a GeoTIFF or another TIFF image; {_RASTER}",
    rb"(?i)\s*ncols\s+\d+\s+nrows": f"an ESRI ASCII grid; {_RASTER}",
    rb"\0\0\x27\x0a": f"a part of a shapefile; {_VECTOR}",
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0": f"a shapefile's dBASE table; {_VECTOR}",
    rb"SQLite format 3\0.{52}GP": f"a GeoPackage; {_VECTOR}",
    rb"SQLite format 3\0|\0\x01\0\0Standard (?:Jet|ACE)": "a database; export the table as CSV",
    rb"(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*\"": "JSON or GeoJSON; save the table as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|BM.{4}\0{4}": (
        "an image, from which no numbers can be read; use the table from which it was made"
    ),
    rb"MATLAB \d|RD[AX]\d\n|X\n\0\0\0|\x93NUMPY|ARROW1|\x80[\x04\x05]\x95": (
        "an object saved by MATLAB, R or Python; load it there and save it as CSV or NetCDF"
    ),
    rb"version https://git-lfs": "a Git LFS pointer and not the data; fetch it with git lfs pull",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table|\?xml)": (
        "a web page or XML; open it in a spreadsheet and save it as CSV or xlsx"
    ),
}


def file_format(path: Path) -> str:
    """Return the file's format. If it cannot be read, raise an error that says what to do."""
    with path.open("rb") as stream:
        start = stream.read(300)
    for signature, cause in _REFUSED.items():
        if re.match(signature, start, re.DOTALL):
            raise NoTableError(f"it is {cause}")
    kind = _SIGNATURES.get(start[:4], "text")
    if kind != "netcdf":  # of which only one series is read
        limits.FILE_BYTES.check(path.stat().st_size)
    if start.startswith(archives.ZIP) and not (kind := archives.workbook_kind(path) or ""):
        raise InputError("it is packed twice; unpack it first")
    return kind
