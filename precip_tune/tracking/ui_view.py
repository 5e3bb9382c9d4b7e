"""How MLflow's UI first shows a study: as model training, best first, with the scores."""

import json
from collections.abc import Sequence

TRAINING = "workflowType=machine_learning"  # in an address; or the side menu turns to GenAI
_VIEW = "precip-tune"
_SCORES = (
    "val_rmse", "val_nse", "val_theil_u1", "val_theil_u2", "val_skill", "val_dm_pvalue",
    "test_rmse", "test_skill",
)  # fmt: skip

# Without this, the UI opens its GenAI view.
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


def first_view(parent_run: str, params: Sequence[str]) -> dict[str, str]:
    """Return the tag of a saved view, with the study's runs unfolded under their parent."""
    columns = [
        *(f"metrics.`{name}`" for name in _SCORES),
        *(f"params.`{name}`" for name in params),
        "tags.`precip_tune.recommended`",
        "tags.`precip_tune.label`",
    ]
    view = {
        "selectedColumns": columns,
        "columnOrder": columns,
        "orderByKey": "metrics.`val_rmse`",
        "orderByAsc": True,
        "runsExpanded": {parent_run: True},
    }
    return {f"mlflow.sharedViewState.{_VIEW}": json.dumps(view)}


def runs_page(experiment_id: str | None) -> str:
    if experiment_id is None:
        return f"/#/experiments?{TRAINING}"
    return f"/#/experiments/{experiment_id}/runs?{TRAINING}&viewStateShareKey={_VIEW}"


def logged_model_tags(folder: str) -> dict[str, str]:
    """Return the tags that make the UI show a run's model with its schema and example."""
    logged = {"artifact_path": folder, "flavors": {"python_function": {}}}
    return {"mlflow.log-model.history": json.dumps([logged])}
