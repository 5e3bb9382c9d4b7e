"""Serving the caller's searches and tasks, in the search process or on a cluster's head."""

import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from queue import Queue

from precip_tune.core.errors import InputError, OperationError, last_line
from precip_tune.study.messages import Event, NoMoreTasks, Request, SearchOrder, Tasks
from precip_tune.study.settings import Compute


def serve(
    compute: Compute,
    inbox: Queue[Request],
    send: Callable[[Event], None],
    scratch: str | None = None,
    is_awake: Callable[[], bool] = lambda: True,
) -> None:
    """Serve the requests as they come, until the process is ended. Ray must be running."""
    from precip_tune.study.search.cluster import Nodes
    from precip_tune.study.search.sharing import Sharing
    from precip_tune.study.search.tasks import run_tasks

    nodes = Nodes(is_cluster=compute.address is not None)
    sharing = Sharing(compute.address is not None, is_awake)
    searches: Queue[SearchOrder] = Queue()
    tasks: Queue[Tasks | NoMoreTasks] = Queue()
    has_search = threading.Event()

    def dispatch() -> None:
        while True:
            if isinstance(request := inbox.get(), Tasks | NoMoreTasks):
                tasks.put(request)
            else:
                searches.put(request)
                has_search.set()

    for work in (dispatch, partial(run_tasks, nodes, sharing, tasks, send)):
        threading.Thread(target=sending_errors(send)(work), daemon=True).start()
    has_search.wait()  # tasks alone need neither Tune nor Optuna
    from precip_tune.study.search.open_studies import OpenStudies
    from precip_tune.study.search.tuner import search

    search(OpenStudies(compute, nodes, sharing, searches, send), scratch)


@contextmanager
def sending_errors(send: Callable[[Event], None]) -> Iterator[None]:
    """Send any exception to the caller, as an error that a user can read."""
    try:
        yield
    except (InputError, OperationError) as error:
        send(error)
    except Exception as error:
        traceback.print_exc()
        send(OperationError(f"the search failed with {type(error).__name__}: {last_line(error)}"))
