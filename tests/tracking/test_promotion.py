from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.tracking.studies import load_study
from tests.tracking.studies import (
    ARIMA,
    CANDIDATES,
    FAILING,
    PERSISTENCE,
    PLAIN,
    SMOOTH,
    Candidate,
    artifact,
    begin,
    log_study,
    mlflow_client,
    python,
    runs_of,
    trials_of,
    wichita,
)


@pytest.fixture
def promote(location, workspace):
    """Promote a trial of `wichita`, by its number, as the model `m`."""
    trials = load_study(location, "wichita").trials
    return lambda number, **options: precip_tune.promote(
        "wichita", "m", run=trials[number].run_id[:8], workspace=workspace, **options
    )


def champion(workspace):
    return mlflow_client(workspace).get_model_version_by_alias("m", "champion")


def test_the_recommended_model_is_refitted_on_the_whole_record(workspace):
    # Climatology would not do here: it reads the newest values with or without a refit.
    line = Candidate({"kind": "regression", "learner": "linear", "lags": [1]}, {}, "line")
    study = log_study(workspace, "plain", candidates=[line])
    done = precip_tune.promote("plain", "m", force=True, workspace=workspace)
    assert (done.version, done.run_id) == (1, study.trials[0].run_id)
    forecast = precip_tune.load_model("m", workspace=workspace).forecast()
    values = wichita().record.values
    expected = np.polyval(np.polyfit(values[:-1], values[1:], 1), values[-1])
    assert str(forecast["date"][0].date()) == "2011-11-01"
    assert forecast["forecast_mm"][0] == pytest.approx(expected)
    assert wichita().test_span in champion(workspace).description


def test_significantly_worse_than_climatology_needs_force(promote, workspace):
    with pytest.raises(OperationError, match=r"significantly worse than climatology.*force"):
        promote(PERSISTENCE)
    client = mlflow_client(workspace)
    assert not client.search_registered_models()
    (refusal,) = runs_of(client, role="promotion")
    assert refusal.data.tags["precip_tune.decision"] == "refused"
    assert promote(PERSISTENCE, force=True).forced
    tags = champion(workspace).tags
    assert tags["precip_tune.decision"] == "forced"
    assert tags["precip_tune.reason"] == refusal.data.tags["precip_tune.reason"]


def test_a_challenger_may_trail_the_champion_within_the_margin(promote, workspace):
    # On Wichita's test period the plain average has the lower RMSE of these two.
    assert promote(PLAIN, force=True).forced is False
    done = promote(SMOOTH)
    assert (done.replaces, done.forced) == (1, False)
    assert "worse than the champion, version 1, on the 72 months" in done.reason
    assert done.reason.endswith("within the margin of 5%")


def test_only_the_months_that_both_were_tested_on_count(promote, workspace):
    promote(PLAIN)
    study = log_study(workspace, "short", wichita(test=24), CANDIDATES[:1])
    rmse = study.conclusion.test.metrics["rmse"]
    reason = precip_tune.promote("short", "m", workspace=workspace).reason
    assert f"24 months that both were tested on (RMSE {rmse:.2f} against {rmse:.2f} mm)" in reason


def test_a_champion_tested_on_other_months_is_not_compared(promote, workspace):
    promote(PLAIN)
    early = replace(wichita().record, values=wichita().record.values[:240])
    log_study(workspace, "early", make_problem(early), CANDIDATES[:1])
    assert "not compared" in precip_tune.promote("early", "m", workspace=workspace).reason


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (lambda record: wichita("seasonal"), "is monthly, and this model is seasonal"),
        (lambda record: wichita(window=3), "forecasts 1 month ahead, and this model 3-month"),
        (lambda record: make_problem(replace(record, values=record.values / 3)), "other values"),
    ],
)
def test_a_model_of_something_else_needs_force(promote, workspace, problem, reason):
    promote(PLAIN)
    log_study(workspace, "else", problem(wichita().record), CANDIDATES[:1])
    with pytest.raises(OperationError, match=reason):
        precip_tune.promote("else", "m", workspace=workspace)


def test_look_ahead_is_never_promoted(location, workspace):
    honest = conclude(wichita(), trials_of(wichita()))
    tests = {number: replace(test, look_ahead=True) for number, test in honest.tests.items()}
    with begin(location, resume=True) as log:
        log.conclude(replace(honest, tests=tests))
    with pytest.raises(InputError, match="can never be promoted"):
        precip_tune.promote("wichita", "m", force=True, workspace=workspace)


def test_rollback_walks_back_through_the_champions(promote, workspace):
    def forecast():
        return precip_tune.load_model("m", workspace=workspace).forecast()

    promote(SMOOTH)
    first = forecast()
    promote(ARIMA)
    assert not forecast().equals(first)
    assert precip_tune.rollback("m", workspace=workspace) == 1
    assert promote(PLAIN).replaces == 1
    assert precip_tune.rollback("m", workspace=workspace) == 1  # not 2, which was rolled back
    assert forecast().equals(first)
    with pytest.raises(InputError, match="no champion before version 1"):
        precip_tune.rollback("m", workspace=workspace)


def test_a_challenger_leaves_the_champion_until_it_is_chosen(promote, workspace):
    def rollback(**options):
        return precip_tune.rollback("m", workspace=workspace, **options)

    promote(PLAIN)
    with pytest.raises(OperationError, match="worse than climatology"):
        promote(PERSISTENCE, alias="challenger")
    done = promote(SMOOTH, alias="challenger")
    assert (done.version, done.replaces, int(champion(workspace).version)) == (2, None, 1)
    assert "worse than the champion, version 1" in done.reason
    assert precip_tune.load_model("m@challenger", workspace=workspace).version == 2
    promote(PLAIN), promote(PLAIN)
    mlflow_client(workspace).delete_model_version("m", "4")
    assert [rollback(), rollback()] == [3, 1]  # never the challenger
    assert [rollback(to=3), rollback(to=2), rollback(), rollback(to=1)] == [3, 2, 3, 1]
    assert "gates" not in precip_tune.list_models(workspace=workspace)["reason"][0]
    for to, cause in ((1, "already"), (4, "no version 4"), ("2", "whole number")):
        with pytest.raises(InputError, match=cause):
            rollback(to=to)
    for alias in ("", "a b", "Champion", "latest", "v2"):
        with pytest.raises(InputError, match="cannot be an alias"):
            promote(PLAIN, alias=alias)


def test_a_promotion_killed_at_its_last_step_leaves_the_old_champion(promote, workspace):
    promote(SMOOTH)
    script = """
        import mlflow, precip_tune
        mlflow.MlflowClient.set_registered_model_alias = lambda *_: os.kill(os.getpid(), 9)
        precip_tune.promote("wichita", "m", workspace=sys.argv[1])
    """
    with python(script, workspace) as process:
        assert process.wait() == -9
    assert int(champion(workspace).version) == 1
    done = promote(PLAIN)
    assert (done.version, done.replaces) == (3, 1)


def test_promotions_at_once_leave_one_chain(promote, workspace):
    with ThreadPoolExecutor(3) as pool:
        done = list(pool.map(promote, [PLAIN] * 3))
    assert {each.version: each.replaces for each in done} == {1: None, 2: 1, 3: 2}
    assert int(champion(workspace).version) == 3


def test_a_damaged_champion_is_reported_and_can_be_replaced(promote, workspace):
    promote(PLAIN)
    version = champion(workspace)
    run = version.tags["mlflow.precip_tune.promotion_run"]
    (logged,) = workspace.glob(f"artifacts/*/models/{version.source.split('/')[-2]}/*/data/*")
    for path in (logged, artifact(workspace, run, "model/data/model.zip")):
        assert precip_tune.load_model("m", workspace=workspace)  # one whole copy is enough
        path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(OperationError, match=r"model\.zip of run \w+ is damaged"):
        precip_tune.load_model("m", workspace=workspace)
    with pytest.raises(OperationError, match="cannot be read to compare"):
        promote(PLAIN)
    promote(PLAIN, force=True)
    with pytest.raises(OperationError, match="damaged"):
        precip_tune.rollback("m", workspace=workspace)
    assert int(champion(workspace).version) == 2


def test_bad_choices_are_explained(promote, location, workspace):
    with pytest.raises(InputError, match=r"failed \(p: .*choose a finished one"):
        promote(FAILING, force=True)
    for run in ("", "zzzzzzzz"):
        with pytest.raises(InputError, match="`run`"):
            precip_tune.promote("wichita", "m", run=run, workspace=workspace)
    for name in ("", "a/b", "a@b", "..", "a:b"):
        with pytest.raises(InputError, match="cannot name a model"):
            precip_tune.promote("wichita", name, workspace=workspace)
    with begin(location, "unfinished") as log:
        log.submit(trials_of(wichita(), CANDIDATES[:1])[0])
    with pytest.raises(InputError, match="has not ended"):
        precip_tune.promote("unfinished", "m", workspace=workspace)
    run_id = precip_tune.leaderboard("unfinished", workspace=workspace)["run_id"].dropna().item()
    assert precip_tune.promote("unfinished", "m", run=run_id, workspace=workspace).version == 1


def test_another_station_with_no_month_in_common_needs_force(promote, workspace):
    promote(PLAIN)
    other = replace(wichita().record, name="elsewhere", start=pd.Timestamp("1900-01-01"))
    log_study(workspace, "other", make_problem(other), CANDIDATES[:1])
    with pytest.raises(OperationError, match="forecasts wichita, and this model elsewhere"):
        precip_tune.promote("other", "m", workspace=workspace)


def test_a_baseline_is_promoted_by_its_name(location, workspace):
    assert precip_tune.promote("wichita", "m", run="climatology", workspace=workspace).version == 1


def test_a_networks_trial_is_promoted_from_its_own_study(workspace):
    log_study(workspace, "basin/east", candidates=CANDIDATES[:1])
    with pytest.raises(InputError, match="promote one study, such as 'basin/east'"):
        precip_tune.promote("basin", "m", run="abcdef", workspace=workspace)


def test_runs_versions_and_rollbacks_name_the_signed_in_user(workspace, monkeypatch, tmp_path):
    (tmp_path / ".mlflow").mkdir()
    (tmp_path / ".mlflow/credentials").write_text("[mlflow]\nmlflow_tracking_username = bert\n")
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    precip_tune.promote("wichita", "m", workspace=workspace)
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "anna")
    precip_tune.promote("wichita", "m", workspace=workspace)
    precip_tune.rollback("m", workspace=workspace)
    client = mlflow_client(workspace)
    first, second = (client.get_model_version("m", number).tags for number in "12")
    assert (first["precip_tune.user"], second["precip_tune.user"]) == ("bert", "anna")
    assert second["precip_tune.rolled_back"].endswith("by anna")
    assert {run.info.user_id for run in runs_of(client, role="promotion")} == {"anna", "bert"}
