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
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

import cloudpickle

from precip_tune.core.errors import OperationError, full_temporary_folder, last_line
from precip_tune.core.processes import kill_tree, start_python
from precip_tune.study.messages import (
    DrawPlots,
    Event,
    Notice,
    PlotsDrawn,
    Request,
    SearchEnded,
    SearchRequest,
    StopSearch,
    TaskEnded,
    TrialEnded,
    Workers,
)
from precip_tune.study.search.environment import search_environment
from precip_tune.study.settings import Compute, host_and_port

if TYPE_CHECKING:  # the search process is launched before the models are loaded
    from precip_tune.evaluation.selection.trial import Trial
    from precip_tune.tracking.heartbeat import StopRequest

Message = TypeVar("Message")
JobEvent: TypeAlias = "Workers | Notice | SearchEnded | StopRequest"

_LONGEST_TEMP_FOLDER = 20  # Ray's sockets lie 80 bytes deeper, and their paths are limited
_MODELS = ("precip_tune.forecasters.", "precip_tune.learners.", "precip_tune.decompositions.")
_EXIT_SECONDS = 15
_PROBE_SECONDS = 4
_PLOT_SECONDS = 120


class SearchProcess:
    """A child process that runs Ray: it takes studies and tasks, and sends back their results."""

    def __init__(self, compute: Compute) -> None:
        self.compute = replace(compute, address=_address(compute.address))
        self.has_started = self._is_launched = self._is_stopping = self._has_left_trials = False
        self._listeners: dict[str, Callable[[Trial], None]] = {}
        self._events: SimpleQueue[JobEvent | Exception] = SimpleQueue()
        self._tasks: SimpleQueue[TaskEnded | Exception] = SimpleQueue()
        self._plots: deque[Future[dict[str, bytes]]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """End Ray's processes. When this returns, they are gone and no more trials come."""
        if self._is_launched and not self._is_stopping:
            self.stop()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(_EXIT_SECONDS)
            kill_tree(self._child)
            self._reader.join()
            shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def is_searching(self) -> bool:
        """Whether trials may hold the CPUs."""
        return bool(self._listeners) or self._has_left_trials

    @property
    def has_ended_task(self) -> bool:
        return not self._tasks.empty()

    def launch(self, will_search: bool = False) -> None:
        """Start the child, which loads Ray but does not yet start it."""
        if self._is_launched:
            return
        if (address := self.compute.address) not in (None, "auto"):
            _require_answer(address)
        purpose = "search" if will_search and not self.compute.is_outside_cluster else "serve"
        self._folder = _scratch_folder()
        self._log = self._folder / "search.log"
        with self._log.open("wb") as log:
            self._child = start_python(
                ["-m", "precip_tune.study.search.driver", str(self._folder), purpose],
                env=search_environment(self._folder, local=address is None),
                cwd=self._folder,  # Ray puts this on every worker's import path
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self._reader = threading.Thread(target=self._read, name="search-events", daemon=True)
        self._reader.start()
        self._is_launched = True

    def start_ray(self) -> None:
        if not self.has_started:
            self.launch()
            self.has_started = True
            # The search checks its candidates with the models that the caller has loaded.
            self.send((self.compute, [m for m in list(sys.modules) if m.startswith(_MODELS)]))

    def begin(self, request: SearchRequest, on_trial: Callable[["Trial"], None]) -> None:
        """Begin a search. A thread calls `on_trial`, so trials reach the disk while we are busy."""
        self.start_ray()
        self._listeners[request.study] = on_trial
        self.send(cloudpickle.dumps(request))  # a user's sampler may be a notebook's own class

    def stop_search(self, study: str) -> None:
        self._has_left_trials = True
        self.send(StopSearch(study))

    def post(self, event: "StopRequest | Exception") -> None:
        """Add an event from another thread of the caller."""
        self._events.put(event)

    def next_event(self) -> JobEvent:
        if isinstance(event := _next(self._events), SearchEnded):
            del self._listeners[event.study]
        return event

    def next_task(self) -> TaskEnded:
        return _next(self._tasks)

    def draw_plots(self, request: DrawPlots) -> Callable[[], dict[str, bytes]]:
        """Have the plots drawn, and return a function that waits for them."""
        drawn: Future[dict[str, bytes]] = Future()
        self._plots.append(drawn)
        self.send(request)

        def files() -> dict[str, bytes]:
            for _ in range(_PLOT_SECONDS):
                if wait([drawn], timeout=1).done or not self._reader.is_alive():
                    break
            return drawn.result() if drawn.done() else {}

        return files

    def stop(self) -> None:
        """Tell the child to end Ray and itself, without waiting."""
        if not self._is_stopping:
            self._is_stopping = True
            self.send(None)  # closing would not do where a fork of the caller holds the pipe too
            assert self._child.stdin
            with suppress(OSError):
                self._child.stdin.close()

    def send(self, message: tuple[Compute, list[str]] | Request | DrawPlots | None) -> None:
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
            cure = "; finished trials are kept, so go on with --resume" * self.is_searching
            self._receive(OperationError(f"the search process died: {self._last_words()}{cure}"))

    def _receive(self, event: Event) -> None:
        if isinstance(event, Exception) and (full := full_temporary_folder(self._folder.parent)):
            event = full
        if isinstance(event, TrialEnded):
            try:
                self._listeners[event.study](event.trial)
            except Exception as error:
                self._receive(error)
        if isinstance(event, PlotsDrawn):
            self._plots.popleft().set_result(event.files)
        if isinstance(event, TaskEnded | Exception):
            self._tasks.put(event)
        if isinstance(event, Workers | Notice | SearchEnded | Exception):
            self._events.put(event)

    def _last_words(self) -> str:
        if (code := self._child.wait()) < 0:
            return f"it was ended by {signal.Signals(-code).name}"
        with suppress(OSError):
            if said := last_line(self._log.read_bytes().decode(errors="replace")):
                return said
        return f"exit code {code}"


def _next(queue: "SimpleQueue[Message | Exception]") -> Message:
    while True:
        with suppress(Empty):  # on Windows, Ctrl-C cannot end one long wait
            if isinstance(message := queue.get(timeout=1), Exception):
                raise message
            return message


def _address(given: str | None) -> str | None:
    """Choose the cluster. A Ray that the caller has started is used, and not started again."""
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
    if full := full_temporary_folder(Path(parent)):
        raise full
    return Path(tempfile.mkdtemp(prefix="pt-", dir=parent))
