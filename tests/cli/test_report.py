import html
from pathlib import Path

import pandas as pd
import pytest

import precip_tune
from precip_tune.report.study import study_html
from tests.report.studies import store, wichita_study


@pytest.fixture(scope="module")
def studies():
    return [
        wichita_study("=1+1", space="kind: persistence", count=1),
        wichita_study("../dry", space="kind: climatology", count=1, period="annual"),
    ]


@pytest.fixture(scope="module")
def workspace(studies, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspace")
    for study in studies:
        store(study, folder)
    return folder


def test_a_stored_study_gives_the_page_that_it_gave_before_storing(
    run, studies, workspace, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    code, out, _ = run("report", "../dry", "--workspace", workspace)
    page = Path(out.strip())
    assert code == 0
    assert page.resolve().parent == tmp_path
    written, before = page.read_text(encoding="utf-8"), study_html(studies[1])
    assert studies[1].conclusion.verdict in html.unescape(written)
    # Only the leaderboard's CSV differs: it has gained the run ids.
    assert [line for line in written.splitlines() if "leaderboard.csv" not in line] == [
        line for line in before.splitlines() if "leaderboard.csv" not in line
    ]


def test_several_studies_give_a_row_each_and_export_as_text(studies, workspace, tmp_path):
    names = [study.name for study in studies]
    page = precip_tune.write_report(
        names, tmp_path / "all.html", export_to=tmp_path / "out", workspace=workspace
    )
    assert "beats climatology at 0 of 2 stations and is worse at 1" in page.read_text("utf-8")
    files = {path.name for path in (tmp_path / "out").iterdir()}
    assert files == {"stations.csv", "network-skill.png", "network-skill.svg"}
    assert ">=1+1<" in (tmp_path / "out" / "network-skill.svg").read_text("utf-8")
    table = pd.read_csv(tmp_path / "out" / "stations.csv")
    assert list(table["station"]) == ["'=1+1", "../dry"]
    expected = [study.conclusion.test.metrics["rmse"] for study in studies]
    assert list(table["rmse"]) == pytest.approx(expected)


def test_an_unknown_study_or_an_unwritable_file_exits_with_its_cause(run, workspace, tmp_path):
    code, _, err = run("report", "../dyr", "--workspace", workspace)
    assert (code, "did you mean '../dry'" in err) == (2, True)
    code, _, err = run("report", "../dry", "=1+1", "--workspace", workspace, "--output", tmp_path)
    assert (code, "cannot write" in err) == (2, True)
