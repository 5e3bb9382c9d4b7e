"""The bulletin and the files that go with it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from precip_tune import InputError
from precip_tune.core.errors import UnusedOptionWarning
from precip_tune.report.bulletin import bulletin
from precip_tune.report.chart import Chart
from precip_tune.report.document import Publisher, Table
from precip_tune.report.products import Products
from tests.report.forecasts import cells, forecast_of, service_forecast
from tests.report.studies import HOSTILE
from tests.report.test_forecast_files import assert_compliant


@pytest.fixture(scope="module")
def made():
    return service_forecast()


def test_the_bulletin_has_every_part_and_its_words_agree_with_the_tables(made):
    forecast, earlier = made
    document = bulletin(forecast, "rain version 1", Publisher(), earlier, "s2")
    named = {
        (type(each), each.name): each for each in document.blocks() if not isinstance(each, str)
    }
    assert [name for kind, name in named if kind is Chart] == [
        "outlook-1", "outlook-2", "regions", "p_above_400mm", "distribution", "skill",
        "last-forecast", "last-observed",
    ]  # fmt: skip
    assert document.title.startswith("Rainfall outlook for Apr to Jun 2010")
    first = forecast.table.query("lead == 1")
    wetter = np.sum((first["p_above"] > 0.3634) & (first["p_above"] > first["p_near"]))
    assert wetter and f"more rain than usual is favoured at {wetter} of the 8" in document.verdict
    assert "at s2," in named[Chart, "distribution"].title
    assert "no station lies there: Sea" in named[Table, "regions"].caption
    last = named[Table, "last-issue"].frame
    assert last["observed"].tolist() == pytest.approx(
        forecast.inputs.network.values[-3:].sum(axis=0)
    )
    issued = earlier.rows.query("lead == 1").reset_index()
    is_below = last["observed"] < issued["tercile_low_mm"]
    assert (last["observed_tercile"] == "Below normal").tolist() == is_below.tolist()


def test_one_command_writes_every_file_and_names_stay_text(made, tmp_path):
    (forecast, earlier), logo = made, tmp_path / "logo.svg"
    logo.write_text('<svg xmlns="http://www.w3.org/2000/svg"><script>alert(2)</script></svg>')
    outputs = [tmp_path / f"outlook.{suffix}" for suffix in ("html", "csv", "nc")]
    products = Products(outputs, tmp_path / "traces.csv", None, None, HOSTILE[0], logo, "<b>Mine")
    page, table, dataset, traces = products.write(forecast, "rain", lambda: earlier)
    html = page.read_text(encoding="utf-8")
    assert "alert(2)" not in html and HOSTILE[0] not in html and "&lt;b&gt;Mine" in html
    assert all(url.startswith(("data:", "#")) for url in re.findall('(?:src|href)="(.*?)"', html))
    assert not re.search(r">[+-]?(nan|inf|None)\b", html)
    rows = pd.read_csv(table).query("region")
    assert rows["station"].unique().tolist() == [HOSTILE[0], "'=1+1"]
    assert_compliant(dataset)
    with xr.open_dataset(dataset) as read:
        assert read["region_p_below"].T.to_numpy().ravel().tolist() == rows["p_below"].tolist()
    members = pd.read_csv(traces)
    assert list(members)[:4] == ["member", "station", "date", "precip_mm"]
    medians = members.groupby(["station", "date"])["precip_mm"].median()
    assert medians.to_numpy() == pytest.approx(forecast.table["median_mm"], rel=0.01)


def test_a_grids_traces_are_written_on_its_grid(tmp_path):
    forecast = forecast_of(cells([30, 31, 32]), horizon=2)
    [path] = Products(traces=tmp_path / "traces.nc").write(forecast, "rain", lambda: None)
    with xr.open_dataset(path) as read:
        cell = read["precip_mm"].sel(lat=-17, lon=32).transpose("time", "member")
        assert cell.to_numpy() == pytest.approx(forecast.traces()[-1], abs=0.006)


def test_a_lone_gauge_has_a_bulletin_without_maps():
    forecast = forecast_of(cells([30, 31]).records[0], horizon=2, drought=True)
    document = bulletin(forecast, "rain", Publisher(), None, None)
    assert [each.name for each in document.blocks() if isinstance(each, Chart)] == ["distribution"]
    assert "The record is short, so the normal is uncertain." in document.blocks()


def test_bad_products_are_refused_and_nothing_is_written(made, tmp_path):
    (tmp_path / "logo.png").write_text("no image")
    for options, cause in (
        ({"outputs": ["a.pdf"]}, ".html for the bulletin"),
        ({"traces": "a.tsv"}, "end it in .csv or .nc"),
        ({"outputs": ["a.csv"], "traces": "a.csv"}, "named twice"),
        ({"outputs": ["a.html"], "logo": tmp_path / "logo.png"}, "PNG, JPEG or SVG"),
    ):
        with pytest.raises(InputError, match=cause):
            Products(**options)
    with pytest.warns(UnusedOptionWarning, match="--service has no effect"):
        Products(["a.csv"], service="Ours")
    products = Products([tmp_path / "a.csv", tmp_path / "a.html"])
    with pytest.raises(InputError, match="unknown station or region 'nowhere'"):
        replace(products, focus="nowhere").write(made[0], "rain", lambda: None)
    assert not (tmp_path / "a.csv").exists()
