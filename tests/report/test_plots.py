from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from precip_tune.core.errors import InputError
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import EXAMPLE_PATH, load_record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from precip_tune.look_ahead.comparison import audit_model
from precip_tune.report.drawing.common import date_axis
from precip_tune.report.files import save_chart
from precip_tune.report.plots import audit_chart, forecast_chart
from tests.records import issued, outlook
from tests.report.studies import HOSTILE

RECORD = load_record(EXAMPLE_PATH, ReadOptions())


def outlook_chart(record=RECORD, target=None):
    model = issued(make_problem(record, target), "climatology")
    return forecast_chart(record, outlook(model), model.label, model.target.window)


def text_of(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.filterwarnings("error")
def test_a_station_name_stays_text(tmp_path):
    name = " ".join([*HOSTILE, "延安"])
    chart = outlook_chart(replace(RECORD, name=name))
    assert f"Forecast for {name}" in text_of(save_chart(chart, tmp_path / "new" / "plot.svg"))
    assert save_chart(chart, tmp_path / "plot.PNG").read_bytes().startswith(b"\x89PNG")
    assert save_chart(chart, tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("target", [Target(horizon=6), Target(window=3, lead=2)])
def test_the_outlook_lines_up_with_the_record_and_its_averages(target):
    axes = Figure().subplots()
    outlook_chart(target=target).panels[0](axes)
    observed, average, forecast = (line.get_xydata() for line in axes.lines[:3])
    assert observed[-1, 1] == pytest.approx(RECORD.values[-target.window :].sum())
    assert forecast[0, 0] - observed[-1, 0] == target.window + target.lead - 1
    # Climatology's forecast is the average, so the two must meet.
    assert forecast == pytest.approx(average[-len(forecast) :], rel=0.01)
    assert np.isfinite(average).all()


def test_only_a_look_ahead_plot_carries_the_label(tmp_path):
    leaky = {"kind": "regression", "learner": "linear", "decomposition": {"kind": "wavelet"}}
    for model, labelled in ((leaky, True), ("climatology", False)):
        chart = audit_chart(audit_model(make_problem(RECORD), parse_model(model)))
        text = text_of(save_chart(chart, tmp_path / "audit.svg"))
        assert ("LOOK-AHEAD: not a real forecast" in text) == labelled
        assert "Causal: NSE" in text


@pytest.mark.parametrize("name", ["plot.jpg", "plot", "file/plot.svg", "folder.svg"])
def test_a_bad_file_name_is_refused(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder.svg").mkdir()
    with pytest.raises(InputError, match="cannot"):
        save_chart(outlook_chart(), tmp_path / name)


def test_a_few_months_are_marked_as_months_and_not_days():
    axes = Figure().subplots()
    axes.plot(pd.date_range("2022-02", periods=2, freq="MS"), [1, 2])
    date_axis(axes)
    assert [each.get_text() for each in axes.get_xticklabels()] == ["Feb 2022", "Mar 2022"]
