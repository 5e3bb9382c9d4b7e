"""Traces, and the regions' outlooks that come from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

from precip_tune.data.network.regions import Region
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.region_block import _regional, _smooth_roots
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.issuing.traces import _year_ranks, member_ranks
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.target import Target
from precip_tune.metrics.probabilistic import LEVELS
from tests.networks import network, network_of, panel_of, shocks, with_values
from tests.records import issued

WEST, SEA = Region("West", shapely.box(34, -9, 36.5, 0)), Region("Sea", shapely.box(0, 0, 1, 1))


def forecast_of(net, *regions, **request):
    model = issued(make_problem(net), "climatology")
    return Forecast(model, model.inputs, replace(Request.of(**request), regions=regions))


def neighbours_correlation(by_year):
    return pd.DataFrame(by_year).corr().to_numpy()[np.triu_indices(by_year.shape[1], 1)].mean()


def test_traces_have_the_outlooks_quantiles_and_the_records_dependence():
    net = network(600, 8, memory=0.8, shared=0.7)
    forecast = forecast_of(net, horizon=2)
    members = forecast.traces()
    outlook = forecast.exact[["lower_80_mm", "median_mm", "upper_80_mm"]].to_numpy()
    assert (
        pytest.approx(outlook, rel=0.02)
        == np.quantile(members, [0.1, 0.5, 0.9], axis=2).reshape(3, -1).T
    )
    assert neighbours_correlation(members[:, 0].T) == pytest.approx(
        neighbours_correlation(net.values[::12]), abs=0.03
    )
    in_time = np.corrcoef(net.values[::12, 0], net.values[1::12, 0])[0, 1]
    assert np.corrcoef(members[0])[0, 1] == pytest.approx(in_time, abs=0.05) and in_time > 0.3


def test_gaps_and_dry_months_keep_the_dependence():
    net = network_of(4 * shocks(600, 8, shared=0.8) - 5.5)
    gappy = np.where(np.random.default_rng(0).random(net.values.shape) < 0.3, np.nan, net.values)
    assert 0.3 < np.mean(net.values[::12] == 0) < 0.6
    members = forecast_of(with_values(net, gappy)).traces()[:, 0]
    assert neighbours_correlation(members.T) == pytest.approx(
        neighbours_correlation(gappy[::12]), abs=0.07
    )


def test_a_region_is_the_mean_of_its_stations_and_an_empty_one_is_named():
    net = network(480, 8)
    forecast = forecast_of(net, WEST, SEA, window=3, horizon=2, above=400, drought=True)
    table, inside = forecast.whole(rounded=False), [0, 1, 4, 5]
    assert table["station"][table["region"]].tolist() == ["West", "West"]
    assert (
        forecast.warnings == ["left out, because no station lies there: Sea"]
        and not forecast.doubts
    )
    row, stations = table.iloc[-2], table.query("lead == 1").iloc[inside]
    assert row["forecast_mm"] == pytest.approx(stations["forecast_mm"].mean())
    totals = pd.Series(net.values[:, inside].mean(axis=1)).rolling(3).sum()[2::12]
    assert [row["tercile_low_mm"], row["tercile_high_mm"]] == pytest.approx(
        totals.quantile([1 / 3, 2 / 3]).tolist()
    )
    assert row[["p_below", "p_near", "p_above"]].tolist() == pytest.approx([1 / 3] * 3, abs=0.01)
    bounds = np.quantile(forecast.traces()[inside, 0].mean(axis=0), [0.1, 0.9])
    assert row[["lower_80_mm", "upper_80_mm"]].tolist() == pytest.approx(bounds, rel=0.03)
    assert row["upper_80_mm"] < stations["upper_80_mm"].mean()
    assert 0.05 < row["p_drought_3"] < 0.3 and 0 < row["p_above_400mm"] < 1


def test_a_regions_interval_covers_as_often_as_it_says():
    inside = []
    for seed in range(8):
        net = network(720, 8, seed=seed)
        earlier = replace(net, records=tuple(each.ending(net.dates[359]) for each in net.records))
        rows = forecast_of(earlier, WEST, horizon=12).region_table
        later = net.values[360:, [0, 1, 4, 5]].mean(axis=1).reshape(-1, 12)
        inside.append(
            (rows["lower_80_mm"].to_numpy() < later) & (later < rows["upper_80_mm"].to_numpy())
        )
    assert np.mean(inside) == pytest.approx(0.8, abs=0.04)


def test_every_station_and_region_has_its_own_quantiles_in_a_large_network():
    forecast = forecast_of(network(120, 260), WEST)
    medians = [np.median(forecast.quantiles_at(row).own) for row in range(261)]
    assert medians == pytest.approx(forecast.whole(rounded=False)["median_mm"].tolist())


@pytest.mark.parametrize(
    ("years", "members"), [(20, 100), (50, 100), (30, 120), (33, 132), (101, 101)]
)
def test_every_year_gives_as_many_members_as_it_takes_to_have_a_hundred(years, members):
    rain = network(12 * years, 2).values + np.arange(12 * years)[:, None] / 1e6
    ranks = member_ranks(panel_of(rain, 12), len(rain), Target())[0, 0]
    assert sorted(ranks) == list(range(members))
    assert list(ranks[:years] // (members // years) + 1) == list(stats.rankdata(rain[::12, 0]))


def test_a_regions_quantiles_are_local_lines_through_the_normal_scores_of_its_members():
    members = np.random.default_rng(0).gamma(2, 30, 120)
    members[:18] = 0
    scores, roots = stats.norm.ppf((np.arange(120) + 0.5) / 120), np.sqrt(np.sort(members))
    lines = [
        np.polyfit(scores - at, roots, 1, w=np.sqrt(stats.norm.pdf(scores, at, 0.5)))[1]
        for at in stats.norm.ppf(LEVELS)
    ]
    expected = np.where(LEVELS < 0.15, 0, lines)
    assert _smooth_roots(np.array([4 * members, members])) == pytest.approx(
        np.array([2 * expected, expected])
    )


def test_a_region_that_is_often_dry_has_no_rain_in_its_lowest_quantiles():
    net = network_of(4 * shocks(600, 8, shared=0.99) - 3)
    dry = np.mean(net.values[::12, [0, 1, 4, 5]].sum(axis=1) == 0)
    levels = forecast_of(net, WEST).quantiles_at(8).own.ravel()
    assert 0.1 < dry < 1 / 3
    assert not levels[dry - 0.05 > LEVELS].any() and levels[dry + 0.1 < LEVELS].all()


def test_a_regions_record_gives_a_missing_station_the_anomaly_of_the_others():
    fitted = panel_of(np.array([[10.0, 20, 30, 60]] * 4), 1)
    rows = [[14, 20, 30, 60], [14, 28, np.nan, np.nan], [14, *[np.nan] * 3]]
    found = _regional(panel_of(np.array(rows), 1), fitted, np.full((1, 4), 0.25))
    np.testing.assert_equal(found.values[:, 0], [31, 36, np.nan])
    a_third = _regional(panel_of(np.array(rows), 1), fitted, np.array([[1, 0, 1, 1]]) / 3)
    assert a_third.values[2, 0] == pytest.approx(100 / 3 + 4)


@pytest.mark.parametrize("shared", [0.3, 0.8])
def test_a_gap_follows_the_neighbours_as_closely_as_the_stations_own_values_do(shared):
    totals = shocks(3000, 6, shared=shared)
    neighbourhood = Neighbourhood.of(panel_of((10 + totals) ** 2, 1))
    others, totals[::3, 0] = totals[:, 1:].mean(axis=1), np.nan
    ranks = _year_ranks(totals, neighbourhood, np.random.default_rng(1))[0]
    guessed, known = (stats.spearmanr(ranks[at::3], others[at::3])[0] for at in (0, 1))
    assert guessed == pytest.approx(known, abs=0.06)
