import base64
import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from dieboldmariano import dm_test

from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from precip_tune.report.chart import Chart
from precip_tune.report.document import Code, Table
from precip_tune.report.page.render import render_html
from precip_tune.report.study import study_document, study_html
from precip_tune.spaces.space import Space
from tests.networks import cut, network, seasonal_set, with_hindcasts
from tests.records import issued, outlook
from tests.report.studies import HOSTILE, small_study, wichita_study


@pytest.fixture(scope="module")
def study():
    return wichita_study(HOSTILE[0], Target(horizon=3), count=12)


@pytest.fixture(scope="module")
def document(study):
    return study_document(study)


def named(document, kind):
    return {block.name: block for block in document.blocks() if isinstance(block, kind)}


def embedded(html, media_type):
    return [
        base64.b64decode(data) for data in re.findall(f'"data:{media_type};base64,(.*?)"', html)
    ]


def test_it_opens_with_the_verdict_and_the_outlook_and_has_every_part(study, document):
    assert document.verdict == study.conclusion.verdict
    assert document.sections[0].title == "Outlook"
    assert set(named(document, Chart)) == {
        *("outlook", "terciles", "record", "seasonal-cycle", "distribution", "hindcast", "scatter"),
        *("skill-by-season", "skill-by-lead", "errors", "diebold-mariano", "taylor", "coverage"),
        *("residual-acf", "residual-distribution", "reliability", "roc", "search-history"),
        *("parameter-importance", "components-1"),
    }
    assert named(document, Table)["weights-1"].frame["member"][0] == "climatology"
    assert any(isinstance(block, Code) and "y = " in block.text for block in document.blocks())


def test_the_outlook_is_what_the_promoted_model_would_forecast(study, document):
    expected = outlook(issued(study.problem, study.conclusion.test.model))
    pd.testing.assert_frame_equal(named(document, Table)["outlook"].frame, expected, atol=0.0051)


def test_the_tables_agree_with_the_stored_scores(study, document):
    tables, test = named(document, Table), study.conclusion.test
    forecasts = tables["forecasts"].frame
    for column, scores in (("forecast", test.metrics), ("climatology", test.climatology)):
        error = ((forecasts[column] - forecasts["observed"]) ** 2).mean() ** 0.5
        assert error == pytest.approx(scores["rmse"])
    by_lead = [test.metrics[f"rmse_lead_{lead}"] for lead in (1, 2, 3)]
    assert list(tables["skill-by-lead"].frame["rmse"]) == pytest.approx(by_lead)
    june = forecasts[forecasts["date"].dt.month == 6]
    by_season = tables["skill-by-season"].frame.set_index("season")
    assert by_season.loc["Jun", "bias"] == pytest.approx((june.forecast - june.observed).mean())
    pairs = tables["diebold-mariano"].frame.set_index(["model", "against"])
    assert pairs.loc[("recommended", "climatology"), "dm_stat"] == test.metrics["dm_stat"]


def test_the_matrix_agrees_with_an_independent_test():
    tables = named(study_document(wichita_study(space="kind: persistence", count=1)), Table)
    frame, pairs = tables["forecasts"].frame, tables["diebold-mariano"].frame
    expected = dm_test(*(list(frame[key]) for key in ("observed", "climatology", "forecast")))
    assert tuple(pairs.iloc[0]) == pytest.approx(("recommended", "climatology", *expected))


def test_the_leaderboard_shows_the_best_ten_with_the_baselines_and_exports_all(study, document):
    table = named(document, Table)["leaderboard"]
    assert (len(table.frame), len(list(table.rows()))) == (12 + 3, 10 + 3)
    assert list(table.frame["trial"][table.marked]) == [study.conclusion.recommended]


def test_the_printed_settings_are_a_space_that_gives_the_same_scores(study, document):
    problem, settings = study.problem, document.sections[-1].blocks[-1].text
    model = Space("copied", settings).default(problem.shape, "monthly").model
    again = evaluate_on_test(problem, parse_model(model))
    assert again.metrics["rmse"] == study.conclusion.test.metrics["rmse"]


def test_the_page_is_self_contained_keeps_names_as_text_and_leaves_matplotlib_alone(study):
    hostile = [
        replace(trial, family="=1+1", params={"$x^$\x01": trial.metrics["rmse"]})
        for trial in study.trials
    ]
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "red"}):
        before = dict(dict.items(matplotlib.rcParams))
        html = study_html(replace(study, trials=hostile))
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert HOSTILE[0] not in html
    assert "<h1>&lt;script&gt;alert(1)&lt;/script&gt;</h1>" in html
    assert all(url.startswith(("data:", "#")) for url in re.findall('(?:src|href)="(.*?)"', html))
    figures = embedded(html, r"image/svg\+xml")
    texts = {text for svg in figures for text in ElementTree.fromstring(svg).itertext()}
    assert {"$x^$", "Precipitation (mm)", "Observed (mm)"} <= texts
    assert not any(b"#ff0000" in svg for svg in figures)
    tables = [pd.read_csv(io.BytesIO(table)) for table in embedded(html, "text/csv")]
    assert [set(table["family"]) for table in tables if "family" in table] == [
        {"'=1+1", "baseline"}
    ]


def test_an_unfinished_study_says_so_and_shows_nothing_of_the_test_period(study):
    failed = replace(study.trials[0], status="failed", reason="it broke", metrics={})
    for trials in ([], [failed], study.trials[:2]):
        document = study_document(replace(study, trials=trials, conclusion=None))
        assert "--resume" in document.verdict
        assert "finalists" not in named(document, Table)
    assert "it broke" in study_html(replace(study, trials=[failed], conclusion=None))


def test_a_diverged_finalist_is_kept_out_of_the_figures_but_not_the_tables(study):
    tests = dict(study.conclusion.tests)
    tests[-3] = replace(tests[-3], metrics=tests[-3].metrics | {"rmse": 1e9})
    document = study_document(replace(study, conclusion=replace(study.conclusion, tests=tests)))
    assert b"persistence" not in named(document, Chart)["taylor"].render("svg")
    assert "persistence" in set(named(document, Table)["finalists"].frame["finalist"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("settings", "first_period"),
    [
        ({"seasons": "SON,DJF,MAM"}, "SON 2011"),
        ({"period": "annual", "test": 1}, "2011"),
        ({"target": Target(window=3, lead=2)}, "Dec 2011 to Feb 2012"),
    ],
)
def test_every_period_and_target_has_a_report(settings, first_period):
    html = study_html(wichita_study(space="kind: climatology", count=1, **settings))
    assert f"<td>{first_period}</td>" in html.replace("\N{NO-BREAK SPACE}", " ")
    assert not re.search(r">[+-]?(nan|inf|None)\b", html)


@pytest.mark.filterwarnings("error")
def test_a_desert_with_gaps_and_a_dry_test_period_has_a_report():
    values = np.zeros(240)
    values[[5, 40, 77, 130, 150]], values[[20, 21, 230]] = 30.0, np.nan
    problem = make_problem(Record("desert", values, pd.Timestamp("2000-01-01")))
    html = study_html(small_study(problem, Space("mine", "kind: persistence"), 1))
    assert "No reliability diagram" in html
    assert "3 months missing" in html
    assert not re.search(r">[+-]?(nan|inf|None)\b", html)


SECTIONS = "Record, Leaderboard, Test period, Comparison, Residuals, Probabilities, Search, Model"


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("has_hindcasts", [False, True])
def test_a_gauge_and_a_pool_show_the_sections_that_their_data_allow(pooled, has_hindcasts):
    net, hindcasts = seasonal_set() if has_hindcasts else (cut(network(), 1, 30), [])
    target, space = (None, "kind: pcr") if has_hindcasts else (Target(2), "kind: smoothing")
    problem = with_hindcasts(net if pooled else net.records[0], hindcasts, target=target)
    document = study_document(small_study(problem, Space("mine", space), 1))
    opening = ["Outlook and stations" if pooled else "Outlook"]
    opening += ["Dynamical models"] * has_hindcasts
    assert [section.title for section in document.sections] == opening + SECTIONS.split(", ")
    charts, tables = named(document, Chart), named(document, Table)
    assert ("stations" in tables, "outlook" in tables) == (pooled, not pooled)
    for name in ("seasonal-cycle", "skill-by-season", "skill-by-lead"):  # of one season, one lead
        assert (name in charts) != has_hindcasts
    assert ("means of the stations" in charts["hindcast"].caption) == pooled
    assert len(tables["forecasts"].frame.query("lead == 1")) == 12
    if pooled:
        assert tables["stations"].frame["station"].tolist() == list(net.names)
    assert not re.search(r">[+-]?(nan|inf|None)\b", render_html(document))
