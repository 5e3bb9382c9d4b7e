"""Providers' formats, with the quirks that other stations' files have. The values are made up."""

import pytest

from tests.data.samples import MONTHS, daily, totals


def test_met_office_remarks_short_rows_and_closure(read):
    text = """Sometown
Location 1 (until 1990) 10 metres amsl
Missing data (more than 2 days missing in month) is marked by  ---.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
   1990   1    8.4     2.7       4    62.8     ---
   1990   2    ---     ---     ---    35.8
   1990   3    7.7    -0.6      20     ---    99.0#
   1990   4   12.6*    4.5*      0*   60.1*  140.2$  Change to Some Ave
   1990   5   16.8||   6.1||     0    59.5   190.0   all data from Elsewhere
   1990   6   20.1    10.7       0   182.0   200.1#  Provisional
Site Closed
"""
    assert totals(read(text)) == {
        "1990-01": 62.8, "1990-02": 35.8, "1990-04": 60.1, "1990-05": 59.5, "1990-06": 182,
    }  # fmt: skip


def dly(month, element, cells):
    fields = [f"{cells.get(day, cells[0]):>8}" for day in range(1, 32)]
    return f"XX000000001{2001}{month:02}{element}" + "".join(fields)


def test_ghcn_quality_flags_and_totals_over_several_days(read):
    gap = "-9999   "
    lines = [
        dly(1, "PRCP", {0: "10  7", 5: "0T 7"}),
        dly(1, "TMAX", {0: "-50  7"}),
        dly(3, "PRCP", {0: "10  7", 9: "900 X7"}),
        dly(5, "DAPR", {0: gap, 4: "3  7"}),
        dly(5, "MDPR", {0: gap, 4: "250  7"}),
        dly(5, "PRCP", {0: "10  7", 2: gap, 3: gap, 4: gap}),
    ]
    assert totals(read("\n".join(lines))) == {"2001-01": 30, "2001-05": 53}
    assert totals(read("\n".join(lines), keep_flagged=True))["2001-03"] == 120


def test_ghcn_by_station(read):
    row = "XX000000001,{d:%Y%m%d},PRCP,{v},,,N,0700\nXX000000001,{d:%Y%m%d},SNOW,80,,,N,0700"
    assert read(daily("", row, 20).strip()).tolist() == [62, 56, 62]


def test_noaa_exports_tell_their_unit_by_their_decimals(read, refusal):
    header, row = "STATION,DATE,PRCP", "US1,{d:%F},{v}"
    assert "--units in" in refusal(daily(header, row, 0.25))
    assert "--units in" in refusal(daily("DATE,PRCP", "{d:%F},{v}", 0.25))
    assert "--units in" in refusal("STATION,DATE,PRCP\nUS1,2001-01,3.25\nUS1,2001-02,1.10")
    assert "--units 0.1mm" in refusal(daily(header, row, 25))
    assert read(daily(header, row, 2.5)).iloc[0] == 77.5
    assert read(daily(header + ",PRCP_ATTRIBUTES", row + ',",,7"', "   25")).iloc[0] == 77.5


def test_gsom_months_with_days_missing(read):
    rows = ['U,2001-01,5.1,",,,0"', 'U,2001-02,6.1,"3,,,0"', 'U,2001-03,7,",T,,0"']
    text = "\n".join(["STATION,DATE,PRCP,PRCP_ATTRIBUTES", *rows])
    assert list(totals(read(text))) == ["2001-01", "2001-03"]
    assert read(text, max_missing_days=3).count() == 3


def test_bom_accumulations(read):
    header = (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality"
    )
    special = {"01-10": ",", "01-11": "9.0,2", "02-28": ",", "03-01": "8.0,2"}
    text = daily(header, "IDCJAC0009,000001,{d:%Y,%m,%d},{v},Y", "1.0,1", special, end="2001-04-30")
    assert totals(read(text)) == {"2001-01": 38, "2001-04": 30}
    assert "losing 2 months" in read(text).attrs["summary"]
    assert totals(read(text.replace("8.0,2", "0.0,2")))["2001-02"] == 27


def test_bom_monthly(read):
    header = (
        "Product code,Station number,Year,Month,Monthly Precipitation Total (millimetres),Quality"
    )
    assert read(f"{header}\nIDCJAC0001,1,2001,01,5.5,Y\nIDCJAC0001,1,2001,02,7,N").tolist() == [
        5.5,
        7,
    ]


def test_knmi_weather_station(read):
    header = (
        "# DR : Duur van de neerslag (in 0.1 uur)\n"
        "# RH : Etmaalsom van de neerslag (in 0.1 mm) (-1 voor <0.05 mm)\n"
        "# STN,YYYYMMDD,   TG,   DR,   RH,  RHX\n"
    )
    text = daily(header, "  260,{d:%Y%m%d},  -20,    5,{v:5},    3", 10, {"01-02": -1})
    assert read(text).tolist() == [30, 28, 31]


@pytest.mark.parametrize("heading", ["RS", "RSK"])
def test_dwd_daily(read, heading):
    header = f"STATIONS_ID;MESS_DATUM;QN_6;  {heading};RSF;SH_TAG;eor"
    text = daily(header, "   3;{d:%Y%m%d};  1;{v};  6;-999;eor", 2.0, {"02-02": -999})
    assert totals(read(text)) == {"2001-01": 62, "2001-03": 62}


def test_ecad_blended_series_with_a_suspect_day(read):
    special = {"02-02": "200,10,1", "03-01": "300,999,0"}
    text = daily("STAID, DATE, SOUID, RR, Q_RR", "1,{d:%Y%m%d},{v}", "100,10,0", special)
    assert totals(read(text)) == {"2001-01": 31, "2001-03": 129.9}


def test_hong_kong_footer_and_incomplete_day(read, refusal):
    header = (
        "Daily Total Rainfall (mm)\n年/Year,月/Month,日/Day,數值/Value,數據完整性/data Completeness"
    )
    text = daily(
        header, "{d.year},{d.month},{d.day},{v}", "1.0,C", {"02-01": "4.0,#", "03-01": "Trace,C"}
    )
    text += "\n\n*** unavailable\n# data incomplete\nTrace means rainfall less than 0.05 mm"
    assert totals(read(text)) == {"2001-01": 31, "2001-03": 30}
    assert "no precipitation" in refusal(
        daily(header.replace("Total Rainfall (mm)", "Temperature"), "{d:%Y,%m,%d},9,C", 0)
    )


def test_nasa_power_monthly_rates_and_sums(read):
    def power(parameter):
        return (
            "-BEGIN HEADER-\nT2M  Temperature at 2 Meters (C)\n"
            f"{parameter}  Precipitation (mm/day)\n-END HEADER-\n"
            f"PARAMETER,YEAR,{MONTHS},ANN\nT2M,2001{',-3' * 13}\n{parameter},2001{',2' * 13}"
        )

    assert read(power("PRECTOTCORR")).tolist()[:2] == [62, 56]
    assert read(power("PRECTOTCORR_SUM")).tolist()[:2] == [2, 2]


def test_ana_levels_status_and_lone_totals(read):
    days = [f"Chuva{day:02}" for day in range(1, 32)]
    header = ";".join(
        ["EstacaoCodigo;NivelConsistencia;Data;Total", *days, *(f"{d}Status" for d in days)]
    )
    rows = [
        "1;1;01/01/2001;31" + ";1,0" * 31 + ";1" * 31,
        "1;2;01/01/2001;62" + ";2,0" * 31 + ";1" * 31,
        "1;1;01/03/2001;31" + ";1,0" * 31 + ";3" + ";1" * 30,
        "1;2;01/04/2001;45,5" + ";" * 62,
        "1;1;01/05/2001;31" + ";1,0" * 31 + ";1" * 31,
        "1;1;01/05/2001;93" + ";3,0" * 31 + ";1" * 31,
        "1;1;01/01/2002;0" + ";0" * 31 + ";1" * 31,
    ]
    found = read("\n".join([header, *rows]))
    assert totals(found) == {"2001-01": 62, "2001-04": 45.5, "2002-01": 0}
    assert "conflict left out (rows 6, 7)" in found.attrs["summary"]


def test_funceme_codes(read):
    header = "Municipios;Postos;Anos;Meses;Total;" + ";".join(f"Dia{day}" for day in range(1, 32))
    rows = ["A;B;2001;2;28" + ";1.0" * 28 + ";888.0" * 3, "A;B;2001;3;30" + ";1.0" * 30 + ";999.0"]
    assert totals(read("\n".join([header, *rows]))) == {"2001-02": 28}


def test_earth_engine_chart_export(read):
    text = daily("system:time_start,precipitation", '"{d:%b} {d.day}, {d.year}",{v}', 1.125)
    assert read(text).iloc[1] == 31.5
