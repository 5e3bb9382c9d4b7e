"""The distributions' parts, against their definitions."""

import numpy as np
import pytest
from scipy import stats

from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.issuing.migrations import _unpinned
from precip_tune.evaluation.probabilities.climate import Climate, Pins, collapsed
from precip_tune.evaluation.probabilities.distribution import Departures, Distribution
from precip_tune.evaluation.probabilities.outlook import Outlook
from precip_tune.evaluation.probabilities.shrinkage import posterior_slope, shrinkage_weights
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.probabilistic import LEVELS
from tests.records import rain

RNG = np.random.default_rng(0)
SIGNAL, NOISE = RNG.normal(size=(2, 600))


def climate_of(values, period, window):
    """That of one station, without the stations' axis."""
    climate = Climate.of(Panel.of(History.of(values, period)), window)
    return Climate(**{name: each[0] for name, each in vars(climate).items()})


def median_unbiased(sample):
    """Hyndman and Fan's eighth definition, interpolated on normal scores, with normal tails."""
    scores = stats.norm.ppf(stats.mstats.plotting_positions(np.sort(sample), 1 / 3, 1 / 3))
    wanted = stats.norm.ppf(LEVELS)
    beyond = wanted - wanted.clip(scores[0], scores[-1])
    return np.interp(wanted, scores, np.sort(sample)) + beyond * sample.std(ddof=1)


@pytest.mark.parametrize(("count", "slope", "overlap"), [(3, 1, 1), (30, 0.8, 1), (200, 0.5, 3)])
def test_the_shrinkage_weight_is_the_posterior_mean_of_the_slope(count, slope, overlap):
    predicted, anomalies = 5 + SIGNAL[:count], slope * SIGNAL[:count] + NOISE[:count] - 2
    slopes = np.linspace(0, 1, 21)
    prior = np.r_[0.7, [0.3 / 20] * 20] * np.exp(-slopes * predicted.std() / anomalies.std() / 0.1)
    spreads = np.array([np.std(anomalies - each * predicted) for each in slopes])
    expected = np.average(slopes, weights=prior * spreads ** (-(count - 1) / overlap))
    assert posterior_slope(predicted, anomalies, overlap) == pytest.approx(expected)
    with_gap = Departures(
        np.r_[predicted, 0][:, None, None], np.r_[anomalies, np.nan][:, None, None]
    )
    assert shrinkage_weights(with_gap, Target(lead=overlap), False, 1) == pytest.approx([expected])


def test_the_shrinkage_weight_needs_evidence_and_grows_with_it():
    def weight(count, slope=1.0):
        return posterior_slope(SIGNAL[:count], slope * SIGNAL[:count] + 1.5 * NOISE[:count], 1)

    assert weight(2) == posterior_slope(SIGNAL, np.ones(600), 1) == 0
    assert weight(15) < 0.2 and weight(600) > 0.85
    assert weight(600, slope=0) < 0.01 and weight(600, slope=-1) < 0.01
    assert posterior_slope(SIGNAL, SIGNAL, 1) == pytest.approx(1)
    timid = Departures(SIGNAL[:, None, None] / 1.5, (SIGNAL + NOISE / 2)[:, None, None])
    assert shrinkage_weights(timid, Target(), False) == pytest.approx([1.5], abs=0.05)


@pytest.mark.parametrize(("period", "years", "window"), [(12, 10, 1), (4, 60, 2), (1, 3, 1)])
def test_a_climate_holds_each_seasons_moments_and_shape(period, years, window):
    values = rain(period * years + window - 1).values
    climate = climate_of(values, period, window)
    totals = np.convolve(values, np.ones(window), "valid").reshape(years, period)
    roots = np.sqrt(totals)
    variances = roots.var(axis=0, ddof=1)
    smooth = np.convolve(np.r_[variances[-1], variances, variances[0]], [0.3, 0.4, 0.3], "valid")
    scales = np.sqrt((smooth if period == 12 else variances) + 0.02 * variances.mean())
    standardised = (roots - roots.mean(axis=0)) / scales
    assert climate.scales == pytest.approx(scales)
    assert climate.gaps == pytest.approx(np.sqrt(totals.mean(axis=0)) - roots.mean(axis=0))
    assert climate.shapes[0] == pytest.approx(median_unbiased(standardised[:, 0]))
    assert climate.pooled_shape == pytest.approx(median_unbiased(standardised.ravel()))
    assert climate.edges == pytest.approx(np.quantile(totals, [1 / 3, 2 / 3], axis=0).T)
    assert (climate.odds == 1 / 3).all()


def test_collapsed_terciles_have_their_past_frequencies_as_odds():
    seasons = [[0, 0, 0, 0, 0, 0, 1, 2, 3, 4], [1, 2, 5, 5, 5, 5, 5, 7, 8, 9], [0, 0, *range(1, 9)]]
    climate = climate_of(np.transpose(seasons).ravel(), 3, 1)
    assert collapsed(climate.edges).tolist() == [True, True, False]
    assert climate.odds == pytest.approx(np.array([[0, 0.7, 0.3], [0.2, 0.5, 0.3], [1 / 3] * 3]))
    assert climate.dry_shares.tolist() == [0.6, 0, 0.2]
    wet = [np.sqrt(seasons[each]) for each in (1, 2)]
    pooled = [(r - r.mean()) / scale for r, scale in zip(wet, climate.scales[1:], strict=True)]
    assert climate.pooled_shape == pytest.approx(median_unbiased(np.concatenate(pooled)))


def test_with_gaps_in_almost_every_window_the_filled_record_gives_the_climate():
    history = History.of(rain(24, gaps=range(1, 24, 2)).values, 1)
    totals = np.convolve(history.filled, np.ones(2), "valid")
    assert climate_of(history.values, 1, 2).edges[0] == pytest.approx(
        np.quantile(totals, [1 / 3, 2 / 3])
    )


@pytest.mark.parametrize("target", [Target(), Target(window=2, lead=2)], ids=str)
def test_an_earlier_release_mixes_the_errors_of_the_shrunk_forecast_with_the_climates_shapes(
    target,
):
    values = rain(160).values
    values[[0, 4, 8, 12]] = 0.0
    panel, origins = Panel.of(History.of(values, 4)), np.arange(60, 160)
    observed = target.totals(panel.ahead(origins, target.steps))
    normals = np.full((100, 1, 1), 60.0 * target.window)
    past = Forecasts(60, np.nan_to_num(observed) / 2 + 20 * np.abs(NOISE[:100, None, None]))
    climates = Climate.of(panel, target.window)
    verified = Departures.of(climates, panel, target, past, normals)
    weights = shrinkage_weights(verified, target, False, 1)
    distribution = _unpinned(climates, np.array([160]), verified, weights)

    climate = climate_of(values, 4, target.window)
    seasons = panel.season(past.steps(target))[:, None]
    known, scales = ~np.isnan(observed), climate.scales[seasons]
    predicted = ((np.sqrt(past.values) - np.sqrt(normals)) / scales)[known]
    anomalies = ((np.sqrt(observed) - np.sqrt(normals) + climate.gaps[seasons]) / scales)[known]
    weight, count = posterior_slope(predicted, anomalies, target.steps), known.sum()
    errors = median_unbiased(anomalies - weight * predicted)
    unexplained = np.sqrt(max(1 - weight**2 * np.mean(predicted**2), 0.5))
    pooled = (count * errors + 20 * unexplained * climate.pooled_shape) / (count + 20)
    own, share = (
        climate.shapes[0] * pooled.std() / climate.pooled_shape.std(),
        climate.dry_shares[0],
    )
    shape = (0.75 - share) * pooled + (0.25 + share) * own
    offsets = climate.scales[0] * (shape + (shape - shape.mean()) * 3 / 160) - climate.gaps[0]
    limit = 3 * np.sqrt(np.mean(predicted**2)) * climate.scales[0]
    assert distribution.weights[0, :, 0] == pytest.approx([weight]) and weight > 0.5
    for forecast, departure in ((81.0, -1.0), (1e6, limit)):
        roots = np.where(share > LEVELS, 0, np.maximum(10 + weight * departure + offsets, 0))
        found = distribution.quantiles(
            np.array([[[forecast]]]), np.array([[[100.0]]]), np.array([[0]])
        )
        assert found[0, 0, 0] == pytest.approx(roots**2)


def test_an_outlook_names_the_quantiles_and_chances():
    columns = Outlook.of(100 * LEVELS[None, None], np.array([[[20.0, 70.0]]])).columns()
    assert columns.pop("terciles").item() == "distinct"
    expected = [2.5, 10, 50, 90, 97.5, 0.2, 0.5, 0.3, 20, 70]
    assert [column.item() for column in columns.values()] == pytest.approx(expected)


def test_pins_take_a_curves_terciles_onto_the_records_and_move_the_tails_whole():
    roots = 3 + 6 * LEVELS  # its terciles are 5 and 7
    moved = Pins.of(roots, np.array([4.0, 8.0]) ** 2).move(roots.copy())
    assert np.interp([1 / 3, 1 / 2, 2 / 3], LEVELS, moved) == pytest.approx([4, 6, 8])
    assert np.diff(moved[:12]) == pytest.approx(np.diff(roots[:12]))
    assert np.diff(moved[27:]) == pytest.approx(np.diff(roots[27:]))
    for edges in ([0.0, 9.0], [9.0, 9.0]):
        assert Pins.of(roots, np.array(edges)).move(roots.copy()) == pytest.approx(roots)


def test_in_a_desert_the_root_of_the_mean_is_far_above_the_mean_of_the_roots():
    climate = climate_of(np.array([0.0] * 9 + [1000]), 1, 1)
    assert climate.gaps == pytest.approx([10 - 1000**0.5 / 10])


@pytest.mark.parametrize(("count", "size"), [(0, 1), (1, 1), (30, 0.6), (30, 3)])
def test_a_distribution_is_narrowed_by_past_errors_and_rid_of_its_bias(count, size):
    climate = Climate.of(Panel.of(History.of(rain(160).values, 4)), 1)
    predicted, observed = size * SIGNAL[:count] + 0.4, SIGNAL[:count] + NOISE[:count] / 2
    past = Departures(np.r_[predicted, 0][:, None, None], np.r_[observed, np.nan][:, None, None])
    found = Distribution.fit(climate, past, np.array([0.8]))

    taken = 0.8 * predicted
    mean, variance = (taken.mean(), taken.var()) if count else (0, 0)
    errors = np.sum((observed - taken + mean) ** 2) + 20 * max(1 - variance, 0.5)
    width, widening = np.sqrt(errors / (np.sum(observed**2) + 20)), 1 + 4 / 40
    centres = climate.centres[0] - mean * count / (count + 20) * climate.scales[0] * widening
    assert found.offsets[0, 0] == pytest.approx(centres[:, None] + width * climate.curves[0])
    assert found.weights == pytest.approx(0.8 * widening)
    typical = np.sqrt(np.sum(predicted**2) / max(count, 1))
    assert found.limits[0, 0] == pytest.approx(3 * typical * climate.scales[0])


def test_a_gauges_outlook_of_an_earlier_format_keeps_each_origin_and_lead():
    scales = np.arange(1.0, 7).reshape(3, 1, 2, 1)
    outlook = Outlook.of(100 * LEVELS * scales, np.broadcast_to([20.0, 70.0], (3, 1, 2, 2)))
    stored = {name: each[:, 0].tolist() for name, each in outlook.columns().items()}
    np.testing.assert_equal(Outlook.from_json(stored, 1).table, outlook.table)


@pytest.mark.parametrize(("known", "edges"), [([1, 4, 7], [3, 5]), ([1, 4, np.nan], [10, 30])])
def test_a_season_with_under_three_totals_takes_those_of_all_seasons(known, edges):
    values = np.transpose([[*known, np.nan, np.nan], [10, 20, 30, 40, 50]]).ravel()
    assert climate_of(values, 2, 1).edges[0] == pytest.approx(edges)
