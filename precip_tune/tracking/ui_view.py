"""How MLflow's UI first shows a study: as model training, best first, with the scores."""

import json

_VIEW = "precip-tune"
_COLUMNS = [
    "params.`family`",
    *(f"metrics.`val_{name}`" for name in ("rmse", "nse", "skill", "dm_pvalue")),
]

EXPERIMENT_TAGS = {
    "mlflow.experimentKind": "custom_model_development",  # or the UI opens its GenAI view
    f"mlflow.sharedViewState.{_VIEW}": json.dumps(
        {"selectedColumns": _COLUMNS, "orderByKey": "metrics.`val_rmse`", "orderByAsc": True}
    ),
}


def runs_page(experiment_id: str | None) -> str:
    training = "workflowType=machine_learning"
    if experiment_id is None:
        return f"/#/experiments?{training}"
    return f"/#/experiments/{experiment_id}/runs?{training}&viewStateShareKey={_VIEW}"


def logged_model_tags(folder: str) -> dict[str, str]:
    """Without these, the UI shows a run's model as plain files, with no schema or example."""
    logged = {"artifact_path": folder, "flavors": {"python_function": {}}}
    return {"mlflow.log-model.history": json.dumps([logged])}
