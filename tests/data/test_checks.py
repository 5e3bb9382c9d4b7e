"""A reading is set against the file's own words and against rain, and its messages cure."""

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError, read_record
from tests.data.samples import DAYS, MONTHS, YEARS, by_month, lines, monthly, rain, totals

GRID = YEARS.to_numpy().reshape(10, 12)


def table(header, *parts, title=""):
    rows = np.column_stack([range(2001, 2011), *parts]).round(2)
    return "\n".join([title, header, *(",".join(f"{v:g}" for v in row) for row in rows)]).strip()


def said(source, **options):
    return read_record(source, **options).attrs["summary"]


def test_months_are_set_against_the_year_and_the_seasons(read):
    year, monsoon = GRID.sum(axis=1), GRID[:, 5:9].sum(axis=1)
    header = "YEAR,J,F,M,A,M,J,JU,A,S,O,N,D,ANN,JJAS"
    found = read(table(header, GRID, year, monsoon, title="THE RAINFALL IS IN MM"))
    assert totals(found) == totals(YEARS) and found.attrs["summary"].endswith("no gaps")
    monsoon[2] += 90
    summary = read(table(header, GRID, year, monsoon)).attrs["summary"]
    assert summary.endswith("do not add up to its column 'JJAS' in row 4")


def test_days_are_set_against_the_month(read):
    header = "year,month,Total," + ",".join(f"d{day}" for day in range(1, 32))
    text = f"{header}\n2001,1,31{',1' * 31}\n2001,2,40{',1' * 28},-99,-99,-99"
    assert "do not add up to its column 'Total' in row 3" in read(text).attrs["summary"]


def test_an_annual_column_tells_rates_from_totals(read, refusal):
    rates = GRID / 30
    text = table(f"Year,{MONTHS},ANN", rates, rates.mean(axis=1))
    assert "are means, by its column 'ANN'; give --units mm/day" in refusal(text)
    assert read(text, units="mm/day").iloc[3] == pytest.approx(YEARS.iloc[3], abs=0.2)
    summed = table(f"Year,{MONTHS},ANN", GRID, GRID.sum(axis=1), title="Rain (mm/day)")
    assert "--units mm if they are totals" in refusal(summed)
    averaged = table(f"Year,{MONTHS},Annual", GRID, GRID.mean(axis=1))
    assert totals(read(averaged)) == totals(YEARS)


def test_twelve_columns_without_a_header_need_support(read, refusal):
    assert totals(read(table("", GRID, GRID.sum(axis=1)))) == totals(YEARS)
    assert "may not be months" in refusal(table("", GRID, GRID[:, :3]))
    assert "more than any place on Earth" in refusal(table("", GRID + 1300))
    assert read(table("", GRID, GRID[:, :3]), column="column 3").tolist() == GRID[:, 1].tolist()


def test_a_stated_period_and_unread_columns(read):
    text = lines("date,rain,tmax,xyz", "{d:%F},{v},20,3.5", YEARS)
    assert read(f"Period: 2001-2010\n{text}").attrs["summary"].endswith("; not read: 'xyz'")
    summary = read(f"Period: 2001-01 - 2020-12\n{text}").attrs["summary"]
    assert "it says 2001 to 2020, but its rows run from 2001 to 2010" in summary
    assert "it says" not in read(f"Base period 1961-1990\n{text}").attrs["summary"]


def test_amounts_are_doubted_also_when_the_unit_is_named():
    assert "mm a year, so they may be inches" in said((YEARS / 25.4).rename("rain (mm)"))
    assert "mm a year, so they may be tenths" in said(YEARS * 10, units="mm")
    with pytest.raises(InputError, match=r"more than any place.*totals, not rates"):
        read_record(YEARS.clip(0, 250).rename("rain (mm/day)"))
    warmth = 15 + np.sin(np.arange(len(DAYS)) / 9)
    assert "may not be precipitation" in said(pd.Series(warmth, DAYS.index))


def test_one_value_a_year(read, refusal):
    julys = YEARS[YEARS.index.month == 7]
    by_month_alone = lines("date,rain", "{d:%Y-%m},{v}", julys)
    assert "--seasons Jul if they are of Jul alone, --seasons Jul-Jun" in refusal(by_month_alone)
    for seasons in ("Jul", "JJA"):
        assert read(by_month_alone, seasons=seasons).attrs["calendar"]["seasons"] == [seasons]
    assert "one value a year, taken as that of Jul-Jun" in said(julys)
    with pytest.raises(InputError, match="one value a year"):
        read_record(julys / 31, units="mm/day")
    assert totals(read_record(julys / 31, units="mm/day", seasons="Jul")) == totals(julys)


@pytest.mark.parametrize(
    ("top", "season"),
    [
        ("year,pr_ond", "OND"),
        ("JJAS rainfall\nyear,value", "JJAS"),
        ("year,July rainfall (mm)", "Jul"),
        ("year,Rain Oct-Sep", "Jan-Dec"),
        ("year,Son La", "Jan-Dec"),
        ("year,Cape May", "Jan-Dec"),
    ],
)
def test_a_season_in_the_heading_or_title(read, top, season):
    assert read(f"{top}\n2001,500\n2002,600").attrs["calendar"]["seasons"] == [season]


def test_a_year_alone_is_a_season_only_when_told(read, refusal):
    text = "year,rain\n2001,500\n2002,600"
    assert "add --period annual if" in refusal(text, seasons="JJAS")
    assert totals(read(text, seasons="JJAS", period="annual")) == {"2001-06": 500, "2002-06": 600}


def test_a_run_of_zeros_is_pointed_out_unless_the_season_is_dry():
    assert "zeros" not in said(YEARS * ~YEARS.index.month.isin(range(4, 11)))
    assert "7 months from 2004-04 to 2004-10" in said(
        YEARS.mask(np.arange(120) // 7 == 0, 0).shift(39, "MS")
    )


def test_blank_months_at_the_end_and_months_never_known(read):
    summary = read(monthly([1, 2, "", -999])).attrs["summary"]
    assert "2 blank months cut from the end (the rows go on to 2001-04)" in summary
    assert "no value in any Jan, Feb" in said(YEARS[YEARS.index.month > 2])


def test_blank_means_dry_only_when_told(read, refusal):
    blanks = lines("date,rain", "{d:%F},{v}", DAYS.astype(object).where(DAYS > 0, ""))
    wet_days = lines("date,rain", "{d:%F},{v}", DAYS[(DAYS > 0) | DAYS.index.day.isin([1, 31])])
    message = refusal(blanks)
    assert "--blank-is-dry" in message and "--max-missing-days" not in message
    for text in (blanks, wet_days):
        assert totals(read(text, blank_is_dry=True)) == by_month(DAYS)
    gap = blanks.replace(f"2001-02-10,{DAYS['2001-02-10'] or ''}\n", "2001-02-10,NA\n")
    assert list(totals(read(gap, blank_is_dry=True))) == ["2001-01", "2001-03"]


def test_a_blank_year_and_blank_ends_are_not_dry(read):
    values = ["", 1, "", 2, *[""] * 12, 3, ""]
    found = totals(read(monthly(values), blank_is_dry=True))
    assert found == {"2001-02": 1, "2001-03": 0, "2001-04": 2, "2002-05": 3}


def test_codes_for_a_trace(read, refusal):
    assert "--trace=-1 if it marks a trace" in refusal(monthly([5, -1, 7]))
    assert read(monthly([5, -1, 8888, "sp", 7]), trace=[-1, 8888, "sp"]).tolist() == [5, 0, 0, 0, 7]


def test_flags_for_presumed_zeros_and_unreported_days(read):
    flags = {"01-09": "presumed zero", "03-09": "not reported"}
    rows = [
        f"{d:%F},0,{flag}"
        if (flag := "presumed zero" * (d.month == 2) or flags.get(f"{d:%m-%d}"))
        else f"{d:%F},1,ok"
        for d in DAYS.index
    ]
    found = read("\n".join(["date,rain,flag", *rows]))
    assert totals(found) == {"2001-01": 30}
    assert "29 days not observed but presumed dry, among them 1 whole" in found.attrs["summary"]


def test_no_option_is_advised_that_was_given_or_cannot_help(read, refusal):
    gappy = lines("date,rain", "{d:%F},{v}", DAYS[DAYS.index.day % 7 > 0])
    assert "--max-missing-days" in refusal(gappy)
    assert "--" not in refusal(gappy, max_missing_days=2)
    assert "--" not in refusal(lines("date,rain", "{d:%F},{v}", DAYS[::7]))
    assert "--" not in refusal(lines("date,rain", "{d:%F},{v}", YEARS - 60))
    assert "--" not in refusal(lines("date,rain", "{d:%F},{v}", YEARS), units="m")
    two = "date,A,B\n2001-01,1,2\n2001-02,1,2"
    assert "--station all" not in refusal(two, station="all")


def test_each_listed_name_can_be_chosen(read, refusal):
    long = "The old gauge beside the mill on the upper reaches of the river"
    text = f"date,rain (mm),rain (mm),rain {long}\n2001-01,1,2,3\n2001-02,1,2,3"
    listed = refusal(text).split("'")[1:-1:2]
    for option in ("column", "station"):
        assert [read(text, **{option: name}).iloc[0] for name in listed] == [1, 2, 3]


def test_tables_under_one_another(read, refusal):
    header = f"Year,{MONTHS}"
    text = "\n\n".join(
        [table(header, GRID, title="Rain (mm)"), table(header, GRID + 1, title="Corrected, in cm")]
    )
    assert "2 tables (1: 'Rain (mm)', 2: 'Corrected in cm')" in refusal(text)
    assert totals(read(text, table=1)) == totals(YEARS)
    assert totals(read(text, table="corrected")) == totals(10 * YEARS + 10)
    assert totals(read(f"{table(header, GRID)}\n{table(header, GRID)}")) == totals(YEARS)


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_rain_draws_no_doubt(seed):
    days = rain(pd.date_range("2001", "2008-12-31"), seed, wet=0.15 + 0.08 * seed)
    assert said(days, units="mm").endswith("96 months, no gaps")
