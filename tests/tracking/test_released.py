"""What earlier releases stored opens whole, and gives the answers that they gave."""

import io
import re
import zipfile

import pandas as pd
import pytest

import precip_tune
from precip_tune.data.read import EXAMPLE_PATH
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study
from precip_tune.tracking.study_log import open_study
from tests.records import replay
from tests.tracking import stored_cases
from tests.tracking.make_stored_workspace import STORED
from tests.tracking.studies import artifact

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def unpack(name, folder):
    with zipfile.ZipFile(STORED / f"workspace-{name}.zip") as archive:
        archive.extractall(folder)
        for file in archive.namelist():
            assert not re.search(rb"/(tmp|home|root|work|Users)/", archive.read(file)), file
    return folder


@pytest.fixture(params=["2ed6922", "format-3"])
def stored(request, tmp_path):
    """A workspace with the studies, models and answers of `stored_cases`."""
    return unpack(request.param, tmp_path)


def assert_as_stored(folder, title, table, columns=".", rtol=1e-6, atol=1e-9):
    """Compare the stored columns whose names match `columns`. A later release may add others."""
    expected = pd.read_csv(folder / "expected" / f"{title}.csv").filter(regex=columns)
    table = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    pd.testing.assert_frame_equal(table[list(expected)], expected, rtol=rtol, atol=atol, obj=title)


def assert_opens(study, model, workspace):
    """The study and the model are listed, and the report names every model that was chosen."""
    studies = precip_tune.list_studies(workspace=workspace)
    own = studies[studies["study"].str.partition("/")[0] == study]
    assert len(own) and own.drop(columns="owner").notna().all(axis=None)  # none was stored
    models = precip_tune.list_models(workspace=workspace).set_index("model")
    assert models.loc[model, "study"] == study
    assert set(own["model"]) <= set(precip_tune.leaderboard(study, workspace=workspace)["model"])
    page = precip_tune.write_report(study, workspace / "page.html", workspace=workspace)
    assert all(label in page.read_text(encoding="utf-8") for label in own["model"])


@pytest.mark.parametrize("case", stored_cases.CASES)
def test_a_stored_model_forecasts_and_verifies_as_it_did(stored, case):
    for title, table in stored_cases.answers(case, stored):
        assert_as_stored(stored, title, table)


@pytest.mark.parametrize("case", stored_cases.CASES)
def test_a_stored_study_is_reported_and_promoted_again(stored, case):
    assert_opens(case, case, stored)
    promotion = precip_tune.promote(case, case, workspace=stored)
    assert promotion.replaces == 1 and "that both were tested on" in promotion.reason
    model = precip_tune.load_model(case, workspace=stored)
    for name, question in stored_cases.QUESTIONS.items():
        # It is fitted anew, so its distributions come from this release's method.
        title, table = f"{case}-{name}", model.forecast(**question)
        assert_as_stored(stored, title, table, "^(station|date|lead|issued|forecast_mm)$")
        chances = table.query("terciles == 'distinct'").filter(like="climatology_p_near")
        assert "base_period" in question or chances.to_numpy() == pytest.approx(1 / 3, abs=0.01)
    verified = precip_tune.verify(case, stored_cases.newer(case, 4), workspace=stored)
    assert_as_stored(stored, f"{case}-verify", verified.forecasts)
    assert precip_tune.rollback(case, workspace=stored) == 1


@pytest.mark.slow
@pytest.mark.parametrize("case", stored_cases.CASES)
def test_a_released_study_is_resumed_with_more_trials(tmp_path, case):
    stored = unpack("2ed6922", tmp_path)
    before = pd.read_csv(stored / "expected" / f"{case}-leaderboard.csv")
    result = stored_cases.tune(case, stored, trials=3, resume=True)
    for study in getattr(result, "studies", {case: result}).values():
        assert study.trials == {"finished": 3, "failed": 0, "stopped": 0}
    if "run_id" in before:
        assert set(before["run_id"][before["role"] == "trial"]) < set(result.leaderboard["run_id"])
    assert precip_tune.promote(case, case, force=True, workspace=stored).replaces == 1


def test_fixed_models_score_as_they_did(stored):
    for title, table in stored_cases.backtests():
        # Where the search for a SARIMA's parameters ends depends on the last digits.
        tolerance = 1e-4 if title.endswith(("sarima", "hybrid")) else 1e-6
        of_points = "^(?!.*(_mm$|p_(below|near|above)|rps|coverage))"  # distributions have changed
        assert_as_stored(stored, title, table, of_points, rtol=tolerance, atol=tolerance)


def test_a_stored_pooled_study_with_hindcasts_and_an_issued_forecast_still_works(tmp_path):
    unpack("format-2", tmp_path)
    expected = pd.read_csv(tmp_path / "expected.csv", index_col="station").select_dtypes(float)
    expected = expected.dropna(axis=1)
    forecast = precip_tune.load_model("model", workspace=tmp_path).forecast().set_index("station")
    pd.testing.assert_frame_equal(forecast[expected.columns], expected, rtol=1e-5)
    fallen = pd.DataFrame(100.0, pd.DatetimeIndex(["2016-10-01"]), expected.index.tolist())
    verified = precip_tune.verify("model", fallen, period="annual", workspace=tmp_path).forecasts
    assert verified["forecast"].tolist() == expected["forecast_mm"].round(2).tolist()
    assert_opens("ond", "model", tmp_path)
    assert precip_tune.promote("ond", "model", workspace=tmp_path).replaces == 1


def test_a_stored_workspace_of_the_first_format_still_works(tmp_path):
    unpack("format-1", tmp_path)
    for number in (1, 2):
        expected = pd.read_csv(
            tmp_path / f"expected-{number}.csv", parse_dates=["date", "end_date"]
        )
        model = precip_tune.load_model("model", version=number, workspace=tmp_path)
        forecast = model.forecast(horizon=12)[expected.columns]
        pd.testing.assert_frame_equal(forecast, expected, check_dtype=False, rtol=1e-6)
    assert_opens("wichita", "model", tmp_path)
    with open_location(tmp_path) as location:
        old = load_study(location, "wichita")
        with open_study(location, old.name, old.problem, old.space, old.settings, True) as log:
            trials = log.with_forecasts(log.earlier)
            assert log.conclude(conclude(old.problem, trials)).conclusion.test.label
    model_file = artifact(tmp_path, trials[-1].run_id, "model.zip").read_bytes()
    replayed = replay(old.problem.validation, model_file)
    assert replayed.values == pytest.approx(trials[-1].forecasts.values, rel=1e-6)
    assert precip_tune.rollback("model", workspace=tmp_path) == 1
    assert precip_tune.promote("wichita", "model", force=True, workspace=tmp_path).version == 3


def test_the_engine_resumes_a_released_workspace_and_its_champions_keep_their_forecasts(tmp_path):
    unpack("format-1", tmp_path)
    with open_location(tmp_path) as location:
        old = load_study(location, "wichita")
    (tmp_path / "sarima.yaml").write_text(old.space.text)
    options = {"name": "wichita", "resume": True, "workspace": tmp_path, "progress": False}
    result = precip_tune.tune(EXAMPLE_PATH, tmp_path / "sarima.yaml", trials=9, **options)
    assert sum(result.trials.values()) == 9
    assert {trial.run_id for trial in old.ranking} < set(result.leaderboard["run_id"])
    assert precip_tune.promote("wichita", "model", force=True, workspace=tmp_path).replaces == 2
    assert precip_tune.rollback("model", workspace=tmp_path) == 2
    forecast = precip_tune.load_model("model", workspace=tmp_path).forecast(horizon=12)
    expected = pd.read_csv(tmp_path / "expected-2.csv")
    assert list(forecast["forecast_mm"]) == pytest.approx(list(expected["forecast_mm"]))


@pytest.mark.parametrize("case", ["gauge", "stations"])
def test_a_model_of_format_2_is_refitted(case, tmp_path):
    where = {"workspace": unpack("2ed6922", tmp_path)}
    model = precip_tune.load_model(case, **where)
    newer = model.record[-24:].shift(24, "MS").fillna(30.0)
    done = precip_tune.refit(case, newer, **where)
    assert done.forecasts["date"].max() >= newer.index[-2]  # one of them forecasts two months
    assert precip_tune.load_model(case, **where).record.index[-1] == newer.index[-1]
