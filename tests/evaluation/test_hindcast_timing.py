"""Which issue of a dynamical model is read, and when."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.hindcasts import aligned, describe, issues_read, rows_read
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.new_issues import with_new_issues
from precip_tune.evaluation.target import Target
from tests.networks import hindcast_of, network, seasonal_set

NET, (GOOD, _) = seasonal_set(stations=1)
SEASON, MONTHLY_NET = NET.records[0], network(240, 1)
MONTHS = MONTHLY_NET.records[0]


def month(text):
    return int(np.datetime64(text, "M").astype(int))


def issues(*rows, name="model", variable="prec"):
    """Each row is the day of issue, the target's first month, its length and the value."""
    days, firsts, lengths, values = zip(*rows, strict=True)
    return Hindcast(
        name,
        np.array(days, "datetime64[D]").astype(np.int64),
        np.array([month(each) for each in firsts]),
        np.array(lengths),
        np.array(values, np.float32)[:, None],
        NET.positions,
        (),
        variable,
    )


@pytest.mark.parametrize(
    ("day", "first", "length", "issue_month"),
    [
        ("1990-07-01", "1990-10", 3, 7),
        ("1990-07-02", "1990-10", 3, 8),
        ("1990-10-01", "1990-10", 3, 10),
        ("1990-10-02", "1990-10", 3, None),
        ("1990-10-01", "1990-12", 1, 10),
        ("1990-11-01", "1990-12", 1, None),
        ("1990-10-01", "1990-11", 2, 10),
        ("1990-11-01", "1990-11", 2, None),
        ("1990-07-01", "1990-08", 3, 7),
        ("1990-07-01", "1990-07", 3, None),
        ("1990-07-01", "1990-09", 1, None),
        ("1990-07-01", "1990-12", 3, 7),
        ("1990-07-01", "1991-01", 3, None),
        ("1990-07-01", "1991-01", 1, None),
        ("1989-12-01", "1990-10", 3, 12),
    ],
)
def test_a_season_is_forecast_when_an_issue_that_touches_it_is_out(day, first, length, issue_month):
    indices = Indices(hindcasts=(issues((day, first, length, 1.0)),))
    assert indices.for_record(SEASON).issue_month == issue_month


def test_a_named_month_keeps_the_issues_that_are_out_by_then():
    both = issues(("1990-08-01", "1990-10", 3, 8), ("1990-09-01", "1990-10", 3, 9))
    assert Indices(hindcasts=(both,)).for_record(SEASON).issue_month == 9

    def kept(issue_month, record=SEASON):
        indices = Indices(hindcasts=(both,), issue_month=issue_month).for_record(record)
        return indices.hindcasts[0].values.ravel().tolist()

    assert [kept(each) for each in (8, 9, 10)] == [[8], [8, 9], [8, 9]]
    for issue_month, cause in ((7, "after --issue"), (1, "after --issue"), (12, "lies inside")):
        with pytest.raises(InputError, match=cause):
            kept(issue_month)
    with pytest.raises(InputError, match="one season a year"):
        kept(9, MONTHS)


def test_the_newest_issue_is_read_and_of_it_the_exact_target_or_else_all_that_overlap():
    rows = issues(
        ("1990-08-01", "1990-10", 3, 0),
        ("1990-08-01", "1990-10", 1, 0),
        ("1990-08-01", "1990-11", 3, 0),
        *(("1990-09-01", first, 1, 0) for first in ("1990-09", "1990-10", "1990-12", "1991-01")),
    )
    read = [
        rows_read(rows, month("1990-10"), month("1991-01"), month(known_by)).tolist()
        for known_by in ("1990-07", "1990-08", "1990-09")
    ]
    assert read == [[], [0], [4, 5]]


def by_lead(*leads):
    first, *others = (hindcast_of(MONTHLY_NET, np.ones((243, 1)), before=each) for each in leads)
    for each in others:
        first = first.updated(each)
    return first


def test_a_hindcast_is_described_by_its_span_and_issues():
    assert describe(by_lead(1, 2).rows(slice(20, 61)), MONTHS, 2) == (
        "The hindcast model covers 21 of the 240 months, from 1980-10 to 1982-06: it is read as "
        "issued in each month, 1, 2 months before its target begins."
    )
    assert describe(GOOD.rows([2, 5]), SEASON, 1) == (
        "The hindcast good covers 2 of the 36 years, from 1982-10 to 1985-10: it is read as "
        "issued in September, 1 month before its target begins."
    )
    assert describe(GOOD.rows([2, 5]), SEASON, 2).endswith("forecasts none of the record's years.")
    assert describe(GOOD.rows([36]), SEASON, 1).endswith("forecasts none of the record's years.")
    assert issues_read(by_lead(0, 1, 2), MONTHS, 3) == "issued 2000-01-01, leads 0 to 2"
    assert issues_read(by_lead(0, 1, 2), MONTHS, 1) == "issued 2000-01-01, lead 0"


@pytest.mark.parametrize(
    ("variable", "values", "is_rain"),
    [
        ("tprate", [-1, -1], True),
        ("precipitation", [-1, -1], True),
        ("SST", [0, 10], False),
        ("x", [0, 10], True),
        ("x", [-0.5, 10], False),
        ("x", [89, 111], True),
        ("x", [91, 109], False),
        ("x", [100] * 6 + [500], True),
        ("x", [100] * 7 + [500], False),
    ],
)
def test_a_field_is_rain_by_its_name_or_by_its_first_years(variable, values, is_rain):
    rows = [(f"{1980 + at}-09-01", f"{1980 + at}-10", 3, each) for at, each in enumerate(values)]
    assert aligned(issues(*rows, variable=variable), SEASON).is_rain == is_rain


def test_only_the_steps_with_a_hindcast_are_split():
    def problem(rows, target=None):
        return make_problem(MONTHS, target, 24, Indices(hindcasts=(by_lead(0, 1, 2).rows(rows),)))

    days = by_lead(0, 1, 2).days.astype("datetime64[D]")
    inner = (days >= np.datetime64("1981-01")) & (days <= np.datetime64("1996-01-01"))
    found = problem(inner & (by_lead(0, 1, 2).firsts <= month("1996-01")))
    assert (found.split.test_start, found.scored_end, found.split.end) == (169, 193, 240)
    assert found.split.validation_start == 169 - 84
    assert problem(inner, Target(window=2, lead=2)).scored_end == 196
    with pytest.raises(InputError, match=r"^s0, in the years that have a hindcast, is too short"):
        problem(inner & (days > np.datetime64("1993-01")))
    with pytest.raises(InputError, match=r"^s0 is too short"):
        short = replace(MONTHS, values=MONTHS.values[:40])
        make_problem(short, indices=Indices(hindcasts=(by_lead(0),)))


def with_issues(own, *newer):
    return with_new_issues(Inputs(NET, Indices(hindcasts=tuple(own))), newer)


def past(*values, name="model"):
    rows = [(f"{1990 + at}-09-01", f"{1990 + at}-10", 3, each) for at, each in enumerate(values)]
    return issues(*rows, name=name)


def new(value=10, year=2016, name="model"):
    return issues((f"{year}-09-01", f"{year}-10", 3, value), name=name)


@pytest.mark.parametrize(
    ("values", "level", "is_taken"),
    [
        ([10, 10], 49, True),
        ([10, 10], 50, False),
        ([10, 10], 2.1, True),
        ([10, 10], 2, False),
        ([1, 99], 0.5, True),
        ([1, 99], 0.4, False),
        ([0, 0, 0, 90], 180, True),
        ([0, 0, 0, 90], 181, False),
        ([-0.5, 10], 500, True),
    ],
)
def test_a_new_issue_is_in_another_unit_if_far_from_the_mean_and_the_range(values, level, is_taken):
    inputs = with_issues([past(*values)], new(level))
    assert len(inputs.indices.hindcasts[0].days) == len(values) + is_taken
    assert bool(inputs.remarks) != is_taken


def test_a_new_issue_goes_to_the_longest_name_in_its_own_or_to_the_one_left():
    own = [past(10, name=name) for name in ("cfs", "CFSv2", "gem")]

    def lengths(*names):
        inputs = with_issues(own, *(new(name=name) for name in names))
        return [len(each.days) for each in inputs.indices.hindcasts]

    assert lengths("new_cfsv2") == [1, 2, 1]
    assert lengths("cfs", "other", "CFSv2") == [2, 2, 2]
    with pytest.raises(InputError, match=r"FILE::name=CFSv2"):
        lengths("cfs", "other")
    assert with_issues([], new()).remarks == {"": ["the model reads no hindcast"]}


def test_an_issue_may_be_five_years_after_all_that_the_model_knows():
    assert with_issues([past(10)], issues(("2021-10-01", "2021-10", 3, 10))).remarks
    with pytest.raises(InputError, match="more than 5 years"):
        with_issues([past(10)], issues(("2021-11-01", "2022-10", 3, 10)))


def test_the_forecast_moves_to_the_first_new_issue():
    inputs = with_issues([past(10)], new(year=2018).updated(new(year=2020)))
    assert inputs.origin == pd.Timestamp("2018-10-01")
    assert inputs.remarks[""][0].endswith("give the observations up to it, or --as-of 2020-10-01")
    assert with_issues([past(10)], new(year=2015)).remarks == {
        "": ["the new issues forecast nothing from 2016-10 on"]
    }
