"""Experiments, runs and their files, as plain values, through MLflow's client."""

import json
import threading
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit
from urllib.request import url2pathname

from precip_tune.core.errors import OperationError, cannot_write, temporary_folder
from precip_tune.tracking import ui_view
from precip_tune.tracking.client import Client, Missing, Taken
from precip_tune.tracking.runs import (
    CHECKSUMS,
    ROLE,
    Experiment,
    Run,
    apart_in_any_case,
    clamped,
    read_tags,
    stored_key,
    stored_tags,
    unclamped,
)

_ABANDONED = "abandoned"
_BATCH = 100  # MLflow's limit for parameters in one call
# SQLite has one writer, and it lets the others wait for only so long.
_SQLITE_WRITER = threading.Semaphore(1)
_SERVER_WRITERS = threading.Semaphore(4)


def every_page(search: Callable[..., Any], *args: Any, **options: Any) -> Iterator[Any]:
    token = None
    while True:
        page = search(*args, max_results=1000, page_token=token, **options)
        yield from page
        if not (token := page.token):
            return


@dataclass(frozen=True)
class Backend:
    """One MLflow store, read and written through its public client."""

    uri: str  # a database's may hold a password: print `Location.uri` instead
    artifact_root: str | None = None  # None leaves the choice to the server
    old_roots: list[str] = field(default_factory=list)  # of a moved workspace that is read-only

    @cached_property
    def client(self) -> Client:
        return Client(self.uri)

    @property
    def parallel_requests(self) -> int:
        return 1 if self.uri.startswith("sqlite") else 4

    def for_thread(self) -> Self:
        """Return a copy for a background thread, which can stop waiting without stopping others."""
        return replace(self)

    def experiments(self, condition: str | None = None) -> list[Experiment]:
        """List the experiments, with the deleted ones, which keep their names until `mlflow gc`."""
        from mlflow.entities import ViewType

        search = partial(self.client.search_experiments, ViewType.ALL, filter_string=condition)
        return [_experiment(each) for each in every_page(search)]

    def experiment(self, name: str) -> Experiment | None:
        found = self.client.get_experiment_by_name(name)
        return _experiment(found) if found else None

    def ensure_experiment(self, name: str, tags: Mapping[str, str]) -> Experiment | None:
        """Return the experiment of this name, which is made with `tags` if there is none."""
        if experiment := self.experiment(name):
            return experiment
        # No user's text goes into a path.
        folder = self.artifact_root and f"{self.artifact_root}/{uuid.uuid4().hex[:12]}"
        with suppress(Taken):  # by a job that started with this one
            self.client.create_experiment(name, folder, dict(tags) | ui_view.EXPERIMENT_TAGS)
        return self.experiment(name)

    def tag_experiment(self, experiment_id: str, tags: Mapping[str, str]) -> None:
        for key, value in tags.items():
            self.client.set_experiment_tag(experiment_id, key, value)

    def runs(self, experiment_id: str, tag: str, value: str) -> list[Run]:
        """Return all runs with one of our own tag values, in any state, oldest first."""
        keys = dict.fromkeys([stored_key(tag), tag])
        return [
            run for key in keys for run in self._search(experiment_id, f"tags.`{key}` = '{value}'")
        ]

    def has_runs(self, experiment_id: str, condition: str) -> bool:
        """Tell whether any run matches. Deleted runs count, because they can be restored."""
        from mlflow.entities import ViewType

        return bool(self.client.search_runs([experiment_id], condition, ViewType.ALL, 1))

    def run(self, run_id: str) -> Run:
        return _run(self.client.get_run(run_id))

    def _search(self, experiment_id: str, condition: str) -> list[Run]:
        # Oldest first, so that runs added meanwhile cannot shift the pages.
        found = every_page(
            self.client.search_runs, [experiment_id], condition, order_by=["start_time ASC"]
        )
        return list({run.info.run_id: _run(run) for run in found}.values())

    def write_run(self, experiment_id: str, run: Run) -> Run:
        """Store the run and give it its id. One that has an id already is completed."""
        from mlflow.entities import Metric, Param

        client = self.client
        metrics = [Metric(key, clamped(y), run.end_ms, step) for key, y, step in run.points()]

        def log(named: Mapping[str, str]) -> None:
            params = [Param(*pair) for pair in named.items()]
            for at in range(0, max(len(params), len(metrics) // 9 + 1), _BATCH):
                some_metrics = metrics[9 * at : 9 * (at + _BATCH)]
                client.log_batch(run.id, some_metrics, params[at : at + _BATCH], synchronous=True)

        with _SQLITE_WRITER if self.parallel_requests == 1 else _SERVER_WRITERS:
            if not run.id:
                tags = stored_tags(run.tags)
                info = client.create_run(experiment_id, run.start_ms, tags, run.name).info
                run = replace(run, id=info.run_id, artifact_uri=info.artifact_uri)
            # Files first: MLflow may read the run back for them, which is quick while it is empty.
            if run.files:
                add_files(run.artifact_uri, run.files, partial(client.log_artifacts, run.id))
            self.with_params(log, run.params)
            client.set_terminated(run.id, run.status, run.end_ms)  # last: ended means complete
        return run

    def with_params(
        self, write: Callable[[Mapping[str, str]], Any], params: Mapping[str, str]
    ) -> Any:
        """Call `write` with the parameters, renamed if the store cannot tell `p` from `P`.

        MySQL cannot, and a server does not say which database it has until it refuses one.
        """
        renamed = apart_in_any_case(params)
        if renamed != params and not self._ignores_case.is_set():
            try:
                return write(params)
            except Taken:
                self._ignores_case.set()
        return write(renamed)

    @cached_property
    def _ignores_case(self) -> threading.Event:
        return threading.Event()

    def abandon_half_written(self, experiment_id: str, ours: Callable[[Run], bool]) -> None:
        """End the runs that a job began to write and nobody can complete, and drop their role.

        `ours` picks those that fall under the caller's lock.
        """
        for run in self._search(experiment_id, "attributes.status = 'RUNNING'"):
            if ours(run) or run.tags.get(ROLE) == _ABANDONED:
                self.client.set_tag(run.id, ROLE, _ABANDONED, synchronous=True)
                self.client.set_terminated(run.id, "KILLED")

    def read_file(self, run: Run, name: str) -> bytes:
        return self.read_checked(run.artifact_uri, name, run.tags, f"run {run.id}")

    def read_checked(self, folder: str, name: str, tags: Mapping[str, str], owner: str) -> bytes:
        """Read an artifact, and verify it with the checksum in its owner's tags."""
        try:
            with temporary_folder() as scratch:
                path = self.client.download(f"{self.present_place(folder)}/{name}", str(scratch))
                data = Path(path).read_bytes()
        except Missing:
            raise Missing(f"{name} of {owner} is missing; restore it from a backup") from None
        if CHECKSUMS in tags and zlib.crc32(data) != json.loads(tags[CHECKSUMS]).get(name):
            raise OperationError(f"{name} of {owner} is damaged; restore it from a backup")
        return data

    def present_place(self, uri: str) -> str:
        old = next((root for root in self.old_roots if uri.startswith(f"{root}/")), None)
        return f"{self.artifact_root}{uri.removeprefix(old)}" if old else uri


@contextmanager
def as_folder(files: Mapping[str, bytes]) -> Iterator[Path]:
    with temporary_folder() as scratch:
        _write_files(scratch, files)
        yield scratch


def add_files(uri: str, files: Mapping[str, bytes], upload: Callable[[str], Any]) -> None:
    """Add artifacts to a run or a model. A local folder is written directly.

    That saves a query, and MLflow would remember where they were before a workspace moved.
    """
    if not uri.startswith("file:"):
        with as_folder(files) as scratch:
            upload(str(scratch))
        return
    folder = Path(url2pathname(urlsplit(uri).path))
    try:
        _write_files(folder, files)
    except OSError as error:
        raise cannot_write(folder, error) from error


def _write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def _experiment(found: Any) -> Experiment:
    deleted = found.lifecycle_stage != "active"
    return Experiment(found.experiment_id, found.name, found.tags, found.creation_time, deleted)


def _run(found: Any) -> Run:
    info = found.info
    return Run(
        info.run_name,
        read_tags(found.data.tags),
        found.data.params,
        {key: unclamped(value) for key, value in found.data.metrics.items()},
        status=info.status,
        start_ms=info.start_time,
        end_ms=info.end_time or 0,
        id=info.run_id,
        artifact_uri=info.artifact_uri,
    )
