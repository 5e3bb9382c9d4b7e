"""Issued forecasts' scores, against xskillscore."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.forecast import NO_HINDCAST, QUANTILE_COLUMNS, Forecast
from precip_tune.evaluation.issuing.newer import Newer, read_newer
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.issuing.verification import Verification, events
from precip_tune.evaluation.probabilities.skill import SIDES
from precip_tune.evaluation.selection.margin import Comparison
from precip_tune.report.verification import verification_document
from tests.networks import edited, network, wide_table
from tests.records import issued

NET = network(270, 3, memory=0.85, shared=0.9)
EARLIER = replace(NET, records=tuple(each.ending(NET.dates[239]) for each in NET.records))
MODEL = issued(make_problem(EARLIER), "anomaly_regression")


def rows_of(origin, **request):
    inputs = MODEL.inputs.with_records([each.ending(NET.dates[origin - 1]) for each in NET.records])
    forecast = Forecast(MODEL, inputs, Request.of(**request))
    more = forecast.distributions().drop(columns=forecast.table.columns, errors="ignore")
    return pd.concat([forecast.table, more], axis=1).assign(version=1)


@pytest.fixture(scope="module")
def issues():
    return pd.concat([rows_of(origin, horizon=2) for origin in range(240, 270)], ignore_index=True)


def test_the_scores_agree_with_xskillscore(issues):
    import xskillscore as xs

    found = Verification.of(issues, NET, 1)
    rows, scores = found.verified, found.metrics
    assert (len(rows), len(found.rows)) == (3 * 59, 3 * 60)
    table = wide_table(NET)
    assert list(rows["observed"]) == [table.loc[row.date, row.station] for row in rows.itertuples()]
    seen, made, usual = (
        xr.DataArray(rows[name].to_numpy(), dims="row")
        for name in ("observed", "forecast_mm", "climatology_mm")
    )
    errors = [
        stats.gmean(
            [xs.rmse(seen[at], each[at]) for at in rows.groupby("station").indices.values()]
        )
        for each in (made, usual)
    ]
    assert scores["rmse"] == pytest.approx(errors[0])
    assert scores["mae"] == pytest.approx(xs.mae(seen, made).item())
    assert scores["bias"] == pytest.approx(xs.me(made, seen).item())
    assert scores["skill"] == pytest.approx(1 - errors[0] / errors[1])
    crps = [
        xs.crps_ensemble(
            seen,
            xr.DataArray(
                rows[[of + name for name in QUANTILE_COLUMNS]].to_numpy(), dims=("row", "member")
            ),
        ).item()
        for of in ("", "climatology_")
    ]
    assert [scores["crps"], found.climatology["crps"]] == pytest.approx(crps, rel=0.01)
    assert scores["crpss"] == pytest.approx(1 - crps[0] / crps[1], abs=0.005)
    below, above = (
        rows["observed"] < rows["tercile_low_mm"],
        rows["observed"] > rows["tercile_high_mm"],
    )
    happened = xr.DataArray(
        np.column_stack([below, ~below & ~above, above]), dims=("row", "category")
    )
    chances = happened.copy(data=rows[["p_below", "p_near", "p_above"]].to_numpy())
    rps, thirds = (
        xs.rps(happened, each, None, "row", input_distributions="p").item()
        for each in (chances, 0 * chances + 1 / 3)
    )
    assert (scores["rps"], scores["rpss"]) == pytest.approx((rps, 1 - rps / thirds))
    distinct = (rows["terciles"] == "distinct").to_numpy()
    happened, chances = happened[distinct], chances[distinct]
    for side, at in (("below", 0), ("above", 2)):
        assert scores[f"brier_{side}"] == pytest.approx(
            xs.brier_score(happened[:, at], chances[:, at], dim="row").item()
        )
        area = xs.roc(1 * happened[:, at], chances[:, at], "continuous", dim="row").item()
        assert scores[f"roc_area_{side}"] == pytest.approx(area)
    for level in (80, 95):
        inside = rows["observed"].between(rows[f"lower_{level}_mm"], rows[f"upper_{level}_mm"])
        assert scores[f"coverage_{level}"] == inside.mean()


def test_by_lead_and_station_with_the_test_of_one(issues):
    found = Verification.of(issues, NET, 1)
    by_lead = found.by("window", "lead")
    assert by_lead[["lead", "n"]].to_numpy().tolist() == [[1, 90], [2, 87]]
    own = found.verified.query("station == 's1' and lead == 1")
    gains = (own["climatology_mm"] - own["observed"]) ** 2 - (
        own["forecast_mm"] - own["observed"]
    ) ** 2
    [row] = found.by("station", "lead").query("station == 's1' and lead == 1").itertuples()
    assert row.dm_pvalue == pytest.approx(stats.ttest_1samp(gains, 0).pvalue)
    assert row.climatology_rmse == pytest.approx(
        ((own["climatology_mm"] - own["observed"]) ** 2).mean() ** 0.5
    )


def test_the_first_of_two_counts_and_a_window_waits_for_all_its_months(issues):
    again = issues[:6].assign(forecast_mm=9999.0)
    totals = [rows_of(origin, window=3) for origin in (250, 260, 268)]
    found = Verification.of(pd.concat([issues, again, *totals]), edited(NET, 0, 261, np.nan), 1)
    assert found.rows["forecast_mm"].max() < 9999 and set(found.main["window"]) == {1}
    windows = found.verified[found.verified["window"] == 3]
    expected = [*NET.values[250:253].sum(axis=0), *NET.values[260:263, 1:].sum(axis=0)]
    assert list(windows["observed"]) == pytest.approx(expected)


def test_it_says_when_there_are_too_few_and_when_the_champion_has_fallen_behind(issues):
    def verdict(rows, champion=1):
        return Verification.of(rows, NET, champion).verdict

    spoiled = issues.assign(forecast_mm=issues["climatology_mm"] * 2)
    assert "None of the 180 issued forecasts" in Verification.of(issues, EARLIER, 1).verdict
    assert "11 verified issues (66 forecasts)" in verdict(
        spoiled[:66]
    ) and "too few to judge by" in verdict(spoiled[:66])
    assert "is worse than climatology: its RMSE" in verdict(spoiled[:72])
    assert "is worse, and" in verdict(spoiled)
    assert (
        "is not clearly worse" in verdict(issues) and not Verification.of(issues, NET, 1).is_behind
    )
    assert "version 2, has 0 verified issues" in verdict(spoiled, champion=2)
    assert replace(Verification.of(spoiled, NET, 2), refit_of=(1,)).is_behind
    assert "are climatology's" in verdict(issues.assign(forecast_mm=issues["climatology_mm"]))


def test_a_correction_outlasts_a_newer_champion_that_has_the_old_value():
    corrected = read_newer(
        MODEL, MODEL.inputs, Newer([wide_table(edited(NET, 1, 238, 7.0))[236:242]])
    )
    assert corrected.corrected == {"s1": {"1999-11-01": NET.values[238, 1]}}
    retuned = replace(MODEL.inputs, network=edited(EARLIER, 0, 100, 3.0))
    newer_champion, older_champion = (
        retuned.after(corrected, is_newer).network.values for is_newer in (False, True)
    )
    assert (newer_champion[238, 1], newer_champion[100, 0], len(newer_champion)) == (7, 3, 242)
    assert (older_champion[238, 1], older_champion[100, 0]) == (7, NET.values[100, 0])


def test_a_networks_newer_data_may_lack_stations_and_have_others():
    rows = wide_table(NET)[240:242].rename(columns={"s0": "S0"}).assign(s1=[50, np.nan], new=1.0)
    forecast = Forecast(MODEL, read_newer(MODEL, MODEL.inputs, Newer([rows.drop(columns="s2")])))
    assert forecast.inputs.network.values[-1, 0] == NET.values[241, 0]
    assert [text.split(";")[0] for text in forecast.warnings] == [
        "1 station not in the model: 'new'",
        "'s1': no value for the last 1 month, after 2000-01",
        "'s2': no value for the last 2 months, after 1999-12",
    ]
    with pytest.raises(ValueError, match="none of the new data's stations"):
        read_newer(MODEL, MODEL.inputs, Newer([rows[["S0", "new"]].add_prefix("x")]))


def test_a_networks_verdict_is_on_geometric_means_as_its_gate_is(issues):
    found = Verification.of(issues, NET, 1)
    own, usual = (stats.gmean(found.by("station")[each]) for each in ("rmse", "climatology_rmse"))
    assert f"is {own:.1f} mm against climatology's {usual:.1f} mm (as geometric" in found.verdict
    assert (found.metrics["rmse"], found.climatology["rmse"]) == pytest.approx((own, usual))
    headlines = verification_document("m", found, NET).headlines
    assert [each[0] for each in headlines[:2]] == [f"{own:.1f} mm", f"{usual:.1f} mm"]


def test_totals_of_different_lengths_each_get_their_own_observation():
    rows = pd.concat([rows_of(240), rows_of(240, window=3), rows_of(241, window=2)])
    found = Verification.of(rows, NET, 1).rows.query("station == 's1'")
    rain = NET.values[:, 1]
    assert found["window"].tolist() == [1, 3, 2]
    assert found["observed"].tolist() == pytest.approx(
        [rain[240], rain[240:243].sum(), rain[241:243].sum()]
    )


def test_a_comparison_of_rows_counts_the_forecasts_of_each_station_and_lead(issues):
    rows = Verification.of(issues, NET, 1).verified
    assert Comparison.of_rows(rows, "issued", "forecast_mm", "climatology_mm", 2).forecasts == 29


def test_the_verdict_counts_issues_without_a_hindcast_and_one_gauge_has_no_geometric_mean(issues):
    rows = issues.query("station == 's0'").assign(hindcasts="cfs")
    plain = Verification.of(rows, NET, None).verdict
    assert "geometric" not in plain and "champion" not in plain and "hindcast" not in plain
    assert "geometric" in Verification.of(issues.query("station != 's0'"), NET, None).verdict
    rows.loc[rows.index[:4], "hindcasts"] = NO_HINDCAST
    said = Verification.of(rows, NET, None).verdict
    assert said == f"{plain} Made without a hindcast, and counted: 2 issues."


def test_an_event_has_its_chance_and_an_outcome_of_one_or_zero():
    rows = pd.DataFrame({"observed": [5, 15, 25, 5], "terciles": ["distinct"] * 3 + ["collapsed"]})
    chances = {f"{of}p_{side}": p for of, p in (("", 0.2), ("climatology_", 0.3)) for side in SIDES}
    rows = rows.assign(tercile_low_mm=10, tercile_high_mm=20, **chances)
    for of_climatology, chance in ((False, 0.2), (True, 0.3)):
        found = np.array([events(rows, of_climatology)[side] for side in SIDES])
        assert (found[:, 0] == chance).all() and (found[:, 1] == np.eye(3)).all()
