"""Stations' names in any script, in figures."""

from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.image import imread
from matplotlib.textpath import text_to_path

from precip_tune.report.chart import Chart
from precip_tune.report.drawing import fonts
from precip_tune.report.drawing.comparison import draw_station_skills
from precip_tune.report.drawing.maps import Map
from precip_tune.report.files import save_chart
from tests.report.forecasts import draw_forecast, forecast_of, gauges

pytestmark = pytest.mark.filterwarnings("error:Glyph")  # Matplotlib's warning that it drew a box
ARABIC, HEBREW, JAPANESE, HINDI = "محطة القاهرة", "תל אביב", "東京", "दिल्ली"


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Leave only Matplotlib's own fonts. Gives a function that installs one with some letters."""
    own = Path(matplotlib.get_data_path())
    kept = [font for font in fontManager.ttflist if own in Path(font.fname).parents]
    monkeypatch.setattr(fontManager, "ttflist", kept)
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))

    def install(letters):
        pen, font = TTGlyphPen(None), FontBuilder(1000)
        pen.moveTo((0, 0))
        pen.lineTo((450, 700))
        pen.lineTo((900, 0))
        pen.closePath()
        font.setupGlyphOrder(names := [".notdef", "peak"])
        font.setupCharacterMap(dict.fromkeys(map(ord, letters), "peak"))
        font.setupGlyf(dict.fromkeys(names, pen.glyph()))
        font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
        font.setupHorizontalHeader(ascent=800, descent=-200)
        font.setupNameTable({"familyName": tmp_path.name, "styleName": "Regular"})
        font.setupOS2()
        font.setupPost()
        font.save(tmp_path / "new.ttf")
        fonts._installed.cache_clear()

    fonts._installed.cache_clear()
    yield install
    fonts._installed.cache_clear()


def drawn_texts(name, file_format):
    """The title, the caption and the name under a bar, as they are after the drawing."""
    skills, panels = pd.Series([5.0], [name]), []
    bars = partial(draw_station_skills, skills=skills, pvalues=skills, named=True)
    chart = Chart("", name, f"At {name}.", [lambda axes: (panels.append(axes), bars(axes))])
    chart.render(file_format, headed=True)
    texts = [*panels[-1].figure.texts, panels[-1].xaxis.get_major_ticks()[0].label1]
    return " ".join(text.get_text() for text in texts)


@pytest.mark.parametrize("file_format", ["png", "pdf"])
def test_an_installed_font_is_used_and_other_letters_get_a_note(install, file_format, caplog):
    name = f"{JAPANESE} {HINDI} {ARABIC}"
    for shown in (f"[?] [?] {ARABIC}", f"{JAPANESE} [?] {ARABIC}"):
        assert drawn_texts(name, file_format) == f"{shown} At {shown}. {fonts.NO_FONT} {shown}"
        install(JAPANESE)
    assert drawn_texts(JAPANESE, file_format) == f"{JAPANESE} At {JAPANESE}. {JAPANESE}"
    assert not [each for each in caplog.records if each.name.startswith("matplotlib")]


def test_a_caption_of_wide_letters_stays_inside_the_figure(install, tmp_path):
    install(JAPANESE)
    chart = Chart("", "", f"{JAPANESE * 5}; " * 12, [lambda axes: None])
    assert (imread(save_chart(chart, tmp_path / "plot.png"))[:, -5:] == 1).all()


@pytest.mark.parametrize("first", [0, 1], ids=["whole", "from its first number"])
def test_the_numbers_of_a_key_run_from_left_to_right(first):
    key = Map(np.zeros((5, 2)), names=[ARABIC, HEBREW, ARABIC, "\u202eAbc", "Zomba"]).key
    font = get_font(findfont("DejaVu Sans"))
    line = key[key.index("1") * first :]
    places = {glyph: x for glyph, x, *_ in text_to_path.get_glyphs_with_font(font, line)[0]}
    numbers = [places[each[0]] for each in text_to_path.get_glyphs_with_font(font, "12345")[0]]
    assert numbers == sorted(numbers)


def test_names_stay_text_in_the_key_of_a_map(install, tmp_path):
    names = ["$x_1^{$ 50%", "<b>&amp;</b>", "two\nlines", JAPANESE, HEBREW]
    forecast = forecast_of(gauges(names, [30, 31, 32, 33, 34]))
    page = ElementTree.parse(draw_forecast(forecast, "rain", tmp_path / "plot.svg")).getroot()
    text = " ".join(" ".join(page.itertext()).split())
    assert f"1 $x_1^{{$ 50%; 2 <b>&amp;</b>; 3 two lines; 4 {JAPANESE}; 5 \u2068{HEBREW}" in text
    assert draw_forecast(forecast, "rain", tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")
