"""The step of tracking/clean before `mlflow gc`, which knows nothing of registered versions.

`mlflow gc` leaves the files of a deleted experiment's logged models for ever, so those that no
version uses are deleted here. And it would remove a run that has the only copy of a version.
"""

import sys
from contextlib import suppress

from precip_tune.core.errors import InputError, OperationError
from precip_tune.tracking.backend import Backend, every_page
from precip_tune.tracking.client import Missing
from precip_tune.tracking.location import open_location
from precip_tune.tracking.registry import PROMOTION_RUN
from precip_tune.tracking.runs import read_tags


def prepare(backend: Backend) -> None:
    client, used = backend.client, set()
    for version in every_page(client.search_model_versions):
        logged = [part for part in version.source.split("/") if part.startswith("m-")][-1:]
        with suppress(Missing):
            if logged:
                used.add(client.get_logged_model(logged[0]).model_id)
                continue
        with suppress(Missing):
            run = read_tags(version.tags).get(PROMOTION_RUN, version.run_id)
            if run and client.get_run(run).info.lifecycle_stage == "deleted":
                raise OperationError(
                    f"the deleted run {run} has the only files of version {version.version} of "
                    f"{version.name!r}; restore that run and its experiment, or delete the version"
                )
    for experiment in backend.experiments():
        if experiment.deleted:
            for model in list(every_page(client.search_logged_models, [experiment.id])):
                if model.model_id not in used:
                    client.delete_logged_model(model.model_id)


if __name__ == "__main__":
    try:
        with open_location() as location:
            prepare(location.backend)
    except (InputError, OperationError) as error:
        sys.exit(f"clean: {error}")
