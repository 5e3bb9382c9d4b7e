"""A new dynamical forecast gives the clean outlook, or the forecast names what is wrong with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune import InputError
from precip_tune.data.hindcasts.read import load_hindcasts
from precip_tune.data.network.network import Network
from precip_tune.data.places import Place
from precip_tune.evaluation.hindcasts import aligned, issues_read, place_notes
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model_file import model_bytes, read_model
from precip_tune.evaluation.issuing.new_issues import _refuse_far_issue, with_new_issues
from tests.networks import OND, hindcast_of, network, network_of, shocks, with_hindcasts
from tests.records import issued

SIGNAL = shocks(36, 4, shared=0.7)
NET = network_of(SIGNAL, OND)
NEW = np.array([330.0, 390.0, 310.0, 370.0])


def table(values=NEW, issue="2016-09", target="2016-10/12", **columns):
    rows = {"issue": issue, "target": target, "member": 1, "station": NET.names, "value": values}
    return pd.DataFrame(rows | columns)


def by_month(values, **columns):
    return pd.concat(table(values, target=f"2016-{month}", **columns) for month in (10, 11, 12))


def past(**columns):
    years = enumerate(300 + 50 * SIGNAL, 1980)
    return pd.concat(table(row, f"{y}-09", f"{y}-10/12", **columns) for y, row in years)


def model_of(rows):
    problem = with_hindcasts(NET, load_hindcasts({"cfs": rows}))
    return read_model(model_bytes(issued(problem, "local_mean")))


@pytest.fixture(scope="module")
def model():
    return model_of(past())


@pytest.fixture(scope="module")
def labelled():
    return model_of(past(units="mm"))


def outlook(model, rows=None, **options):
    given = None if rows is None else {"source": rows, "name": "cfs", **options}
    newer = load_hindcasts(given, like=model.indices.hindcasts)
    forecast = Forecast(model, with_new_issues(model.inputs, newer))
    return pytest.approx(forecast.exact["forecast_mm"].tolist(), rel=1e-5), forecast.warnings


def assert_same(one, other):
    assert one[0].expected == other[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (table(NEW / 3), "another unit"),
        (table(NEW * 3), "another unit"),
        (table(NEW / 92), "another unit"),
        (table(NEW - 300), "another unit"),
        (table(NEW * [1, 10, 1, 1]), "another unit"),
        (table(NEW * [1, 1, -0.1, 1]), "anomalies or codes"),
        (table().rename(columns={"value": "sst"}), "it holds 'sst'"),
        (table(issue="2016-03"), "lead or season: it is the issue of 2016-03-01"),
        (table(issue="2016-10"), "those like the issue of 2015-09-01 for 2015-10 to 2015-12"),
        (table(target="2016-12/02"), "for 2016-12 to 2017-02"),
        (table(target="2016-10/11"), "lead or season"),
        (table(target="2017-01/03"), "lead or season"),
    ],
)
def test_a_forecast_unlike_the_calibrated_ones_is_left_out_with_the_cause(rows, cause):
    model = model_of(past().rename(columns={"value": "rain"}))
    found = outlook(model, rows)
    assert "is left out" in found[1][0] and cause in found[1][0]
    assert_same(found, outlook(model))


def test_a_clean_forecast_has_no_warning_and_moves_the_outlook(model):
    values, warnings = outlook(model, table())
    assert not warnings and min(np.divide(values.expected, outlook(model)[0].expected)) > 1.01


@pytest.mark.parametrize(
    "rows",
    [
        table(NEW / 92, units="mm/day"),
        table(NEW / 3, units="mm/month"),
        table(NEW / 25.4, units="inches"),
        by_month(NEW / 3, units="mm"),
        table(station=[name.upper() for name in NET.names]),
        pd.concat([past(), table(NEW * 0, issue="2016-08"), table()]),
    ],
)
def test_what_is_certain_is_converted_without_a_warning(labelled, rows):
    found = outlook(labelled, rows)
    assert_same(found, outlook(labelled, table()))
    assert not found[1]


def test_months_are_summed_or_averaged_as_the_hindcast_shows(model):
    summed, averaged = outlook(model, by_month(NEW / 3)), outlook(model, by_month(NEW))
    assert "multiplied by 3" in summed[1][0] and not averaged[1]
    assert_same(summed, outlook(model, table()))
    assert_same(averaged, summed)


def test_a_wrong_label_is_ignored_and_said(labelled):
    found = outlook(labelled, table(units="mm/day"))
    assert_same(found, outlook(labelled, table()))
    assert "its unit, mm/day, is ignored" in found[1][0]


def test_a_scale_converts_or_confirms(model):
    assert_same(outlook(model, table(NEW / 3), scale=3), outlook(model, table()))
    values, warnings = outlook(model, table(NEW / 3), scale=1)
    assert not warnings and max(np.divide(values.expected, outlook(model)[0].expected)) < 0.9


def test_a_record_year_is_used_with_a_warning(model):
    values, [warning] = outlook(model, table(NEW * 1.6))
    assert "is used, but check it" in warning
    assert min(np.divide(values.expected, outlook(model, table())[0].expected)) > 1


def test_temperatures_are_converted_by_their_units_and_otherwise_left_out():
    def sst(rows, offset=0.0, **unit):
        return rows.assign(value=rows["value"] / 100 - 3 + offset, **unit)

    model = model_of(sst(past(), units="degC"))
    assert outlook(model, sst(table(), 273.15, units="K"))[0].expected == pytest.approx(
        outlook(model, sst(table()))[0].expected, rel=1e-4
    )
    assert "another unit" in outlook(model, sst(table(), 273.15))[1][0]


def test_codes_are_said_and_a_station_without_a_value_counts_as_normal(model):
    coded = table(NEW * [1, 0, 1, 1] - [0, 999.9, 0, 0], member=2)
    found = outlook(model, pd.concat([table(), coded]))
    assert found[1] == ["in the new forecast of cfs, 1 value of -999.9 taken as missing"]
    assert_same(found, outlook(model, table()))
    values, warnings = outlook(model, coded)
    assert "no value at 's1'" in warnings[0]
    assert values.expected[1] == pytest.approx(outlook(model)[0].expected[1])
    with pytest.raises(InputError, match="it lacks 's3'"):
        outlook(model, table()[:3])


def test_a_mistyped_year_does_not_move_the_forecast_silently(model):
    def of_year(year, **options):
        return outlook(model, table(issue=f"{year}-09", target=f"{year}-10/12"), **options)

    with pytest.raises(InputError, match=r"2106-09-01 .* in the future"):
        of_year(2106)
    with pytest.raises(InputError, match=r"more than 5 years .* FILE::issued=2023-09"):
        of_year(2023)
    assert "from 2016-10, which follows the observations, to 2017-10" in of_year(2017)[1][0]
    assert "to 2023-10" in of_year(2023, issued="2023-09")[1][0]


def monthly(*leads):
    """A record to 1999-12, and every month's issues up to that of January 2000."""
    net = network(240, 1)
    first, *others = (hindcast_of(net, np.ones((241 + each, 1)), before=each) for each in leads)
    for each in others:
        first = first.updated(each)
    return (
        net,
        first.rows(first.days < first.days.max()),
        first.rows(first.days == first.days.max()),
    )


def test_last_months_issue_does_not_stand_in_for_this_months():
    net, earlier, newest = monthly(0, 1, 2)
    [record] = net.records
    assert issues_read(earlier, record, 3) == ""
    assert (aligned(earlier, record).rows[240] < 0).all()
    assert issues_read(earlier.updated(newest), record, 3) == "issued 2000-01-01, leads 0 to 2"


def test_an_issue_for_a_later_lead_leaves_the_origin_where_it_is():
    net, earlier, newest = monthly(1, 2)
    inputs = Inputs(net, Indices(hindcasts=(earlier,)))
    assert with_new_issues(inputs, [newest], lead=2).origin == pd.Timestamp("2000-01")
    assert with_new_issues(inputs, [newest]).origin == pd.Timestamp("2000-02")


def notes(rows, net=NET):
    return " ".join(with_hindcasts(net, load_hindcasts({"cfs": rows})).notes)


def test_stations_are_matched_whatever_their_case_and_the_absent_are_said():
    def cells(rows):
        around = with_hindcasts(NET, load_hindcasts(rows)).panel.surroundings
        return around.nearest(around.fields[0], 9).ravel().tolist()

    assert cells(past(station=["S0", "S1", "S2", "S3"])) == [0, 1, 2, 3]
    assert "no station" not in notes(past(station=["S0", "S1", "S2", "S3"]))
    assert "has no station named 's3'" in notes(past(station=["s0", "s1", "s2", "s9"]))


def test_a_distant_hindcast_and_its_codes_are_said_in_a_study_and_in_a_forecast():
    def placed(rows, south):
        rows = rows.assign(lat=-5 - south, lon=35 + rows["station"].str[1].astype(int))
        return rows.drop(columns="station").rename(columns={"value": "rain"})

    said = "has no cell near 's0', 's1', 's2', 's3': the nearest is 40 degrees (4,448 km) away"
    assert said in notes(placed(past(), 40)) and "no cell" not in notes(placed(past(), 1))
    assert said in outlook(model_of(placed(past(), 40)), placed(table(), 40))[1][0]
    unplaced = Network.single(replace(NET.records[0], place=None))
    assert "no cell" not in notes(placed(past(), 40), unplaced)
    coded = pd.concat([past(), table([9999.0] * 4, "1990-09", "1990-10/12", member=2)])
    assert "In the hindcast cfs, 4 values of 9999 taken as missing." in notes(coded)


def test_one_faulty_year_in_the_hindcast_does_not_hide_another_unit():
    rows = past()
    rows["value"] = (300 + (rows["value"] - 300) / 5) * ~rows["issue"].isin(["1990-09", "1991-09"])
    assert "is left out" in outlook(model_of(rows), table(NEW / 3))[1][0]


def test_an_issue_may_be_dated_next_month_but_no_later():
    month = pd.Timestamp.now().to_period("M")
    own = hindcast_of(NET, SIGNAL)

    def check(issue, known=month):
        days = np.array([issue.start_time.to_datetime64()], "datetime64[D]").astype(np.int64)
        new = replace(own.rows(np.array([0])), days=days)
        _refuse_far_issue(new, own, known.start_time, False)

    check(month + 1)
    check(month, known=month - 60)
    with pytest.raises(InputError, match="in the future"):
        check(month + 2)
    with pytest.raises(InputError, match="more than 5 years"):
        check(month, known=month - 61)


def test_a_station_is_far_outside_the_grid_or_five_degrees_from_its_nearest_cell():
    def is_far(cells, station):
        field = replace(hindcast_of(NET, SIGNAL), positions=np.array(cells, float))
        return bool(
            place_notes(field, Network.single(replace(NET.records[0], place=Place(*station))))
        )

    coarse, fine = ([(lat, lon) for lat in (0, step) for lon in (0, step)] for step in (20, 1))
    assert [is_far(coarse, (lat, 0)) for lat in (4.9, 5.1)] == [False, True]
    assert [is_far(fine, (lat, 0)) for lat in (1.2, 4)] == [False, True]


def test_a_name_need_not_match_between_one_series_and_one_gauge_or_if_there_is_none():
    def said(stations, net):
        positions = np.full((max(len(stations), 1), 2), np.nan)
        return place_notes(
            replace(hindcast_of(NET, SIGNAL), stations=stations, positions=positions), net
        )

    gauge = Network.single(NET.records[0])
    assert said(("x",), gauge) == said((), NET) == []
    assert said(("x", "y"), gauge) == [
        "the hindcast model has no station named 's0'; it has 'x', 'y'"
    ]
