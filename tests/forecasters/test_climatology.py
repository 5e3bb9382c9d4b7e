from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune.core.errors import FitError
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.history import History
from precip_tune.forecasters.transformed import Transformed
from tests.networks import panel_of


def rainfall(length=200, period=12):
    rng = np.random.default_rng(0)
    values = rng.gamma(2, 20 + 15 * np.sin(2 * np.pi * np.arange(length) / period))
    values[rng.choice(length, 12, replace=False)] = np.nan
    return values


def forecast(part, history, origins, horizon=1):
    return part.fit(history, horizon, 0).forecast(history, np.array(origins))


@pytest.mark.parametrize(("period", "phase"), [(12, 0), (12, 7), (3, 2), (1, 0)])
@pytest.mark.parametrize("half_life", [None, 4.0])
def test_it_is_the_weighted_mean_of_the_earlier_values_of_the_season(period, phase, half_life):
    values = rainfall(period=period)
    origins = [50, 51, 133, 200]
    found = forecast(
        Climatology(half_life=half_life), History.of(values, period, phase), origins, 14
    )
    for row, origin in enumerate(origins):
        for lead in range(14):
            past = pd.Series(values[(origin + lead) % period : origin : period])
            mean = past.ewm(halflife=half_life).mean().iloc[-1] if half_life else past.mean()
            assert found[row, lead] == pytest.approx(mean)


@pytest.mark.parametrize("harmonics", [0, 1, 3, 6])
def test_harmonics_are_the_least_squares_curve_through_the_means(harmonics):
    history = History.of(rainfall(), 12)
    means = forecast(Climatology(), history, [200], 12)[0]
    angles = 2 * np.pi * np.outer(np.arange(12), np.arange(harmonics + 1)) / 12
    design = np.hstack([np.cos(angles), np.sin(angles)])
    curve = design @ np.linalg.lstsq(design, means, rcond=1e-9)[0]
    shrunk = forecast(Climatology(harmonics=harmonics, shrinkage=0.3), history, [200], 12)[0]
    assert shrunk == pytest.approx(0.7 * means + 0.3 * curve)


def test_a_season_never_observed_takes_the_overall_mean():
    values = rainfall()
    values[::12] = np.nan
    found = forecast(Climatology(), History.of(values, 12), [3, 120])
    assert np.isnan(found[0, 0])
    assert found[1, 0] == pytest.approx(np.nanmean(values[:120]))


def test_it_gives_the_reference_scores_of_the_real_records(shared_data):
    for station, rmse in pd.read_csv(
        shared_data / "peer-rmse.csv", index_col=0
    ).climatology.items():
        values = pd.read_csv(shared_data / "panel" / f"{station}.csv").precip_mm.to_numpy()[-720:]
        origins = np.arange(len(values) - 120, len(values))
        errors = forecast(Climatology(), History.of(values, 12), origins)[:, 0] - values[origins]
        assert np.sqrt(np.nanmean(errors**2)) == pytest.approx(rmse, abs=1e-3), station


def test_auto_smooths_a_flat_cycle_and_keeps_a_sharp_one():
    rng = np.random.default_rng(1)
    monsoon = np.array([0, 0, 0, 1, 5, 300, 400, 250, 20, 1, 0, 0.0])
    for truth, most in ((np.full(12, 80.0), 0.5), (monsoon, 1.1)):
        errors = np.zeros(2)
        for _ in range(20):
            history = History.of(np.tile(truth, 30) * rng.gamma(4, 0.25, 360), 12)
            parts = Climatology(harmonics="auto"), Climatology()
            found = np.array([forecast(part, history, [360], 12)[0] for part in parts])
            errors += ((found - truth) ** 2).sum(axis=1)
        assert errors[0] < most * errors[1]
    assert np.abs(found[0, [0, 1, 11]]).max() < 0.1


def test_one_harmonic_is_named_in_the_singular():
    labels = [Climatology(harmonics=each).label(12) for each in (1, 2)]
    assert labels == ["climatology(1 harmonic)", "climatology(2 harmonics)"]


def test_stations_that_are_smoothed_together_get_the_transforms_that_they_get_alone():
    values = np.column_stack([rainfall(), 3 * rainfall()[::-1], np.full(200, np.nan)])
    values[:29, 1] = np.nan
    panel = replace(panel_of(values, 12, phase=5), firsts=np.array([0, 29, 0]))
    part = Transformed(transform="smooth_anomalies", model="persistence")
    *fits, failure = part.fit_stations(panel, 1, 0)
    assert isinstance(failure, FitError)
    for column, fit in enumerate(fits):
        [own], [alone] = fit.transforms, part.fit(panel.station(column), 1, 0).transforms
        np.testing.assert_allclose([own.levels, own.scales], [alone.levels, alone.scales])
