"""The caller's end of the search process.

Ray changes signal handlers, logging, limits and the environment of the process that starts it,
and reads some settings only at import. In a child process all that ends with the job, start-up
overlaps with opening MLflow, and Tune's loop does not wait for the logging.
"""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self

import cloudpickle

from precip_tune.core.errors import OperationError, last_line
from precip_tune.core.processes import kill_tree, start_python
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.study.messages import Event, SearchEnded, SearchRequest, TrialEnded, Workers
from precip_tune.study.search.environment import search_environment
from precip_tune.study.settings import Compute, host_and_port

_LONGEST_TEMP_FOLDER = 20  # Ray's sockets lie 80 bytes deeper, and their paths are limited
_EXIT_SECONDS = 15
_PROBE_SECONDS = 4


class SearchProcess:
    """A child process that runs Ray Tune, takes studies and sends back their trials."""

    def __init__(self, compute: Compute) -> None:
        self._compute = replace(compute, address=_address(compute.address))
        if (address := self._compute.address) not in (None, "auto"):
            _require_answer(address)
        self._listeners: dict[str, Callable[[Trial], None]] = {}
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._has_started = self._is_stopping = False
        self._folder = _scratch_folder()
        self._log = self._folder / "search.log"
        with self._log.open("wb") as log:
            self._child = start_python(
                ["-m", "precip_tune.study.search.driver", str(self._folder)],
                env=search_environment(self._folder, local=address is None),
                cwd=self._folder,  # Ray puts this on every worker's import path
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self.pid = self._child.pid
        self._reader = threading.Thread(target=self._read, name="search-events", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """When this returns, Ray's processes are gone and no more trials come."""
        self.stop()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_EXIT_SECONDS)
        kill_tree(self._child)
        self._reader.join()
        shutil.rmtree(self._folder, ignore_errors=True)

    def start_ray(self) -> None:
        if not self._has_started:
            self._has_started = True
            self._send(pickle.dumps(self._compute))

    def begin(self, request: SearchRequest, on_trial: Callable[[Trial], None]) -> None:
        """`on_trial` is called from a thread, so trials reach the disk while the caller is busy."""
        self.start_ray()
        self._listeners[request.study] = on_trial
        self._send(cloudpickle.dumps(request))  # a user's sampler may be a notebook's own class

    def next_event(self) -> Workers | SearchEnded:
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C cannot end one long wait
                event = self._events.get(timeout=1)
                if isinstance(event, Exception):
                    raise event
                assert not isinstance(event, TrialEnded)
                return event

    def stop(self) -> None:
        """Tell the child to end Ray and itself, without waiting."""
        if not self._is_stopping:
            self._is_stopping = True
            self._send(None)  # closing would not do where a fork of the caller holds the pipe too
            assert self._child.stdin
            with suppress(OSError):
                self._child.stdin.close()

    def _send(self, message: bytes | None) -> None:
        assert self._child.stdin
        with suppress(OSError):  # the child is dead, and the reader says why
            pickle.dump(message, self._child.stdin)
            self._child.stdin.flush()

    def _read(self) -> None:
        assert self._child.stdout
        with self._child.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._receive(pickle.load(stream))
        if not self._is_stopping:
            self._events.put(OperationError(f"the search process died: {self._last_words()}"))

    def _receive(self, event: Event) -> None:
        try:
            if isinstance(event, TrialEnded):
                return self._listeners[event.study](event.trial)
        except Exception as error:
            event = error
        if isinstance(event, SearchEnded):
            del self._listeners[event.study]
        return self._events.put(event)

    def _last_words(self) -> str:
        if (code := self._child.wait()) < 0:
            return f"it was ended by {signal.Signals(-code).name}"
        with suppress(OSError):
            if said := last_line(self._log.read_bytes().decode(errors="replace")):
                return said
        return f"exit code {code}"


def _address(given: str | None) -> str | None:
    """A Ray that the caller has started already is used rather than started again."""
    ray = sys.modules.get("ray")
    if given is None and ray and ray.is_initialized() and not ray.util.client.ray.is_connected():
        return ray.get_runtime_context().gcs_address
    return None if given == "local" else given


def _require_answer(address: str) -> None:
    try:  # Ray itself would go on trying for minutes
        socket.create_connection(host_and_port(address), _PROBE_SECONDS).close()
    except OSError:
        raise OperationError(
            f"no Ray cluster answers at {address}; start it, or correct --ray-address"
        ) from None


def _scratch_folder() -> Path:
    parent = tempfile.gettempdir()
    # On Windows, Ray uses no socket files. Every other system has a /tmp.
    if sys.platform != "win32" and len(os.fsencode(parent)) > _LONGEST_TEMP_FOLDER:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="pt-", dir=parent))
