"""What a forecast knows, as newer observations and indices are laid over it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.data.calendar import ANNUAL
from precip_tune.data.network.network import Network
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.cautions import (
    index_cautions,
    is_another_record,
    record_cautions,
)
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.memory import Layer, Memory
from tests.networks import edited, hindcast_of, network
from tests.records import issued, rain, record_of

NET = network(24, 2)
MONTHS = pd.date_range("1980", periods=24, freq="MS")
# Each has a standard deviation of 4.
A, B, C = (
    pd.Series(4 * (each - each.mean()) / each.std(ddof=1), MONTHS, name=name)
    for name, each in zip("abc", np.random.default_rng(0).normal(size=(3, 24)), strict=True)
)
FIELD = hindcast_of(NET, np.zeros((24, 2)), noise=0)


def inputs_of(net=NET, *series, **more):
    return Inputs(net, replace(Indices.of(list(series)), **more))


def at_step(step, *values, station="s0"):
    start = NET.dates[step]
    return replace(NET.records[0], name=station, values=np.array(values, float), start=start)


def test_only_a_changed_value_is_a_correction_and_all_end_with_the_latest():
    own = NET.values[:, 0]
    gappy = inputs_of(edited(NET, 0, 20, np.nan))
    inputs = gappy.with_records([at_step(20, 5, own[21] + 1e-7, own[22] - 0.01, own[23] + 0.01, 7)])
    assert inputs.corrected == {"s0": {"1981-11-01": own[22], "1981-12-01": own[23]}}
    assert inputs.revisions == {
        "Filled in": ["1981-09 at 's0'"],
        "Replaced": ["1981-11 at 's0'", "1981-12 at 's0'"],
    }
    np.testing.assert_equal(inputs.network.values[-1], [7, np.nan])
    assert inputs.origin == pd.Timestamp("1982-02-01")
    again = inputs.with_records([at_step(0, 0.5)])
    assert again.corrected == {"s0": inputs.corrected["s0"] | {"1980-01-01": own[0]}}
    assert Inputs.from_json(again.to_json()).corrected == again.corrected
    alone = inputs_of(Network.single(NET.records[0])).with_records([at_step(0, 0.5)])
    assert alone.revisions["Replaced"] == ["1980-01"]


@pytest.mark.parametrize("order", [(A, B, C), (C, B, A)])
def test_renamed_indices_are_each_known_by_their_values(order):
    given = [(each + 0.9).rename(f"new {each.name}") for each in order]
    found = inputs_of(NET, A, B, C).with_indices(given).indices.series
    assert list(found) == ["a", "b", "c"]
    assert all(found[each.name].equals(each + 0.9) for each in order)


@pytest.mark.parametrize("order", [(A, B), (B, A)])
def test_the_last_index_left_takes_a_file_of_only_new_months(order):
    later = pd.Series([1.0], pd.to_datetime(["1982-01-01"]), name="newest")
    inputs = inputs_of(NET, A, B).with_indices([order[0].rename("copy"), later])
    assert inputs.indices.series[order[1].name].tolist() == [*order[1], 1.0]
    assert inputs.remarks == {"": [f"newest was taken as the index {order[1].name}"]}
    for given in ([later], [order[0], later, later.rename("too")]):
        with pytest.raises(InputError, match="newest is unknown"):
            inputs_of(NET, A, B).with_indices(given)
    with pytest.raises(InputError, match="newest is unknown"):
        inputs_of(NET, A, B).with_indices([later, later.rename("too")])


@pytest.mark.parametrize(
    ("own", "given", "is_same"),
    [
        (A, A + 0.99, True),
        (A, A - 1.01, False),
        (A, A[:3] + 0.1, True),
        (A, A[:2] + 0.1, False),
        (A, A[:1], True),
        (0 * A, 0 * A + 0.24, True),
        (0 * A, 0 * A + 0.25, False),
    ],
)
def test_an_edition_of_an_index_is_within_a_quarter_of_its_deviation(own, given, is_same):
    inputs = inputs_of(NET, own)
    if is_same:
        assert inputs.with_indices([given.rename("x")]).indices.series["a"].iloc[0] == given.iloc[0]
    else:
        with pytest.raises(InputError, match="FILE::name=a"):
            inputs.with_indices([given.rename("x")])


@pytest.mark.parametrize("is_newer", [True, False])
def test_going_on_from_an_issue_the_newer_holds_where_both_have_a_value(is_newer):
    own = inputs_of(NET, A[:20], hindcasts=(FIELD.rows(np.arange(20)),))
    read = inputs_of(
        edited(network(26, 1), 0, slice(None), 3.0),
        (A[4:] + 0.5).rename("renamed"),
        B,
        hindcasts=(replace(FIELD, values=FIELD.values + 1).rows(np.arange(4, 24)),),
    )
    inputs = own.after(replace(read, corrected={"s0": {"1980-02-01": NET.values[1, 0]}}), is_newer)
    first = 3.0 if is_newer else NET.values[0, 0]
    np.testing.assert_equal(inputs.network.values[[0, 1, 25], 0], [first, 3, 3])
    np.testing.assert_equal(inputs.network.values[:, 1], [*NET.values[:, 1], np.nan, np.nan])
    assert list(inputs.indices.series) == ["a"]
    added = (inputs.indices.series["a"] - A).iloc[[3, 4, 20]].tolist()
    assert added == pytest.approx([0, 0.5 * is_newer, 0.5])
    assert inputs.indices.hindcasts[0].values[[3, 4, 20], 0].tolist() == [10, 10 + is_newer, 11]


@pytest.mark.parametrize(
    ("stored", "retuned", "kept"),
    [
        ({"1980-06-01": 900.0}, 900.0, 3.0),  # an old copy
        ({"1980-06-01": 900.0}, 90.0, 90.0),  # mended once more
        ({"1980-06-01": 900.0}, np.nan, np.nan),
        ({"1980-06-01": None}, np.nan, 3.0),  # the old copy has its gap
        ({}, np.nan, np.nan),
        (["1980-06-01"], 90.0, 3.0),  # as formats 1 and 2 stored it
        (["1980-06-01"], np.nan, np.nan),
    ],
)
def test_a_mended_record_replaces_what_was_issued_unless_it_is_an_old_copy(stored, retuned, kept):
    read = inputs_of(edited(NET, 0, 5, 3.0)).to_json() | {"corrected": {"s0": stored}}
    inputs = inputs_of(edited(NET, 0, 5, retuned)).after(Inputs.from_json(read), is_newer=False)
    np.testing.assert_equal(inputs.network.values[5, 0], kept)


def test_an_index_in_another_unit_or_with_a_code_is_left_out_and_named():
    later = pd.Series([1.0, -99.5], pd.to_datetime(["1982-01", "1982-02"]), name="a")
    inputs = inputs_of(NET, A).with_indices([later])
    assert inputs.indices.series["a"].tolist() == [*A, 1.0]
    assert "a is -99.5 in 1982-02" in inputs.remarks[""][0]
    assert "have changed much" in inputs_of(NET, A).with_indices([-A]).remarks[""][0]
    assert inputs_of(NET, A).with_indices([A + 1]).remarks == {}


def test_as_of_a_day_only_published_index_values_are_known():
    known = inputs_of(NET, A, B, delays={"b": 0}).until(pd.Timestamp("1981-03-20")).indices.series
    assert [f"{each.index[-1]:%Y-%m}" for each in known.values()] == ["1981-01", "1981-02"]


def test_an_issue_on_another_calendar_grid_or_unit_is_passed_over():
    own = inputs_of(NET, hindcasts=(FIELD,))
    yearly = inputs_of(Network("s0", (replace(rain(30, ANNUAL), name="s0"),)), A)
    assert own.after(yearly, True) is own is own.beside(yearly, True)
    moved, rescaled = (
        replace(FIELD, positions=FIELD.positions + 1),
        replace(FIELD, values=3 * FIELD.values),
    )
    for others in ((), (moved,), (rescaled,)):
        assert own.after(inputs_of(NET, hindcasts=others), True).indices.hindcasts == (FIELD,)


def test_what_only_an_earlier_champion_read_is_kept():
    own, earlier = inputs_of(NET, A), inputs_of(network(24, 3, seed=1), A + 1, B)
    both = own.beside(earlier, stations=True)
    np.testing.assert_equal(both.network.values, np.c_[NET.values, earlier.network.values[:, 2]])
    assert both.indices.series["a"].equals(A) and both.indices.series["b"].equals(B)
    assert own.beside(earlier, stations=False).network.names == NET.names


@pytest.mark.parametrize(
    ("day", "steps", "issues"),
    [("1981-12-01", 23, 24), ("1981-03-01", 14, 16), ("1981-02-28", 13, 15), ("1979-01-01", 1, 24)],
)
def test_as_of_a_day_only_ended_steps_and_dated_issues_are_known(day, steps, issues):
    inputs = inputs_of(NET, hindcasts=(FIELD,)).until(pd.Timestamp(day))
    assert (len(inputs.network.dates), len(inputs.indices.hindcasts[0].days)) == (steps, issues)


def cautions(*added):
    own = rain(120)
    return list(record_cautions(own, replace(own, values=np.r_[own.values, added])))


def test_late_missing_and_implausible_values_are_cautioned():
    wettest, usual = rain(120).values.max(), rain(12, seed=3).values
    assert cautions(50, np.nan, np.nan) == [
        "no value for the last 2 months, after 1960-03; the seasonal mean is used instead"
    ]
    [gap] = cautions(np.nan, np.nan, *usual[:11])
    assert gap.startswith("2 months after 1960-02, where the model's record ends, had no value")
    assert cautions(np.nan, *usual) == cautions(2 * wettest) == []
    [high] = cautions(10, 2.01 * wettest)
    assert f"of {2.01 * wettest:,.0f} mm is far above the record's highest, {wettest:.0f}" in high


def test_an_index_is_out_of_date_when_the_month_to_read_is_missing():
    record = NET.records[0]
    assert list(index_cautions(Indices.of([A[:23]]), record)) == []
    [caution] = index_cautions(Indices.of([A[:22]]), record)
    assert "a has no value for 1981-11" in caution


@pytest.mark.parametrize(
    ("one", "other", "differs"),
    [
        ([100, 100, 100], [90, 90, 90], False),
        ([100, 100, 100], [89, 89, 100], True),
        ([100, 100, 100, 100], [50, 50, 100, 100], False),
        ([100, 100, 100], [50, 100, 100], False),
        ([1, 1, 100], [0, 0, 100], False),
        ([1.5, 1.5, 100], [0, 0, 100], True),
        ([0, 0, 100], [0, 0, 50], True),
    ],
)
def test_another_record_differs_by_a_tenth_in_most_wet_steps(one, other, differs):
    longer = record_of([500, 700, *one, 900])
    later = replace(record_of(other), start=longer.dates[2])
    assert is_another_record(longer, later) == is_another_record(later, longer) == differs


def test_a_zero_is_doubted_in_a_season_that_twenty_years_never_saw_dry():
    def doubts(own, *added):
        return list(record_cautions(own, replace(own, values=np.r_[own.values, added])))

    own = rain(240)
    assert doubts(own, 30, 0) == [
        f"0 mm in 1970-04, when that time of year has never had under {own.values[1::12].min():.3g}"
        " mm; check that it is not a missing value"
    ]
    once_dry = record_of(np.r_[0, rain(252).values[1:]])
    assert doubts(own, 0.1) == doubts(rain(240, gaps=[0]), 0) == doubts(once_dry, 0) == []
    assert doubts(record_of([*own.values, 0])) == []


def test_news_are_only_the_issues_that_were_added_or_changed():
    before = inputs_of(NET, hindcasts=(FIELD.rows(slice(23)),))
    changed = replace(FIELD, values=FIELD.values + (np.arange(24) == 5)[:, None].astype("f4"))
    [news] = inputs_of(NET, hindcasts=(changed,)).news(before).indices.hindcasts
    assert news.days.tolist() == FIELD.days[[5, 23]].tolist()
    assert before.news(before).indices.hindcasts == ()


@pytest.mark.parametrize(
    ("factor", "rows", "is_taken"),
    [
        (1.49, 24, True),
        (1.51, 24, False),
        (0.67, 24, True),
        (0.66, 24, False),
        (3, 12, True),
        (3, 13, False),
    ],
)
def test_another_versions_issues_are_taken_unless_most_are_in_another_unit(factor, rows, is_taken):
    other = replace(FIELD, values=FIELD.values * np.where(np.arange(24) < rows, factor, 1)[:, None])
    own, theirs = (inputs_of(NET, hindcasts=(each,)) for each in (FIELD, other))
    [merged] = own.after(theirs, True).indices.hindcasts
    assert merged.values == pytest.approx((other if is_taken else FIELD).values)


@pytest.mark.parametrize(("is_whole", "length"), [(True, 120), (False, 121)])
def test_what_was_issued_for_another_gauge_is_forgotten_but_a_correction_is_not(is_whole, length):
    model, other = issued(make_problem(rain(120)), "climatology"), rain(121, seed=5)
    memory = Memory([Layer(inputs_of(Network.single(other)), 2, is_whole)])
    assert len(memory.continuing(model, 1).network.dates) == length
