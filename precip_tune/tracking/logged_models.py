"""A tested trial in MLflow's own terms: its datasets, its test scores and a logged model."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from precip_tune.core.errors import OperationError
from precip_tune.tracking.backend import Backend, add_files, as_folder
from precip_tune.tracking.client import Missing
from precip_tune.tracking.datasets import dataset_inputs
from precip_tune.tracking.environment import without_chatter
from precip_tune.tracking.registry import MODEL_FILE, MODEL_FOLDER, path_in_run
from precip_tune.tracking.runs import Run, clamped, now_ms, storable_params, stored_key
from precip_tune.tracking.studies import StoredStudy
from precip_tune.tracking.trials import LABEL

RECOMMENDED = "precip_tune.recommended"
LOGGED_MODEL = "precip_tune.logged_model"
_VERSIONS = "mlflow.modelVersions"  # without it, the UI calls a logged model "Not registered"
# A logged model's page has room for few; its run has them all.
_MODEL_SCORES = ("rmse", "mae", "nse", "skill", "dm_pvalue", "crpss", "rpss")


def prepare_model_logging() -> None:
    """Save an empty model, since for its first MLflow takes a second to list the packages."""
    import mlflow.pyfunc

    with as_folder({}) as folder, without_chatter():
        mlflow.pyfunc.save_model(folder / MODEL_FOLDER, loader_module=__name__, pip_requirements=[])


def log_model(
    backend: Backend,
    experiment_id: str,
    run_id: str,
    label: str,
    params: Mapping[str, object],
    files: Mapping[str, bytes],
) -> Any:
    """Log a model under its label. A server from before MLflow 3 has none, and gives None."""
    client, tags = backend.client, {LABEL: label[:250]}
    name = label.replace(".", "·").replace("%", " percent")  # a name may have none of these
    name = re.sub(r"""[/:"'\x00-\x1f]""", " ", name)[:100]
    create = partial(client.create_logged_model, experiment_id, name, run_id, tags)
    try:
        logged = backend.with_params(create, storable_params(params))
    except Missing:
        return None
    with as_folder(files) as folder:
        client.log_model_artifacts(logged.model_id, str(folder))
    client.finalize_logged_model(logged.model_id, "READY")
    return logged


def show_as_registered(backend: Backend, model_id: str, name: str, version: str) -> None:
    """Link a logged model to its version, which only some of MLflow's stores do themselves."""
    known = json.loads(backend.client.get_logged_model(model_id).tags.get(_VERSIONS, "[]"))
    if not any((each["name"], str(each["version"])) == (name, version) for each in known):
        versions = [*known[-9:], {"name": name, "version": int(version)}]
        backend.client.set_logged_model_tags(model_id, {_VERSIONS: json.dumps(versions)})


@dataclass(frozen=True)
class ScoredRuns:
    """Adds test scores and models to the runs of a study."""

    stored: StoredStudy

    def log(
        self,
        run_id: str,
        label: str,
        params: Mapping[str, object],
        scores: Mapping[str, float],
        files: Mapping[str, bytes],
    ) -> Any:
        """Return the logged model, or None if there are no `files`."""
        from mlflow.entities import LoggedModelOutput, Metric, RunTag

        backend, now, logged = self.stored.backend, now_ms(), None
        client = backend.client
        client.log_inputs(run_id, self._datasets)
        if files:
            logged = log_model(backend, self.stored.experiment.id, run_id, label, params, files)
            # `runs:/ID/model` finds a logged model only if that is named "model".
            copy = {
                path_in_run(name): data for name, data in files.items() if not name.endswith(".csv")
            }
            add_files(backend.run(run_id).artifact_uri, copy, partial(client.log_artifacts, run_id))
        rain, metrics = self._datasets[0].dataset, []
        for name, value in scores.items():
            on_model = {}
            if logged and name in _MODEL_SCORES:
                on_model = {
                    "model_id": logged.model_id,
                    "dataset_name": rain.name,
                    "dataset_digest": rain.digest,
                }
            metrics.append(Metric(f"test_{name}", clamped(value), now, 0, **on_model))
        if logged:
            client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])
        tags = [RunTag(stored_key(LOGGED_MODEL), logged.model_id)] if logged else []
        client.log_batch(run_id, metrics, tags=tags, synchronous=True)
        return logged

    def recommend(self, run: Run) -> None:
        """Move the tag to this run."""
        backend = self.stored.backend
        for earlier in backend.runs(self.stored.experiment.id, RECOMMENDED, "true"):
            if earlier.id != run.id:
                backend.client.delete_tag(earlier.id, RECOMMENDED)
        backend.client.set_tag(run.id, RECOMMENDED, "true", synchronous=True)

    def logged_already(self, run_id: str, files: Mapping[str, bytes]) -> Any:
        """Return the run's logged model if it is this one, and give it a version's other files."""
        backend = self.stored.backend
        with suppress(OperationError):
            if model_id := backend.run(run_id).tags.get(LOGGED_MODEL):
                logged = backend.client.get_logged_model(model_id)
                stored = backend.read_checked(logged.artifact_location, MODEL_FILE, {}, model_id)
                if stored == files[MODEL_FILE]:
                    others = {name: data for name, data in files.items() if name != MODEL_FILE}
                    upload = partial(backend.client.log_model_artifacts, model_id)
                    add_files(logged.artifact_location, others, upload)
                    return logged
        return None

    @cached_property
    def _datasets(self) -> list[Any]:
        return dataset_inputs(self.stored.problem, self.stored.definition)
