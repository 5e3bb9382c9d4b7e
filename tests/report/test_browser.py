import re
import shutil

import pandas as pd
import pytest
from matplotlib.image import imread

from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.target import Target
from precip_tune.report.bulletin import bulletin
from precip_tune.report.document import Publisher
from precip_tune.report.network import network_document, skipped_row, station_row
from precip_tune.report.page.render import render_html
from precip_tune.report.study import study_html
from precip_tune.spaces.space import Space
from tests.networks import network
from tests.report.forecasts import service_forecast
from tests.report.studies import HOSTILE, small_study, wichita_study

pytestmark = pytest.mark.browser

STUDIES = {
    "monthly": {"name": HOSTILE[0], "target": Target(horizon=3)},
    "seasonal": {"name": HOSTILE[1], "period": "seasonal"},
    "annual": {"name": HOSTILE[2], "period": "annual", "space": "kind: persistence", "count": 1},
}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own background requests go nowhere either.
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a page offline. Any request, dialog, error or console message fails the test."""
    page, trouble = browser.new_page(offline=True), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda sent: sent.is_navigation_request() or trouble.append(sent.url))

    def open_html(html):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield open_html
    page.close()
    assert trouble == []


@pytest.mark.parametrize("settings", STUDIES.values(), ids=STUDIES)
def test_a_report_opens_offline_with_every_figure_drawn(open_page, settings):
    study = wichita_study(**settings)
    page = open_page(study_html(study))
    assert page.inner_text("h1") == settings["name"]
    assert page.inner_text(".verdict") == study.conclusion.verdict
    widths = page.eval_on_selector_all("figure img", "all => all.map(each => each.naturalWidth)")
    assert len(widths) >= 12
    assert min(widths) > 400
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_figures_and_tables_can_be_saved(open_page):
    study = wichita_study()
    page = open_page(study_html(study))

    def save(selector, file_name):
        with page.expect_download() as download:
            page.click(selector)
        assert download.value.suggested_filename == file_name
        return download.value.path()

    assert "Standard deviation (mm)" in save("#taylor >> text=SVG", "taylor.svg").read_text()
    pixels = imread(save("#taylor >> text=PNG", "taylor.png"))
    assert pixels.shape[1] == 3000
    assert pixels[..., :3].std() > 0.02
    finalists = pd.read_csv(save("#finalists-table >> text=CSV", "finalists.csv"))
    assert finalists["rmse"][0] == pytest.approx(study.conclusion.test.metrics["rmse"])


def test_a_network_has_a_row_for_each_station(open_page):
    rows = [station_row(wichita_study(HOSTILE[0])), skipped_row(HOSTILE[1], HOSTILE[0])]
    page = open_page(render_html(network_document(HOSTILE[0], rows)))
    assert page.locator("tbody td:first-child").all_inner_texts() == list(HOSTILE[:2])


def test_a_pooled_report_opens_with_its_map_and_a_table_that_sorts(open_page):
    problem = make_problem(network(stations=12))
    study = small_study(problem, Space("mine", "{kind: climatology, harmonics: 2}"), 1)
    page = open_page(study_html(study))
    assert page.inner_text(".verdict") == study.conclusion.verdict
    assert page.locator("figure h3").first.inner_text().startswith("Outlook")
    assert page.locator("figure img").first.evaluate("map => map.naturalWidth") > 400
    table = page.locator(".sortable").first
    heading = table.get_by_role("button", name="RMSE").first
    column = heading.evaluate("button => button.closest('th').cellIndex") + 1

    def after_a_click():
        heading.click()
        return list(map(float, table.locator(f"tbody td:nth-child({column})").all_inner_texts()))

    one_way, other_way = after_a_click(), after_a_click()
    assert len(set(one_way)) == 12
    assert one_way == other_way[::-1] and sorted(one_way) in (one_way, other_way)


def test_a_bulletin_fits_a_phone_prints_on_a4_and_sorts_its_periods_in_time(open_page):
    forecast, earlier = service_forecast()
    publisher = Publisher(HOSTILE[0], "", HOSTILE[0])
    page = open_page(render_html(bulletin(forecast, "rain", publisher, earlier, None)))
    assert page.inner_text(".publisher") == page.inner_text(".own-text") == HOSTILE[0]
    table = page.locator("#regions-table")
    assert table.locator("td").first.inner_text() == HOSTILE[0]
    for expected in ("Apr", "May"):
        table.get_by_role("button", name="Period").click()
        assert table.locator("td").nth(1).inner_text().startswith(expected)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("figure img").evaluate_all("all => all.every(each => each.width <= 360)")
    table.locator("td:first-child").evaluate_all("all => all.forEach(c => c.innerText = 'A hill')")
    last_chance = table.get_by_role("button", name="Above normal").bounding_box()
    assert last_chance["x"] + last_chance["width"] <= 360
    boxes = set(re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True)))
    assert [tuple(map(int, each)) for each in boxes] == [pytest.approx((595, 842), abs=1)]
