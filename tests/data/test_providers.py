"""Providers' formats, with the quirks that other stations' files have. The values are made up."""

import pytest

from tests.data.samples import CDT, DAYS, HOURS, MONTHS, SWAT, by_month, daily, lines, totals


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


def test_ghcn_presumed_zeros(read):
    rows = [dly(1, "PRCP", {0: "10  7", 5: "0P 7"}), dly(3, "PRCP", {0: "0P 7"})]
    found = read("\n".join([*rows, dly(5, "PRCP", {0: "0  7"})]))
    assert totals(found) == {"2001-01": 30, "2001-05": 0}
    assert "32 days not observed but presumed dry" in found.attrs["summary"]


def test_gsod_days_that_were_not_reported(read):
    special = {"02-02": "0.00,I", "03-02": "99.99, "}
    text = daily("STATION,DATE,PRCP,PRCP_ATTRIBUTES,FRSHTT", "1,{d:%F},{v},0", "0.25,G", special)
    assert totals(read(text, units="in")) == {"2001-01": 196.85}


def test_environment_canada_flags(read):
    header = "Date/Time,Total Rain (mm),Total Rain Flag,Total Precip (mm),Total Precip Flag"
    special = {"01-09": "0.0,C", "01-10": ",L", "01-11": "9.0,A", "02-09": "0.0,C", "03-01": "0,T"}
    text = daily(header, "{d:%F},0.5,,{v}", "1.0,", special)
    assert totals(read(text)) == {"2001-01": 37, "2001-03": 30}


def test_aemet_days_that_are_in_a_later_total(read):
    special = {"01-09": "Acum", "01-10": "5,0", "02-01": "Ip"}
    assert read(daily("fecha;prec", "{d:%F};{v}", "1,0", special)).tolist() == [34, 27, 31]


def test_meteo_france_is_not_taken_for_ecad(read):
    header = "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;QRR"
    text = daily(header, "04000001;ICI;{d:%Y%m%d};{v}", "1.5;1", {"02-02": "80;2", "03-02": "2;9"})
    assert totals(read(text)) == {"2001-01": 46.5, "2001-03": 47}
    assert read(daily("DATE,RR,QRR", "{d:%F},2,1", 0)).tolist() == [62, 56, 62]
    months = "NUM_POSTE;AAAAMM;RR;QRR;NBRR\n1;200101;5;1;31\n1;200102;6;1;20\n1;200103;7;1;31"
    assert totals(read(months)) == {"2001-01": 5, "2001-03": 7}


def test_tenths_are_not_forced_on_a_converted_file(read, refusal):
    assert "--units mm if it was converted" in refusal(
        daily("STN,YYYYMMDD,RH", "1,{d:%F},{v}", 1.5)
    )
    assert read(daily("STN,YYYYMMDD,rain", "1,{d:%F},{v}", 2)).iloc[0] == 62


def test_nasa_power_without_its_header_block(read):
    text = f"PARAMETER,YEAR,{MONTHS},ANN\nT2M,2001{',9' * 13}\nPRECTOTCORR,2001{',2' * 13}"
    assert read(text).tolist()[:2] == [62, 56]


def test_jma_quality_columns_and_signs(read):
    header = (
        "ダウンロードした時刻:2020/01/01 10:00:00\n\n,東京,東京,東京,東京,東京\n年月日"
        + ",降水量の合計(mm)" * 4
        + ",10分間降水量の最大(mm)\n,,現象なし情報,品質情報,均質番号,"
    )
    special = {"01-02": "--,1,8", "02-02": "3.0,0,4", "03-02": "2.0 ),0,5"}
    text = daily(header, "{d:%Y/%m/%d},{v},1,0.5", "1.0,0,8", special)
    assert totals(read(text.encode("cp932"))) == {"2001-01": 30, "2001-03": 32}


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("지점,일시,평균기온(°C),일강수량(mm)", "cp949"),
        ("站号,日期,平均气温,降水量", "gbk"),
        ("站名,日期,氣溫,雨量", "big5"),
        ("地点,年月日,気温,降水量", "euc_jp"),
    ],
)
def test_east_asian_code_pages_and_headings(read, header, encoding):
    text = lines(header, "108,{d:%F},3.5,{v}", DAYS)
    assert totals(read(text.encode(encoding))) == by_month(DAYS)


def test_station_names_show_the_code_page(read):
    text = "year,서울특별시,부산광역시,대구광역시\n2001,900,800,700\n2002,901,801,701"
    assert read(text.encode("cp949"), station="부산광역시").tolist() == [800, 801]


def test_rclimdex_needs_temperatures_beside_the_rain(read, refusal):
    row = "{d.year}\t{d.month}\t{d.day}\t{v}\t"
    for temperatures in ("20.5\t11", "-99.9\t-99.9"):
        assert totals(read(lines("", row + temperatures, DAYS))) == by_month(DAYS)
    assert "--column" in refusal(lines("", row + "{v}\t{v}", DAYS))


def test_swat_in_its_forms(read, refusal):
    for station in ("vale", "15.3,107.6"):
        assert totals(read(SWAT, station=station)) == by_month(DAYS)
    assert "row 94 is not in SWAT's format" in refusal(SWAT[:-2], station="vale")
    assert totals(read(lines("20010101", "{v}", DAYS))) == by_month(DAYS)
    plus = "a.pcp\nnbyr tstep lat lon elev\n1 0 35.6 127.2 247"
    assert totals(read(lines(plus, "{d:%Y %j} {v}", DAYS))) == by_month(DAYS)
    assert totals(read(lines(plus, "{d:%Y %j %m %d %H} {v}", HOURS))) == by_month(HOURS)
    hourly = lines("rain\nLati\nLong\nElev", "{d:%Y%j%H:%M}{v:6.2f}", HOURS)
    assert totals(read(hourly)) == by_month(HOURS)


@pytest.mark.parametrize("separator", [",", " "])
def test_cdt_stations_by_id_or_place(read, separator):
    for station in ("8", "12.2,31"):
        assert totals(read(CDT.replace(",", separator), station=station)) == by_month(DAYS)


def test_a_title_that_speaks_of_years_and_months_is_no_header(read):
    text = f"Daily rain (mm)\nFormat=Year, Month, 1-31 values.\n2001 1{' 1.0' * 31}"
    assert read(f"{text}\n2001 2{' 2.0' * 28}{' -99.99' * 3}").tolist() == [31, 56]


def test_a_numbered_legend_and_a_row_of_units(read):
    legend = "* 3  temperature (C)\n* 4  precipitation (cm)"
    assert totals(read(lines(legend, "{d:%Y %j} 9 {v}", DAYS))) == by_month(10 * DAYS)
    units = "DAY,WIND,RAIN,SNOWDEPTH\ndate,m/sec,mm,cm"
    assert totals(read(lines(units, "{d:%F},3,{v},0", DAYS))) == by_month(DAYS)
