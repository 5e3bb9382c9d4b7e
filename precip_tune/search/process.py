"""The caller's end of the search process.

Ray changes signal handlers, logging, limits and the environment of the process that starts it,
and reads some settings only at import. In a child process all that ends with the job, start-up
overlaps with reading the data, and Tune's loop does not wait for the caller's bookkeeping.
"""

import os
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
from multiprocessing import Pipe
from pathlib import Path
from typing import Self

from precip_tune.core.errors import OperationError
from precip_tune.search.environment import search_environment
from precip_tune.search.messages import Event, Order
from precip_tune.search.settings import Compute, host_and_port

_LONGEST_TEMP_FOLDER = 20  # Ray's sockets lie 80 bytes deeper, and their paths are limited
_EXIT_SECONDS = 15
_PROBE_SECONDS = 4


class SearchProcess:
    """`deliver` is called from a thread of its own, with each event in turn."""

    def __init__(self, compute: Compute, deliver: Callable[[Event], None]) -> None:
        compute = replace(compute, address=_address(compute.address))
        if compute.address not in (None, "auto"):
            _require_answer(compute.address)
        self._deliver = deliver
        self._has_ordered = self._closing = False
        self._folder = _scratch_folder()
        self._log = self._folder / "search.log"
        self._connection, theirs = Pipe()
        # The child lives as long as this pipe to its standard input is open, so a kill -9 of the
        # caller ends it too. In a session of its own, it does not get the caller's Ctrl-C.
        arguments = ["-P", "-m", "precip_tune.search.driver", str(theirs.fileno()), self._folder]
        with theirs, self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                env=search_environment(self._folder, local=compute.address is None),
                cwd=self._folder,  # Ray puts this on every worker's import path
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.pid = self._child.pid
        self._connection.send(compute)
        self._reader = threading.Thread(target=self._read, name="search-events", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, order: Order) -> None:
        self._has_ordered = True
        with suppress(OSError):  # the child is dead, and the reader says why
            self._connection.send(order)

    def stop(self) -> None:
        """Tell the child to end Ray and itself, without waiting."""
        self._closing = True
        assert self._child.stdin
        with suppress(OSError, ValueError):
            # Closing would not do where a fork of the caller holds the pipe too.
            os.write(self._child.stdin.fileno(), b"\n")
        self._child.stdin.close()

    def close(self) -> None:
        """When this returns, Ray's processes are gone and no more events come."""
        if self._connection.closed:
            return
        self.stop()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_EXIT_SECONDS if self._has_ordered else 0)
        if self._child.returncode != 0:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self._child.wait()
        self._reader.join()
        self._connection.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _read(self) -> None:
        while True:
            try:
                event = self._connection.recv()
            except (EOFError, OSError):
                break
            self._deliver(event)
        if not self._closing:
            self._deliver(OperationError(f"the search process died: {self._last_words()}"))

    def _last_words(self) -> str:
        if (code := self._child.wait()) < 0:
            return f"it was ended by {signal.Signals(-code).name}"
        with suppress(OSError, IndexError):
            return self._log.read_text(errors="replace").strip().splitlines()[-1][:400]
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
    short = len(os.fsencode(parent)) <= _LONGEST_TEMP_FOLDER
    return Path(tempfile.mkdtemp(prefix="pt-", dir=parent if short else "/tmp"))
