"""What MLflow's own features show of a study, and versions that are made with them."""

import mlflow
import pandas as pd
import pytest

import precip_tune
from tests.tracking.studies import mlflow_client, runs_of


@pytest.fixture
def recommended(workspace):
    runs = runs_of(mlflow_client(workspace), role=None)
    [run] = [each for each in runs if each.data.tags.get("precip_tune.recommended") == "true"]
    return mlflow_client(workspace).get_run(run.info.run_id)


def register(workspace, run, alias):
    client = mlflow_client(workspace)
    if not client.search_registered_models("name = 'rain'"):
        client.create_registered_model("rain")
    logged = run.outputs.model_outputs[0].model_id
    source = client.get_logged_model(logged).artifact_location
    version = client.create_model_version("rain", source, run.info.run_id, model_id=logged).version
    client.set_registered_model_alias("rain", alias, version)


def test_the_recommended_run_has_its_data_its_scores_and_a_model(
    workspace, recommended, monkeypatch
):
    [board] = (
        precip_tune.leaderboard("wichita", workspace=workspace).query("recommended").itertuples()
    )
    assert board.run_id == recommended.info.run_id
    assert recommended.data.metrics["test_rmse"] == board.test_rmse
    assert "wichita" in recommended.inputs.dataset_inputs[0].dataset.name
    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_client(workspace).tracking_uri)
    loaded = mlflow.pyfunc.load_model(f"runs:/{board.run_id}/model")
    version = precip_tune.promote("wichita", "rain", workspace=workspace).version
    promoted = precip_tune.load_model("rain", workspace=workspace).forecast()
    assert loaded.predict(pd.DataFrame())["forecast_mm"][0] == round(promoted["forecast_mm"][0], 2)
    assert mlflow_client(workspace).get_model_version("rain", version).run_id == board.run_id


def test_a_version_that_is_registered_by_hand_forecasts_and_is_marked(workspace, recommended, run):
    register(workspace, recommended, "trial")
    code, table, notes = run("forecast", "rain@trial", "--workspace", workspace)
    assert (code, table.splitlines()[1][:10]) == (0, "2011-11-01")
    assert "has not passed the gates" in notes
    assert "has no champion" in run("forecast", "rain", "--workspace", workspace)[2]
    assert "trial" in run("forecast", "rain@trail", "--workspace", workspace)[2]


def test_rollback_leaves_a_champion_that_was_made_by_hand(workspace, recommended):
    precip_tune.promote("wichita", "rain", workspace=workspace)
    register(workspace, recommended, "champion")
    [listed] = precip_tune.list_models(workspace=workspace).itertuples()
    assert listed.champion == 2
    assert "has not passed the gates" in listed.reason
    assert precip_tune.rollback("rain", workspace=workspace) == 1
    assert "gates" not in precip_tune.list_models(workspace=workspace)["reason"][0]
