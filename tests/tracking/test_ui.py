"""`precip-tune ui` in Chromium. Screenshots are left in each test's temporary folder."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest

import precip_tune
from precip_tune.report.study import study_html
from precip_tune.spaces.space import load_space
from precip_tune.tracking.ui_view import runs_page
from tests.tracking.studies import CANDIDATES, log_study, mlflow_client, serving, wichita
from tests.tracking.team_server import team_server

pytestmark = pytest.mark.browser

HOSTILE = "<script>alert(1)</script> ![x](http://127.0.0.1:1/x.png) *x*"
PERIODS = ("annual", "seasonal", "monthly")


@pytest.fixture(scope="module")
def ui(tmp_path_factory):
    """The printed address, the workspace, and a promoted study of each period."""
    folder, studies = tmp_path_factory.mktemp("ui"), {}
    for period in PERIODS:
        candidates = [CANDIDATES[number] for number in (3, 2, 0, 4)]
        studies[period] = log_study(folder, period, wichita(period, name=HOSTILE), candidates)
        precip_tune.promote(period, f"{period}-model", force=True, workspace=folder)
    with serving("ui", "--workspace", folder) as address:
        yield address, folder, studies


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own background requests go nowhere.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=chromium, args=arguments)


def new_page(browser, width=1800, **options):
    context = browser.new_context(viewport={"width": width, "height": 1000}, **options)
    context.set_default_timeout(90_000)
    context.route("**/assistant/**", lambda route: route.abort())  # it looks for language models
    return context.new_page()


@pytest.fixture(scope="module")
def page(browser):
    page, trouble = new_page(browser), []
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda sent: "x.png" in sent.url and trouble.append(sent.url))
    yield page
    assert not trouble


@pytest.fixture(params=["local", "remote"])
def store(request, ui, browser, run, tmp_path):
    """Where to keep studies, a page, and a function that gives the link which `ui` prints."""
    if request.param == "local":
        base, folder = ui[0].partition("/#")[0], ui[1]

        def link(study):
            return base + runs_page(
                mlflow_client(folder).get_experiment_by_name(study).experiment_id
            )

        yield {"workspace": folder}, new_page(browser, 3200), link
        return
    with team_server() as server:
        uri = server.uri.replace("://", f"://admin:{server.password}@")
        page = new_page(
            browser, 3200, http_credentials={"username": "admin", "password": server.password}
        )
        where = {"workspace": tmp_path, "tracking_uri": uri}
        yield where, page, lambda study: run("ui", study, "--tracking-uri", uri)[1].strip()
        page.context.close()


def expect_runs(page, names):
    from playwright.sync_api import expect

    expect(page.get_by_text(f"{len(names)} matching run")).to_be_visible()
    for row, name in enumerate(names):
        if name:
            link = page.locator(f'[row-index="{row}"] a[href*="/runs/"]')
            expect(link).to_contain_text(name.partition("(")[0])


def test_it_lands_on_the_newest_studys_runs_on_loopback(ui, page, tmp_path):
    address, _, studies = ui
    port = re.fullmatch(r"http://127\.0\.0\.1:(\d+)/.*", address)[1]
    listeners = subprocess.check_output(["ss", "-Hltn", f"sport = :{port}"], text=True)
    assert [line.split()[3] for line in listeners.splitlines()] == [f"127.0.0.1:{port}"]
    page.goto(address)
    best_first = ["climatology"] * 2 + [studies["monthly"].ranking[1].label]
    expect_runs(page, best_first + [None] * 7)
    page.screenshot(path=tmp_path / "landing.png")
    assert page.get_by_role("link", name="Model registry").count()  # GenAI's menu has none
    assert page.get_by_role("columnheader", name="val_rmse").count()
    assert HOSTILE in page.locator("body").text_content()
    page.get_by_placeholder("metrics.rmse").fill("params.family = 'sarima'")
    page.keyboard.press("Enter")
    expect_runs(page, ["sarima(0,0,1)(0,1,1)", "sarima"])


@pytest.mark.parametrize("period", PERIODS)
def test_the_trials_a_comparison_and_the_champion_are_there(ui, page, period, tmp_path):
    address, folder, studies = ui
    base, ranking = address.partition("/#")[0], studies[period].ranking
    client = mlflow_client(folder)
    experiment = client.get_experiment_by_name(period).experiment_id

    def visit(path, *texts):
        page.goto(base + path)
        for text in texts:
            page.get_by_text(text).first.wait_for(state="attached")
        page.screenshot(path=tmp_path / f"{len(list(tmp_path.iterdir()))}.png")

    visit(runs_page(experiment), f", {period}", *(trial.label for trial in ranking))
    runs = json.dumps([trial.run_id for trial in ranking])
    visit(f'/#/compare-runs?runs={runs}&experiments=["{experiment}"]', "Comparing 3 Runs")
    page.locator(".parcoords .axis-title", has_text="family").wait_for()
    model = f"{period}-model"
    visit(f"/#/models/{model}/versions/1", "champion", "Skill:", "dataframe_split")
    run = client.get_model_version(model, "1").run_id
    visit(f"/#/experiments/{experiment}/runs/{run}", model, "test_rmse")


def test_the_recommended_run_is_registered_and_aliased_by_hand_and_forecasts(ui, page, run):
    address, folder, studies = ui
    base, conclusion = address.partition("#")[0], studies["monthly"].conclusion
    page.goto("about:blank")
    page.goto(address)
    page.get_by_placeholder("metrics.rmse").fill("tags.`precip_tune.recommended` = 'true'")
    page.keyboard.press("Enter")
    expect_runs(page, ["climatology"])
    page.locator('[row-index="0"] a[href*="/runs/"]').click()
    page.get_by_role("button", name=HOSTILE).wait_for()  # the dataset
    page.get_by_text(str(conclusion.test.metrics["rmse"])[:8]).first.wait_for(state="attached")

    page.goto(base + page.locator('a[href*="/models/m-"]').first.get_attribute("href").lstrip("/"))
    page.get_by_role("button", name="Register model").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("combobox").click()
    page.get_by_text("Create New Model").last.click()
    dialog.get_by_role("textbox").fill("by-hand")
    dialog.get_by_role("button", name="Register").click()
    dialog.wait_for(state="hidden")
    page.goto(f"{base}#/models/by-hand/versions/1")
    page.get_by_role("button", name="Add").first.click()
    dialog.get_by_role("combobox").fill("trial")
    page.keyboard.press("Enter")
    dialog.get_by_text("Add/Edit alias").click()  # closes the list of aliases
    dialog.get_by_role("button", name="Save aliases").click()
    dialog.wait_for(state="hidden")

    code, table, notes = run("forecast", "by-hand@trial", "--workspace", folder)
    assert (code, "has not passed the gates" in notes) == (0, True)
    promoted = run("forecast", "monthly-model", "--workspace", folder)[1]
    assert table.splitlines()[1].split(",")[:8] == promoted.splitlines()[1].split(",")[:8]


def hybrids(space, prefix, kernels):
    bound = load_space(space).bind(wichita().shape, "monthly")
    return [bound.candidate({"model": "hybrid", f"{prefix}learner.svr.kernel": k}) for k in kernels]


def test_the_link_leads_to_the_results_and_two_spaces_share_a_filter(store, tmp_path):
    from playwright.sync_api import expect

    where, page, link = store
    other = log_study(
        name="two", candidates=hybrids("auto", "hybrid.", ["sigmoid", "rbf"]), **where
    )
    trials = hybrids("hybrid", "", ["rbf", "sigmoid", "linear"])
    study = log_study(name="one", candidates=trials, report=study_html, **where)
    for _ in range(2):
        precip_tune.promote("one", "one model", force=True, **where)
    page.goto(link("one"))
    for column in (
        "val_rmse",
        "val_nse",
        "val_theil_u1",
        "val_dm_pvalue",
        "kernel",
        "learner.svr.kernel",
    ):
        expect(page.locator(f'[role="columnheader"][col-id$=".`{column}`"]')).to_be_visible()
    assert not page.get_by_role("columnheader", name="learner.svr.C").count()  # it did not vary

    @contextmanager
    def opened(name):
        with page.expect_popup() as popup:
            page.get_by_role("link", name=name, exact=True).click()
        yield popup.value
        popup.value.screenshot(path=tmp_path / f"{name}.png")
        popup.value.close()

    best = study.trial(study.conclusion.recommended)
    with opened("Recommended run") as tab:
        expect(tab.get_by_text(best.run_id).first).to_be_visible()
        expect(tab.get_by_role("link", name="one model").first).to_be_visible()
    with opened("Report") as tab:
        report = tab.frame_locator("iframe")
        expect(report.locator(".verdict")).to_have_text(study.conclusion.verdict)
        report.locator("nav a").last.click()
        expect(report.locator("section").last).to_be_in_viewport()
        assert not report.locator("a[download], figure button").count()
    with opened("Champion of one model") as tab:
        expect(tab.get_by_role("row").filter(has_text="Version 2")).to_contain_text("@ champion")

    page.goto(link("one").replace("/runs?", "/models?"))
    expect(page.get_by_role("link", name=best.label).first).to_be_visible()
    expect(page.get_by_role("link", name="one model").first).to_be_visible()
    both = [re.search(r"experiments/(\d+)", link(name))[1] for name in ("one", "two")]
    page.goto(
        f"{link('one').partition('#')[0]}#/compare-experiments/s?experiments={json.dumps(both)}"
    )
    page.get_by_text("Displaying Runs from 2 Experiments").wait_for()
    page.get_by_placeholder("metrics.rmse").fill("params.kernel = 'sigmoid'")
    page.keyboard.press("Enter")
    expect(page.get_by_text("4 matching runs")).to_be_visible()  # each under its study's own run
    for row in (1, 0):
        page.locator(f'[row-index="{row}"] [col-id*="Run Name"] svg').first.click()
    for trial in (study.trials[1], other.trials[0]):
        expect(page.locator(f'a[href$="/runs/{trial.run_id}"]').first).to_be_visible()
    page.screenshot(path=tmp_path / "filtered.png")
