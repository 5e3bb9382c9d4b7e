"""Where studies and models are kept: a workspace folder, or a tracking server."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from precip_tune.core.errors import InputError, warn_unused
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.client import Unreachable, without_credentials
from precip_tune.tracking.environment import mlflow_environment
from precip_tune.tracking.relocation import ARTIFACTS
from precip_tune.tracking.workspace import DATABASE, MARKER, folder_uri, open_workspace, sqlite_uri

DEFAULT_WORKSPACE = "precip-tune-workspace"
_DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
_SERVER_SCHEMES = ("http", "https", "postgresql", "mysql")
_PROBE_SECONDS = 4
_UNFIT = {
    "databricks": "Databricks, which has its own rules for the names of experiments and for models",
    "azureml": "Azure ML, which has no aliases for models",
}


@dataclass(frozen=True)
class Location:
    """Where studies are kept: a workspace, and perhaps a tracking server."""

    uri: str  # without credentials, so safe to print
    folder: Path  # the workspace; with a server, only results that wait for it are kept there
    backend: Backend
    is_workspace: bool
    unused: str = ""  # says which of two addresses was not used

    @property
    def is_server(self) -> bool:
        return self.uri.startswith("http")

    @property
    def is_database(self) -> bool:
        return self.backend.artifact_root is not None


@contextmanager
def open_location(
    workspace: Path | str | None = None, tracking_uri: str | None = None, create: bool = False
) -> Iterator[Location]:
    """Open `tracking_uri`, or else a server in MLFLOW_TRACKING_URI, or else the workspace."""
    folder = Path(workspace or DEFAULT_WORKSPACE).expanduser().resolve()
    ambient = os.environ.get("MLFLOW_TRACKING_URI", "")
    unused = ""
    if workspace and ambient and not tracking_uri:
        if ambient.startswith(_SERVER_SCHEMES):
            unused = (
                "--workspace is not where studies are kept, as MLFLOW_TRACKING_URI names a server"
            )
        else:  # such as a notebook's own database: `mlflow.set_tracking_uri` exports it
            is_same = Path(unquote(ambient).partition(":///")[2]).resolve() == folder / DATABASE
            unused = "" if is_same else "MLFLOW_TRACKING_URI has no effect beside --workspace"
            ambient = ""
    if unused:
        warn_unused(unused)
    uri = tracking_uri or ambient
    address = _parsed(uri)
    kind = address.scheme.partition("+")[0]
    if kind == "sqlite":
        database = Path(unquote(address.path).removeprefix("/")).resolve()
        if database.name == DATABASE and (database.parent / MARKER).exists():
            folder, uri = database.parent, ""
        elif not (create or database.exists()):
            raise InputError(f"there is no MLflow database at {database}; check --tracking-uri")
    credentials = {}
    if not uri:
        backend = open_workspace(folder, create)
    elif kind in ("http", "https"):
        if address.username:
            credentials["MLFLOW_TRACKING_USERNAME"] = unquote(address.username)
        if address.password:
            credentials["MLFLOW_TRACKING_PASSWORD"] = unquote(address.password)
        uri = address._replace(netloc=address.netloc.rpartition("@")[2]).geturl().rstrip("/")
        _require_server(uri)
        backend = Backend(uri)
    elif kind in ("sqlite", *_DATABASE_PORTS):
        if address.hostname:
            _require_database(address, _DATABASE_PORTS.get(kind))
        backend = Backend(uri, folder_uri(folder / ARTIFACTS))
    else:  # a plug-in of MLflow's
        backend = Backend(uri)
    with mlflow_environment(credentials):
        shown = without_credentials(uri) or sqlite_uri(folder / DATABASE)
        yield Location(shown, folder, backend, is_workspace=not uri, unused=unused)


def _parsed(uri: str) -> SplitResult:
    """Parse an address. Errors never repeat it, because a malformed one may show a password."""
    cure = "give http(s)://HOST:PORT or sqlite:///FILE, or name a folder with --workspace"
    try:
        address = urlsplit(uri)
        kind = address.scheme.partition("+")[0]
        is_whole = address.port != 0 and not (address.netloc and "@" in address.path)
    except ValueError:
        kind, is_whole = "unknown", False
    if service := next((name for start, name in _UNFIT.items() if uri.startswith(start)), None):
        raise InputError(
            f"precip-tune cannot keep studies and models in {service}; give the address of an "
            "MLflow server or database, or a folder with --workspace"
        )
    if uri and (len(kind) < 2 or kind == "file"):  # C: is a drive
        raise InputError(
            "--tracking-uri or MLFLOW_TRACKING_URI names a folder, which is MLflow's file store, "
            f"and precip-tune needs a database or a server; {cure}"
        )
    if kind in ("http", "https", "sqlite"):
        is_whole = is_whole and bool(address.path[1:] if kind == "sqlite" else address.hostname)
    if not is_whole:
        raise InputError(f"--tracking-uri or MLFLOW_TRACKING_URI is no tracking address; {cure}")
    return address


def _require_server(uri: str) -> None:
    import requests

    try:
        # A busy server takes the connection at once, but may answer late.
        waits = _PROBE_SECONDS, 6 * _PROBE_SECONDS
        status = requests.get(f"{uri}/health", timeout=waits).status_code
    except requests.exceptions.SSLError:
        return  # it answered; MLflow's own certificate settings decide the rest
    except requests.RequestException:
        raise _down(uri) from None
    if status >= 500:
        raise _down(uri)


def _require_database(address: SplitResult, usual_port: int | None) -> None:
    try:  # MLflow would go on trying for minutes
        place = address.hostname, address.port or usual_port or 0
        socket.create_connection(place, _PROBE_SECONDS).close()
    except OSError:
        raise _down(address.geturl()) from None


def _down(uri: str) -> Unreachable:
    return Unreachable(
        f"the tracking server at {without_credentials(uri)} does not answer; start it, "
        "or correct --tracking-uri or MLFLOW_TRACKING_URI"
    )
