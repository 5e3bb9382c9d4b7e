"""Where new observations begin to be doubted."""

from dataclasses import replace

import numpy as np
import pytest

from precip_tune import InputError
from precip_tune.data.network.network import Network
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.screening import (
    beside_the_record,
    date_doubts,
    is_far_too_high,
    value_doubts,
)
from tests.networks import network_of, with_values
from tests.records import issued, record_of

FITTED = Network.single(record_of([100.0] * 24))  # from 1950-03 to 1952-02


def doubts_of_dates(*values, is_issued=False):
    new = record_of([np.nan] * 24 + list(values))
    return [text for _, text in date_doubts(Inputs(FITTED, Indices()), [new], is_issued)]


def test_a_gap_of_a_year_is_doubted_and_needs_three_values_after_it_in_an_issue():
    gap = [np.nan] * 12
    assert doubts_of_dates(*gap[1:], 5, is_issued=True) == []
    assert doubts_of_dates(*gap, *gap, 5)
    said = ["in the new data, the dates jump from 1952-03 to 1953-04; check the year"]
    assert doubts_of_dates(5, *gap, 5) == doubts_of_dates(5, *gap, 5, 5, 5, is_issued=True) == said
    with pytest.raises(InputError, match="at least 3 months after the gap"):
        doubts_of_dates(5, *gap, 5, 5, is_issued=True)


@pytest.mark.parametrize(
    ("values", "ratio"),
    [
        ([231] * 3, "2.3"),
        ([229] * 3, ""),
        ([43] * 3, "0.43"),
        ([44] * 3, ""),
        ([1000] * 2, ""),
        ([1000, 1000, 1090, 910], "10"),
        ([1000, 1000, 1000, 1110], ""),
        ([500, 1000, 2000], ""),
        ([1000, 1000, 1000, 1000, 500], "10"),
        ([1000, 1000, 1000, 0], "10"),
    ],
)
def test_repeated_steps_are_left_out_only_if_most_have_one_large_ratio(values, ratio):
    [kept], [(_, text)] = beside_the_record(FITTED, [record_of(values)])
    assert np.isnan(kept.values).all() == bool(ratio) == (f"are {ratio} times as large" in text)


def test_new_values_are_far_too_high_above_six_times_the_mean():
    assert [is_far_too_high(FITTED, [record_of([each])]) for each in (600, 601)] == [False, True]


def doubts_of_value(value, earlier):
    record = record_of(earlier)
    model = issued(make_problem(record), "climatology")
    after = model.inputs.with_records([replace(record, values=np.r_[record.values, value])])
    return " ".join(text for _, text in value_doubts(model, model.inputs, after))


@pytest.mark.parametrize(
    ("roots", "root", "said"),
    [
        ([8, 12] * 4, 20.5, "is 420% of normal, far above any earlier year"),
        ([8, 12] * 4, 20.3, "412.1 mm in 1958-03 is far more than that season has ever had"),
        ([8, 12] * 4, 15.7, "is far more than that season"),
        ([8, 12] * 4, 15.5, ""),
        ([8, 12] * 4, 4.8, ""),
        ([8, 12] * 4, 4.6, "is 21% of normal, far below any earlier year"),
        ([9, 11] * 4, 7.1, "is far less than that season"),
        ([10] * 7 + [16], 19.0, ""),
        ([10] * 7 + [16], 19.3, "is far more than that season"),
        ([8, 12] * 3 + [10], 40.0, ""),  # seven years are too few
        ([2.5, 3.5] * 4, 0.0, "is far less than that season"),  # too dry to show a unit
        ([2.5, 3.5] * 4, 7.0, "is far more than that season"),
        ([2.5, 3.5] * 4, 7.1, "far above any earlier year"),
    ],
)
def test_a_gauges_value_is_judged_by_the_roots_of_its_season(roots, root, said):
    """Each earlier year had the square of one of `roots` in all its months."""
    found = doubts_of_value(root**2, np.repeat(np.square(roots), 12))
    assert said in found if said else not found


def test_values_before_a_gap_do_not_count_as_those_after_it():
    gap = [np.nan] * 12
    for before in range(1, 5):
        assert doubts_of_dates(*[5] * before, *gap, 5, 5, 5, is_issued=True)
        with pytest.raises(InputError, match="after the gap"):
            doubts_of_dates(*[5] * before, *gap, 5, 5, is_issued=True)


def test_data_that_end_before_a_lone_later_value_name_the_first_such_value():
    known = Inputs(Network.single(record_of([5, 5, 5, np.nan, 5, 5])), Indices())

    def doubts(count):
        return [text for _, text in date_doubts(known, [record_of([5] * count)], False)]

    assert doubts(2) == doubts(5) == doubts(6) == []
    [text] = doubts(3)
    assert "end in 1950-05, but an issued forecast read a value for 1950-07;" in text


def network_doubts(history, *months):
    """Judge the roots of new months, from January on, by roots of (years, stations).

    A year of `history` has the same values in all its months.
    """
    net = network_of(np.zeros((12 * len(history), history.shape[1])))
    fitted = with_values(net, np.repeat(history, 12, axis=0) ** 2)
    model = issued(make_problem(fitted), "climatology")
    longer = with_values(net, np.vstack([fitted.values, np.square(months)]))
    after = model.inputs.with_records(longer.records)
    found = value_doubts(model, model.inputs, after)
    if len(months) == 1:  # a repeated command judges only the newest month again
        assert value_doubts(model, after, after) == found
    return [(station, text.partition(";")[0]) for station, text in found]


SWING, OTHER_SWING = np.tile([-1.0, 1.0], 4), np.tile([-1.0, -1.0, 1.0, 1.0], 2)
TOGETHER = 20 + 4 * np.tile(SWING[:, None], 4)  # the lowest level is 0.8, and the highest 1.2


@pytest.mark.parametrize(
    ("roots", "said"),
    [
        ([40.9] * 4, "is 418% of normal, far above"),
        ([40.7] * 4, ""),
        ([9.3] * 4, "is 22% of normal, far below"),
        ([9.5] * 4, ""),
        ([8, 8, 8, 13], "is 21% of normal, far below"),
        ([8, 8, 8, 14], ""),
        ([50, 50, 50, np.nan], "far above"),
        ([50, 50, np.nan, np.nan], ""),  # two stations do not show the unit of all
    ],
)
def test_a_networks_month_is_judged_by_the_level_of_all_its_stations(roots, said):
    found = [text for station, text in network_doubts(TOGETHER, roots) if not station]
    assert [said in text for text in found] == [True] * bool(said)


def test_a_stations_unit_is_doubted_from_its_third_new_month():
    month = [20, 20, 20, 5]
    said = "s3", "its new rain is 6% of normal, far below any earlier year"
    assert said not in network_doubts(TOGETHER, month, month)
    assert said in network_doubts(TOGETHER, month, month, month)


@pytest.mark.parametrize(("followers", "than"), [(1, ""), (2, "its neighbours suggest")])
def test_it_takes_two_stations_that_go_with_a_value_to_doubt_it(followers, than):
    swings = [SWING + OTHER_SWING / 2] + [SWING] * followers + [SWING * OTHER_SWING] * 3
    roots = [27] + [14] * followers + [6] * 3
    found = dict(network_doubts(20 + 4 * np.transpose(swings), roots))
    assert found.get("s0", "") == (than and f"729.0 mm in 1988-01 is far more than {than}")


@pytest.mark.parametrize(("sign", "side"), [(1, "more"), (-1, "less")])
def test_a_value_may_differ_from_its_neighbours_as_it_has_before_and_somewhat_more(sign, side):
    history = 50 + np.transpose(
        [4 * SWING + 4 * OTHER_SWING * (np.arange(8) == 7), *[4 * SWING] * 3]
    )
    history[7, 0] += 8
    scales = history.std(axis=0) * 1.25**0.5
    past = (history - history.mean(axis=0)) / scales
    furthest = np.abs(past[:, 0] - past[:, 1]).max()
    for times, count in ((1.58, 0), (1.62, 1)):
        roots = history.mean(axis=0) + scales * sign * np.array([1 + times * furthest, 1, 1, 1])
        found = network_doubts(history, roots)
        assert [f"far {side} than its neighbours" in text for _, text in found] == [True] * count


@pytest.mark.parametrize("length", [96, 101, 106])
def test_a_value_is_judged_by_its_own_month_of_the_year(length):
    steps = np.arange(length + 1)  # from March
    usual = (3 + 27 * (steps % 12 == length % 12)) * np.where(steps // 12 % 2, 0.9, 1.1)
    earlier = usual[:-1] ** 2
    assert doubts_of_value(30**2, earlier) == "" and "far below" in doubts_of_value(3**2, earlier)


def test_the_neighbours_are_the_stations_that_go_most_with_it():
    swings = [SWING + OTHER_SWING / 2, SWING, SWING] + [SWING * OTHER_SWING] * 6
    found = dict(network_doubts(20 + 4 * np.transpose(swings), [27, 14, 14] + [6] * 6))
    assert "far more than its neighbours" in found["s0"]


@pytest.mark.parametrize(
    ("wettest", "root", "is_said"), [(3.3, 1.9, True), (3.3, 2, False), (3.1, 0, False)]
)
def test_in_a_dry_season_the_wettest_station_shows_the_unit(wettest, root, is_said):
    history = wettest * np.tile(np.eye(4), (2, 1))
    found = [text for station, text in network_doubts(history, [root, 0, 0, 0]) if not station]
    assert ["far below" in text for text in found] == [True] * is_said


@pytest.mark.parametrize(("missing", "is_said"), [(3, True), (4, False)])
def test_an_earlier_year_counts_if_half_of_the_stations_reported(missing, is_said):
    history = 20 + 4 * np.tile(SWING[:, None], 6)
    history[1, :missing] = np.nan
    assert ("" in dict(network_doubts(history, [60] * 6))) == is_said


def test_a_repeated_newest_value_is_doubted_again_whatever_the_first_months_hold():
    values = np.r_[np.nan, np.nan, np.repeat(np.square([8, 12] * 5), 12)[2:]]
    model = issued(make_problem(record_of(values)), "climatology")
    after = model.inputs.with_records([record_of(np.r_[values, 900])])
    assert value_doubts(model, after, after) == value_doubts(model, model.inputs, after) != []
