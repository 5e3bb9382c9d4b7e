"""Each layout of a hindcast gives the same issues, targets and ensemble means."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.hindcasts.read import load_hindcasts

# Two issues of September, two members, three months ahead, two by two cells.
VALUES = np.arange(48, dtype=float).reshape(2, 2, 3, 2, 2) % 11 + 1
MEANS = VALUES.mean(axis=1).reshape(6, 4)
ISSUES = pd.to_datetime(["1990-09-01", "1991-09-01"])
MONTHS = ["1990-09", "1990-10", "1990-11", "1991-09", "1991-10", "1991-11"]
PLACES = {"latitude": ("latitude", [5.0, 6.0]), "longitude": ("longitude", [30.0, 31.0])}


def read(source, tmp_path):
    if isinstance(source, xr.Dataset):
        source.to_netcdf(source := tmp_path / "model.nc")
    [found] = load_hindcasts(source)
    return found


def spans(found):
    firsts, days = found.firsts.astype("M8[M]").astype(str), found.days.astype("M8[D]").astype(str)
    return list(firsts), set(found.lengths), sorted(set(days))


def iri(leads=(0.5, 1.5, 2.5), width=1.0):
    coords = {
        "S": ("S", [368.0, 380.0], {"units": "months since 1960-01-01", "calendar": "360"}),
        "L": ("L", list(leads), {"units": "months", "pointwidth": width}),
        "Y": ("Y", [5.0, 6.0], {"units": "degree_north"}),
        "X": ("X", [30.0, 31.0], {"units": "degree_east"}),
    }
    return xr.Dataset({"prec": (("S", "M", "L", "Y", "X"), VALUES[:, :, : len(leads)])}, coords)


def copernicus():
    dims = ("forecast_reference_time", "number", "forecastMonth", *PLACES)
    coords = {"forecast_reference_time": ISSUES, "forecastMonth": [1, 2, 3], **PLACES}
    return xr.Dataset({"tprate": (dims, VALUES), "t2m": (dims, VALUES + 280)}, coords)


def cfgrib():
    coords = {"time": ISSUES, "step": ("step", [30, 61, 91], {"units": "days"}), **PLACES}
    return xr.Dataset({"tprate": (("time", "number", "step", *PLACES), VALUES)}, coords)


@pytest.mark.parametrize("layout", [iri, copernicus, cfgrib])
def test_monthly_layouts(layout, tmp_path):
    found = read(layout(), tmp_path)
    assert spans(found) == (MONTHS, {1}, ["1990-09-01", "1991-09-01"])
    np.testing.assert_array_equal(found.values, MEANS)
    assert found.positions.tolist() == [[5, 30], [5, 31], [6, 30], [6, 31]]


def test_iris_lead_is_the_middle_of_a_season(tmp_path):
    assert spans(read(iri([2.5], 3.0), tmp_path))[:2] == (["1990-10", "1991-10"], {3})


def test_running_daily_totals_become_whole_months(tmp_path):
    days = pd.date_range("1990-09-02", "1990-11-10")
    amounts = np.where(days <= "1990-10-01", 2.0, 5.0)
    totals = np.cumsum(amounts)[:, None, None, None] * np.ones((1, 2, 2, 2))
    found = read(
        xr.Dataset({"tp": (("time", "number", *PLACES), totals)}, {"time": days, **PLACES}),
        tmp_path,
    )
    assert spans(found) == (["1990-09", "1990-10"], {1}, ["1990-09-01"])
    assert found.values[:, 0].tolist() == [2, 5]


def test_cpt_with_its_times_of_issue(tmp_path):
    blocks = [
        f"cpt:field=prec, cpt:S={year}-11-01T00:00, cpt:T={year}-12/{year + 1}-02, cpt:nrow=1, "
        f"cpt:ncol=2, cpt:row=Y, cpt:col=X, cpt:missing=-999\n\t30\t31\n5\t{year - 1980}\t-999\n"
        for year in (1990, 1991)
    ]
    (path := tmp_path / "m.tsv").write_text(
        "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\ncpt:nfields=1\n" + "".join(blocks)
    )
    found = read(path, tmp_path)
    assert spans(found) == (["1990-12", "1991-12"], {3}, ["1990-11-01", "1991-11-01"])
    assert (found.values.tolist(), found.positions.tolist()) == ([[10], [11]], [[5, 30]])


TABLE = "issue,target,member,value\n1990-09,1990-10/12,1,3\n1990-09,1990-10/12,2,4.5\n"
TABLE += "1991-09-05,1991-10/12,1,7\n"


@pytest.mark.parametrize(
    "text", [TABLE, TABLE.replace(",", ";").replace(".", ",").upper().replace("\n", "\r\n")]
)
def test_a_table_of_issue_target_member_and_value(text, tmp_path):
    (path := tmp_path / "m.csv").write_bytes(text.encode("utf-8-sig"))
    found = read(path, tmp_path)
    assert spans(found) == (["1990-10", "1991-10"], {3}, ["1990-09-01", "1991-09-05"])
    assert found.values.ravel().tolist() == [3.75, 7]
    assert list(found.known_months.astype("M8[M]").astype(str)) == ["1990-09", "1991-10"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,rain\n1990-01,3\n", "needs the columns issue, target"),
        (TABLE.replace(",2,", ",1,"), "same issue, target and member"),
        (TABLE.replace("4.5", "wet"), "'wet' in 'value' is not a number"),
        (TABLE.replace("1991-09-05", "autumn"), "cannot read the date 'autumn'"),
        (TABLE.replace("1991-09-05", "1992-09"), "end before their issue"),
        ("issue,target,a,b\n1990-09,1990-10,1,2\n", "FILE::column=NAME"),
        ("issue,target,value\n", "no forecast"),
        ("issue,issue,target,value\n1990-08,1990-09,1990-10,1\n", "two .* headed 'issue'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(text, cause, tmp_path):
    (path := tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(path, tmp_path)


def test_files_of_one_name_are_one_models_issues_and_may_not_repeat_them():
    first, second = (iri().isel(S=[at]) for at in (0, 1))
    [joined] = load_hindcasts([{"source": each, "name": "m"} for each in (first, second)])
    np.testing.assert_array_equal(joined.values, MEANS)
    with pytest.raises(InputError, match="FILE::name=NAME"):
        load_hindcasts([first, first])


@pytest.mark.parametrize(
    "above", ["sep=;\n", "SEAS5, the catchment's mean\n\n", "# issue;target\n"]
)
def test_rows_above_a_tables_headings_are_passed_over(above, tmp_path):
    rows = "issue;target;member;value\n2001-05;2001-06/09;1;800,5\n2001-05;2001-06/09;2;inf\n"
    (tmp_path / "model.csv").write_text(above + rows)
    [read] = load_hindcasts(tmp_path / "model.csv")
    assert (read.values.tolist(), read.lengths.tolist()) == ([[800.5]], [4])


def members(*values, **columns):
    rows = {"issue": "1990-09", "target": "1990-10/12", "member": range(len(values))}
    return pd.DataFrame(rows | {"value": values} | columns)


@pytest.mark.parametrize("code", [9999, -999.9, -99, 999.9, -32767, 1e20])
def test_a_members_missing_code_is_removed_and_said(code):
    dataset = iri().copy(deep=True).astype(np.float32)
    dataset["prec"][0, 0, 0, 0, 0] = code
    for source, mean in ((members(200, code, 400), 300), (dataset, VALUES[0, 1, 0, 0, 0])):
        [found] = load_hindcasts(source)
        assert found.values[0, 0] == mean
        assert found.remarks == (f"1 value of {code:g} taken as missing",)


@pytest.mark.parametrize("values", [(999, 801), (-99, -121)])
def test_a_value_that_looks_like_a_code_is_kept_among_others_of_its_size(values):
    [found] = load_hindcasts(members(*values))
    assert (found.values.item(), found.remarks) == (np.mean(values), ())


def test_a_mask_of_codes_needs_no_remark():
    dataset = iri()
    [found] = load_hindcasts(dataset.where(dataset["X"] == 30, -999))
    assert (len(found.positions), found.remarks) == (2, ())


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": ["-4", "-4.0"], "lon": ["-40", "320"]},
        {"station": ["São José", "SAO JOSE"]},
        {"issue": ["1990-09", "1990-09-01"], "target": ["1990-10/12", "1990-10/1990-12"]},
    ],
)
def test_two_spellings_are_one_place_or_date(columns):
    assert load_hindcasts(members(1, 3, **columns))[0].values.tolist() == [[2]]


def test_ids_that_differ_by_zeros_side_by_side_are_two_stations():
    [found] = load_hindcasts(members(1, 3, station=["042", "42"], member=1))
    assert (found.stations, found.values.tolist()) == (("042", "42"), [[1, 3]])


def test_files_in_different_units_are_converted_to_that_of_the_first():
    later = members(2, issue="1991-09", target="1991-10/12", units="mm/day")
    [found] = load_hindcasts([members(100).rename(columns={"value": "rain_mm"}), later])
    assert found.values.ravel().tolist() == [100, 2 * 92] and "converted" in found.remarks[0]
    with pytest.raises(InputError, match="'mm', 'in'"):
        load_hindcasts(members(1, 2, units=["mm", "in"]))


def test_a_stored_hindcast_remembers_how_it_was_read_and_a_new_one_is_read_so():
    dataset = copernicus()
    dataset["t2m"].attrs["units"] = "K"
    [own] = load_hindcasts({"source": dataset, "column": "t2m"})
    stored = json.loads(json.dumps(own.to_json()))
    own = Hindcast.from_json(stored)
    assert (own.unit, own.options) == ("K", {"column": "t2m"})
    released = Hindcast.from_json({k: stored[k] for k in list(stored)[:8]})
    for like in (own, released):
        np.testing.assert_array_equal(load_hindcasts(dataset, [like])[0].values, MEANS + 280)
    np.testing.assert_array_equal(load_hindcasts(dataset)[0].values, MEANS)


def test_a_rounding_error_just_under_zero_degrees_is_the_same_grid(tmp_path):
    exact = read(iri().assign_coords(Y=iri().Y.copy(data=[0.0, 1.0])), tmp_path)
    rounded = read(iri().assign_coords(Y=iri().Y.copy(data=[-1e-9, 1.0])), tmp_path)
    assert rounded.cells_like(exact) is not None
