import json

import numpy as np
import pandas as pd
import pytest

from precip_tune.data.calendar import ANNUAL, MONTHLY, SEASONAL
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.probabilities.outlook import CLIMATOLOGY_CHANCES, OUTLOOK_COLUMNS
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.evaluation.earlier_formats import first_format, unpinned
from tests.records import (
    backtested,
    forecasts_on,
    issued,
    noise_index,
    outlook,
    quantiles_of,
    rain,
    record_of,
    rewritten_from,
)

RIDGE = parse_model("anomaly_regression")
NAIVE = parse_model("persistence")
BOUNDS = ["lower_95_mm", "lower_80_mm", "median_mm", "upper_80_mm", "upper_95_mm"]
CHANCES = ["p_below", "p_near", "p_above"]


def persistent(length, seed=0):
    rng, state = np.random.default_rng(seed), np.zeros(length)
    for step in range(1, length):
        state[step] = 0.85 * state[step - 1] + rng.normal()
    return record_of((12 + state) ** 2)


def monsoon(length=480):
    """From March: never a drop in the first month, rarely in the second, then the rains."""
    rng, seasons = np.random.default_rng(0), np.arange(length) % 12
    wet = rng.random(length) < np.array([0, 0.15, 0.5, *[1] * 9])[seasons]
    return record_of(wet * rng.gamma(2, np.array([1, 2, 5, 20, 90, 150, 90, *[20] * 5])[seasons]))


@pytest.mark.parametrize(
    ("model", "calendar", "years", "target"),
    [
        ("anomaly_regression", MONTHLY, 50, Target(3)),
        ("anomaly_regression", MONTHLY, 50, Target(window=3, lead=2)),
        ("seasonal_naive", MONTHLY, 50, Target()),
        ("climatology", SEASONAL, 70, Target()),
        ("climatology", ANNUAL, 80, Target()),
    ],
    ids=str,
)
def test_intervals_cover_as_often_as_they_say(model, calendar, years, target):
    period = calendar.steps_per_year
    records = [rain(years * period, calendar, seed) for seed in range(12 if period > 1 else 60)]
    scores = pd.DataFrame(backtested(each, model, target=target).metrics for each in records)
    assert scores["coverage_80"].mean() == pytest.approx(0.80, abs=0.035)
    assert scores["coverage_95"].mean() == pytest.approx(0.95, abs=0.025)


def test_real_skill_narrows_the_intervals_most_at_the_first_lead():
    problem = make_problem(persistent(1200), Target(12), test=400)
    evaluation = evaluate_on_test(problem, RIDGE)
    frame = evaluation.frame(problem)
    widths = (frame.upper_80_mm - frame.lower_80_mm).groupby(frame.lead).mean()
    first = frame[frame.lead == 1]
    assert widths[1] < 0.75 * widths[12]
    assert first.observed.between(first.lower_80_mm, first.upper_80_mm).mean() == pytest.approx(
        0.8, abs=0.07
    )
    assert evaluation.metrics["crpss"] > 0.03
    assert evaluation.metrics["rpss"] > 0.03
    assert evaluation.climatology["crpss"] == 0


@pytest.mark.parametrize(("calendar", "length"), [(MONTHLY, 600), (ANNUAL, 60)], ids=str)
def test_a_model_without_skill_issues_climatologys_chances(calendar, length):
    for seed in range(3):
        problem = make_problem(rain(length, calendar, seed))
        test = evaluate_on_test(problem, NAIVE)
        assert test.metrics["skill"] < -0.05
        assert test.metrics["climatology_rpss"] == pytest.approx(test.climatology["rpss"])
        assert test.metrics["rpss"] == pytest.approx(test.climatology["rpss"], abs=0.03)
        for table in (test.frame(problem), outlook(issued(problem, NAIVE))):
            normal = table[list(CLIMATOLOGY_CHANCES)].to_numpy()
            assert table[CHANCES].to_numpy() == pytest.approx(normal, abs=0.06)


def test_a_real_signal_is_issued_in_full():
    problem = make_problem(persistent(1200))
    model = fit_model(problem, RIDGE)
    frame = evaluate_on_test(problem, RIDGE).frame(problem)
    assert model.shared_weights(Target())[0] > 0.9 > model.shared_weights(Target(12))[11]
    assert frame.p_above.max() > 0.9 and frame.climatology_p_above.max() < 0.5


@pytest.mark.parametrize(
    ("record", "target"),
    [
        (record_of(rain(600).values * np.linspace(1.5, 0.6, 600)), Target(12)),
        (rain(300, gaps=range(0, 300, 7)), Target(6, window=3)),
        (monsoon(150), Target(12)),
        (record_of((rain(240).values // 30) * 30), Target(12)),
        (rain(22, ANNUAL), Target()),
    ],
    ids=["drying", "rolling", "dry", "tied", "short"],
)
def test_without_a_signal_each_tercile_has_a_third(record, target):
    problem = make_problem(record, target)
    model, later = issued(problem, "climatology"), record.to_series() * 3
    later.index = record.calendar.dates(record.start, 2 * len(record))[len(record) :]
    tables = outlook(model), outlook(model, later[:13])
    for table in (*tables, evaluate_on_test(problem, model.part).frame(problem)):
        chances = table.query("terciles == 'distinct'")[[*CHANCES, *CLIMATOLOGY_CHANCES]]
        assert len(chances) and chances.to_numpy() == pytest.approx(1 / 3, abs=0.01)


def test_a_version_of_an_earlier_release_keeps_its_method_in_its_file():
    model = issued(make_problem(rain(300)), RIDGE)
    old = outlook(read_model(model_bytes(unpinned(model))), horizon=12)
    pd.testing.assert_frame_equal(old, outlook(unpinned(model), horizon=12))
    assert np.ptp(old.climatology_p_below) > 0.05


def test_rolling_totals_are_those_of_each_window_asked_alone():
    model = issued(make_problem(persistent(480), Target(3, window=3)), RIDGE)
    alone = pd.concat([outlook(model, window=3, lead=lead) for lead in (1, 2, 3)])
    pd.testing.assert_frame_equal(outlook(model), alone.reset_index(drop=True))
    assert [f"{row.date:%b}-{row.end_date:%b}" for row in alone.itertuples()] == [
        "Mar-May", "Apr-Jun", "May-Jul"
    ]  # fmt: skip
    rolling = backtested(persistent(480), RIDGE, target=Target(2, 3, 2)).metrics
    last = backtested(persistent(480), RIDGE, target=Target(1, 3, 3)).metrics
    assert rolling["rmse_lead_3"] == pytest.approx(last["rmse"])


@pytest.mark.parametrize("target", [Target(2), Target(window=3)], ids=str)
def test_a_model_of_the_first_format_stays_centred_on_its_forecast_and_gains_a_reference(target):
    model = unpinned(issued(make_problem(rain(600), target), NAIVE))
    old, new = outlook(first_format(model)), outlook(model)
    assert outlook(first_format(model), window=2, lead=2).notna().all(axis=None)
    offset = model.distributions(target, slice(None))[0].offsets[
        0, 0, 2, 19
    ]  # the median's, in March
    assert old.median_mm[0] == pytest.approx((np.sqrt(old.forecast_mm[0]) + offset) ** 2)
    columns = list(CLIMATOLOGY_CHANCES)
    assert old[columns].to_numpy() == pytest.approx(new[columns].to_numpy())


def test_dry_seasons_have_narrow_intervals_and_say_that_their_terciles_collapse():
    table = outlook(issued(make_problem(monsoon()), RIDGE), horizon=12)
    released = ["date", "lead", "forecast_mm", *OUTLOOK_COLUMNS, "end_date"]
    added = ["station", "issued", "normal_mm", "warnings", "anomaly_mm", *CLIMATOLOGY_CHANCES]
    assert list(table) == [*released, *added, "base_period"]
    assert list(table.terciles) == ["collapsed"] * 3 + ["distinct"] * 9
    assert (table[BOUNDS] >= 0).all(axis=None)
    assert (np.diff(table[BOUNDS], axis=1) >= 0).all()
    assert table[CHANCES].sum(axis=1).to_numpy() == pytest.approx(1)
    assert table.upper_95_mm[0] == 0
    assert table.loc[1, CHANCES].tolist() == pytest.approx([0, 0.85, 0.15], abs=0.1)
    widths = table.upper_80_mm - table.lower_80_mm
    assert widths[5] > 3 * widths[9] > 3 * widths[2]


def test_an_interval_that_begins_at_zero_holds_no_more_than_it_says():
    rng = np.random.default_rng(0)
    often_dry = record_of(rng.gamma(2, 30, 2400) * (rng.random(2400) > 0.3))
    problem = make_problem(often_dry, test=1200)
    frame = evaluate_on_test(problem, RIDGE).frame(problem)
    assert (frame.lower_80_mm == 0).all()
    assert (frame.observed <= frame.upper_80_mm).mean() == pytest.approx(0.8, abs=0.03)
    assert (frame.observed <= frame.upper_95_mm).mean() == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("target", [Target(3), Target(window=3, lead=2)], ids=str)
def test_data_after_an_origin_cannot_change_its_probabilities(target):
    record = rain(360, gaps=(40, 200, 298))
    problem = make_problem(record, target, test=60, indices=noise_index(record))
    for known in (0, 7):
        other = rewritten_from(problem, problem.split.test_start + known)
        before, after = (evaluate_on_test(each, RIDGE).outlook.table for each in (problem, other))
        np.testing.assert_array_equal(after[: known + 1], before[: known + 1])
        assert not np.array_equal(after, before)
    for start, _ in problem.split.folds:
        backtests = problem.validation, rewritten_from(problem, start).validation
        before, after = (quantiles_of(each, forecasts_on(each, RIDGE)) for each in backtests)
        rows = start - problem.split.validation_start + 1
        np.testing.assert_array_equal(after[:rows], before[:rows])


def test_a_model_too_deep_for_the_validation_folds_still_gets_intervals():
    deep = {"kind": "regression", "learner": "linear", "lags": [110]}
    assert 0.5 < backtested(rain(150), deep, test=12).metrics["coverage_95"] <= 1


def test_a_model_that_statsmodels_cannot_fit_on_a_validation_fold_still_gets_intervals():
    model = {"kind": "sarima", "engine": "statsmodels", "d": 0, "constant": False}
    evaluation = backtested(rain(60, ANNUAL), model | {"ar_lags": [1, 3]})
    assert np.isfinite(evaluation.outlook.table).all()


def test_an_evaluation_survives_json():
    problem = make_problem(monsoon(), Target(2))
    evaluation = evaluate_on_test(problem, RIDGE)
    stored = json.loads(json.dumps(evaluation.to_json(), allow_nan=False))
    pd.testing.assert_frame_equal(
        Evaluation.from_json(stored, problem.network.names).frame(problem),
        evaluation.frame(problem),
    )


def test_a_stored_model_issues_its_total_and_single_steps_with_their_own_distributions():
    model = issued(make_problem(rain(480), Target(window=3, lead=2)), RIDGE)
    loaded = read_model(model_bytes(model))
    total, steps = outlook(loaded), outlook(loaded, horizon=4)
    pd.testing.assert_frame_equal(total, outlook(model))
    assert total.date[0] == steps.date[1]
    assert total.forecast_mm[0] == pytest.approx(steps.forecast_mm[1:].sum())
    assert steps.upper_80_mm.max() < total.upper_80_mm[0] < steps.upper_80_mm[1:].sum()


def test_a_model_names_the_index_month_that_it_lacks():
    record = rain(240)
    index = noise_index(record).series["enso"]
    model = issued(make_problem(record, indices=Indices.of([index[:238]])), RIDGE)
    assert f"enso has no value for {record.dates[-2]:%Y-%m}" in outlook(model).warnings[0]
    assert outlook(model, indices=[index[:239]]).warnings[0] == ""


def test_a_model_that_gaps_keep_from_distant_leads_is_issued_for_the_nearer_ones():
    members = ["climatology", "persistence"]
    part = parse_model({"kind": "ensemble", "members": members, "combiner": "least_squares"})
    whole, gappy = (make_problem(rain(58, ANNUAL, gaps=gaps)) for gaps in ((), (54,)))
    model = fit_model(gappy, part)
    assert (fit_model(whole, part).max_horizon, model.max_horizon) == (12, 11)
    assert outlook(model, horizon=11).notna().all(axis=None)
