"""Skill by season and lead against xskillscore and the scores' definitions; cross-validation."""

from copy import copy

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import precip_tune
from precip_tune import InputError
from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.evaluation.backtesting.cross_validation import cross_validated
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.issuing.stations import StationChoice, gathered
from precip_tune.evaluation.issuing.track_record import tested_outlooks as outlooks_of
from precip_tune.evaluation.probabilities.outlook import CHANCES
from precip_tune.evaluation.probabilities.skill import (
    SIDES,
    observed_terciles,
    seasonal_skill,
    seasons_of,
)
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.metrics.test_events import two_alternative_score
from tests.networks import cut, edited, network, seasonal_set, wide_table, with_hindcasts
from tests.records import record_of

RIDGE, PCR = parse_model("anomaly_regression"), parse_model("pcr")
PROBLEM = make_problem(cut(network(480, 4, memory=0.85, shared=0.9), 1, 50), Target(2, 3), 144)
TEST = evaluate_on_test(PROBLEM, RIDGE)
NET, HINDCASTS = seasonal_set()


@pytest.mark.parametrize("by_station", [False, True])
def test_the_scores_agree_with_xskillscore_and_their_definitions(by_station):
    import xskillscore as xs

    frame = TEST.frame(PROBLEM)
    table = seasonal_skill(frame, PROBLEM.record.calendar, 3, by_station)
    assert len(table) == 24 * (4 if by_station else 1)
    assert list(table["season"][:4]) == ["JFM", "JFM", "FMA", "FMA"]
    rows = frame[(frame["date"].dt.month == 2) & (frame["lead"] == 2)]
    own = table.query("season == 'FMA' and lead == 2").iloc[-1]
    rows = rows[rows["station"] == "s3"] if by_station else rows
    pairs = [each[["observed", "forecast"]].to_numpy().T for _, each in rows.groupby("station")]
    correlations = [xs.pearson_r(*map(xr.DataArray, pair), dim="dim_0") for pair in pairs]
    assert own["correlation"] == pytest.approx(np.mean(correlations))
    edges = rows[["tercile_low_mm", "tercile_high_mm"]].to_numpy()
    classes = (rows[["observed"]].to_numpy() > edges).sum(axis=1)
    happened = xr.DataArray(np.eye(3, dtype=int)[classes], dims=("row", "category"))
    chances = happened.copy(data=rows[list(CHANCES)].to_numpy())
    rps, thirds = (
        xs.rps(happened, each, None, "row", input_distributions="p").item()
        for each in (chances, 0 * chances + 1 / 3)
    )
    assert own["rpss"] == pytest.approx(1 - rps / thirds)
    for at, side in enumerate(SIDES):
        area = xs.roc(happened[:, at], chances[:, at], "continuous", dim="row").item()
        assert own[f"roc_area_{side}"] == pytest.approx(area)
    assert own["groc"] == pytest.approx(two_alternative_score(chances.to_numpy(), classes))


@pytest.mark.parametrize(("years", "is_scored"), [(4, False), (5, True)])
def test_a_station_needs_five_years_for_its_scores(years, is_scored):
    rows = TEST.frame(PROBLEM).query("station == 's0' and lead == 1")[::12][:years]
    [row] = seasonal_skill(rows, PROBLEM.record.calendar, 3, True).itertuples()
    assert row.years == years
    assert np.isfinite([row.correlation, row.rpss]).tolist() == [is_scored] * 2


def test_an_observation_on_an_edge_is_near_normal():
    rows = pd.DataFrame(
        {"observed": [9, 10, 20, 21, None, 15], "terciles": ["distinct"] * 5 + [""]}
    )
    found = observed_terciles(rows.assign(tercile_low_mm=10, tercile_high_mm=20))
    np.testing.assert_equal(found, [0, 1, 1, 2, np.nan, np.nan])


@pytest.mark.parametrize(
    ("seasons", "window", "name"),
    [(None, 1, "Mar"), (None, 3, "MAM"), (None, 13, "13 from Mar"), ("MAM,OND", 2, "2 from MAM")],
)
def test_a_total_is_named_by_its_months_or_by_its_first_season(seasons, window, name):
    calendar = Calendar.parse(seasons) if seasons else MONTHLY
    assert seasons_of(pd.Series([pd.Timestamp("2000-03")]), calendar, window)[0] == name


def test_stations_with_a_study_each_hold_the_outlooks_of_their_own_test_periods():
    choices, alone = [], []
    for record, steps in zip(PROBLEM.network.records, (24, 36, 48), strict=False):
        problem = make_problem(record, test=steps)
        test = evaluate_on_test(problem, RIDGE)
        choices.append(StationChoice(record.name, fit_model(problem, RIDGE, test), "", test))
        alone.append(outlooks_of(choices[-1].model, Target()))
    columns = ["date", "observed", "forecast", "p_below"]
    together = outlooks_of(gathered("basin", choices), Target())
    assert len(together) == 24 + 36 + 48
    pd.testing.assert_frame_equal(
        together[columns], pd.concat(alone, ignore_index=True)[columns], rtol=1e-4
    )


def test_a_promoted_model_holds_the_outlooks_of_its_test_period():
    rows, expected = (
        outlooks_of(fit_model(PROBLEM, RIDGE, TEST), PROBLEM.target),
        TEST.frame(PROBLEM),
    )
    pd.testing.assert_frame_equal(rows[["date", "observed"]], expected[["date", "observed"]])
    assert rows["forecast"].to_numpy() == pytest.approx(expected["forecast"], rel=1e-4)
    assert rows["p_below"].to_numpy() == pytest.approx(expected["p_below"], abs=0.05)


def test_cross_validation_scores_every_year_without_the_rain_of_those_left_out():
    problem, before = cross_validated(with_hindcasts(NET, HINDCASTS), PCR, 3)
    assert before.metrics["n"] == 36 * 12 and before.metrics["skill"] > 0.1
    assert 0.74 < before.metrics["coverage_80"] < 0.88 and before.metrics["rpss"] > 0.15
    others = np.delete(NET.values, [9, 10, 11], axis=0)
    assert problem.test.climatology.values[10, :, 0] == pytest.approx(others.mean(axis=0))
    assert before.outlook.table[10, :, 0, -2] == pytest.approx(np.quantile(others, 1 / 3, axis=0))
    _, after = cross_validated(with_hindcasts(edited(NET, 5, 10, 900.0), HINDCASTS), PCR, 3)
    is_same = (after.forecasts.values == before.forecasts.values).all(axis=(1, 2))
    assert np.flatnonzero(is_same).tolist() == [9, 10, 11]


def test_cross_validated_climatology_keeps_its_seasons_in_a_record_of_part_years():
    net = network(125, 2)
    problem, found = cross_validated(make_problem(net), parse_model("climatology"), 3)
    assert found.forecasts.values == pytest.approx(problem.test.climatology.values)


def test_cross_validation_is_labelled_and_refused_where_it_is_not_sound(run, tmp_path):
    wide_table(network(stations=2)).to_csv(rain := tmp_path / "rain.csv")
    plain, options = {"kind": "climatology"}, {"station": "all", "pool": True, "cross_validate": 3}
    result = precip_tune.backtest(rain, plain, **options, output=tmp_path / "skill.csv")
    assert result.verdict.startswith("CROSS-VALIDATED") and "test period" not in result.verdict
    assert result.to_json()["cross_validated"] == 3 and len(result.forecasts) == 2 * 240
    assert result.by_season["rpss"].abs().max() < 0.01
    assert pd.read_csv(tmp_path / "skill.csv")["cross_validated"].tolist() == [True] * 24
    for more, cause in (
        ({"model": "sarima"}, "cannot be cross-validated"),
        ({"model": plain, "cross_validate": 2}, "an odd number"),
        ({"test": 24}, "leave out"),
    ):
        with pytest.raises(InputError, match=cause):
            precip_tune.backtest(rain, **options | more)
    assert run("tune", rain, "--cross-validate", 3)[0] == 2


def test_cross_validated_climatology_is_of_the_month_that_it_forecasts():
    cycle = 10.0 + 10 * np.arange(12)
    problem = make_problem(record_of(np.resize(cycle, 125)), Target(2))
    found = cross_validated(problem, parse_model("climatology"), 3)[1].forecasts.values[:, 0]
    assert found == pytest.approx(cycle[(np.arange(125)[:, None] + [0, 1]) % 12])


@pytest.mark.parametrize(("window", "name"), [(3, "JFM"), (13, "13 from Jan")])
def test_a_stored_monthly_calendar_names_its_totals_as_the_usual_one_does(window, name):
    assert seasons_of(pd.Series(pd.to_datetime(["2000-01"])), copy(MONTHLY), window)[0] == name


def test_at_most_a_third_of_the_years_are_left_out():
    with pytest.raises(InputError, match="from 1 to 6, which is a third"):
        cross_validated(make_problem(network(240, 1)), parse_model("climatology"), 7)
