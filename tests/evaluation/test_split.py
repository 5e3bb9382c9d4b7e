import numpy as np
import pytest

from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY, SEASONAL, Calendar
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.split import known_targets, make_split
from precip_tune.evaluation.target import Target
from tests.records import quantiles_of, rain


@pytest.mark.parametrize(("calendar", "shortest"), [(MONTHLY, 60), (SEASONAL, 20), (ANNUAL, 18)])
def test_every_length_is_refused_or_tiled_by_training_folds_and_test(calendar, shortest):
    with pytest.raises(InputError, match="too short"):
        make_split(rain(shortest - 1, calendar), Target())
    for length in range(shortest, shortest + 700, 7):
        split = make_split(rain(length, calendar), Target())
        edges = [0, *split.fold_starts, split.test_start, split.end]
        assert edges == sorted(set(edges))
        assert split.end == length
        assert split.validation_start >= 12


def test_sixty_years_give_ten_to_the_test_and_half_of_the_rest_to_validation():
    split = make_split(rain(720), Target())
    assert (*split.fold_starts, split.test_start) == (300, 400, 500, 600)


@pytest.mark.parametrize(("seasons", "years"), [("MAM", 30), ("MAM,OND", 10), ("SON,DJF,MAM", 10)])
def test_only_a_record_with_one_value_a_year_is_tested_on_more_than_ten_years(seasons, years):
    calendar = Calendar.parse(seasons)
    split = make_split(rain(200 * calendar.steps_per_year, calendar), Target())
    assert split.end - split.test_start == years * calendar.steps_per_year


def test_a_test_period_without_observations_is_refused():
    with pytest.raises(InputError, match="its test period"):
        make_split(rain(240, gaps=range(228, 240)), Target(), test=12)


@pytest.mark.parametrize(
    ("period", "gaps", "target"),
    [
        ("test", [233], Target(window=12)),
        ("test", range(228, 239), Target(window=2)),
        ("validation", range(108, 228, 10), Target(window=12)),
        ("validation", range(113, 228), Target(lead=6)),
    ],
)
def test_a_period_whose_gaps_spoil_every_target_is_refused(period, gaps, target):
    record = rain(240, gaps=gaps)
    make_split(record, Target(), test=12)
    with pytest.raises(InputError, match=f"its {period} period, .* has 0 known targets"):
        make_split(record, target, test=12)


@pytest.mark.parametrize(("calendar", "window", "shortest"), [(MONTHLY, 36, 114), (ANNUAL, 12, 42)])
def test_training_holds_enough_whole_windows_to_set_intervals(calendar, window, shortest):
    with pytest.raises(InputError, match="too short"):
        make_split(rain(shortest - 1, calendar), Target(window=window))
    backtest = make_problem(rain(shortest, calendar), Target(window=window)).validation
    assert np.isfinite(quantiles_of(backtest, backtest.climatology)).all()


@pytest.mark.parametrize(
    ("calendar", "length", "target", "edges"),
    [
        (MONTHLY, 60, Target(), (36, 40, 44, 48)),
        (MONTHLY, 200, Target(), (80, 108, 136, 164)),
        (MONTHLY, 64, Target(12), (36, 40, 45, 50)),
        (SEASONAL, 130, Target(), (54, 71, 88, 106)),
        (ANNUAL, 18, Target(), (12, 13, 14, 15)),
        (ANNUAL, 60, Target(), (24, 32, 40, 48)),
        (ANNUAL, 200, Target(), (85, 113, 141, 170)),
    ],
    ids=str,
)
def test_the_default_split(calendar, length, target, edges):
    split = make_split(rain(length, calendar), target)
    assert (*split.fold_starts, split.test_start) == edges


def test_a_given_test_period_must_hold_a_target_and_leave_enough_before_it():
    record, target = rain(240), Target(3)
    assert [make_split(record, target, test).test_start for test in (3, 192)] == [237, 48]
    for test in (2, 193):
        with pytest.raises(InputError, match=f"must be from 3 to 192 for synthetic, not {test}"):
            make_split(record, target, test)
    with pytest.raises(InputError, match=r"it has 59 months, and .* need 60"):
        make_split(rain(59), target)


@pytest.mark.parametrize(
    ("period", "start", "stop", "fewest", "dates"),
    [
        ("training", 0, 96, 18, "1950-03 to 1958-02"),
        ("validation", 96, 192, 3, "1958-03 to 1966-02"),
        ("test", 192, 240, 1, "1966-03 to 1970-02"),
    ],
)
def test_each_period_needs_some_known_months(period, start, stop, fewest, dates):
    make_split(rain(240, gaps=range(start + fewest, stop)), Target())
    with pytest.raises(
        InputError, match=f"{period} period, {dates}, has {fewest - 1} known months"
    ):
        make_split(rain(240, gaps=range(start + fewest - 1, stop)), Target())


@pytest.mark.parametrize("lead", [1, 2, 3])
@pytest.mark.parametrize("window", [1, 2, 4])
def test_a_target_is_known_if_its_whole_window_is(lead, window):
    values = np.array([1, 1, 1, 1, 1, 1, np.nan, 1, 1])
    for length in range(10):
        starts = range(lead - 1, length - window + 1)
        whole = sum(not np.isnan(values[at : at + window]).any() for at in starts)
        assert known_targets(values[:length], Target(window=window, lead=lead)) == whole
