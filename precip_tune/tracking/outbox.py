"""Runs wait on disk until background threads have delivered them, each exactly once."""

import json
import logging
import threading
import time
import zipfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from precip_tune.core.errors import OperationError, cannot_write
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.client import Unreachable, pauses
from precip_tune.tracking.locks import TakenOver
from precip_tune.tracking.runs import KEY, ROLE, Run

PATIENCE_SECONDS = 120.0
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
        delivered: Callable[[Backend, Run], None],
    ) -> None:
        self.folder = folder
        self.outage: str | None = None
        self._backend, self._experiment_id = backend.for_thread(), experiment_id
        self._confirm_lock, self._stale, self._delivered = confirm_lock, stale, delivered
        self._queue = deque(sorted(folder.glob("*.zip")))
        self._attempted = set(self._queue)  # these may be in the store already, whole or in part
        self._undelivered = len(self._queue)
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        self._closed = self._backend.client.stop
        self._threads = [
            threading.Thread(target=self._keep_delivering, daemon=True)
            for _ in range(backend.parallel_requests)
        ]
        for thread in self._threads:
            thread.start()

    def __len__(self) -> int:
        return self._undelivered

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
            self._queue.append(path)
            self._undelivered += 1
            self._changed.notify_all()
        self._raise_failure()

    def flush(self, show: Callable[[int], None] | None = None) -> None:
        """Wait until all is delivered, or the store is away too long. `show` gets how many wait."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.wait(1):
            if show:
                show(len(self))
            if not self.outage:
                deadline = time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() >= deadline:
                raise self._with_cure(Unreachable(self.outage))
        self._raise_failure()

    def wait(self, seconds: float) -> bool:
        """Wait for at most `seconds`, and tell whether the delivery has finished or failed."""
        with self._changed:
            return self._changed.wait_for(lambda: not len(self) or bool(self._failure), seconds)

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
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
        if isinstance(self._failure, OperationError) and not isinstance(self._failure, TakenOver):
            raise self._with_cure(self._failure)
        if self._failure:
            raise self._failure

    def _keep_delivering(self) -> None:
        while path := self._next_entry():
            try:
                self._deliver_patiently(path)
            except OSError as error:
                self._failure = cannot_write(self.folder, error)
            except Exception as error:  # raised in the job's own thread, by `put` or `flush`
                self._failure = error
            with self._changed:
                self._undelivered -= not path.exists()
                self._changed.notify_all()

    def _next_entry(self) -> Path | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed.is_set())
            return None if self._closed.is_set() or self._failure else self._queue.popleft()

    def _deliver_patiently(self, path: Path) -> None:
        for pause in pauses():
            try:
                self._deliver(path)
            except Unreachable as error:
                self.outage = str(error)
                if self._closed.wait(pause):
                    return
            else:
                self.outage = None
                return

    def _deliver(self, path: Path) -> None:
        self._confirm_lock()
        run = _read_entry(path)
        if run and path in self._attempted:
            run = self._still_to_write(run)
        if run:
            self._attempted.add(path)
            written = self._backend.write_run(self._experiment_id, run)
            self._delivered(self._backend, replace(written, files={}, steps={}))
        path.unlink(missing_ok=True)
        self._attempted.discard(path)

    def _still_to_write(self, run: Run) -> Run | None:
        found = self._backend.runs(self._experiment_id, KEY, run.key)
        begun = [each for each in found if each.tags.get(ROLE) == run.tags[ROLE]]  # not abandoned
        if ended := [other for other in begun if other.status != "RUNNING"]:
            self._delivered(self._backend, ended[0])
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
