import json
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.evaluation.selection.conclusion import BLEND, conclude
from precip_tune.evaluation.selection.trial import trial_rungs
from precip_tune.spaces.space import Space, load_space
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study, study_experiments
from precip_tune.tracking.study_log import open_study
from tests.networks import seasonal_set, with_hindcasts
from tests.tracking.studies import (
    ARIMA,
    CANDIDATES,
    FAILING,
    HYBRID,
    SETTINGS,
    Candidate,
    artifact,
    begin,
    log_study,
    mlflow_client,
    output_of,
    python,
    runs_of,
    trials_of,
    wichita,
)


@pytest.fixture(scope="module")
def trials():
    return trials_of(wichita())


def test_a_trial_is_a_run_that_mlflow_can_read(workspace, trials):
    client = mlflow_client(workspace)
    runs = {int(run.data.tags["precip_tune.number"]): run for run in runs_of(client)}
    assert sorted(runs) == list(range(len(trials)))
    run, trial = runs[ARIMA], trials[ARIMA]
    assert (run.info.run_name, run.info.status) == ("sarima(0,0,1)(0,1,1)", "FINISHED")
    assert run.data.params == {"family": "sarima", "order": "(0,0,1)(0,1,1)", "d": "0", "q": "1"}
    for name in ("rmse", "nse", "theil_u1", "theil_u2", "dm_stat", "dm_pvalue"):
        assert run.data.metrics[f"val_{name}"] == trial.metrics[name]
    assert "test_rmse" in run.data.metrics  # of the two climatologies, only the better was tested
    assert sum("test_rmse" in runs[number].data.metrics for number in (0, 1)) == 1
    steps = {m.step: m.value for m in client.get_metric_history(run.info.run_id, "fold_rmse")}
    assert steps == dict(enumerate(fold["rmse"] for fold in trial.fold_metrics))
    rows = pd.read_csv(client.download_artifacts(run.info.run_id, "forecasts.csv"))
    errors = rows["forecast"] - rows["observed"]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(trial.metrics["rmse"])
    assert runs[FAILING].info.status == "FAILED"
    assert runs[FAILING].data.tags["precip_tune.reason"] == trials[FAILING].reason


def test_the_study_records_what_it_is_about(workspace):
    client, problem = mlflow_client(workspace), wichita()
    (run,) = runs_of(client, role="study")
    assert run.data.params["fingerprint"] == problem.record.fingerprint
    assert run.data.params["test"] == problem.test_span
    assert run.data.tags["precip_tune.version.numpy"] == np.__version__
    assert (
        artifact(workspace, run.info.run_id, "space.yaml").read_text() == load_space("sarima").text
    )
    description = client.get_experiment_by_name("wichita").tags["mlflow.note.content"]
    assert problem.test_span in description and "Diebold-Mariano" in description


def test_the_finalists_residuals_are_checked(location, workspace):
    (run,) = runs_of(mlflow_client(workspace), role="conclusion")
    checks = pd.read_csv(artifact(workspace, run.info.run_id, "residual_checks.csv"))
    conclusion = load_study(location, "wichita").conclusion
    assert set(checks["number"]) >= {number for number in conclusion.tests if number >= 0}
    frame = conclusion.test.frame(wichita())
    expected = scipy.stats.jarque_bera(frame["observed"] - frame["forecast"]).pvalue
    assert run.data.metrics["residual_jarque_bera_pvalue"] == pytest.approx(expected)


def test_no_test_observation_is_stored_with_a_trial(workspace):
    problem = wichita(horizon=3)
    study = log_study(workspace, "three", problem, CANDIDATES[:1])
    rows = pd.read_csv(
        artifact(workspace, study.trials[0].run_id, "forecasts.csv"), parse_dates=[0]
    )
    in_test = rows["date"] >= problem.record.dates[problem.split.test_start]
    assert in_test.sum() == 3 and rows["observed"].isna().equals(in_test)


def test_a_stored_model_gives_the_logged_forecasts_in_a_new_process(workspace):
    hybrid = Candidate(HYBRID, {}, "hybrid")
    (trial,) = log_study(workspace, "hybrid", wichita(horizon=2), [hybrid]).trials
    script = """
        from tests.records import replay
        from precip_tune.tracking.studies import load_study
        with open_location(sys.argv[1]) as location:
            backtest = load_study(location, "hybrid").problem.validation
        print(replay(backtest, Path(sys.argv[2]).read_bytes()).values.ravel().tolist())
    """
    stored = artifact(workspace, trial.run_id, "model.zip")
    replayed = json.loads(output_of(python(script, workspace, stored)))
    logged = pd.read_csv(artifact(workspace, trial.run_id, "forecasts.csv"))["forecast"]
    np.testing.assert_allclose(replayed, logged, rtol=1e-10)


def test_resume_gives_the_trials_back_as_they_were(location, trials):
    with begin(location, resume=True, sampler=None, trials=9) as log:
        assert log.settings == SETTINGS | {"trials": 9}
        for loaded, trial in zip(log.with_forecasts(log.earlier), trials, strict=True):
            for name in ("number", "model", "params", "family", "label", "status", "reason"):
                assert getattr(loaded, name) == getattr(trial, name)
            assert loaded.metrics == pytest.approx(trial.metrics, nan_ok=True, rel=0, abs=0)
            if trial.forecasts:
                assert loaded.forecasts.to_json() == trial.forecasts.to_json()
                assert loaded.fold_metrics == trial.fold_metrics


@pytest.mark.parametrize("pooled", [False, True])
def test_a_reloaded_hindcast_trial_gets_the_chances_that_it_had(location, pooled):
    net, hindcasts = seasonal_set()
    problem = with_hindcasts(net if pooled else net.records[0], hindcasts)
    fresh = trials_of(problem, [CANDIDATES[0], Candidate({"kind": "local_mean"}, {}, "local-mean")])
    with begin(location, "ond", problem) as log:
        for trial in fresh:
            log.submit(trial)
    with begin(location, "ond", problem, resume=True) as log:
        loaded = log.with_forecasts(log.earlier)
    assert [trial.forecasts.dynamical for trial in loaded] == [False, True]
    again, first = conclude(log.problem, loaded), conclude(problem, fresh)
    assert again.test.label.startswith("local-mean")
    assert again.test.metrics == pytest.approx(first.test.metrics, nan_ok=True)


def test_a_model_too_long_for_a_tag_is_resumed_from_its_artifact(location, trials):
    long = replace(trials[0], params={f"parameter_{i}": i / 7 for i in range(400)})
    with begin(location, "long") as log:
        log.submit(long)
    assert load_study(location, "long").trials[0].params == long.params


def test_reusing_a_name_overwrites_nothing(location, workspace):
    before = (workspace / "mlflow.db").read_bytes()
    with pytest.raises(InputError, match="add --resume"), begin(location, space="hybrid"):
        pass
    assert (workspace / "mlflow.db").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda: {"problem": wichita("seasonal")}, "the data"),
        (lambda: {"problem": wichita(test=24)}, "the split"),
        (lambda: {"problem": wichita(horizon=2)}, "the horizon"),
        (lambda: {"problem": replace(wichita(), seed=1)}, r"the seed \(was 0, now 1\)"),
        (lambda: {"space": "hybrid"}, r"the space \(was sarima, now hybrid\)"),
        (lambda: {"metrics": ["mae"]}, r"the metric \(was rmse, now mae\)"),
    ],
)
def test_resume_names_what_changed(location, change, named):
    with pytest.raises(InputError, match=named), begin(location, resume=True, **change()):
        pass


def test_a_comment_in_the_space_is_no_change(location):
    space = Space("mine", "# a note\n" + load_space("sarima").text)
    with open_study(location, "wichita", wichita(), space, SETTINGS, resume=True) as log:
        assert len(log.earlier) == len(CANDIDATES)


def test_a_search_that_went_on_has_no_conclusion_until_it_ends_again(location, trials):
    def listed():
        return precip_tune.list_studies(workspace=location.folder)["trials"][0]

    with begin(location, resume=True):
        pass
    assert listed() == len(trials)
    with begin(location, resume=True) as log:
        log.submit(replace(trials[0], number=len(trials)))
    assert load_study(location, "wichita").conclusion is None and listed() is pd.NA


def test_the_blend_and_the_report_are_no_trials(location, workspace, trials):
    plain = conclude(wichita(), trials)
    blend = replace(trials[ARIMA], number=BLEND, family="blend")
    tests = plain.tests | {BLEND: plain.tests[ARIMA]}
    with begin(location, resume=True) as log:
        log.conclude(
            replace(plain, recommended=BLEND, blend=blend, tests=tests),
            report=lambda *_: "<p>é</p>",
        )
    client = mlflow_client(workspace)
    assert len(runs_of(client)) == len(trials) and len(runs_of(client, role="baseline")) == 3
    (blend_run,) = runs_of(client, role="blend")
    assert load_study(location, "wichita").conclusion.blend.run_id == blend_run.info.run_id
    newest = runs_of(client, role="conclusion")[0].info.run_id
    assert artifact(workspace, newest, "report.html").read_bytes() == "<p>é</p>".encode()
    assert precip_tune.promote("wichita", "m", workspace=workspace).run_id == blend_run.info.run_id


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "../../x", "o'Hare \"%_`", "تبریز"])
def test_names_stay_text(location, workspace, name):
    log_study(workspace, name, wichita(name=name), CANDIDATES[:1])
    assert [each.name for each in study_experiments(location)] == ["wichita", name]
    assert load_study(location, name).problem.record.name == name
    assert [path.name for path in workspace.parent.iterdir()] == ["workspace"]
    assert "<" not in location.backend.experiment(name).tags["mlflow.note.content"]


@pytest.mark.parametrize("name", ["", " ", "a\nb", "x" * 251, "\udcff", "Default"])
def test_unfit_names_are_refused(location, name):
    with pytest.raises(InputError, match="--name"), begin(location, name):
        pass


@pytest.mark.services
def test_a_study_of_several_pages_is_whole(location, workspace, trials):
    tiny = replace(trials[0], artifacts={}, forecasts=None, fold_metrics=[], metrics={"rmse": 1.0})
    with begin(location, "large") as log:
        for number in range(1100):
            log.submit(replace(tiny, number=number))
    with begin(location, "large", resume=True) as log:
        assert [trial.number for trial in log.earlier] == list(range(1100))
    assert precip_tune.leaderboard("large", workspace=workspace)["rank"].max() == 1100


def test_a_kill_loses_no_submitted_trial_and_frees_the_study(workspace):
    script = """
        (trial,) = trials_of(wichita(), CANDIDATES[:1])
        with open_location(sys.argv[1]) as location, begin(location, "killed") as log:
            for number in range(30):
                log.submit(replace(trial, number=number))
                if number == 9:
                    log.flush()
            os.kill(os.getpid(), 9)
    """
    with python(script, workspace) as process:
        assert process.wait() == -signal.SIGKILL
    with open_location(workspace) as location, begin(location, "killed", resume=True) as log:
        assert [trial.number for trial in log.earlier] == list(range(30))
    assert [r.info.status for r in runs_of(mlflow_client(workspace), "killed")] == ["FINISHED"] * 30
    assert not list((workspace / "outbox").iterdir())


def test_a_full_disk_stops_the_study_cleanly(workspace):
    script = """
        import resource
        from precip_tune import OperationError
        (trial,) = trials_of(wichita(), CANDIDATES[:1])
        try:
            with open_location(sys.argv[1]) as location, begin(location, "full") as log:
                log.submit(trial)
                resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))  # no file can grow
                log.submit(replace(trial, number=1))
        except OperationError as error:
            print(error)
    """
    message = output_of(python(script, workspace))
    assert "check its disk" in message and "--resume" in message and message.count("\n") == 1
    with open_location(workspace) as location, begin(location, "full", resume=True) as log:
        assert [trial.number for trial in log.with_forecasts(log.earlier)] == [0]


@pytest.mark.parametrize("name", ["problem.json", "conclusion.json"])
def test_a_damaged_artifact_is_reported(location, workspace, name):
    path = artifact(workspace, "*", name)
    path.write_bytes(path.read_bytes().replace(b"1", b"2", 1))  # still valid JSON
    with pytest.raises(OperationError, match=f"{name} of run .* is damaged"):
        load_study(location, "wichita")


def test_a_stopped_trial_does_not_look_like_a_crash(location, workspace):
    stopped = next(trial_rungs(wichita().validation, CANDIDATES[0], 0))
    with begin(location, "early") as log:
        log.submit(stopped)
    client = mlflow_client(workspace)
    (run,) = runs_of(client, "early")
    assert run.info.status == "FINISHED" and run.info.run_name.startswith("(stopped early)")
    assert load_study(location, "early").trials[0].status == "stopped"
    client.set_terminated(run.info.run_id, "KILLED")  # as earlier releases stored it
    assert load_study(location, "early").trials[0].status == "stopped"
