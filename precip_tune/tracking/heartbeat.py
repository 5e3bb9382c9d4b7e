"""A running job's side of a study's state: it tells MLflow how far it is, and hears of a stop."""

import json
import os
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from precip_tune.core.errors import OperationError
from precip_tune.tracking import locks

# Tags of the experiment. MLflow's UI hides those that begin with "mlflow.".
OWNER = "precip_tune.owner"
STATE = "mlflow.precip_tune.state"
STOP = "mlflow.precip_tune.stop"
LAUNCH_VARIABLE = "PRECIP_TUNE_LAUNCH"  # the id of a detached job, in its environment
_BEAT_SECONDS = 4.0


@dataclass(frozen=True)
class StopRequest:
    study: str
    job: str  # a later job on the study does not obey it
    by: str
    whole_network: bool


class Heartbeat:
    """Keeps the tag `STATE` up to date. That the job is alive is known from its lock."""

    def __init__(self, name: str, tags: locks.Tags, confirm_lock: Callable[[], None]) -> None:
        self._name, self._tags, self._confirm_lock = name, tags, confirm_lock
        self._own_tags = replace(tags, backend=tags.backend.for_thread())
        self._has_ended = self._own_tags.backend.client.stop
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)
        self._written, self._checked = "", time.time()
        self._job = os.environ.get(LAUNCH_VARIABLE) or uuid.uuid4().hex
        self.facts: dict[str, Any] = {"job": self._job, "state": "waiting"}
        self.successor: dict[str, Any] = {}  # the facts of a detached job that will go on
        self.listener: Callable[[StopRequest | Exception], None] = lambda _: None

    def __enter__(self) -> Self:
        self._write(self._tags)
        self._thread.start()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._has_ended.set()
        self._thread.join()
        if error:
            reason = "it was interrupted" if isinstance(error, KeyboardInterrupt) else str(error)
            self.facts |= {"state": "ended", "reason": reason[:600] or type(error).__name__}
        else:
            self.facts |= self.successor or {"state": "ended"}
        with suppress(OperationError):  # the study will then count as lost
            self._confirm_lock()
            self._read(self._tags)
            self._write(self._tags)

    def confirm(self) -> None:
        """Check before a write that no other job took the study while this machine slept."""
        self._confirm_lock()
        if time.time() - self._checked > locks.LEASE_SECONDS / 2:
            self._read(self._own_tags)

    def _read(self, tags: locks.Tags) -> dict[str, str]:
        now, stored = time.time(), tags.read()
        if STATE in stored and json.loads(stored[STATE])["job"] != self._job:
            raise locks.taken_over("another job", f"the study {self._name!r}")
        self._checked = now
        return stored

    def _write(self, tags: locks.Tags) -> None:
        if (text := json.dumps(dict(self.facts))) != self._written:
            tags.write(STATE, text)
            self._written = text

    def _keep_beating(self) -> None:
        while not self._has_ended.wait(_BEAT_SECONDS):
            try:
                self._confirm_lock()
                asked = json.loads(self._read(self._own_tags).get(STOP, "{}"))
                if asked.get("job") == self._job:
                    self.listener(StopRequest(**asked))
                self._write(self._own_tags)
            except locks.TakenOver as error:
                self.listener(error)
            except OperationError:  # the outbox reports a store that is away
                pass
