"""A forecast's NetCDF and CPT files, as other programs read them."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

from precip_tune import InputError
from precip_tune.data.formats.cpt import cpt_fields
from precip_tune.data.formats.decoding import inspect_text
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.probabilities.outlook import CHANCES
from tests.networks import seasonal_set
from tests.records import issued
from tests.report.forecasts import cells, forecast_of, gauges, write_forecast

pytestmark = pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
NAMES = ["Zomba", "Dam #2", "東京", "007"]
REGULAR = {
    "gauge": lambda: gauges(["Zomba"]).records[0],
    "stations": lambda: gauges(NAMES, [35, 36, 34, 33]),
    "stations without places": lambda: gauges(NAMES),
    "grid": lambda: cells([280, 281, 282]),
    "date line": lambda: cells([179, -180, -179], dims=("Y", "X")),
    "greenwich": lambda: cells([0, 1, 359], latitudes=[5, 7, 6]),
}
CURVED = {
    "curved": lambda: cells([30, 31, 32], curved=True, dims=("y", "x")),
    "curved along lat and lon": lambda: cells([30, 31, 32], curved=True),
}
REQUESTS = {
    "one lead": {},
    "leads": {"horizon": 3, "above": [2.5, 100], "below": 50, "drought": True},
    "window": {"window": 3, "lead": 2},
}


@cache
def fitted(kind):
    return forecast_of((REGULAR | CURVED)[kind]())


def made(kind, asked):
    return replace(fitted(kind), request=Request.of(**REQUESTS[asked]))


def assert_compliant(path):
    """With no `standard_name_vocabulary` in a file, the checker uses its own table, offline."""
    with xr.open_dataset(path) as written:
        assert "standard_name_vocabulary" not in written.attrs
    CheckSuite.load_all_available_checkers()
    assert ComplianceChecker.run_checker(str(path), ["cf:1.8"], 2, "strict") == (True, False)


def at_station(values, record, grid):
    """Of a regular grid, by its degrees and not by its row and column."""
    if grid.is_curved:
        return values[(..., *record.place.cell)]
    north, east = (values[name].to_numpy() for name in values.dims[-2:])
    is_column = (east - record.place.longitude) % 360 == 0
    return values[..., north.tolist().index(record.place.latitude), is_column.argmax()]


@pytest.mark.parametrize(
    ("kind", "asked"),
    [
        *zip(REGULAR, ["one lead", "leads", "window", "leads", "window", "one lead"], strict=True),
        *zip(CURVED, ["leads", "one lead"], strict=True),
    ],
)
def test_netcdf_passes_the_cf_checker_and_holds_the_table(kind, asked, tmp_path):
    forecast = made(kind, asked)
    assert_compliant(path := write_forecast(forecast, tmp_path / "out.nc", "rain version 1"))
    written, network = xr.load_dataset(path), forecast.inputs.network
    assert written["issued"] == np.datetime64("1992-01-01")
    for record in network.records:
        rows = forecast.table[forecast.table["station"] == record.name]
        for name in rows.select_dtypes(float).columns.difference(["latitude", "longitude"]):
            values = written[name.replace(".", "_")]
            if network.grid:
                own = at_station(values, record, network.grid)
            else:
                own = values.sel(station=record.name)
            np.testing.assert_array_equal(own, rows[name])
    assert written["forecast_mm"].dims[0] == "time"
    assert written["time_bounds"][-1, 1] == rows["end_date"].iloc[-1] + pd.Timedelta(days=1)


def our_reader(path):
    [dataset] = cpt_fields(inspect_text(path, None))
    days = dataset["T_bounds"].to_numpy().astype("datetime64[D]")
    return dataset["prcp"].assign_coords(Ti=("T", days[:, 0]), Tf=("T", days[:, 1] - 1))


def cpt_io(path):
    """It is not on PyPI. To run these, install the folder cpt-io of iri-pycpt/pycpt with pip."""
    return pytest.importorskip("cptio").open_cptdataset(path)["prcp"]


@pytest.mark.parametrize("read", [our_reader, cpt_io])
@pytest.mark.parametrize("asked", REQUESTS)
@pytest.mark.parametrize("kind", REGULAR)
def test_cpt_holds_each_leads_chances(kind, asked, read, tmp_path):
    forecast = made(kind, asked)
    chances = read(write_forecast(forecast, tmp_path / "out.tsv", "")).transpose("T", "C", ...)
    network = forecast.inputs.network
    for at, record in enumerate(network.records):
        rows = forecast.table[forecast.table["station"] == record.name]
        own = at_station(chances, record, network.grid) if network.grid else chances[..., at]
        np.testing.assert_allclose(own, 100 * rows[list(CHANCES)], atol=0.051)
    for ours, theirs in (("date", "Ti"), ("end_date", "Tf")):
        assert list(pd.DatetimeIndex(chances[theirs].to_numpy())) == list(rows[ours])
    assert chances.count() == 3 * len(forecast.table)
    days = chances["S"].to_numpy() if "S" in chances.coords else [chances.attrs["issued"]]
    assert set(pd.to_datetime(days)) == {pd.Timestamp("1992-01-01")}
    if network.grid:  # as CPT requires
        assert (np.diff(chances["X"]) == 1).all() and (np.diff(chances["Y"]) == -1).all()
    elif len(network) > 1:
        assert chances["station"].to_numpy().tolist() == ["Zomba", "Dam__2", "東京", "007"]


@pytest.mark.parametrize(("kind", "blocks"), [("stations", 3), ("grid", 9)])
def test_several_leads_keep_the_two_rules_of_cpt_io(kind, blocks, tmp_path):
    """It wants another S for each T, and one block of stations for each category."""
    text = write_forecast(made(kind, "leads"), tmp_path / "out.tsv", "").read_text("utf-8")
    tags = re.findall("cpt:field=.*", text)
    assert len(tags) == blocks and not any("cpt:S=" in each for each in tags)


def test_cpt_cannot_hold_a_curved_grid(tmp_path):
    with pytest.raises(InputError, match="cannot hold a curved grid; write NetCDF"):
        write_forecast(fitted("curved"), tmp_path / "out.tsv", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("has_hindcast", "month", "day"),
    [(True, None, "2016-09-01"), (False, 7, "2016-07-01"), (False, None, "2016-10-01")],
)
def test_one_season_a_year_is_dated_by_its_month_of_issue(has_hindcast, month, day, tmp_path):
    net, hindcasts = seasonal_set(stations=3)
    indices = Indices(hindcasts=tuple(hindcasts[:has_hindcast]), issue_month=month)
    model = issued(make_problem(net, test=12, indices=indices), "climatology")
    forecast = Forecast(model, model.inputs)
    path = write_forecast(forecast, tmp_path / "out.nc", "rain version 1")
    [date] = (
        xr.load_dataset(path)
        .reset_coords()
        .filter_by_attrs(standard_name="forecast_reference_time")
        .values()
    )
    assert date == np.datetime64(day)
    text = write_forecast(forecast, tmp_path / "out.tsv", "").read_text()
    assert re.findall(r"cpt:S=([^,\n]*)", text) == [f"{day}T00:00"] * 4
    assert set(forecast.table["issued"]) == {pd.Timestamp("2016-10-01")}


def test_the_month_of_issue_may_lie_in_the_year_before(tmp_path):
    forecast = fitted("gauge")
    inputs = replace(forecast.inputs, indices=Indices(issue_month=11))
    path = write_forecast(replace(forecast, inputs=inputs), tmp_path / "out.tsv", "")
    assert "cpt:S=1991-11-01T00:00" in path.read_text()
