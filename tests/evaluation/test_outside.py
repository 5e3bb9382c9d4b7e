"""Forecasts that were made elsewhere, aligned with the scored steps."""

import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY
from precip_tune.evaluation.selection.outside import outside_forecasts

DATES = ["2011-01", "2011-02"]


def read(dates=DATES, stations=("",), leads=(1,), calendar=MONTHLY, window=1, unit="", **columns):
    """Align a table of these columns with observations of 100 mm."""
    levels = [pd.to_datetime(dates), stations, leads]
    observed = pd.Series(
        100.0, pd.MultiIndex.from_product(levels, names=["date", "station", "lead"])
    )
    table = pd.DataFrame({"date": dates, "forecast": 90} | columns)
    table = table.rename(columns={"forecast": f"forecast {unit}"})
    given, remarks = outside_forecasts(table, observed, calendar, window)
    return given.tolist(), remarks


def test_a_table_without_some_leads_or_stations_says_where_it_is_scored():
    assert read() == read(leads=[3]) == read(station="x") == ([90, 90], [])
    assert read(leads=[2, 3]) == (
        [90, 90],
        ["it has no column `lead`, so it is scored at lead 2", "no row is scored at lead 3"],
    )
    assert read(leads=[1, 2], lead=2) == ([90, 90], ["no row is scored at lead 1"])
    assert read(stations=["a", "b"], station=[" a", "b"], forecast=[80, 70]) == (
        [80, 70],
        ["it has no forecast for 2011-01, 2011-02 at 'b', 'a', so no row is scored there"],
    )


def test_codes_and_blanks_are_missing_and_other_negative_forecasts_are_zero():
    for missing in (-99, -999, "", "NA", None):
        assert read(forecast=[missing, 90]) == (
            [90],
            ["it has no forecast for 2011-01, so no row is scored there"],
        )
    values, [remark] = read(forecast=[-98.5, 0])
    assert values == [0, 0] and remark.startswith("1 negative forecast ")


def test_a_year_alone_is_a_date_only_for_annual_totals():
    assert read(["2011", "2012"], calendar=ANNUAL)[0] == [90, 90]
    for text in ("2011", "2011-1"):
        with pytest.raises(InputError, match=f"not as '{text}'"):
            read(date=["2011-02", text])


@pytest.mark.parametrize(
    ("mean", "unit"), [(25, "cm"), (4, "in"), (3, "mm/day"), (0.1, "m"), (400, "0.1mm")]
)
def test_a_mean_four_times_from_the_observed_needs_its_unit(mean, unit):
    likely = "inches or mm/day" if unit in ("in", "mm/day") else unit
    with pytest.raises(InputError, match=f"such as {likely}; .*FILE::units={unit} "):
        read(forecast=mean)
    assert read(forecast=mean, unit="(mm)")[0] == [mean, mean]
    assert [read(forecast=each)[0][0] for each in (0, 26, 399)] == [0, 26, 399]


def test_a_rate_is_summed_over_its_step_and_refused_for_a_window():
    assert read(forecast=2, unit="(mm/day)")[0] == [62, 56]
    assert read(forecast=9, unit="(cm)", window=2)[0] == [90, 90]
    with pytest.raises(InputError, match="the total of the 2 steps"):
        read(unit="(mm/day)", window=2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"station": ["a", "b"]}, "several stations, and the study has one"),
        ({"stations": ["a", "b"]}, "needs a column `station`"),
        ({"stations": ["a", "b"], "station": "c"}, "needs a column `station`"),
        ({"forecast_low": 1}, "one `forecast`"),
        ({"lead": "next"}, "`lead` has 'next'"),
    ],
)
def test_an_unclear_table_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        read(**options)


@pytest.mark.parametrize(
    ("source", "cause"), [("r.csv::scale=2", "only units=UNIT"), ([1, 2], "must be a CSV file")]
)
def test_other_sources_are_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        outside_forecasts(source, pd.Series(), MONTHLY, 1)
