"""Random layouts must round-trip, and mangled files must be read or refused, never crash."""

import contextlib
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError
from tests.data import samples
from tests.data.samples import DAYS, HOURS, MONTHS, totals

MONTH_NAMES = [
    MONTHS,
    "Januar,Februar,März,April,Mai,Juni,Juli,August,September,Oktober,November,Dezember",
    "jan,fev,mar,abr,mai,jun,jul,ago,set,out,nov,dez",
    "jan,feb,mrt,apr,mei,jun,jul,aug,sep,okt,nov,dec",
]


def random_series(pick, is_daily):
    start = pd.Timestamp(pick.randint(1850, 2020), pick.randint(1, 12), 1)
    end = start + pd.offsets.MonthEnd(pick.randint(3, 6) if is_daily else pick.randint(25, 60))
    dates = pd.date_range(start, end, freq="D" if is_daily else "MS")
    values = [round(pick.gammavariate(0.7, 8 if is_daily else 70), 1) for _ in dates]
    series = pd.Series(values, dates)
    series.iloc[pick.randrange(32 if is_daily else 1, len(series) - 1)] = np.nan
    return series


def laid_out(pick, series, is_daily, cell):
    """A header and rows of text."""
    year, names = pick.choice(["Year", "Jahr", "Año", "YR"]), pick.choice(MONTH_NAMES).split(",")
    rain = pick.choice(["Rainfall", "precip_mm", "Niederschlag", "Lluvia (mm)", "value"])
    layout = pick.choice(["date", "parts", "across"])
    if layout == "date":
        form = pick.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y"])
        header = [pick.choice(["date", "Datum", "Fecha"]), rain]
        return header, [[d.strftime(form), cell(v)] for d, v in series.items()]
    if layout == "parts":
        months = pick.choice([names, list(map(str, range(1, 13)))])
        header = [year, "Month", *["Day"] * is_daily, rain]
        return header, [
            [str(d.year), months[d.month - 1], *[str(d.day)] * is_daily, cell(v)]
            for d, v in series.items()
        ]
    known = {(d.year, d.month, d.day): v for d, v in series.items()}
    if is_daily:
        return [year, "Month", *(f"D{day}" for day in range(1, 32))], [
            [str(y), str(m), *(cell(known.get((y, m, day), np.nan)) for day in range(1, 32))]
            for y, m in sorted({key[:2] for key in known})
        ]
    return [year, *names, "Annual"], [
        [str(y), *(cell(known.get((y, m, 1), np.nan)) for m in range(1, 13)), cell(777.7)]
        for y in sorted({key[0] for key in known})
    ]


def random_file(seed):
    """The bytes of a file, the options it needs, and its monthly totals."""
    pick = random.Random(seed)
    is_daily, separator = pick.random() < 0.4, pick.choice([",", ";", "\t", "|", " "])
    mark = "." if separator == "," else pick.choice(".,")
    gap = pick.choice(["", "NA", "-999", "---"][separator == " " :])
    series = random_series(pick, is_daily)
    header, rows = laid_out(
        pick, series, is_daily, lambda v: gap if np.isnan(v) else f"{v:.1f}".replace(".", mark)
    )
    options = {}
    if pick.random() < 0.3:  # a second, shorter station
        others = rows[: len(rows) // 2 + 1]
        header, options = ["Station", *header], {"station": "North"}
        rows = [["North", *row] for row in rows] + [["South", *row] for row in others]
    if pick.random() < 0.5:
        pick.shuffle(rows)
    table = [[pick.choice([str, str.upper, str.lower])(name) for name in header], *rows]
    if separator == " ":
        lines = [" ".join(text.rjust(12) for text in row) for row in table]
    else:
        quote = pick.choice(["", '"'])
        lines = [separator.join(quote + text + quote for text in row) for row in table]
    for _ in range(pick.randint(0, 2)):
        lines.insert(pick.randint(1, len(lines)), "")
    title = pick.choice(
        [[], ["Records of the old mill, since 1850", ""], ["# exported 2024-03-01"]]
    )
    footer = pick.choice([[], ["", "Source: the miller"]])
    text = pick.choice(["\n", "\r\n", "\r"]).join([*title, *lines, *footer])
    content = text.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return content, options, series.resample("MS").agg(lambda month: month.sum(skipna=False))


@pytest.mark.parametrize("seed", range(150))
def test_random_layouts_round_trip(read, seed):
    content, options, expected = random_file(seed)
    assert totals(read(content, **options)) == totals(expected)


def mangled(content, pick):
    content = bytearray(content)
    junk = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\x00",
        b"\xff",
        b"-",
        b" ",
        b"9" * 30,
        b"1e999",
        b"Jan",
        b"/",
    ]
    for _ in range(pick.choice([1, 1, 3, 20])):
        at = pick.randrange(min(len(content), pick.choice([80, 10**6])) + 1)
        match pick.randrange(5):
            case 0:
                content[at : at + 1] = pick.randbytes(1)
            case 1:
                content[at:at] = pick.choice(junk)
            case 2:
                del content[at : at + pick.randint(1, 40)]
            case 3:
                content[at:at] = content[max(at - 60, 0) : at]
            case _:
                del content[at + len(content) // 2 :]
    return bytes(content)


def read_or_refuse(read, content, **options):
    with contextlib.suppress(InputError):
        found = read(content, **options)
        assert found.min() >= 0 and np.isfinite(found.max())
        assert found.index.is_monotonic_increasing and found.index.is_unique


@pytest.mark.parametrize("seed", range(40))
def test_mangled_text_never_crashes(read, seed):
    content, options, _ = random_file(seed)
    pick = random.Random(seed)
    for _ in range(8):
        read_or_refuse(read, mangled(content, pick), **options)


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "netcdf"])
def test_mangled_binary_files_never_crash(read, tmp_path, kind):
    pick = random.Random(kind)
    frame = random_series(pick, is_daily=False).rename_axis("time").to_frame("pr")
    stream = io.BytesIO()
    if kind == "netcdf":
        xr.Dataset(frame).to_netcdf(tmp_path / "whole.nc")
        stream.write((tmp_path / "whole.nc").read_bytes())
    else:
        frame.to_excel(stream) if kind == "xlsx" else frame.to_parquet(stream)
    assert totals(read(stream.getvalue())) == totals(frame["pr"])
    for number in range(30):
        read_or_refuse(read, mangled(stream.getvalue(), pick), name=f"{number}.{kind}")


PLAIN = samples.lines("date,rain", "{d:%F},{v}", DAYS).encode()
ZONED = samples.lines("time,rain", "{d},{v}", HOURS[:750].tz_localize("Europe/Berlin"))
# The content to mangle, what packs it afterwards, and its options.
FORMATS = {
    "gzip": (gzip.compress(PLAIN, mtime=0), bytes, {}),
    "zip": (samples.zipped({"a.csv": PLAIN}), bytes, {}),
    "xls": (samples.xls(DAYS), bytes, {}),
    "ods": (samples.ods(samples.ods_content(DAYS)), bytes, {}),
    "ods content": (samples.ods_content(DAYS).encode(), samples.ods, {}),
    "cpt stations": (samples.CPT_STATIONS.encode(), bytes, {"station": "22"}),
    "cpt grid": (samples.CPT_GRID.encode(), bytes, {"station": "5,31"}),
    "swat": (samples.SWAT.encode(), bytes, {"station": "vale"}),
    "cdt": (samples.CDT.encode(), bytes, {"station": "8", "blank_is_dry": True}),
    "rclimdex": (samples.lines("", "{d:%Y %m %d} {v} 20 10", DAYS).encode(), bytes, {}),
    "korean": (samples.lines("날짜,강수량", "{d:%F},{v}", DAYS).encode("cp949"), bytes, {}),
    "zoned": (ZONED.encode(), bytes, {"timezone": "Europe/Berlin"}),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_survives_mangling(read, kind):
    content, pack, options = FORMATS[kind]
    assert read(pack(content), **options).sum() > 0
    pick = random.Random(kind)
    for _ in range(25):
        read_or_refuse(read, pack(mangled(content, pick)), **options)
