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
from tests.records import issued, record_of

FITTED = Network.single(record_of([100.0] * 24))  # from 1950-03 to 1952-02


def doubts_of_dates(*values, is_issued=False):
    new = record_of([np.nan] * 24 + list(values))
    return [text for _, text in date_doubts(Inputs(FITTED, Indices()), [new], is_issued)]


def test_a_gap_of_a_year_is_doubted_and_needs_three_values_after_it_in_an_issue():
    gap = [np.nan] * 12
    assert doubts_of_dates(*gap[1:], 5, is_issued=True) == []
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
        ([1000, 1000, 1000, 1000, 500], "10"),
        ([1000, 1000, 1000, 0], "10"),
    ],
)
def test_repeated_steps_are_left_out_only_if_most_have_one_large_ratio(values, ratio):
    [kept], [(_, text)] = beside_the_record(FITTED, [record_of(values)])
    assert np.isnan(kept.values).all() == bool(ratio) == (f"are {ratio} times as large" in text)


def test_new_values_are_far_too_high_above_six_times_the_mean():
    assert [is_far_too_high(FITTED, [record_of([each])]) for each in (600, 601)] == [False, True]


def doubts_of_value(value, roots):
    """Each earlier year had the square of one of `roots` in all its months."""
    record = record_of(np.repeat(np.square(roots), 12))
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
    found = doubts_of_value(root**2, roots)
    assert said in found if said else not found
