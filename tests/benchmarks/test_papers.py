import pytest

from benchmarks.papers import Case, row
from precip_tune.data.read import EXAMPLE_PATH


@pytest.mark.parametrize(("space", "looks_ahead"), [("hybrid", True), ("sarima", False)])
def test_a_row_has_the_score_with_look_ahead_beside_the_causal_one(space, looks_ahead):
    case = Case("A", space, "0.92", "wichita", (1991, 2010), 24)
    *_, test, _, ahead, causal, climatology, _ = (
        row(case, EXAMPLE_PATH.parent).strip("| ").split(" | ")
    )
    assert test == "24 months"
    assert max(float(causal), float(climatology)) < 0.6
    assert float(ahead) > 0.9 if looks_ahead else ahead == "none"
