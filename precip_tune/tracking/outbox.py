"""Runs wait on disk until a background thread has delivered them, each exactly once."""

import json
import logging
import threading
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from precip_tune.core.errors import OperationError
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.runs import KEY, ROLE, Run, Unreachable
from precip_tune.tracking.sqlite_backend import cannot_write

PATIENCE_SECONDS = 120.0
_BATCH_SECONDS = 1.0
_BATCH_RUNS = 100
_HEADER = "run.json"

_log = logging.getLogger(__name__)


class Outbox:
    """One file for each run. Entries that a killed job left are delivered too, unless `stale`."""

    def __init__(
        self,
        folder: Path,
        backend: Backend,
        experiment_id: str,
        *,
        confirm_lock: Callable[[], None],
        stale: Callable[[Run], bool],
        delivered: Callable[[Run], None],
    ) -> None:
        self.folder = folder
        self.outage: str | None = None
        self._backend, self._experiment_id = backend, experiment_id
        self._confirm_lock, self._stale, self._delivered = confirm_lock, stale, delivered
        self._waiting = sorted(folder.glob("*.zip"))
        self._attempted = set(self._waiting)  # these may be in the store already, whole or in part
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        self._hurry = threading.Event()
        self._closed = False
        self._thread = threading.Thread(target=self._keep_delivering, daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, run: Run) -> None:
        path = self.folder / f"{run.end_ms}-{run.key}.zip"
        part = path.with_suffix(".part")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(part, "w") as archive:
                archive.writestr(_HEADER, json.dumps(vars(run) | {"files": list(run.files)}))
                for index, data in enumerate(run.files.values()):
                    archive.writestr(str(index), data)
            part.replace(path)
        except OSError as error:
            with suppress(OSError):
                part.unlink()
            raise self._with_cure(cannot_write(self.folder, error)) from error
        with self._changed:
            self._waiting.append(path)
        self._raise_failure()

    def flush(self, patience: float | None = None) -> None:
        """Wait until all is delivered, or until the store has been away for `patience` seconds."""
        patience = PATIENCE_SECONDS if patience is None else patience
        deadline = time.monotonic() + patience
        with self._changed:
            while self._waiting and not self._failure:
                if not self.outage:
                    deadline = time.monotonic() + patience
                    self._hurry.set()
                elif time.monotonic() >= deadline:
                    raise self._with_cure(Unreachable(self.outage))
                self._changed.wait(_BATCH_SECONDS)
        self._raise_failure()

    def close(self) -> None:
        self._closed = True
        self._hurry.set()
        self._thread.join()
        with suppress(OSError):  # not empty, or never made
            for part in self.folder.glob("*.part"):
                part.unlink()
            self.folder.rmdir()

    def _with_cure(self, error: OperationError) -> OperationError:
        return type(error)(
            f"{error}. Finished trials are kept, {len(self)} of them in {self.folder}: "
            "run again with --resume"
        )

    def _raise_failure(self) -> None:
        if isinstance(self._failure, OperationError):
            raise self._with_cure(self._failure)
        if self._failure:
            raise self._failure

    def _keep_delivering(self) -> None:
        while not self._failure:
            if self.outage or len(self) < _BATCH_RUNS:
                self._hurry.wait(_BATCH_SECONDS)
            self._hurry.clear()
            if self._closed:
                return
            if not (batch := self._waiting[:_BATCH_RUNS]):
                continue
            try:
                self._deliver(batch)
            except Unreachable as error:
                self.outage = str(error)
            except OSError as error:
                self._failure = cannot_write(self.folder, error)
            except Exception as error:  # raised in the job's own thread, by `put` or `flush`
                self._failure = error
            else:
                self.outage = None
                with self._changed:
                    del self._waiting[: len(batch)]
            with self._changed:
                self._changed.notify_all()

    def _deliver(self, batch: list[Path]) -> None:
        self._confirm_lock()
        to_write = []
        for path in batch:
            run = _read_entry(path)
            if run and path in self._attempted:
                run = self._still_to_write(run)
            if run:
                to_write.append(run)
        self._attempted.update(batch)
        for run in self._backend.write_runs(self._experiment_id, to_write):
            self._delivered(replace(run, files={}, steps={}))
        for path in batch:
            path.unlink(missing_ok=True)
        self._attempted.difference_update(batch)

    def _still_to_write(self, run: Run) -> Run | None:
        found = self._backend.runs(self._experiment_id, KEY, run.key)
        begun = [other for other in found if other.tags[ROLE] == run.tags[ROLE]]  # not abandoned
        if ended := [other for other in begun if other.status != "RUNNING"]:
            self._delivered(ended[0])
            return None
        if self._stale(run):
            return None
        return replace(run, id=begun[0].id, artifact_uri=begun[0].artifact_uri) if begun else run


def _read_entry(path: Path) -> Run | None:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            files = {name: archive.read(str(i)) for i, name in enumerate(header.pop("files"))}
        return Run(**header, files=files)
    except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError):
        _log.warning("A result that waited in %s is damaged and was dropped.", path)
        return None
