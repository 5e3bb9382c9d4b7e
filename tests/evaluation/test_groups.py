"""A study's trials in groups, and models side by side."""

import numpy as np
import pytest

from precip_tune import InputError
from precip_tune.data.calendar import ANNUAL
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection import side_by_side
from precip_tune.evaluation.selection.groups import default_parameter, trials_by
from precip_tune.evaluation.selection.side_by_side import Entry, SideBySide
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.evaluation.target import Target
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.spaces.space import load_space
from tests.records import (
    rain,
    with_errors,
)

PROBLEM = make_problem(rain(240), test=48)


def study_of(*params, space="sarima"):
    """The later a trial, the better."""
    trials = [
        Trial(at, {}, each, f"f{at % 2}", metrics={"rmse": 99.0 - at})
        for at, each in enumerate(params)
    ]
    return Study("s", PROBLEM, load_space(space), {"metrics": ["rmse"]}, trials, None)


def bests(study, parameter):
    groups = trials_by(study, parameter).items()
    return [
        (name, next((t.number for t in own if t.status == "finished"), None))
        for name, own in groups
    ]


def test_a_parameter_goes_by_its_whole_name_or_its_end_and_numbers_are_in_order():
    study = study_of({"a.C": 0.123456}, {"b.C": 10}, {"a.C": 2.0, "a.on": True}, {"b.C": 10}, {})
    assert bests(study, "C") == [("0.1235", 0), ("2", 2), ("10", 3)]
    assert bests(study, "a.C") == [("0.1235", 0), ("2", 2)]
    assert bests(study_of({"on": False}, {"on": True}), "on") == [("True", 1), ("False", 0)]
    assert bests(study, default_parameter(study_of(space="auto"))) == [("f0", 4), ("f1", 3)]
    with pytest.raises(InputError, match="--by: "):
        bests(study, "gamma")


def test_more_than_twelve_numbers_are_grouped_by_quartile():
    assert len(bests(study_of(*({"n": each} for each in range(12))), "n")) == 12
    quartiles = [("0 to 3", 3), ("4 to 6", 6), ("7 to 9", 9), ("10 to 12", 12)]
    assert bests(study_of(*({"n": each} for each in range(13))), "n") == quartiles
    assert len(bests(study_of(*({"n": each} for each in ["auto", *range(13)])), "n")) == 14


def test_a_papers_variant_may_have_no_trial():
    study = study_of({"inputs": "mixed"}, {"inputs": "mixed", "learner": "svr"}, space="hybrid")
    assert bests(study, "configuration") == [("configuration 1", None), ("configuration 2", 1)]


def entry(name, ratio, problem=PROBLEM, steady=True):
    return Entry(name, [side_by_side.Tested("", problem, with_errors(problem, ratio, steady))])


def test_the_verdict_names_who_differs_from_climatology_and_counts_the_pairs():
    found = SideBySide([entry("a", 0.5), entry("b", 0.5), entry("c", 1.0), entry("d", 1.2)])
    assert found.verdict == (
        "On 1966-03 to 1970-02, with p-values adjusted for 10 tests: better than climatology: a, "
        "b; worse than climatology: d; pairs that differ beyond chance: 5 of 6."
    )
    assert SideBySide([entry("c", 1.0)]).verdict.endswith(": none is shown to beat climatology.")
    short = SideBySide([entry("a", 0.5, make_problem(rain(240), test=5))])
    assert short.verdict.endswith("too few forecasts to test any pair.")


def test_a_model_with_more_steps_is_scored_again_on_the_common_ones():
    shorter = make_problem(rain(240), test=24)
    first, second = entry("a", 0.5), entry("b", 0.8, shorter)
    long, short, usual = SideBySide([first, second]).scores
    assert short is second.tests[0].test.metrics and "crps" not in long
    assert (long["n"], long["skill"], usual["skill"]) == (24, pytest.approx(0.5), 0)
    assert usual["rmse"] == pytest.approx(second.tests[0].test.climatology["rmse"])
    with pytest.raises(InputError, match="no tested step and lead in common"):
        _ = SideBySide([first, entry("c", 1, make_problem(rain(240), Target(lead=2)))]).forecasts


def test_the_pairs_allow_for_the_overlap_of_totals():
    problem = make_problem(rain(240), Target(window=3, lead=2), test=63)
    own, test = entry("a", 0.9, problem, steady=False), problem.test
    expected = diebold_mariano(
        test.observed, own.tests[0].test.forecasts.values, test.climatology.values, 4
    )
    assert np.isfinite(expected.pvalue)
    assert SideBySide([own]).pairs["dm_pvalue"].tolist() == pytest.approx([expected.pvalue])


@pytest.mark.parametrize(
    "problem",
    [make_problem(rain(40, ANNUAL)), make_problem(rain(240), Target(window=3))],
    ids=["years", "windows"],
)
def test_the_span_ends_with_the_last_month_of_the_last_total(problem):
    assert SideBySide([entry("a", 0.5, problem)]).verdict.startswith(f"On {problem.test_span}, ")
