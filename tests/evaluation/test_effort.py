"""What a study says about the number of trials that each family had."""

import pytest

from precip_tune.evaluation.selection.effort import family_rows, uneven_warning
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial


@pytest.mark.parametrize(
    ("fewest", "most_allowed"), [(1, 7), (2, 8), (7, 28), (8, 128), (9, 144)], ids=str
)
def test_a_row_may_have_four_times_the_trials_of_one_with_few(fewest, most_allowed):
    def warning(most):
        return uneven_warning({"gp": most, "none": 0, "line": fewest, "svr": fewest + 1})

    assert warning(most_allowed) == uneven_warning({"none": 0}) == []
    [text] = warning(most_allowed + 1)
    assert f"gp is the best of {most_allowed + 1} trials, but line had only {fewest} trial" in text


def rows(errors, total=40, sampler="balanced", **others):
    """The family "early" has these RMSEs by trial number, and "late" has the other trials."""
    trials = [
        Trial(n, {}, {}, "early" if n in errors else "late", metrics={"rmse": errors.get(n, 9.0)})
        for n in range(total)
    ]
    trials += [
        Trial(total + n, {}, {}, status, status=status, reason=reason)
        for n, (status, reason) in enumerate(others.items())
    ]
    settings = {"metrics": ["rmse"], "sampler": sampler, "families": {"long": "", "late": ""}}
    found = family_rows(Study("s", None, None, settings, trials, None))
    return {row.pop("family"): row for row in found}


@pytest.mark.parametrize(
    ("errors", "options", "cause"),
    [
        ({0: 10.0, 3: 12.0, 19: 10.019}, {}, "19, because its settings hardly changed its score"),
        ({0: 10.0, 19: 10.021}, {}, "19, because others were better or cheaper"),
        ({0: 0.0, 19: 5.0}, {}, "19, because others were better or cheaper"),
        ({5: 10.0}, {"sampler": "tpe"}, "5, because the sampler preferred others"),
        ({5: 10.0}, {"sampler": "a"}, "5, because the sampler preferred others"),
        ({0: 10.0, 20: 10.0}, {}, ""),
        ({0: 10.0, 21: 10.0}, {}, ""),
        ({0: 10.0}, {"total": 39}, ""),
    ],
)
def test_a_family_without_a_trial_in_the_second_half_has_the_cause(errors, options, cause):
    said = rows(errors, **options)["early"]["dropped"]
    assert said.startswith(f"it had no trial after trial {cause}") if cause else not said


def test_families_are_listed_best_first_and_those_without_a_score_say_why():
    found = rows({0: 12.0, 1: 11.0}, 5, failed="too short", stopped="")
    assert [[name, *row.values()] for name, row in found.items()] == [
        ["late", 3, 3, 9.0, ""],
        ["early", 2, 2, 11.0, ""],
        ["failed", 1, 0, None, "the commonest reason, in 1 trial: too short"],
        ["stopped", 1, 0, None, "its trials were stopped early, because others scored better"],
        ["long", 0, 0, None, "the search drew no trial of it"],
    ]
