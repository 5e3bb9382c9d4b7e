"""One job at a time on a study or a model.

A file lock, which dies with its process, is enough in a workspace. A server's other clients cannot
see it, so there the job also holds a lease: a tag that it renews and that expires without it.
"""

import hashlib
import json
import random
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from precip_tune.core.errors import InputError, OperationError, cannot_write
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import signed_in_user, user_name
from precip_tune.tracking.workspace import no_file_locks

LEASE_SECONDS = 60.0
_LEASE = "precip_tune.lock."


class TakenOver(OperationError):
    """Another job has gone on with the work of this one."""


def taken_over(rival: str, what: str) -> TakenOver:
    return TakenOver(
        f"{rival} has taken over {what} while this machine slept or had no connection, so this "
        "job ends; `precip-tune status` shows the present state of the studies"
    )


@dataclass(frozen=True)
class Tags:
    """The tags of what is locked: an "experiment" by its id, or a "registered_model" by name."""

    backend: Backend
    kind: Literal["experiment", "registered_model"]
    identifier: str

    def _call(self, method: str, *arguments: str) -> Any:
        return getattr(self.backend.client, method)(self.identifier, *arguments)

    def read(self) -> dict[str, str]:
        return self._call(f"get_{self.kind}").tags

    def write(self, key: str, value: str) -> None:
        self._call(f"set_{self.kind}_tag", key, value)

    def delete(self, key: str) -> None:
        self._call(f"delete_{self.kind}_tag", key)


class Lease:
    """Each job writes its own tag and then reads the others', so two can never both see none."""

    def __init__(self, tags: Tags, holder: str, what: str) -> None:
        self._tags = replace(tags, backend=tags.backend.for_thread())
        self._key, self._what = _LEASE + holder, what
        self._released = self._tags.backend.client.stop
        self._renewing = threading.Thread(target=self._keep_renewing, daemon=True)
        self._until = 0.0
        self._guard = threading.Lock()

    def _rival(self) -> str | None:
        return _holder({key: v for key, v in self._tags.read().items() if key != self._key})

    def _renew(self) -> None:
        until = time.time() + LEASE_SECONDS
        by = f"{signed_in_user()} on {socket.gethostname()}"
        self._tags.write(self._key, json.dumps({"by": by, "until": until}))
        self._until = until

    def _claim(self) -> str | None:
        """Take the lease, or name the job that has it."""
        try:
            self._renew()
            rival = self._rival()
        except OperationError:
            self._until = 0.0
            raise
        if rival:
            self._until = 0.0
            self._tags.delete(self._key)
        return rival

    def acquire(self, wait: float) -> None:
        deadline = time.monotonic() + max(wait, 1)  # two that start together both step back once
        while rival := self._rival() or self._claim():
            if time.monotonic() > deadline:
                raise InputError(
                    f"{self._what} is in use by a job of {rival}; wait for it to end "
                    f"(a dead job's lock ends within {LEASE_SECONDS:.0f} s)"
                )
            time.sleep(random.SystemRandom().uniform(0.05, 0.5))
        self._renewing.start()

    def confirm(self) -> None:
        """Check the lease before a write, since another job may take it during a long outage."""
        with self._guard:
            left = self._until - time.time()
            if left < LEASE_SECONDS / 4:
                if rival := self._claim():
                    raise taken_over(f"a job of {rival}", self._what)
            elif left < LEASE_SECONDS * 0.8:
                self._renew()  # still ours, so a contender's passing tag does not count

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 4):
            with suppress(OperationError):  # the next write will report it
                self.confirm()

    def release(self) -> None:
        self._released.set()
        self._renewing.join()
        with suppress(OperationError):  # it expires by itself
            self._tags.delete(self._key)


@contextmanager
def exclusive(
    location: Location, what: str, tags: Tags, wait: float = 0
) -> Iterator[Callable[[], None]]:
    """Hold the lock on `what`, such as "study 'x'". Gives a function that checks it is held."""
    path = _lock_file(location, what)
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=wait)
    except Timeout:
        raise InputError(f"{what} is in use by another job; wait for it to end") from None
    except OSError as error:
        raise cannot_write(path.parent, error) from error
    except NotImplementedError:
        raise no_file_locks(path.parent) from None
    try:
        if location.is_workspace:
            yield lambda: None
            return
        # Named after the file lock: whoever gets that knows the lease's last holder is dead.
        lease = Lease(tags, _digest(f"{socket.gethostname()} {path}"), what)
        lease.acquire(wait)
        try:
            yield lease.confirm
        finally:
            lease.release()
    finally:
        lock.release()


def is_held(location: Location, what: str, tags: dict[str, str]) -> bool:
    """Say whether a living job has the lock on `what`, whose tags these are."""
    if not location.is_workspace:
        return _holder(tags) is not None
    try:
        with FileLock(_lock_file(location, what), timeout=0.1):
            return False
    except (OSError, NotImplementedError) as error:
        return isinstance(error, Timeout)


def _holder(tags: dict[str, str]) -> str | None:
    leases = [json.loads(value) for key, value in tags.items() if key.startswith(_LEASE)]
    return next((str(each["by"]) for each in leases if each["until"] > time.time()), None)


def _lock_file(location: Location, what: str) -> Path:
    if location.is_workspace:
        return location.folder / "locks" / f"{_digest(what)}.lock"
    folder = Path(tempfile.gettempdir()) / f"precip-tune-locks-{_digest(user_name())}"
    return folder / f"{_digest(location.uri + what)}.lock"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
