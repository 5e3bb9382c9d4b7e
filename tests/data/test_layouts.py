import pytest

from precip_tune.data.options import ReadOptions
from precip_tune.data.read import BadStation, load_records
from tests.data.samples import MONTHS, daily, monthly, totals

SPRING = {"2001-03": 1.5, "2001-04": 20, "2001-05": 0}
TWELVE = ",".join(map(str, range(11, 23)))
YEAR_2001 = {f"2001-{month:02}": month + 10 for month in range(1, 13)}


@pytest.mark.parametrize(
    "text",
    [
        "2001-03-01,1.5\n2001-04-01,20\n2001-05-01,0",
        "2001 3 1.5\n2001 4 20\n2001 5 0",
        "2001 3 1,5\n2001 4 20,0\n2001 5 0,0",
        "My old gauge\n2001 3 1.5\n2001 4 20\n2001 5 0",
        ",0\n2001-03-31,1.5\n2001-04-30,20\n2001-05-31,0",
        ",date,value\n0,2001-03-15,1.5\n1,2001-04-15,20\n2,2001-05-16,0",
        "unique_id,ds,y\na,2001-03-01,1.5\na,2001-04-01,20\na,2001-05-01,0",
        "date,Basin\n2001-03,1.5\n2001-04,20\n2001-05,0",
        "Jahr;Monat;Niederschlag\n2001;März;1,5\n;April;20\n;Mai;0",
        "year,month,mm\n2001,5,0\n2001,3,1.5\n2001,4,20\n2001,Total,21.5",
        "Date,2024-03-01\nStation,Here\n\ndate,rain\n200103,1.5\n200104,20\n200105,0\n,21.5",
        "date,rain\nyyyy-mm,0.1 mm\n2001-03,15\n2001-04,200\n2001-05,0",
        'date,"Rain\n(cm)"\n2001-03,0.15\n2001-04,2\n2001-05,0',
        "date,rain\n2001-03,1.5\n# gauge moved\ndate,rain\n2001-04,20\n2001-05,0\nSource: me",
        "date,tmax,rain days,rain\n2001-03,9,1,1.5\n2001-04,9,2,20\n2001-05,9,0,0",
        "date,variable,value\n2001-03,tmax,9\n2001-03,rain,1.5\n2001-04,rain,20\n2001-05,rain,0",
        "| date | rain |\n|---|---|\n| 2001-03 | 1.5 |\n| 2001-04 | 20 |\n| 2001-05 | 0 |",
        "# year month rain\n2001 3 1.5\n2001 4 20\n2001 5 0",
        "Date   Rain (mm)\n2001-03-01 09:00 1.5\n2001-04-01 09:00 20\n2001-05-01 09:00 0",
        "NAME        DATE     RAIN\nOld Mill A  2001-03   1.5\nOld Mill A  2001-04    20\n"
        "Old Mill A  2001-05     0",
        "Year,Mar,Apr,May,MAM\n2001,1.5,20,0,21.5",
        "id,2001-01,2001-02,2001-03,2001-04,2001-05,2001-06\nA,,,1.5,20,0,",
    ],
)
def test_forms_of_one_record(read, text):
    assert totals(read(text)) == SPRING


@pytest.mark.parametrize(
    "text",
    [
        f"Year,{MONTHS},Annual,DJF\n2001,{TWELVE},198,45\nMean,{TWELVE},198,45",
        f"año,ene,feb,mar,abr,may,jun,jul,ago,sep,oct,nov,dic\n2001,{TWELVE}",
        f"Année,janv.,févr.,mars,avr.,mai,juin,juil.,août,sept.,oct.,nov.,déc.\n2001,{TWELVE}",
        f"Anno,gen,feb,mar,apr,mag,giu,lug,ago,set,ott,nov,dic\n2001,{TWELVE}",
        f"Rok,sty,lut,mar,kwi,maj,cze,lip,sie,wrz,paź,lis,gru\n2001,{TWELVE}",
        f"Год,янв,фев,мар,апр,май,июн,июл,авг,сен,окт,ноя,дек\n2001,{TWELVE}".encode("cp1251"),
        f"year,J,F,M,A,M,J,J,A,S,O,N,D\n2001,{TWELVE}",
        f"year,1,2,3,4,5,6,7,8,9,10,11,12\n2001,{TWELVE}",
        f'Year,{MONTHS}\n"2,001",{TWELVE}',
        f",{MONTHS}\n2001,{TWELVE}",
        f"{MONTHS}\n2001,{TWELVE}".replace(",", " "),
        f"2001,{TWELVE},198",
        "Month,2000,2001,2002\n"
        + "\n".join(f"{m},,{n}," for n, m in enumerate(MONTHS.split(","), 11)),
    ],
)
def test_year_by_month_tables(read, text):
    assert totals(read(text)) == YEAR_2001


def test_rows_that_cross_new_year_need_both_years(read, refusal):
    header = "Year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep"
    found = totals(read(f"{header}\n2000-01,{TWELVE}"))
    assert (found["2000-10"], found["2001-01"], found["2001-09"]) == (11, 14, 22)
    assert "1980-81" in refusal(f"{header}\n2001,{TWELVE}")
    assert "when they begin" in refusal("Water Year,Month,rain\n2001,10,5\n2001,11,5")


def test_a_column_beside_the_months_can_be_chosen(read, refusal):
    table = f"Year,{MONTHS},ANN,JJAS,DJF\n2001,{TWELVE},198,70,1\n2002,{TWELVE},199,71,1"
    assert totals(read(table, column="ann")) == {"2001-01": 198, "2002-01": 199}
    monsoon = read(table, column="JJAS")
    assert totals(monsoon) == {"2001-06": 70, "2002-06": 71}
    assert monsoon.attrs["calendar"]["seasons"] == ["JJAS"]
    assert "crosses New Year" in refusal(table, column="DJF")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,rain", "{d:%Y%m%d},{v}"),
        ("year,month,day,rain", "{d.year},{d.month},{d.day},{v}"),
        ("Year,Month,Date,rain", "{d.year},{d:%b},{d.day},{v}"),
        ("YEAR,DOY,rain", "{d.year},{d.day_of_year},{v}"),
        ("month,day,rain", "{d:%Y-%m},{d.day},{v}"),
        ("", "{d.year} {d.month} {d.day} {v}"),
        ("", "{d.year} {d.day_of_year} {v}"),
    ],
)
def test_daily_layouts(read, header, row):
    found = read(daily(header, row, 1, {"02-10": 5.5}))
    assert totals(found) == {"2001-01": 31, "2001-02": 32.5, "2001-03": 31}


def test_days_across_and_days_down(read, refusal):
    header = "year,month," + ",".join(f"d{day}" for day in range(1, 32))
    assert totals(read(f"{header}\n2001,1{',1' * 31}\n2001,2{',2' * 28},,0,-99")) == {
        "2001-01": 31,
        "2001-02": 56,
    }
    assert "2001-02-29 does not exist" in refusal(f"{header}\n2001,2{',2' * 31}")
    rows = [f"2001,{day},1,{2 if day <= 28 else ''},3" for day in range(1, 32)]
    found = read("\n".join(["Year,Day,Jan,Feb,Mar", *rows]))
    assert totals(found) == {"2001-01": 31, "2001-02": 56, "2001-03": 93}


def test_a_blank_in_fixed_width_text_does_not_shift_its_neighbours(read, refusal):
    aligned = """
year month  rain  tmax
2001     1  10.0   5.0
2001     2         6.0
2001     3  30.0   7.0"""
    assert totals(read(aligned)) == {"2001-01": 10, "2001-03": 30}
    collapsed = "year month rain tmax\n2001 1 110.0 5.0\n2001 2 6.0\n2001 3 3 7.0\n2001 10 3 7.0"
    assert "row 3 has fewer values" in refusal(collapsed)


def test_a_ruler_of_dashes_gives_the_columns(read):
    text = """
NAME          DATE     PRCP (in)
------------- -------- ---------
OLD MILL 2 US 20010101 1
OLD MILL 2 US 20010201 2"""
    assert (read(text).attrs["name"], read(text).tolist()) == ("OLD MILL 2 US", [25.4, 50.8])


def test_a_short_row_in_a_year_by_month_table_is_pointed_out(read):
    text = f"Year,{MONTHS}\n2001,{TWELVE[3:]}\n2002,{TWELVE}\n2003,1"
    assert "fewer cells than headings in row 2;" in read(text).attrs["summary"]


def test_stations_named_above_their_columns(read):
    text = ",Tabriz,,Rasht,\ndate,rain,tmax,rain,tmax\n2001-01,1,9,3,9\n2001-02,2,9,4,9"
    assert read(text, station="Rasht").tolist() == [3, 4]


def test_touching_missing_codes_are_parted(read):
    text = "YEAR   JAN   FEB   MAR   APR\n2001   1.0-999.0-999.0   4.0"
    assert totals(read(text)) == {"2001-01": 1, "2001-04": 4}


def test_wet_years_are_not_taken_for_the_year(read):
    text = ",Bergen\n2001-01-01,2100\n2002-01-01,1990\n2003-01-01,2250"
    assert totals(read(text)) == {"2001-01": 2100, "2002-01": 1990, "2003-01": 2250}
    assert totals(read("2100,2001\n1990,2002\n2250,2003")) == totals(read(text))


STACKED = "id,name,lat,lon,date,rain\n" + "\n".join(
    f"{id_},{name},{lat},5,2001-0{month},{value}"
    for month in (1, 2)
    for id_, name, lat, value in (("007", "Évora", 10, month), ("008", "Faro", 20, 10 * month))
)


@pytest.mark.parametrize("station", ["Faro", "FARO", "008", 8, "19.5,5", (21, 4)])
def test_a_stacked_station_by_name_id_or_place(read, station):
    found = read(STACKED, station=station)
    assert (found.attrs["name"], found.tolist()) == ("Faro", [10, 20])


def test_several_stations_need_a_choice(read, refusal):
    assert "'Évora', 'Faro'); choose one with --station" in refusal(STACKED)
    assert "did you mean 'Faro'" in refusal(STACKED, station="Farro")
    assert read(STACKED, station="evora").tolist() == [1, 2]
    side_by_side = "date,A (in),Snow Hill\nheight,120,340\n2001-01,1,3\n2001-02,2,4"
    assert read(side_by_side, station="a").tolist() == [25.4, 50.8]
    assert read(side_by_side, column="Snow Hill").tolist() == [3, 4]


def test_stations_are_found_under_any_heading(read):
    text = "who,date,rain\nA,2001-01,1\nB,2001-01,2\nA,2001-02,3\nB,2001-02,4"
    assert read(text, station="B").tolist() == [2, 4]


def test_all_stations_goes_on_past_a_bad_one(tmp_path):
    path = tmp_path / "network.csv"
    path.write_text("date,A,B,Sun Valley,D\n2001-01,1,-5,3,\n2001-02,2,1,4,")
    found = list(load_records([path, tmp_path / "absent.csv"], ReadOptions(station="all")))
    assert [each.name for each in found] == ["A", "B", "Sun Valley", "D", "absent"]
    reasons = [each.reason for each in found if isinstance(each, BadStation)]
    assert len(reasons) == 3
    assert "negative" in reasons[0] and "missing" in reasons[1] and "no such file" in reasons[2]
    assert found[2].values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("date,rain", "no table"),
        ("date,tmax\n2001-01,5\n2001-02,6", "--column"),
        ("date,rain days\n2001-01,5\n2001-02,6", "--column"),
        ("date,tmax,abc\n2001-01,5,1\n2001-02,6,1", "--column"),
        ("date,Total Rain,Total Precip\n2001-01,5,6\n2001-02,6,7", "--column"),
        (f"Mean temperature\nYear,{MONTHS}\n2001,{TWELVE}", "temperature"),
        (f"Year,{MONTHS.replace('Jun', 'Xyz')}\n2001,{TWELVE}", "which month 'Xyz'"),
        ("date,rain\n2001-01,46,3\n2001-02,20,7", "more values than headings in rows 2, 3"),
        ("date,rain,\n2001-01,46,3,\n2001-02,20,,", "more values than headings in row 2"),
        ("date,rain\n2001-01,1\n2001-13,2\n2001-03,3", "date in row 3 ('2001-13')"),
        ("date,rain\n,1\n2001-02,2\n2001-03,3", "date in row 2"),
        (f"Year,{MONTHS}\n?,{TWELVE}\n2002,{TWELVE}\nx1,{TWELVE}\n2004,{TWELVE}", "date in row"),
        ("year,month,rain\n1380,1,5\n1380,2,5", "Gregorian"),
        ('date,rain,note\n2001-01,1,"wet\n2001-02,2,\n2001-03,3,', "row 2 opens a quotation"),
        ("date,rain\n2001-01-01,1\n2001-01-08,2\n2001-01-15,3\n2001-01-22,3", "not evenly"),
        (monthly([1, "about 5", 3, "inf"]), "rows 3, 5: 'about 5' is not a number"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(refusal, text, cause):
    assert cause in refusal(text)
