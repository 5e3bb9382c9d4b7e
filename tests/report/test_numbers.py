"""The numbers behind the figures."""

import numpy as np
import pandas as pd
import pytest

from precip_tune.data.calendar import Calendar
from precip_tune.report.drawing.comparison import taylor_point
from precip_tune.report.frames import coverage, reliability
from precip_tune.report.importance import parameter_importance
from precip_tune.report.wording import step_names


def test_taylor_distances_are_the_spread_and_the_centred_error():
    observed, noise = np.random.default_rng(0).normal(size=(2, 50))
    for forecast in (observed + noise + 4, noise - observed, np.full(50, 3.0)):
        x, y = taylor_point(observed, forecast)
        assert np.hypot(x, y) == pytest.approx(forecast.std())
        assert np.hypot(x - observed.std(), y) == pytest.approx((forecast - observed).std())


def test_true_probabilities_lie_on_the_diagonal():
    rng = np.random.default_rng(0)
    below, observed = rng.uniform(0.05, 0.8, 20_000), rng.random(20_000)
    chances = {"p_below": below, "p_near": 0.85 - below, "p_above": 0.15, "terciles": "distinct"}
    edges = {"tercile_low_mm": below, "tercile_high_mm": 0.85}
    curves = reliability(pd.DataFrame({"observed": observed, **chances, **edges}))
    assert [len(curve) for curve in curves.values()] == [6, 6, 1]
    for curve in curves.values():
        assert list(curve["frequency"]) == pytest.approx(list(curve["probability"]), abs=0.03)


def test_coverage_includes_the_ends_and_skips_gaps():
    ends = {"lower_95_mm": 0, "lower_80_mm": 1, "upper_80_mm": 3, "upper_95_mm": 5}
    frame = pd.DataFrame({"lead": 1, "observed": [0, 2, 3, 9, np.nan], **ends})
    assert coverage(frame).loc[1].to_dict() == {80: 0.5, 95: 0.75}


def test_importance_finds_planted_effects_and_gives_a_branch_only_its_own():
    rng = np.random.default_rng(0)
    params, losses = [], []
    for kind, depth, idle, other in rng.random((400, 4)):
        branch = {"kind": "svr", "svr.idle": other} if kind < 0.5 else {"kind": "gep"}
        params.append({**branch, "depth": depth, "idle": idle})
        losses.append((kind < 0.5) + 4 * (depth - 0.5) ** 2)
    losses[0] = np.inf
    shares = parameter_importance(params, losses)
    assert list(shares.index[:2]) == ["kind", "depth"]
    assert shares["kind"] == pytest.approx(0.75, abs=0.03)
    assert (shares[2:] < 0.02).all()
    assert parameter_importance(params, [1.0] * 400).empty


@pytest.mark.parametrize(
    ("seasons", "date", "name"),
    [("DJF,JJA", "1999-12-01", "DJF 1999/00"), ("Oct-Sep", "2010-10-01", "2010/11")],
)
def test_steps_across_new_year_name_both_years(seasons, date, name):
    assert step_names(Calendar.parse(seasons), pd.DatetimeIndex([date])) == [name]
