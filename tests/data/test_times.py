"""Zones, summer time, times that end their interval, running totals, and clocks in columns."""

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError, read_record
from tests.data.samples import DAYS, HOURS, YEARS, by_month, lines, rain, totals

HOUR = pd.Timedelta(hours=1)


def local_hours(zone, start="2018-02-01", end="2018-12-01", freq="h"):
    index = pd.date_range(start, end, freq=freq, tz=zone, inclusive="left")
    return rain(index, wet=0.9, mean=0.1)


@pytest.mark.parametrize(
    ("zone", "freq"), [("Europe/Berlin", "h"), ("America/Sao_Paulo", "h"), ("Europe/London", "3h")]
)
def test_a_day_with_a_change_of_clocks_is_whole(zone, freq):
    hours = local_hours(zone, freq=freq)
    assert totals(read_record(hours)) == by_month(hours)


def test_summer_time_in_text_in_utc_and_without_offsets(read, refusal):
    hours = pd.concat(
        [local_hours("Europe/Berlin", f"2018-{m}-01", f"2018-{m + 1}-01") for m in (3, 10)]
    )
    assert totals(read(lines("time,rain", "{d},{v}", hours))) == by_month(hours)
    in_utc = hours.tz_convert("UTC")
    assert totals(read_record(in_utc, timezone="Europe/Berlin")) == by_month(hours)
    bare = lines("time,rain", "{d:%F %R},{v}", hours)
    assert "--timezone Europe/Berlin" in refusal(bare)
    assert totals(read(bare, timezone="Europe/Berlin")) == by_month(hours)
    with pytest.raises(InputError, match="no month has all"):
        read_record(hours.drop(hours.index[-170])["2018-10":])
    assert "unknown --timezone" in refusal(bare, timezone="../Berlin")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Australia/Sydney"])
def test_local_midnights_saved_in_utc(zone):
    assert totals(read_record(YEARS.tz_localize(zone).tz_convert("UTC"))) == totals(YEARS)


def test_midnights_of_a_zone_without_summer_time_are_asked_about():
    for series in (YEARS, DAYS):
        saved = series.tz_localize("Asia/Tokyo").tz_convert("UTC")
        with pytest.raises(InputError, match="--timezone"):
            read_record(saved)
        assert totals(read_record(saved, timezone="+09:00")) == by_month(series)
    at_utc_midnight = DAYS.tz_localize("UTC")
    assert totals(read_record(at_utc_midnight, timezone="America/Lima")) == by_month(DAYS)


def test_times_that_end_their_interval():
    ended = HOURS.shift(1, "h")
    assert totals(read_record(ended)) == by_month(HOURS)
    longer = pd.concat([pd.Series([7.0], HOURS.index[:1]), ended])
    assert "(--time-marks)" in read_record(longer).attrs["summary"]
    assert totals(read_record(longer, time_marks="end")) == by_month(HOURS)
    assert totals(read_record(DAYS.shift(33, "h"), time_marks="end")) == by_month(DAYS)
    assert totals(read_record(YEARS.shift(1, "MS"), time_marks="end")) == totals(YEARS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Datum;Tid (UTC);rain", "{d:%F};{d:%T};{v}"),
        ("date;when;rain", "{d:%F};{d:%I:%M %p};{v}"),
        ("date;H;rain", "{d:%F};{d.hour};{v}"),
        ("Data;Hora UTC;chuva", "{d:%Y/%m/%d};{d:%H%M} UTC;{v}"),
        ("Yr;Mnth;Dy;Hr;rain", "{d.year};{d.month};{d.day};{d.hour};{v}"),
        ("Y M D H P", "{d.year} {d.month} {d.day} {d.hour} {v}"),
    ],
)
def test_a_clock_under_any_heading(read, header, row):
    assert totals(read(lines(header, row, HOURS))) == by_month(HOURS)


def test_24_00_ends_a_day_and_minutes_have_a_column(read):
    halves = rain(pd.date_range("2001-01-01", "2001-01-31 23:30", freq="30min"), mean=0.2)
    rows = [
        f"{d:%F} {(d.hour * 60 + d.minute + 30) // 60:02}:{(d.minute + 30) % 60:02},{v}"
        for d, v in halves.items()
    ]
    assert totals(read("\n".join(["time,rain", *rows]))) == by_month(halves)
    text = lines("date,hour,min,rain", "{d:%F},{d.hour},{d.minute},{v}", halves)
    assert totals(read(text)) == by_month(halves)


def test_the_time_and_day_of_an_extreme_date_nothing(read):
    rows = [
        f"{d.year},{d.month},30,{n % 27 + 1},{v},{n % 9 + 1}"
        for n, (d, v) in enumerate(YEARS.items())
    ]
    text = "\n".join(["Año,Mes,Estacion,T.Max,Prec.,Día", *rows])
    assert totals(read(text)) == totals(YEARS)


@pytest.mark.parametrize(
    ("amounts", "cycle", "late"),
    [(HOURS, HOURS.index.date, HOUR), (DAYS, DAYS.index.month, 0 * HOUR)],
)
def test_running_totals(amounts, cycle, late):
    running = amounts.groupby(cycle).cumsum().round(1)
    running.index += late
    with pytest.raises(InputError, match="give --running-totals, or --no-running-totals"):
        read_record(running)
    assert totals(read_record(running, running_totals=True)) == by_month(amounts)
    assert read_record(running, running_totals=False).sum() == pytest.approx(running.sum())


def test_a_counter_loses_its_first_step_and_the_one_after_a_gap():
    counter = (100 + DAYS.cumsum()).round(1)
    found = read_record(counter.drop(pd.Timestamp("2001-03-09")), running_totals=True)
    assert totals(found) == {"2001-02": by_month(DAYS)["2001-02"]}


def test_totals_of_the_year_so_far():
    running = YEARS.groupby(YEARS.index.year).cumsum().round(1)
    assert "(--running-totals)" in read_record(running).attrs["summary"]
    assert totals(read_record(running, running_totals=True)) == totals(YEARS)


@pytest.mark.parametrize("days", [(1, 11, 21), (10, 20, 31), (1, 6, 11, 16, 21, 26)])
def test_dekads_and_pentads_by_first_or_last_day(days):
    dates = [pd.Timestamp(2001, month, day) for month in (7, 8) for day in days]
    assert read_record(pd.Series(2.0, dates), units="mm/day").tolist() == [62, 62]


def test_dates_that_only_the_whole_column_explains(read):
    dekads = [f"2001{month:02}{dekad},{month}" for month in range(1, 13) for dekad in (1, 2, 3)]
    assert read("\n".join(["date,rain", *dekads])).tolist() == list(range(3, 37, 3))
    assert totals(read(lines("@DATE  RAIN", "{d:%y%j} {v:5}", DAYS))) == by_month(DAYS)
    for start in (0, 0.5):
        years = YEARS.index.year + (YEARS.index.month - 1 + start) / 12
        text = "\n".join(f"{year:.4f} {value}" for year, value in zip(years, YEARS, strict=True))
        assert totals(read(text)) == totals(YEARS)
    assert totals(read(lines("date,rain", "{d:%Y.%m},{v}", YEARS))) == totals(YEARS)


def test_the_tables_of_the_iri_data_library(read):
    counted = [f"{492.5 + month}\t{value}" for month, value in enumerate(YEARS)]
    text = "\n".join(["T\tprcp", "months since 1960-01-01\tcm", *counted])
    assert totals(read(text)) == totals(10 * YEARS)
    winters = read("Time\tprcp (mm/day)\nDec 2001 - Feb 2002\t1\nDec 2002 - Feb 2003\t2")
    assert totals(winters) == {"2001-12": 90, "2002-12": 180}


def test_some_hours_of_each_day_are_no_record():
    with pytest.raises(InputError, match="cover only 4 of each day's 24 steps"):
        read_record(HOURS.between_time("06:00", "09:00"))


def test_pandas_indices_of_years_and_months():
    days = DAYS.rename_axis("date")
    grouped = days.groupby([days.index.year, days.index.month]).sum()
    for source in (grouped, grouped.rename_axis([None, None]), grouped.to_frame("rain")):
        np.testing.assert_allclose(read_record(source), list(by_month(DAYS).values()))
