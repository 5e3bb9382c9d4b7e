"""What each predictor adds, the similar years, and an observed field as a predictor."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError
from precip_tune.api.forecast import Model
from precip_tune.api.problems import Framing
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.hindcasts import is_rain
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.new_issues import with_new_issues
from precip_tune.evaluation.issuing.reasons import _neutral_panels
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.networks import OND, START, network_of, seasonal_set, shocks, with_hindcasts
from tests.records import issued

MONTHS = pd.date_range(START, periods=492, freq="MS")
SIGNAL, NOISE = np.random.default_rng(3).standard_normal((2, len(MONTHS)))
SIGNAL[478] = 2.0
# Each month's rain follows the signal of two months before, which is the newest that is published.
NET = network_of(np.r_[0, 0, SIGNAL[:478]][:, None] + shocks(480, 4) / 2)
PCR = parse_model({"kind": "pcr", "cells": 0})


def sea(rows=3, columns=4):
    pattern = np.linspace(-1, 1, rows * columns).reshape(rows, columns)
    noise = np.random.default_rng(0).standard_normal((len(MONTHS), rows, columns))
    coords = {
        "time": MONTHS,
        "lat": np.linspace(-9, 9, rows),
        "lon": np.linspace(150, 200, columns),
    }
    values = 25 + SIGNAL[:, None, None] * pattern + noise / 5
    return xr.Dataset({"sst": (("time", "lat", "lon"), values, {"units": "degC"})}, coords)


def explained(model):
    return Forecast(model, model.inputs, Request.of(explain=True))


def test_an_index_adds_its_coefficient_times_its_anomaly_and_sets_the_similar_years():
    index = {"enso": pd.Series(SIGNAL, MONTHS), "noise": pd.Series(NOISE, MONTHS)}
    line = {"kind": "regression", "learner": "linear", "lags": [], "index_lags": [1]}
    forecast = explained(issued(Framing.of(index=index).problem(NET), line))
    slope = np.polyfit(SIGNAL[:478], NET.values[2:, 0], 1)[0]
    row = forecast.exact.iloc[0]
    assert row["from_enso_mm"] == pytest.approx(slope * (2 - SIGNAL[:479].mean()), rel=0.02)
    assert abs(row["from_noise_mm"]) < 0.1 * row["from_enso_mm"]
    years, _ = forecast.similar_years
    highest = 1981 + np.argsort(-SIGNAL[10:478:12])
    assert set(years.index.year[:3]) <= set(highest[:6]) and years.mean() > 1.2
    januaries = NET.values[::12].sum(axis=1)
    assert years.iloc[0] == pytest.approx(januaries[years.index.year[0] - 1980] / januaries.mean())


@pytest.mark.parametrize("target", [Target(), Target(window=2, lead=2)], ids=str)
def test_without_a_predictor_the_similar_years_have_the_nearest_rain_of_three_months(target):
    net = network_of(shocks(245, 1))
    years, compared = explained(issued(make_problem(net, target), "climatology")).similar_years
    rain, origins = net.values[:, 0], np.arange(5, 245, 12)
    distances = [abs(rain[at - 3 : at].sum() - rain[-3:].sum()) for at in origins]
    firsts, nearest = origins + target.lead - 1, np.argsort(distances)[:5]
    totals = np.array([rain[at : at + target.window].sum() for at in firsts])
    assert compared == ["the rain of the last months"]
    assert years.index.tolist() == net.dates[firsts[nearest]].tolist()
    assert years.tolist() == pytest.approx(totals[nearest] / totals.mean())


def test_the_dynamical_models_effects_add_up_to_the_anomaly():
    table = explained(issued(with_hindcasts(*seasonal_set()), "pcr")).exact
    assert (table["from_good_mm"] + table["from_poor_mm"]).to_numpy() == pytest.approx(
        table["anomaly_mm"], abs=0.05
    )
    assert len(table["similar_years"][0].split()) == 5


@pytest.mark.parametrize("shape", [(3, 4), (40, 50)], ids=["coarse", "fine"])
def test_a_gridded_index_is_a_field_that_is_read_only_once_it_is_published(shape):
    def skill(**options):
        problem = Framing.of(index={"sst": sea(*shape)}, **options).problem(NET)
        assert problem.panel.surroundings.fields[0].values.shape[1] <= 1500
        return evaluate_on_test(problem, PCR).metrics["skill"]

    assert skill() > 0.2 and skill(index_delay=2) < 0.02


def test_a_model_reads_a_fields_newer_months_and_says_when_it_lacks_one(tmp_path):
    sea().isel(time=slice(478)).to_netcdf(path := tmp_path / "sst.nc")
    fitted = read_model(model_bytes(issued(Framing.of(index=path).problem(NET), PCR)))
    model, newer = Model("m", 1, "", fitted), sea().isel(time=slice(476, 480))
    with pytest.warns(UserWarning, match="the field sst lacks the month"):
        assert model.forecast()["p_above"].to_numpy() == pytest.approx(1 / 3, abs=0.01)
    table = model.forecast(index={"sst": newer})
    assert table["p_above"].min() > 0.6 and table["hindcasts"][0] == "sst observed in 2019-11"
    with pytest.warns(UserWarning) as said:
        model.forecast(index={"sst": (newer + 273).drop_attrs()})
    assert "the new field sst is left out" in str(said[0].message)
    with pytest.raises(InputError, match="option of a gridded index"):
        Framing.of(index=f"{path}::lead=2")


@pytest.mark.parametrize(("issue_month", "read"), [(None, "1990-08"), (7, "1990-05")])
def test_for_one_season_a_year_the_field_is_read_in_the_month_of_issue(issue_month, read):
    framing = Framing.of(index={"sst": sea()}, issue_month=issue_month)
    problem = framing.problem(network_of(shocks(36, 4), OND))
    again = replace(problem, indices=problem.indices.for_record(problem.record))
    [field] = again.panel.surroundings.fields
    assert field.values[field.rows[10, 0]] == pytest.approx(
        sea()["sst"].sel(time=read).to_numpy().ravel()
    )


def test_for_one_season_a_year_the_recent_rain_finds_no_similar_years():
    model = issued(make_problem(network_of(shocks(36, 1), OND)), "climatology")
    years, compared = explained(model).similar_years
    assert years.empty and compared == []


def test_a_field_is_described_by_its_span_and_delay_and_is_not_taken_as_a_hindcast():
    problem = Framing.of(index={"sst": sea()}).problem(NET)
    assert problem.notes[0] == (
        "The field sst is known for 478 of the 480 months, from 1980-03 to 2019-12. A month counts "
        "as published 1 month after its end."
    )
    [field] = problem.indices.hindcasts
    assert not is_rain(replace(field, variable="precip"))
    with pytest.raises(InputError, match="reads sst as a field; give it with --index"):
        with_new_issues(Inputs(NET, problem.indices), [replace(field, options={})], is_dated=True)


@pytest.mark.parametrize("length", [473, 478])
def test_a_field_at_its_mean_has_the_mean_of_the_same_month_in_earlier_years(length):
    net = replace(NET, records=tuple(each.ending(MONTHS[length - 1]) for each in NET.records))
    [(_, panel)] = _neutral_panels(Framing.of(index={"sst": sea()}).problem(net).panel)
    [field], earlier = panel.surroundings.fields, sea()["sst"][(length - 2) % 12 : length - 2 : 12]
    assert field.values[field.rows[-1, 0]] == pytest.approx(earlier.mean("time").data.ravel(), 1e-5)


def test_a_fields_month_is_read_at_one_origin_and_is_not_given_as_a_hindcast():
    problem = Framing.of(index={"sst": sea().drop_isel(time=100)}).problem(NET)
    is_unknown = problem.panel.surroundings.fields[0].rows[:, 0] < 0
    assert np.flatnonzero(is_unknown).tolist() == [0, 1, 102]
    [field] = problem.indices.hindcasts
    inputs = Inputs(NET, replace(problem.indices, hindcasts=(replace(field, options={}),)))
    with pytest.raises(InputError, match="reads sst as a hindcast; give it with --hindcast"):
        with_new_issues(inputs, [field])
