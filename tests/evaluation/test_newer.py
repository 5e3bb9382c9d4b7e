"""Newer observations for a promoted model, from tables and from requests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.data.calendar import ANNUAL
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import BadStation
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.newer import Newer, read_newer
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.issuing.served import PARAMETERS, answer, example_request
from tests.networks import edited, network
from tests.records import (
    issued,
    noise_index,
    rain,
)

POOLED = issued(make_problem(network(120, 3)), "climatology")
RECORD = rain(120)  # to 1960-02
INDEX = noise_index(RECORD).series["enso"][:120]
READER = {"kind": "regression", "learner": "linear", "lags": [1], "index_lags": [1]}
SINGLE = issued(make_problem(RECORD, indices=Indices.of([INDEX])), READER)


def read(model, inputs=None, first="1990-01-01", **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "date", pd.date_range(first, periods=len(table), freq="MS"))
    return read_newer(model, inputs or model.inputs, Newer([table], ReadOptions(period="monthly")))


def test_stations_are_matched_loosely_and_strangers_named():
    model = replace(POOLED, network=replace(POOLED.network, left_out=(BadStation("old", "dry"),)))
    inputs = read(model, S0=[85.0, 96.0], s1=[np.nan] * 2, old=[1.0, 2.0], far=[3.0, 4.0])
    np.testing.assert_equal(inputs.network.values[-1], [96, np.nan, np.nan])
    assert inputs.remarks == {"": ["1 station not in the model: 'far'"]}
    with pytest.raises(InputError, match=r"none of the new data's stations \('far', 'near'\)"):
        read(POOLED, far=[1.0, 2.0], near=[1.0, 2.0])


def test_an_unreadable_station_is_remarked_on_unless_none_is_left():
    good, bad = [85.0, 96.0], [-3.0, 6.0]
    inputs = read(POOLED, s0=good, s1=bad, far=bad)
    assert inputs.remarks.keys() == {"s1", ""}
    assert inputs.remarks["s1"][0].startswith("its new data were not read: ")
    assert inputs.remarks[""][0].startswith("not read: ")
    with pytest.raises(InputError, match="none of the 2 stations"):
        read(POOLED, s0=bad, s1=bad)


def test_values_that_are_blank_or_of_another_gauge_are_remarked_on():
    blank = read(SINGLE, first="1960-03-01", precip_mm=[np.nan, np.nan])
    assert "every new value is blank" in blank.remarks[""][0]
    doubled = read(SINGLE, first="1959-03-01", precip_mm=2 * RECORD.values[-12:])
    assert "differ from those that the model was fitted on" in doubled.remarks["synthetic"][0]
    assert read(SINGLE, first="1959-03-01", precip_mm=RECORD.values[-12:]).remarks == {}


def test_after_an_issue_an_older_file_is_a_correction():
    with pytest.raises(InputError, match=r"ends in 1959-04, but .* up to 1960-02"):
        read(SINGLE, first="1959-03-01", precip_mm=[1.0, 2.0])
    gone_on = read(SINGLE, first="1960-03-01", precip_mm=[5.0, 6.0])
    inputs = read(SINGLE, gone_on, first="1959-03-01", precip_mm=[1.0, 2.0])
    assert inputs.network.values[[108, 109, 121], 0].tolist() == [1, 2, 6]


def test_a_predictor_from_the_rains_own_file_is_read_from_the_newer_file():
    inputs = replace(SINGLE.inputs, indices=replace(SINGLE.inputs.indices, columns={"enso": "soi"}))
    table = {"precip_mm": [5.0, 6.0], "soi": [0.25, 0.5]}
    series = read(SINGLE, inputs, "1960-03-01", **table).indices.series["enso"]
    assert series.tolist() == [*INDEX, 0.25, 0.5]
    assert read(SINGLE, inputs, "1960-03-01", precip_mm=[5.0]).indices.series["enso"].equals(INDEX)


def ask(rows, model=SINGLE, **params):
    return answer(model, model.inputs, rows, PARAMETERS | params)


def test_a_requests_unset_parameters_and_blank_rows_change_nothing():
    for rows in ([], [{"date": "1960-03-01", "precip_mm": None}]):
        assert (ask(rows).request, len(ask(rows).inputs.network.dates)) == (Request(), 120)
    given = {"window": 1, "lead": 1, "above": 0.0, "below": 1.0, "drought": True}
    assert ask([], **given).request == Request.of(**given)
    assert ask([], horizon=1).request == Request.of(horizon=1)


@pytest.mark.parametrize("column", ["precip_mm", "rain"])
def test_a_request_brings_rain_and_indices_on_the_dates_as_written(column):
    rows = {"date": "1960-03-01T00:00:00.000+03:00", column: 7.0, "enso": 0.5}
    inputs = ask(rows).inputs
    assert (inputs.network.values[120, 0], inputs.indices.series["enso"]["1960-03-01"]) == (7, 0.5)


def test_a_requests_lone_row_is_a_whole_step_of_the_model():
    yearly = issued(make_problem(rain(40, ANNUAL)), "climatology")
    rows = [{"date": f"{yearly.inputs.origin:%F}", "precip_mm": 90.0}]
    assert ask(rows, yearly).inputs.network.values[40:, 0].tolist() == [90]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (pd.DataFrame([["1960-03", "1960-04"]], columns=["date"] * 2), "two .* headed 'date'"),
        (5, "as rows of date and precip_mm"),
        ({"date": ["1960-03-01", "March", "April"], "precip_mm": [1, 2, 3]}, "the date 'March'"),
        ([{"date": "1960-03-01", "precip_mm": [1]}], "'precip_mm' holds lists"),
        ([{"date": "1960-03-01", "precip_mm": {"a": 1}}], "'precip_mm' holds lists"),
        (pd.DataFrame({"precip_mm": np.zeros(500_001)}), "500,001 values, over .* 500,000"),
    ],
)
def test_a_bad_request_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        ask(rows)


def test_the_example_request_is_the_newest_rows_of_the_most_current_station():
    net = network(120, 3)
    net = edited(edited(edited(net, 0, slice(-3, None), np.nan), 1, -1, np.nan), 1, -2, 0.0)
    net = edited(net, 2, slice(-2, None), np.nan)
    young = replace(net.records[1], values=net.records[1].values[30:], start=net.dates[30])
    model = replace(POOLED, network=replace(net, records=(net.records[0], young, net.records[2])))
    rows = example_request(model)
    assert rows["date"].tolist() == ["1989-09-01", "1989-10-01", "1989-11-01"]
    assert set(rows["station"]) == {"s1"} and "station" not in example_request(SINGLE)


def test_a_networks_warnings_are_grouped_and_the_rarest_cut():
    def warnings(count):
        inputs = POOLED.inputs.remarking("for all")
        for at in range(count - 1):
            inputs = inputs.remarking(f"rare {at}", "s0")
        inputs = inputs.remarking("common", "s1").remarking("common", "s2")
        return Forecast(POOLED, inputs).doubts

    assert warnings(2) == ["for all", "'s1', 's2': common", "'s0': rare 0"]
    assert warnings(13)[13:] == ["'s0': rare 11"]
    assert warnings(14)[12:] == ["'s0': rare 10", "2 more are in the table's column `warnings`"]


def test_data_that_only_replace_earlier_values_are_doubted():
    def remarks(count):
        newer = [RECORD.values[-1] + 1, 60][:count]
        return read(SINGLE, first="1960-02-01", precip_mm=newer).remarks.get("", [])

    assert remarks(1) == [
        "the new data have no new month, and replace earlier values; check their dates"
    ]
    assert remarks(2) == []
