"""The search process: `python -m precip_tune.search.driver SOCKET FOLDER`, run by `process.py`."""

import os
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Queue
from typing import Any

import ray  # isort: skip  (Ray brings psutil)
import psutil

from precip_tune.core.errors import InputError, OperationError
from precip_tune.search.cluster import connect
from precip_tune.search.local_ray import start_local_ray
from precip_tune.search.loop import run_orders
from precip_tune.search.messages import Event, Order
from precip_tune.search.relay import run_orders_on_head
from precip_tune.search.settings import Compute

_UNSENT_EVENTS = 256  # beyond this, the search waits for the caller


def main(connection: Connection, folder: Path) -> None:
    leaving = threading.Thread(target=_leave_with_caller, args=(folder,))
    leaving.start()
    compute: Compute = connection.recv()
    orders: Queue[Order] = Queue()
    events: Queue[Event] = Queue(_UNSENT_EVENTS)
    orders.put(connection.recv())  # until here the input may yet be refused: Ray has not started
    threading.Thread(target=_pump, args=(connection.recv, orders.put), daemon=True).start()
    threading.Thread(target=_pump, args=(events.get, connection.send), daemon=True).start()
    try:
        if compute.address is None:
            start_local_ray(folder, compute.workers)
        else:
            connect(compute.address)
        run = run_orders_on_head if ray.util.client.ray.is_connected() else run_orders
        run(compute, orders, events.put)
    except (InputError, OperationError) as error:
        events.put(error)
    except Exception as error:
        traceback.print_exc()
        cause = str(error).strip().rpartition("\n")[2]
        events.put(OperationError(f"Ray failed with {type(error).__name__}: {cause}"))
    leaving.join()


def _pump(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    with suppress(EOFError, OSError):
        while True:
            send(receive())


def _leave_with_caller(folder: Path) -> None:
    """Nothing that Ray holds is worth saving, so its processes are killed and not asked."""
    os.read(sys.stdin.fileno(), 1)
    own = psutil.Process()
    while living := [each for each in own.children(recursive=True) if _is_alive(each)]:
        for process in living:
            with suppress(psutil.Error):
                process.kill()
        while any(map(_is_alive, living)):
            time.sleep(0.005)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


if __name__ == "__main__":
    main(Connection(int(sys.argv[1])), Path(sys.argv[2]))
