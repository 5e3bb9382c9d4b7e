"""Dates, numbers and units as people write them."""

import pandas as pd
import pytest

from precip_tune.data.units import parse_unit, unit_mentioned
from tests.data.samples import daily, monthly, totals


@pytest.mark.parametrize(
    "form",
    ["%Y-%m", "%Y%m", "%m/%Y", "%YM%m", "%b-%y", "%B %Y", "%Y %b", "%d/%m/%Y", "%m/%d/%Y",
     "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y/%m/%d",
     "%Y-%m-%dT00:00:00+01:00", "%m/%d/%Y 12:00 AM", "%Y年%m月"],
)  # fmt: skip
def test_monthly_dates(read, form):
    dates = pd.date_range("1998-07-01", periods=30, freq="MS")
    found = read(
        "\n".join(["date;rain", *(f"{d.strftime(form)};{n}" for n, d in enumerate(dates))])
    )
    assert found.index.tolist() == dates.tolist()
    assert found.tolist() == list(range(30))


def test_spreadsheet_day_numbers(read):
    assert totals(read("date,rain\n36892,1\n36923,2")) == {"2001-01": 1, "2001-02": 2}


def test_two_digit_years_form_one_run(read):
    found = read("\n".join(["year,rain", *(f"{year},500" for year in range(15, 96))]))
    assert (found.index[0].year, len(found)) == (1915, 81)
    assert "two-digit years taken as 1915 to 1995" in found.attrs["summary"]


def test_an_order_that_cannot_be_told_is_asked_for(read, refusal):
    text = "date,rain\n01/10/2001,1\n01/10/2002,2"
    assert "--date-order dmy or --date-order mdy" in refusal(text)
    assert list(totals(read(text, date_order="dmy"))) == ["2001-10", "2002-10"]


def test_dates_in_two_orders_are_refused(refusal):
    text = daily("date,rain", "{d:%d/%m/%Y},{v}", 1).replace("20/02/2001", "02/20/2001")
    assert "row 52" in refusal(text)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "7"], [1234.5, 7]),
        (["1,234.5", "1,100"], [1234.5, 1100]),
        (["1\u00a0234,5", "1,125"], [1234.5, 1.125]),
        (["1.234", "2.125"], [1.234, 2.125]),
        (["1.234", "98,5"], [1234, 98.5]),
        (["1,5", "2.5"], [1.5, 2.5]),
        (["4.6E+01", "\uff11\uff12"], [46, 12]),
        (["56.4*", "3#", "T", "Trace", "<0.1"], [56.4, 3, 0, 0, 0]),
        (["1 in", "2in"], [25.4, 50.8]),
    ],
)
def test_numbers(read, cells, expected):
    rows = [f"2001-{month:02};{cell}" for month, cell in enumerate(cells, 1)]
    assert read("\n".join(["date;rain", *rows])).tolist() == expected


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_may_be_for_thousands_is_asked_about(read, refusal, cell):
    text = f"year;rain\n2001;{cell}\n2002;987"
    assert "--decimal" in refusal(text)
    assert read(text, decimal="point" if "," in cell else "comma").tolist() == [1234, 987]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("precip_mm", "mm"),
        ("RainInches", "in"),
        ("rain_in", "in"),
        ("Rain [0.1 mm]", "0.1 mm"),
        ("RR (1/10 mm)", "0.1 mm"),
        ("rain (tenths of mm)", "0.1 mm"),
        ("Rainfall (hundredths of an inch)", "0.01 in"),
        ("pr (kg m-2 s-1)", "mm/s"),
        ("pr (kg/m²)", "mm"),
        ("precip_mm_per_day", "mm/day"),
        ("precip_mm_day", "mm/day"),
        ("rain (mm/hr)", "mm/h"),
        ("Rain in Spain", "None"),
        ("Station 12 m", "None"),
    ],
)
def test_units_in_headings(heading, unit):
    assert str(unit_mentioned(heading, heading=True)) == unit


@pytest.mark.parametrize(
    "line",
    ["Trace means less than 0.1 mm", "Dates as YYYY-MM-DD", "63 metres amsl", "Rain in Spain"],
)
def test_prose_that_names_no_unit(line):
    assert unit_mentioned(line) is None


@pytest.mark.parametrize(
    ("units", "february"),
    [("in", 50.8), ("0.1mm", 0.2), ("tenths", 0.2), ("cm", 20), ("mm/day", 58), ("mm/h", 1392)],
)
def test_units_become_millimetres(read, units, february):
    assert read("date,value\n2004-02,2\n2004-03,1", units=units).iloc[0] == pytest.approx(february)


def test_the_summary_says_where_the_unit_came_from(read):
    assert "assumed" in read(monthly([50, 60], "date,value")).attrs["summary"]
    assert "may be inches" in read(monthly([2, 3], "date,value")).attrs["summary"]
    assert "assumed" not in read(monthly([2, 3])).attrs["summary"]
    assert "the file says mm" in read(monthly([2, 3]), units="in").attrs["summary"]
    assert read(monthly([1, 2], "date,value") + "\nAll values in inches").iloc[0] == 25.4


def test_units_that_disagree_are_refused(refusal):
    assert "mixes the units" in refusal(monthly(["1 mm", "2 in"], "date,value"))
    assert "--units" in refusal("Rain in mm\nRain (inches)\n" + monthly([1, 2], "date,value"))
    with pytest.raises(ValueError, match="unknown --units"):
        parse_unit("buckets")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(read, encoding):
    text = "Année;Mois;Pluie\r\n2001;février;1,5\r\n2001;mars;2\r\n"
    assert totals(read(text.encode(encoding))) == {"2001-02": 1.5, "2001-03": 2}


def test_a_named_code_page_restores_station_names(read, refusal):
    text = "station,date,rain\nŁódź,2001-01,1\nŁódź,2001-02,1".encode("cp1250")
    assert "--encoding" in read(text).attrs["summary"]
    assert "--encoding" in refusal(text, encoding="utf-16")
    assert read(text, encoding="cp1250").attrs["name"] == "Łódź"
