"""Workbooks, Parquet, NetCDF and pandas objects."""

import datetime as dt
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError, read_record
from tests.data.samples import DAYS, by_month, lines, ods, ods_content, totals, xls, zipped

DATES = pd.date_range("2001-01-01", periods=5, freq="MS")
VALUES = [46.3, 1.234, 0.0, 987.0, 5.0]
SERIES = pd.Series(VALUES, DATES)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_table_anywhere_in_a_workbook(tmp_path):
    rows = [[None, date, value, None, 99] for date, value in SERIES.items()]
    path = workbook(
        tmp_path / "book.xlsx",
        Notes=[["Made by", "me"], ["Date", dt.date(2024, 3, 1)]],
        Rain=[
            ["Our gauge"],
            [],
            [None, "Date", "Rain (mm)"],
            *rows,
            [None, "Total", "=SUM(C4:C8)"],
        ],
    )
    assert totals(read_record(path)) == totals(SERIES)


def test_xls_and_ods(read, refusal):
    for content in (xls(DAYS), ods(ods_content(DAYS))):
        assert totals(read(content)) == totals(read(content, sheet="rain")) == by_month(DAYS)
        assert "did you mean 'Rain'" in refusal(content, sheet="Rein")


def test_gzip_and_a_zip_of_one_file(read, refusal):
    text = lines("date,rain", "{d:%F},{v}", DAYS).encode()
    found = read(gzip.compress(text), name="mill.csv.gz")
    assert (found.attrs["name"], totals(found)) == ("mill", by_month(DAYS))
    for content in (text, ods(ods_content(DAYS))):
        assert totals(read(zipped({"a/b": content, "__MACOSX/._b": "x"}))) == by_month(DAYS)
    other = lines("date,rain", "{d:%F},{v}", DAYS + 1)
    assert "holds 2 series ('a', 'b')" in refusal(zipped({"a": text, "b": other}))
    assert "cannot unpack" in refusal(gzip.compress(text)[:-9])
    assert "packed twice" in refusal(gzip.compress(zipped({"a": text})))


def test_a_sheet_for_each_station(tmp_path):
    def sheet(scale):
        return [["date", "rain"], *([date, value * scale] for date, value in SERIES.items())]

    path = workbook(tmp_path / "book.xlsx", North=sheet(1), South=sheet(2))
    assert totals(read_record(path, sheet="south")) == totals(2 * SERIES)
    assert totals(read_record(path, station="South")) == totals(2 * SERIES)
    with pytest.raises(InputError, match="--station or --sheet"):
        read_record(path)


@pytest.mark.parametrize(
    "source",
    [
        SERIES,
        SERIES.rename("temp"),
        SERIES.to_period("M"),
        SERIES.tz_localize("Asia/Tokyo"),
        SERIES.astype("float32"),
        SERIES.astype("Float64"),
        SERIES.set_axis(DATES.strftime("%Y-%m")),
        SERIES.set_axis(DATES.date),
        SERIES.set_axis(
            pd.MultiIndex.from_arrays([DATES.year, DATES.month], names=["year", "month"])
        ),
        SERIES.to_frame("rain"),
        SERIES.reset_index(),
        pd.DataFrame({"year": 2001, "month": DATES.month, "tmax": 3, "prcp": VALUES}),
        pd.DataFrame([VALUES], index=[2001], columns=["Jan", "Feb", "Mar", "Apr", "May"]),
    ],
)
def test_pandas_objects(source):
    found = read_record(source)
    assert found.index.tolist() == DATES.tolist()
    assert found.tolist() == VALUES


@pytest.mark.parametrize("source", [pd.Series(VALUES), pd.Series([], dtype=float), VALUES, None])
def test_objects_without_dates_are_refused(source):
    with pytest.raises(InputError):
        read_record(source)


def test_parquet(tmp_path):
    stacked = pd.concat({"A": SERIES, "B": SERIES * 2}, names=["station", "date"]).to_frame("rain")
    stacked.to_parquet(tmp_path / "rain.parquet")
    assert totals(read_record(tmp_path / "rain.parquet", station="B")) == totals(2 * SERIES)


def netcdf(path, values, dims, time, units="mm", time_attrs=None, name="pr", **coords):
    attrs = {"units": "days since 2004-01-01", **(time_attrs or {})}
    variables = {name: (dims, values, {"units": units}), "tas": (dims, values * 0)}
    xr.Dataset(variables, {"time": ("time", time, attrs), **coords}).to_netcdf(path)
    return path


@pytest.mark.parametrize(
    ("calendar", "lengths"), [("standard", [31, 29]), ("noleap", [31, 28]), ("360_day", [30, 30])]
)
def test_netcdf_calendars_and_fluxes(tmp_path, calendar, lengths):
    flux, attrs = np.full(62, 2 / 86_400), {"calendar": calendar}
    days = netcdf(tmp_path / "d.nc", flux, "time", np.arange(62) + 0.5, "kg m-2 s-1", attrs)
    months = netcdf(tmp_path / "m.nc", flux[:2], "time", [15, 45], "kg m-2 s-1", attrs)
    assert read_record(days).tolist() == read_record(months).tolist() == [2 * n for n in lengths]


def test_netcdf_nearest_grid_point(tmp_path):
    values = np.arange(12.0).reshape(2, 2, 3)
    path = netcdf(
        tmp_path / "grid.nc",
        values,
        ("time", "lat", "lon"),
        [0, 31],
        lat=[51, 50],
        lon=[357, 358, 359],
    )
    found = read_record(path, station="50.2,-2.1")
    assert (found.attrs["name"], found.tolist()) == ("50,358", [4, 10])
    with pytest.raises(InputError, match="LAT,LON"):
        read_record(path)
    with pytest.raises(InputError, match="outside the grid"):
        read_record(path, station="-2.1,50.2")


def test_netcdf_stations_and_time_bounds(tmp_path):
    path = netcdf(
        tmp_path / "stations.nc",
        np.array([[1.0, 2], [3, 4]]),
        ("station", "time"),
        [31, 60],
        time_attrs={"bounds": "time_bnds"},
        time_bnds=(("time", "nv"), [[0, 31], [31, 60]]),
        station_name=("station", np.array([b"Here", b"There"])),
    )
    assert totals(read_record(path, station="there")) == {"2004-01": 3, "2004-02": 4}


@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_truncated_classic_netcdf_file_is_not_read_as_dry(tmp_path, unlimited):
    path = tmp_path / "classic.nc"
    dataset = xr.Dataset(coords={"time": DATES}).assign(pr=("time", VALUES))
    dataset.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims=unlimited)
    assert read_record(path).tolist() == VALUES
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="download it again"):
        read_record(path)


def test_netcdf_units_that_cannot_be_trusted(tmp_path):
    path = netcdf(tmp_path / "era.nc", np.full(2, 0.002), "time", [0, 31], "m", name="tp")
    with pytest.raises(InputError, match="m/day"):
        read_record(path)
    assert read_record(path, units="m/day").tolist() == [62, 58]
    with pytest.raises(InputError, match="not a depth or rate"):
        read_record(netcdf(tmp_path / "k.nc", np.ones(2), "time", [0, 31], "K"))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"\xd0\xcf\x11\xe0", "workbook is damaged"),
        (b"\x1f\x8b", "cannot unpack"),
        (b"\xfd7zXZ", "unpack it first"),
        (b"<html>", "web page"),
        (b"\x00\x01", "not text"),
    ],
)
def test_other_formats_are_named(refusal, start, cause):
    assert cause in refusal(start + bytes(100))
