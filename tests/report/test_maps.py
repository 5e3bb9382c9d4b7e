"""What a network's maps and their caption say, read back from the drawn figure."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyproj
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.probabilities.outlook import CHANCES, CLIMATOLOGY_CHANCES
from precip_tune.report.drawing import coasts
from precip_tune.report.drawing.maps import Map
from precip_tune.report.longitudes import unbroken
from precip_tune.report.outlook_maps import map_chart, outlook_maps
from precip_tune.report.sections.stations import stations_section
from tests.networks import edited, network
from tests.records import issued
from tests.report.forecasts import cells, gauges


def drawn(draw, rows):
    axes = Figure().subplots()
    draw(axes, rows, "")
    return axes, [to_hex(each) for each in axes.collections[-1].get_facecolors()]


def test_a_tercile_is_coloured_only_where_it_is_likelier_than_by_climatology():
    rows = pd.DataFrame(
        [
            [0.47, 0.30, 0.23, 0.45, 0.30, 0.25, "distinct"],
            [0.47, 0.30, 0.23, 0.43, 0.30, 0.27, "distinct"],
            [0.10, 0.25, 0.65, 0.33, 0.34, 0.33, "distinct"],
            [0.00, 0.90, 0.10, 0.00, 0.90, 0.10, "collapsed"],
        ],
        columns=[*CHANCES, *CLIMATOLOGY_CHANCES, "terciles"],
    )
    axes, colours = drawn(Map.of(network(stations=4)).terciles, rows)
    assert colours == ["#ffffff", "#bf812d", "#003c30", "#fbd9ec"]
    [key] = axes.figure.legends
    assert [to_hex(each.get_facecolor()) for each in key.get_patches()] == ["#ffffff", "#fbd9ec"]


def test_an_anomaly_has_its_colour_whatever_the_others_are():
    anomalies = Map.of(network(stations=2)).anomalies
    calm, wild = (drawn(anomalies, pd.DataFrame({"anomaly_mm": [7.0, x]}))[1] for x in (-3, 300))
    assert calm[0] == wild[0]
    assert len({*calm, *wild}) == 3


@pytest.mark.parametrize(("stations", "named"), [(4, 4), (16, 0)])
def test_a_few_gauges_are_numbered_with_a_key(stations, named):
    net = network(stations=stations)
    axes, _ = drawn(Map.of(net).anomalies, pd.DataFrame({"anomaly_mm": np.ones(stations)}))
    numbered = {text.get_text(): text.get_position()[::-1] for text in axes.texts}
    key = map_chart("", "", "", [None], Map.of(net)).caption
    assert len(numbered) == named == key.count("\u00a0")
    for at, record in enumerate(net.records[:named], 1):
        assert numbered[str(at)] == pytest.approx(net.positions[at - 1])
        assert f" {at}\u00a0{record.name}" in key


def test_many_gauges_have_their_names_state_borders_and_a_true_scale():
    places = np.random.default_rng(0).uniform((-7.5, -41), (-3, -38), (80, 2))
    region, axes = Map(places, titles=[f"GAUGE {at}" for at in range(80)]), Figure().subplots()
    region.chances(axes, pd.DataFrame({"p_above_9mm": np.ones(80)}), "p_above_9mm", "")
    axes.figure.draw_without_rendering()
    boxes = [text.get_window_extent().padded(-1) for text in axes.texts]
    assert len(boxes) > 25 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert [text.get_text() for text in axes.figure.legends[0].get_texts()] == ["State"]
    [scale] = axes.artists
    degrees = scale.size_bar.get_children()[0].get_width()
    metres = pyproj.Geod(ellps="WGS84").inv(-40, -5.25, -40 + degrees, -5.25)[2]
    assert scale.txt_label.get_text() == f"{metres / 1000:.0f} km"


def test_late_stations_and_warnings_for_all_are_told():
    model = issued(make_problem(network(stations=3)), "climatology")
    assert "missing" not in outlook_maps(Forecast(model, model.inputs), "").caption
    late = replace(model.inputs, network=edited(model.network, 1, -1, np.nan))
    forecast = Forecast(model, late.remarking("the index is old"))
    assert "The newest value is missing at 1 station (s1)." in outlook_maps(forecast, "").caption
    scores = pd.DataFrame({"station": model.network.names, "outcome": ""})
    section = stations_section(forecast, scores, {"station": None})
    assert section.blocks[0] == "Warning: the index is old."


def test_gauges_at_one_place_are_drawn_side_by_side():
    places = np.array([[-6.5465, -39.5094], [-6.517, -39.5169], [-6.517, -39.5169], [-3, -41.0]])
    twins = Map(np.r_[places, [[np.nan, np.nan]]], names=["F34", "F79", "F80", "far", "nowhere"])
    axes, _ = drawn(twins.anomalies, pd.DataFrame({"anomaly_mm": np.ones(5)}))
    axes.figure.draw_without_rendering()
    dots = np.array(axes.collections[-1].get_offsets()[:4])
    assert (
        dots[3].tolist() == pytest.approx([-41, -3]) and np.abs(dots - places[:, ::-1]).max() < 0.3
    )
    assert pdist(axes.transData.transform(dots)).min() * 72 / axes.figure.dpi > 13


@pytest.mark.parametrize(("east", "columns"), [(3, 3), (8, 2), (40, 1)])
def test_a_wide_region_gets_wide_maps(east, columns):
    places = np.c_[np.resize([30.0, 34], 12), np.linspace(0, east, 12)]
    region = Map(places, names=[f"USC000000{at:02}" for at in range(12)])
    panel = partial(region.anomalies, rows=pd.DataFrame({"anomaly_mm": np.ones(12)}), title="")
    chart = map_chart("", "", "", [panel] * 3, region)
    assert chart.columns == columns
    axes = Figure((chart.size[0] - 0.75, chart.size[1] - 1.5)).add_axes((0, 0, 1, 1))
    panel(axes)
    axes.figure.draw_without_rendering()
    assert axes.get_position().height == pytest.approx(1)


PACIFIC = ["178°E", "179°E", "180°", "179°W"]
ATLANTIC = ["2°W", "1°W", "0°", "1°E"]


@pytest.mark.parametrize(
    ("make", "labels"),
    [
        (lambda: Map.of(gauges(list("abc"), [178, -179, 180])), PACIFIC),
        (lambda: Map.of(gauges(list("abc"), [358, 1, 359])), ATLANTIC),
        (lambda: Map.of(cells([178, 179, -180, -179])), PACIFIC),
        (lambda: Map.of(cells([-180, -179, 178, 179])), PACIFIC),
        (lambda: Map.of(cells([178, 179, 180, 181])), PACIFIC),
        (lambda: Map.of(cells([178.2, 179.2, -179.8, -178.8], curved=True)), PACIFIC),
        (lambda: Map.of(cells([358, 359, 0, 1])), ATLANTIC),
        (lambda: Map.of(cells(range(360), kept=[0, 1, 358, 359])), ATLANTIC),
        (lambda: Map.of(cells([358, 359, 0, 1], latitudes=[5], kept=range(4))), ATLANTIC),
        (lambda: Map.of_points(cells([178, 179, -180, -179]).positions), PACIFIC),
    ],
)
def test_a_region_stays_together_across_the_date_line_and_greenwich(make, labels):
    region, axes = make(), Figure().subplots()
    values = np.resize([-150.0, -30, 7, 30, 150], len(region.positions))
    region.anomalies(axes, pd.DataFrame({"anomaly_mm": values}), "")
    west, east = axes.get_xlim()
    ticks = [each for each in axes.get_xticklabels() if west <= each.get_position()[0] <= east]
    assert [each.get_text() for each in ticks] == labels
    # Each place has the colour of its own value, which is that of a lone gauge with this value.
    canvas = FigureCanvasAgg(axes.figure)
    for artist in (*axes.collections[:4], *axes.artists, *axes.texts):
        artist.set_visible(False)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    _, colours = drawn(Map(region.positions).anomalies, pd.DataFrame({"anomaly_mm": values}))
    for (north, own), colour in zip(region.positions, colours, strict=True):
        x, y = axes.transData.transform((west + (own - west) % 360, north)).astype(int)
        assert pixels[y, x] / 255 == pytest.approx(to_rgba(colour), abs=0.01)


def test_without_the_package_of_borders_there_are_no_outlines_and_no_error(monkeypatch):
    monkeypatch.setattr(coasts, "_PACKAGE", "mpl_toolkits.not_installed")
    for cached in (coasts.has_outlines, coasts.outlines):
        monkeypatch.setattr(coasts, cached.__name__, cached.__wrapped__)
    assert not any(coasts.outlines((-42, -37, -8, -2)))


def test_the_coasts_of_both_sides_are_drawn_with_no_line_along_the_date_line():
    chukotka = Map(np.array([[64.0, 174], [70, -172]]))
    axes, _ = drawn(chukotka.anomalies, pd.DataFrame({"anomaly_mm": [1.0, 1]}))
    lines = [line[:, 0] for line in axes.collections[0].get_segments()]
    east = np.concatenate(lines)
    assert ((east > 174) & (east < 179)).any() and ((east > 181) & (east < 188)).any()
    on_date_line = [np.abs(line - 180) < 0.01 for line in lines]
    assert not any((each[1:] & each[:-1]).any() for each in on_date_line)


@pytest.mark.parametrize("west", [0, -180, -179.95])
def test_a_grid_around_the_world_keeps_its_own_edges(west):
    longitudes = (west + np.arange(3600) / 10).astype(np.float32).astype(float)
    assert unbroken(longitudes).tolist() == longitudes.tolist()
