"""Each layout of a hindcast gives the same issues, targets and ensemble means."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError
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
        (TABLE.replace("4.5", "wet"), "'wet' in 'value' is no number"),
        (TABLE.replace("1991-09-05", "autumn"), "cannot read the date 'autumn'"),
        (TABLE.replace("1991-09-05", "1992-09"), "end before their issue"),
        ("issue,target,a,b\n1990-09,1990-10,1,2\n", "FILE::column=NAME"),
        ("issue,target,value\n", "no forecast"),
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
