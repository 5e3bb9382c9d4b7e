"""Which stations a pooled study takes, when they join, and what they earn together."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.core.errors import FitError
from precip_tune.data.read import BadStation
from precip_tune.evaluation.backtesting.backtest import typical_first
from precip_tune.evaluation.backtesting.false_wins import doubt_of_win
from precip_tune.evaluation.backtesting.fitting import Job, fit_jobs, network_forecasts
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.split import Split
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.neighbourhood import Neighbourhood, Seasons, _leaders
from precip_tune.evaluation.probabilities.distribution import Departures
from precip_tune.evaluation.probabilities.shrinkage import posterior_slope, shrinkage_weights
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.networks import cut, edited, network, panel_of
from tests.records import forecasts_before, forecasts_on

NET = network(stations=5)  # with a test of 48, the folds begin at 96, 128 and 160


def problem_of(net, target=None):
    return make_problem(net, target, 48)


def test_a_station_joins_after_three_years_half_of_them_known():
    net = edited(cut(cut(NET, 0, 92), 1, 93), 2, slice(5, 101), np.nan)
    problem = problem_of(net)
    assert problem.ready.tolist() == [128, 129, 114, 36, 36]
    assert problem.validation.folds == ((96, 128), (128, 160), (160, 192))
    assert problem.validation.joining.tolist() == [128, 160, 128, 96, 96]
    assert problem.test.joining.tolist() == [128, 160, 128, 96, 96]
    assert np.isnan(problem.validation.observed).sum(axis=(0, 2)).tolist() == [32, 64, 32, 0, 0]


def test_the_split_and_the_shape_are_those_of_a_typical_station():
    assert [typical_first(np.array(each)) for each in ([9, 0, 5], [0, 7, 9, 3])] == [5, 3]
    problem = problem_of(cut(cut(cut(NET, 0, 24), 1, 24), 2, 30))
    assert problem.split == Split((108, 136, 164), 192, 240)
    shape = problem.validation.shape
    assert (shape.length, shape.longest, shape.stations) == (84, 168, 5)
    assert (problem.network.subject, network(stations=1).subject) == ("5 stations", "1 station")


@pytest.mark.parametrize(("start", "kept"), [(156, True), (157, False)])
def test_a_station_must_be_ready_by_the_test_period(start, kept):
    assert ("s0" in problem_of(cut(NET, 0, start)).network.names) == kept


@pytest.mark.parametrize(("known", "counts"), [(3, True), (2, False)])
def test_three_totals_are_needed_to_be_tested_and_to_validate(known, counts):
    tested = problem_of(edited(NET, 0, slice(192 + known, None), np.nan))
    assert ("s0" in tested.network.names) == counts
    validated = problem_of(edited(NET, 1, slice(96, 192 - known), np.nan)).validation
    assert validated.counted.tolist() == [True, counts, True, True, True]
    assert counts or validated.order[-1] == 1


def test_faults_before_the_test_period_take_away_a_stations_say_unless_most_have_one():
    def counted(*steps):
        net = cut(network(stations=4), 0, 20)
        for column, step in enumerate(steps):
            net = edited(net, column, step - 240, 90_000.0)
        return problem_of(net).validation.counted.tolist()

    assert counted(192, 191) == [True, False, True, True]
    assert counted(191, 50) == [False, False, True, True]
    assert counted(50, 50, 50) == [True] * 4


def test_a_network_whose_stations_are_all_too_young_to_validate_is_refused():
    net = network(stations=2)
    net = edited(edited(net, 0, slice(96, 191), np.nan), 1, slice(98, 192), np.nan)
    with pytest.raises(InputError, match=r"no station of basin .* in 1988-01 to 1995-12"):
        _ = problem_of(net).validation


def test_the_notes_give_ten_reasons_and_the_stations_without_a_place():
    def notes(left_out=0, unplaced=0):
        bad = tuple(BadStation(f"x{at}", "dry") for at in range(left_out))
        records = [
            replace(each, place=None) if at < unplaced else each
            for at, each in enumerate(NET.records)
        ]
        return problem_of(replace(NET, records=tuple(records), left_out=bad)).notes

    assert notes(10)[9:] == ["Left out x9: dry"]
    assert notes(11)[10:] == ["1 more station left out; the report has the reasons."]
    assert notes(23)[10].startswith("13 more stations")
    assert notes(unplaced=1) == ["Not on the maps, for lack of coordinates: 's0'."]
    assert notes(unplaced=5) == notes() == []


@pytest.mark.parametrize(("stations", "sizes"), [(15, [15]), (16, [8, 16]), (63, [8, 63])])
def test_a_rung_has_at_most_half_of_the_stations(stations, sizes):
    rungs = make_problem(network(72, stations)).validation.rungs
    assert [each.stations for _, each in rungs] == sizes


def test_without_coordinates_the_first_stations_span_the_patterns_of_the_rain():
    groups = [network(stations=4, seed=seed, shared=0.95).records for seed in (1, 2)]
    records = (
        replace(each, name=f"s{at}", place=None) for at, each in enumerate(groups[0] + groups[1])
    )
    order = problem_of(replace(NET, records=tuple(records))).validation.order
    assert [sorted(pair) for pair in (order // 4).reshape(4, 2).tolist()] == [[0, 1]] * 4


def test_a_stations_errors_are_scaled_by_climatologys_own():
    backtest = problem_of(edited(NET, 1, slice(200, 220), np.nan), Target(2)).test
    errors = backtest.climatology.values - backtest.observed
    assert backtest.scales[:, 0] == pytest.approx(np.sqrt(np.nanmean(errors**2, axis=(0, 2))))


def test_each_station_gets_its_own_rows_from_when_it_joined():
    backtest = problem_of(cut(NET, 0, 92)).test
    past = forecasts_before(backtest, "persistence")
    record = forecasts_on(backtest, "persistence").after(past)
    expected = NET.values[95:239].copy()
    expected[: 128 - 96, 0] = np.nan
    assert record.start == 96
    np.testing.assert_equal(record.values[:, :, 0], expected)


@pytest.mark.parametrize(("failing", "fails"), [(2, False), (3, True)])
def test_a_model_may_fail_at_up_to_half_of_the_stations(failing, fails):
    backtest = problem_of(network(stations=4)).test
    job = Job(backtest, parse_model("persistence"))
    [fits] = fit_jobs([job])
    fits.by_step[:, :failing] = np.nan
    fits.failures.update({f"s{at}": f"cause {at}" for at in range(failing)})
    if fails:
        with pytest.raises(FitError, match="cause 0"):
            network_forecasts(job, fits)
    else:
        values = network_forecasts(job, fits).values
        assert values[:, 1].tolist() == backtest.climatology.values[:, 1].tolist()
        assert values[:, 2, 0].tolist() == backtest.panel.values[191:-1, 2].tolist()


@pytest.mark.parametrize(
    ("skills", "doubted", "rest"),
    [
        ([0.19, 0.0], ["a"], "+0.0%"),
        ([0.2, 0.06], ["a"], "+6.0%"),
        ([0.2, 0.07], ["a"], None),
        ([0.2, -0.5], ["a"], None),
        ([0.19, 0.0], [], None),
    ],
)
def test_a_networks_win_is_doubted_if_half_goes_with_the_doubted_stations(skills, doubted, rest):
    doubt = doubt_of_win(pd.Series(skills, ["a", "b"]), dict.fromkeys(doubted, "its own"))
    assert doubt.endswith(f"the skill is {rest}.") if rest else doubt == ""


def test_the_only_scored_stations_doubt_is_the_networks():
    assert doubt_of_win(pd.Series([0.2, np.nan], ["a", "b"]), {"a": "its own"}) == "its own"


def test_seasons_hold_each_stations_moments_from_any_phase():
    values = np.random.default_rng(0).gamma(2.0, 1 + np.arange(41)[:, None] % 4, (41, 2))
    values[5, 0], values[:, 1] = np.nan, 0.0
    seasons = Seasons.of(panel_of(values, 4, 3))
    by_season = pd.Series(values[:, 0]).groupby((np.arange(41) + 3) % 4)
    scales = np.sqrt(by_season.var(ddof=0) + 0.02 * by_season.var(ddof=0).mean()).to_numpy()
    assert seasons.means[:, 0] == pytest.approx(by_season.mean())
    assert seasons.scales == pytest.approx(np.c_[scales, np.ones(4)])
    assert seasons.scales_ahead(np.array([2]), 3)[0, 0] == pytest.approx(scales[1:])
    given = np.array([[seasons.means[3, 0] + scales[3], -9], [seasons.means[0, 0], 9]])
    assert seasons.anomalies(given) == pytest.approx(np.array([[1, -3.5], [0, 3.5]]))


def test_the_neighbours_slopes_are_regressions_on_their_recent_anomalies():
    values = edited(network(120, 3, memory=0.8), 0, 50, np.nan).values
    around = Neighbourhood.fit(panel_of(values, 12), 2)
    anomalies, weights = around.seasons.anomalies(values), np.zeros((3, 3))
    np.put_along_axis(weights, around.places, around.weights, axis=1)
    filled = np.nan_to_num(anomalies)
    own, theirs = (
        pd.DataFrame(np.r_[np.zeros((1, 3)), each]).ewm(alpha=0.5, adjust=False).mean()[1:-1].values
        for each in (filled, filled @ weights.T / (~np.isnan(anomalies) @ weights.T))
    )

    def slope(x, y):
        known = ~np.isnan(y)
        return np.linalg.lstsq(x[known][:, None], y[known])[0].item()

    news = theirs - slope(own, theirs) * own
    assert around.own_share == pytest.approx(slope(own, theirs))
    assert around.slopes == pytest.approx(
        [slope(news, anomalies[1:]), slope(news[:-1], anomalies[2:])]
    )


@pytest.mark.parametrize("target", [Target(), Target(window=2, lead=3)], ids=str)
def test_copies_of_a_station_earn_what_it_earns_alone(target):
    rng = np.random.default_rng(0)
    observed = rng.uniform(-5, 5, 30)
    predicted = 0.2 * (observed + rng.normal(0, 3, 30))

    def weight(copies, count=30):
        tiled = (np.tile(each[:count, None, None], (copies, 1)) for each in (predicted, observed))
        return shrinkage_weights(Departures(*tiled), target, False, steepest=1)

    for copies in (1, 3):
        overlap = target.steps * (1 + (copies - 1) * 30 / 28)
        expected = posterior_slope(np.tile(predicted, copies), np.tile(observed, copies), overlap)
        assert weight(copies) == pytest.approx([expected])
    assert weight(3) == pytest.approx(weight(1), rel=0.1)
    assert weight(3, count=2) == 0 < weight(3, count=3)


def test_a_young_station_does_not_cost_the_others_their_earlier_forecasts():
    past = forecasts_before(problem_of(cut(NET, 0, 110)).test, "persistence")
    assert past.start == 96
    assert np.isnan(past.values).sum(axis=(0, 2)).tolist() == [64, 0, 0, 0, 0]


def test_three_faulty_stations_are_described_and_the_others_are_named():
    net = NET
    for column in range(5):
        net = edited(net, column, 100, 50_000.0)
    notes = problem_of(net).notes
    assert [note[:4] for note in notes[:3]] == ["'s0'", "'s1'", "'s2'"]
    assert notes[3].startswith("2 more stations may have a fault ('s3', 's4')")


@pytest.mark.parametrize("refit", [0, -1, 1.5])
def test_refits_come_after_a_whole_number_of_steps(refit):
    with pytest.raises(InputError, match="--refit must be a whole number of 1 or more"):
        make_problem(NET, refit=refit)


def test_a_late_station_is_refused_a_model_by_the_length_of_its_own_record():
    deep = parse_model({"kind": "regression", "learner": "linear", "lags": [60]})
    whole = problem_of(NET).test
    fewest = next(n for n in range(192) if not deep.refusal(replace(whole.shape, length=n)))
    for first, failed in ((192 - fewest, []), (193 - fewest, ["s0"])):
        [fits] = fit_jobs([Job(problem_of(cut(NET, 0, first)).test, deep)])
        assert list(fits.failures) == failed
    assert fits.failures["s0"] == deep.refusal(replace(whole.shape, length=fewest - 1))


def test_forecasts_until_an_origin_are_those_before_it():
    forecasts = Forecasts(10, np.zeros((5, 1, 1)))
    assert [len(forecasts.until(at).values) for at in (8, 9, 10, 11, 20)] == [0, 0, 0, 1, 5]


@pytest.mark.parametrize(("evidence", "is_led"), [(6.5, False), (7.5, True)])
def test_a_leader_must_explain_more_than_luck_does_among_the_stations(evidence, is_led):
    count, rng = 200, np.random.default_rng(0)
    signal, noise, *known = np.linalg.qr(rng.normal(size=(count, 5)))[0].T
    share = 2 * (np.log(2) + evidence) / count
    led = np.r_[0, share**0.5 * signal + (1 - share) ** 0.5 * noise]
    averages, means = (
        np.r_[each, 0 * each[:1]][:, None] for each in (np.transpose(known[:2]), known[2])
    )
    anomalies = np.c_[led, np.r_[signal, 0]]
    leaders, slopes = _leaders(anomalies, averages.repeat(2, 1), means.repeat(2, 1), 1)
    assert leaders[0] == is_led and slopes[2, 0, 0] == pytest.approx(is_led * share**0.5)


def test_a_networks_details_are_the_medians_of_its_stations():
    def details(net):
        [fits] = fit_jobs([Job(problem_of(net).test, parse_model("sarima"), len(net))])
        return fits.describe(net.names)[0]

    alone = pd.DataFrame(details(replace(NET, records=(each,))) for each in NET.records)
    assert alone.nunique().max() == 5 and details(NET) == pytest.approx(alone.median().to_dict())
