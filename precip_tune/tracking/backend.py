"""Experiments, runs and artifacts through MLflow's client: works with every store."""

import json
import re
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from precip_tune.core.errors import OperationError
from precip_tune.tracking.environment import without_chatter
from precip_tune.tracking.runs import (
    CHECKSUMS,
    ROLE,
    Experiment,
    Run,
    Unreachable,
    clamped,
    unclamped,
)

PARALLEL_REQUESTS = 4
_ABANDONED = "abandoned"
_BATCH = 100  # MLflow's limit for parameters in one call


class Missing(OperationError):
    """The store has no such thing."""


class Taken(OperationError):
    """The store already has a thing of that name."""


def without_credentials(text: str) -> str:
    """Drop the `user:password@` and `password=` parts of every address in the text."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(?i)([?&](?:password|pwd|token)=)[^&\s]*", r"\1***", text)


def every_page(search: Callable[..., Any], *args: Any, **options: Any) -> Iterator[Any]:
    token = None
    while True:
        page = search(*args, max_results=1000, page_token=token, **options)
        yield from page
        if not (token := page.token):
            return


class Backend:
    """Imports MLflow on first use, and turns its failures into one-line errors."""

    def __init__(self, uri: str, artifact_root: Path | None = None) -> None:
        self.uri = uri  # a database's may hold a password: print `Location.uri` instead
        self.artifact_root = artifact_root  # None leaves the choice to the server

    @cached_property
    def _client(self) -> Any:
        from mlflow import MlflowClient

        with without_chatter():
            return MlflowClient(self.uri, registry_uri=self.uri)

    @contextmanager
    def client(self) -> Iterator[Any]:
        from mlflow.exceptions import MlflowException
        from requests import RequestException

        try:
            yield self._client
        except (MlflowException, RequestException) as error:
            raise self._explained(error) from None  # the cause may show a password

    def _explained(self, error: Any) -> OperationError:
        where = without_credentials(self.uri)
        detail = " ".join(without_credentials(str(error)).split())[:300]
        code = getattr(error, "error_code", "")
        if code:
            status = error.get_http_status_code()
        else:
            status = getattr(error.response, "status_code", 503)
        if status == 401:
            return OperationError(
                f"{where} did not accept your credentials; "
                "set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
            )
        if status == 403:
            return OperationError(f"{where} refused: {detail}; ask its administrator for access")
        if code == "RESOURCE_DOES_NOT_EXIST":
            return Missing(detail)
        if code == "RESOURCE_ALREADY_EXISTS":
            return Taken(detail)
        if status in (408, 429) or status >= 500:
            return Unreachable(f"the tracking store at {where} is not working: {detail}")
        return OperationError(f"the tracking store at {where} refused a request: {detail}")

    def experiments(self) -> list[Experiment]:
        """Those that are not deleted."""
        with self.client() as client:
            return [_experiment(found) for found in every_page(client.search_experiments)]

    def experiment(self, name: str) -> Experiment | None:
        with self.client() as client:
            found = client.get_experiment_by_name(name)
        return _experiment(found) if found else None

    def create_experiment(self, name: str, tags: Mapping[str, str]) -> None:
        with self.client() as client:
            client.create_experiment(name, self._new_artifact_location(), dict(tags))

    def _new_artifact_location(self) -> str | None:
        # No user's text goes into a path.
        return (self.artifact_root / uuid.uuid4().hex[:12]).as_uri() if self.artifact_root else None

    def tag_experiment(self, experiment_id: str, tags: Mapping[str, str]) -> None:
        with self.client() as client:
            for key, value in tags.items():
                client.set_experiment_tag(experiment_id, key, value)

    def runs(self, experiment_id: str, tag: str, value: str) -> list[Run]:
        """All runs with one of our own tag values, in any state, oldest first."""
        return self._search(experiment_id, f"tags.`{tag}` = '{value}'")

    def run(self, run_id: str) -> Run:
        with self.client() as client:
            return _run(client.get_run(run_id))

    def _search(self, experiment_id: str, condition: str) -> list[Run]:
        # Oldest first, so that runs added meanwhile cannot shift the pages.
        with self.client() as client:
            found = every_page(
                client.search_runs, [experiment_id], condition, order_by=["start_time ASC"]
            )
            return list({run.info.run_id: _run(run) for run in found}.values())

    def write_runs(self, experiment_id: str, runs: Sequence[Run]) -> list[Run]:
        """Store the runs and give them their ids. One with an id already is completed."""
        with self.client(), ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
            return list(pool.map(lambda run: self._write_run(experiment_id, run), runs))

    def _write_run(self, experiment_id: str, run: Run) -> Run:
        from mlflow.entities import Metric, Param

        client = self._client
        if not run.id:
            info = client.create_run(experiment_id, run.start_ms, run.tags, run.name).info
            run = replace(run, id=info.run_id, artifact_uri=info.artifact_uri)
        params = [Param(*pair) for pair in run.params.items()]
        metrics = [Metric(key, clamped(y), run.end_ms, step) for key, y, step in run.points()]
        for batch in range(0, max(len(params), len(metrics) // 9 + 1), _BATCH):
            some_metrics = metrics[9 * batch : 9 * (batch + _BATCH)]
            client.log_batch(run.id, some_metrics, params[batch : batch + _BATCH], synchronous=True)
        self.write_files(run, run.files)
        client.set_terminated(run.id, run.status, run.end_ms)  # last: ended means complete
        return run

    def abandon_half_written(self, experiment_id: str, ours: Callable[[Run], bool]) -> None:
        """End the runs that a job began to write and nobody can complete, and drop their role.

        `ours` picks those that fall under the caller's lock.
        """
        for run in self._search(experiment_id, "attributes.status = 'RUNNING'"):
            if ours(run) or run.tags.get(ROLE) == _ABANDONED:
                with self.client() as client:
                    client.set_tag(run.id, ROLE, _ABANDONED, synchronous=True)
                    client.set_terminated(run.id, "KILLED")

    def _artifacts(self, run: Run) -> Any:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        return get_artifact_repository(run.artifact_uri, tracking_uri=self.uri)

    def write_files(self, run: Run, files: Mapping[str, bytes]) -> None:
        with self.client(), tempfile.TemporaryDirectory() as folder:
            write_tree(Path(folder), files)
            self._artifacts(run).log_artifacts(folder)

    def _download(self, run: Run, name: str) -> bytes:
        try:
            with self.client(), tempfile.TemporaryDirectory() as folder:
                return Path(self._artifacts(run).download_artifacts(name, folder)).read_bytes()
        except OperationError:
            # MLflow gives one error for an absent file and for a dead server.
            with self.client():
                listed = self._artifacts(run).list_artifacts(name.rpartition("/")[0] or None)
            if name in {entry.path for entry in listed}:
                raise
            raise FileNotFoundError(name) from None

    def read_file(self, run: Run, name: str) -> bytes:
        """An artifact, checked against the checksum taken when it was made."""
        try:
            data = self._download(run, name)
        except FileNotFoundError:
            problem = "missing"
        else:
            if zlib.crc32(data) == json.loads(run.tags.get(CHECKSUMS, "{}")).get(name):
                return data
            problem = "damaged"
        raise OperationError(f"{name} of run {run.id} is {problem}; restore it from a backup")


def write_tree(folder: Path, files: Mapping[str, bytes]) -> None:
    for parent in {(folder / name).parent for name in files}:
        parent.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)


def _experiment(found: Any) -> Experiment:
    deleted = found.lifecycle_stage != "active"
    return Experiment(found.experiment_id, found.name, found.tags, found.creation_time, deleted)


def _run(found: Any) -> Run:
    info = found.info
    return Run(
        info.run_name,
        found.data.tags,
        found.data.params,
        {key: unclamped(value) for key, value in found.data.metrics.items()},
        status=info.status,
        start_ms=info.start_time,
        end_ms=info.end_time or 0,
        id=info.run_id,
        artifact_uri=info.artifact_uri,
    )
