"""What MLflow's own features show of a study, and versions that are made with them."""

import mlflow
import pandas as pd
import pytest

import precip_tune
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.spaces.space import load_space
from precip_tune.tracking.plain_names import run_params
from tests.tracking.studies import mlflow_client, runs_of, wichita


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
    client = mlflow_client(workspace)
    assert client.get_model_version("rain", version).run_id == board.run_id
    assert list(workspace.glob("artifacts/*/models/*/artifacts/wheels/*.whl"))
    logged = client.search_logged_models([recommended.info.experiment_id])
    registered = {each.name: "mlflow.modelVersions" in each.tags for each in logged}
    assert (
        len(registered) == len(logged) > 1
        and sum(registered.values()) == registered[board.model] == 1
    )


@pytest.mark.parametrize(
    ("space", "given", "plain"),
    [
        ("sarima", {"model.p": 2, "model.P": 1}, {"order": "(2,1,1)(1,1,1)"}),
        (
            "hybrid",
            {"learner": "gmdh", "inputs": "residuals"},
            {"learner": "gmdh", "configuration": "residuals"},
        ),
        (
            "hybrid-ensemble",
            {"members.0.learner.kernel": "poly", "combiner": "svr"},
            {
                "learner": "svr + gmdh + gep",
                "kernel": "poly",
                "configuration": "mixed",
                "combiner": "svr",
            },
        ),
    ],
)
def test_plain_names_stand_beside_the_spaces_own(space, given, plain):
    drawn = load_space(space).bind(wichita().shape, "monthly").candidate(given)
    trial = Trial(0, model_tree(parse_model(drawn.model)), drawn.params, space)
    assert (
        run_params(trial, 12) == {"family": space, "order": "(0,1,1)(0,1,1)"} | plain | drawn.params
    )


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
