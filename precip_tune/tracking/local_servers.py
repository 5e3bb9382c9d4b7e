"""MLflow's UI and its scoring server, on loopback and with telemetry off."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.processes import kill_tree, start_python
from precip_tune.core.text import printable
from precip_tune.tracking.backend import as_folder
from precip_tune.tracking.client import without_credentials
from precip_tune.tracking.environment import STAY_LOCAL
from precip_tune.tracking.location import Location
from precip_tune.tracking.pyfunc import ModelFolders
from precip_tune.tracking.registry import find_version
from precip_tune.tracking.serving import serving_environment
from precip_tune.tracking.studies import find_study, station_studies, study_experiments
from precip_tune.tracking.ui_view import runs_page

HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5050)

Ready = Callable[[str], None]


def run_ui(location: Location, study: str | None, port: int | None, ready: Ready) -> None:
    """Call `ready` with the address of the study's runs, or the newest's, and serve until stopped.

    A tracking server has a UI of its own, so for one there is nothing to serve.
    """
    if study is not None:
        stations = station_studies(location, study)[:1]
        experiments = [each.experiment for each in stations or [find_study(location, study)]]
    else:
        experiments = study_experiments(location)
    page = runs_page(experiments[-1].id if experiments else None)
    if not location.is_database:
        if not location.is_server:
            raise InputError(f"the service at {location.uri} has a UI of its own; open that")
        ready(location.uri + page)
        return
    port = _free_port(port)
    settings = {
        "MLFLOW_BACKEND_STORE_URI": location.backend.uri,
        "MLFLOW_DEFAULT_ARTIFACT_ROOT": str(location.backend.artifact_root),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    with _mlflow(["server", "--no-serve-artifacts"], port, settings) as wait:
        ready(f"http://{HOST}:{port}{page}")
        wait()


def run_scoring_server(location: Location, model: str, port: int | None, ready: Ready) -> None:
    """Serve a model's alias until it is stopped. The server's log goes to standard error."""
    # The folder is made afresh: a stored one may be of an earlier release, with fewer parameters.
    files = ModelFolders(with_wheel=False).files(find_version(location, model).load(location))
    port = _free_port(port)
    settings = {
        "MLFLOW_TRACKING_URI": location.backend.uri,
        # MLflow starts `uvicorn` by name.
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
        "PYTHONUNBUFFERED": "1",
        **serving_environment(location, model),
    }
    with as_folder(files) as folder:
        arguments = ["models", "serve", "--model-uri", folder.as_uri(), "--env-manager", "local"]
        with _mlflow(arguments, port, settings, show_log=True) as wait:
            ready(f"http://{HOST}:{port}/invocations")
            wait()


def _free_port(asked: int | None) -> int:
    for port in _USUAL_PORTS if asked is None else [asked]:
        with suppress(OSError, OverflowError):
            # macOS lets us bind a port on which its AirPlay receiver already listens.
            if not _listens(port):
                with socket.create_server((HOST, port)) as probe:
                    return int(probe.getsockname()[1])
    raise InputError(f"cannot listen on port {asked or _USUAL_PORTS[0]}; give another --port")


@contextmanager
def _mlflow(
    arguments: list[str], port: int, settings: dict[str, str], show_log: bool = False
) -> Iterator[Callable[[], None]]:
    """Run an MLflow command until it listens. Gives a function that waits for its end."""
    address = ["--host", HOST, "--port", str(port), "--workers", "1"]
    process = start_python(
        ["-m", "mlflow", *arguments, *address],
        env=os.environ | STAY_LOCAL | settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    last = [""]

    def follow() -> None:
        for raw in process.stdout or ():
            if line := without_credentials(raw.decode(errors="replace").rstrip()):
                last[0] = line
                if show_log:
                    print(printable(line), file=sys.stderr, flush=True)

    following = threading.Thread(target=follow, daemon=True)
    following.start()

    def wait() -> None:
        while process.poll() is None:  # on Windows, Ctrl-C cannot end one long wait
            time.sleep(0.2)
        if process.returncode:
            following.join(2)
            raise OperationError(f"MLflow stopped: {last[0]}")

    try:
        while not _listens(port):
            if process.poll() is not None:
                wait()
                raise OperationError("MLflow stopped before it listened")
            time.sleep(0.2)
        yield wait
    finally:
        kill_tree(process)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
