"""People delete things in MLflow. That must give no traceback, mixed study or lost champion."""

import shutil
from contextlib import closing, suppress
from dataclasses import replace

import mlflow
import pytest

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.data.options import ReadOptions
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.spaces.space import load_space
from precip_tune.study.job import Job
from precip_tune.study.opener import StudyOpener
from precip_tune.study.progress import SearchProgress
from precip_tune.study.settings import SearchSettings
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study
from tests.tracking.studies import (
    ARIMA,
    CANDIDATES,
    begin,
    collect_garbage,
    log_study,
    mlflow_client,
    runs_of,
    trials_of,
    wichita,
)


@pytest.fixture
def client(location, workspace):
    return mlflow_client(workspace)


def delete_runs(client, role):
    for run in runs_of(client, role=role):
        client.delete_run(run.info.run_id)


def promote(workspace, **options):
    return precip_tune.promote("wichita", "m", force=True, workspace=workspace, **options)


def forecast(workspace):
    return precip_tune.load_model("m", workspace=workspace).forecast()


def test_a_champion_outlives_its_study_default_gc_and_a_move(client, location, workspace):
    promote(workspace)
    before = forecast(workspace)
    for name in ("Default", "wichita"):
        client.delete_experiment(client.get_experiment_by_name(name).experiment_id)
    with pytest.raises(InputError, match="unknown study"):
        load_study(location, "wichita")
    with pytest.raises(InputError, match="a deleted MLflow experiment"), begin(location):
        pass
    collect_garbage(location.uri)
    assert forecast(workspace).equals(before)

    moved = workspace.rename(workspace.with_name("moved"))
    assert forecast(moved).equals(before)
    plain = mlflow.pyfunc.load_model(mlflow_client(moved).get_model_version_download_uri("m", "1"))
    assert plain.predict(plain.input_example)["forecast_mm"].equals(before["forecast_mm"].round(2))
    log_study(moved, candidates=CANDIDATES[:1])
    assert "than the champion, version 1, on the 72 months" in promote(moved).reason
    assert not workspace.exists()


def test_a_champion_outlives_its_logged_model(client, location, workspace):
    promote(workspace)
    before = forecast(workspace)
    for logged in client.search_logged_models([location.backend.experiment("wichita").id]):
        client.delete_logged_model(logged.model_id)
    collect_garbage(location.uri)
    assert not list(workspace.glob("artifacts/*/models/*/artifacts/MLmodel"))
    assert forecast(workspace).equals(before)


def test_trials_without_their_study_run_are_adopted_by_no_other_data(client, location, workspace):
    delete_runs(client, "study")
    with pytest.raises(InputError, match="no run named `study`"):
        precip_tune.leaderboard("wichita", workspace=workspace)
    other = wichita("seasonal")
    with pytest.raises(InputError, match="already a study"), begin(location, problem=other):
        pass
    for change in ({"problem": other}, {"space": "hybrid"}, {"metrics": ["mae"]}):
        with pytest.raises(InputError, match="was deleted"), begin(location, resume=True, **change):
            pass
    with begin(location, resume=True) as log:
        assert len(log.earlier) == len(CANDIDATES)
    assert promote(workspace).version == 1


def test_a_deleted_trial_leaves_the_study_ended(client, location, workspace):
    study = load_study(location, "wichita")
    assert ARIMA in study.conclusion.tests and study.conclusion.recommended != ARIMA
    client.delete_run(study.trials[ARIMA].run_id)
    assert promote(workspace).run_id == study.trial(study.conclusion.recommended).run_id
    table = precip_tune.leaderboard("wichita", workspace=workspace)
    assert ARIMA not in list(table["trial"].dropna()) and table["recommended"].sum() == 1
    assert precip_tune.write_report("wichita", workspace / "r.html", workspace=workspace).exists()

    with begin(location, resume=True) as log:  # its number goes to another model
        log.submit(replace(trials_of(wichita(), CANDIDATES[:1])[0], number=ARIMA))
    assert ARIMA not in load_study(location, "wichita").conclusion.tests


def test_a_deleted_recommendation_is_named_as_the_cause(client, location, workspace, run):
    study = load_study(location, "wichita")
    client.delete_run(study.trial(study.conclusion.recommended).run_id)
    cause, page = "has ended, but its recommended run was deleted", workspace / "r.html"
    for command in (["promote", "--as", "m"], ["leaderboard"], ["compare"]):
        assert cause in "".join(run(*command, "wichita", "--workspace", workspace)[1:])
    assert cause in precip_tune.write_report("wichita", page, workspace=workspace).read_text(
        "utf-8"
    )
    assert promote(workspace, run=study.trials[ARIMA].run_id).version == 1
    delete_runs(client, "conclusion")
    with pytest.raises(InputError, match="its run `conclusion` was deleted"):
        promote(workspace)


def test_climatology_is_promoted_though_its_run_was_deleted(client, location, workspace):
    with begin(location, resume=True) as log:
        log.conclude(replace(conclude(wichita(), trials_of(wichita())), recommended=-1))
    delete_runs(client, "baseline")
    assert promote(workspace).label == promote(workspace, run="climatology").label == "climatology"


@pytest.mark.parametrize("resume", [False, True])
def test_a_deleted_default_name_is_passed_over(client, workspace, resume):
    client.delete_experiment(client.create_experiment("wichita-sarima"))
    client.create_experiment("wichita-sarima-2")  # someone's own
    space, settings = load_space("sarima"), SearchSettings.of()
    job = Job([], ReadOptions(), None, space, settings, None, resume=resume, workspace=workspace)
    opener = StudyOpener(job, SearchProgress(False))
    with closing(opener), opener.open(wichita(), {}, {}) as log:
        assert log.name == "wichita-sarima-3"


@pytest.mark.parametrize("chain", ["kept", "as released"])
def test_rollback_passes_over_deleted_versions(client, workspace, chain):
    for _ in range(4):
        number = promote(workspace).version
        if chain == "as released" and number > 1:
            client.delete_model_version_tag("m", str(number), "precip_tune.earlier_champions")
    client.delete_model_version("m", "3")
    assert precip_tune.rollback("m", workspace=workspace) == 2
    client.delete_model_version("m", "2")  # the champion itself
    with pytest.raises(InputError, match="rollback"):
        forecast(workspace)
    assert precip_tune.rollback("m", workspace=workspace) == 1  # not 4, which was rolled back


def test_deleting_any_tag_gives_a_result_or_a_sentence(client, workspace, tmp_path):
    promote(workspace)
    experiment = client.get_experiment_by_name("wichita")
    runs = runs_of(client, role=None)
    keys = {key for run in runs for key in run.data.tags} | experiment.tags.keys()
    keys |= client.get_model_version("m", "1").tags.keys()
    ours = sorted(key for key in keys if key.startswith("precip_tune.") and ".version." not in key)
    # A few at a time, as each round costs a second. These two hide all else, so they go alone.
    alone = ["precip_tune.format", "precip_tune.role"]
    rest = [key for key in ours if key not in alone]
    for round_, deleted in enumerate([alone[:1], alone[1:], *(rest[at::3] for at in range(3))]):
        copy = shutil.copytree(workspace, tmp_path / f"copy-{round_}")
        with open_location(copy) as location:
            tidier = location.backend.client
            for key in deleted:
                for run in [run for run in runs if key in run.data.tags]:
                    tidier.delete_tag(run.info.run_id, key)
                if key in experiment.tags:
                    tidier.delete_experiment_tag(experiment.experiment_id, key)
                tidier.delete_model_version_tag("m", "1", key)
            assert len(forecast(copy)) == 1, deleted
            assert list(precip_tune.list_models(workspace=copy)["champion"]) == [1], deleted
            precip_tune.list_studies(workspace=copy)
            with suppress(InputError, OperationError):
                promote(copy)
            with suppress(InputError, OperationError), begin(location, resume=True) as log:
                log.with_forecasts(log.earlier)
