"""Where studies and models are kept: a workspace folder, or a tracking server."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from precip_tune.core.errors import InputError
from precip_tune.tracking.backend import Backend, without_credentials
from precip_tune.tracking.environment import mlflow_environment, without_autologging
from precip_tune.tracking.runs import Unreachable
from precip_tune.tracking.workspace import ARTIFACTS, DATABASE, MARKER, open_workspace, sqlite_uri

DEFAULT_WORKSPACE = "precip-tune-workspace"
_DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306}
_SERVER_SCHEMES = ("http", "https", *_DATABASE_PORTS)
_PROBE_SECONDS = 4


@dataclass(frozen=True)
class Location:
    uri: str  # without credentials, so safe to print
    folder: Path  # the workspace; with a server, only results that wait for it are kept there
    backend: Backend
    is_workspace: bool

    @property
    def is_http(self) -> bool:
        return self.uri.startswith(("http://", "https://"))


@contextmanager
def open_location(
    workspace: Path | str | None = None, tracking_uri: str | None = None, create: bool = False
) -> Iterator[Location]:
    """`tracking_uri`, or else a server in MLFLOW_TRACKING_URI, wins over the workspace."""
    folder = Path(workspace or DEFAULT_WORKSPACE).expanduser().resolve()
    ambient = os.environ.get("MLFLOW_TRACKING_URI", "")
    if workspace and not ambient.startswith(_SERVER_SCHEMES):
        ambient = ""  # such as a notebook's own database: `mlflow.set_tracking_uri` exports it
    uri = tracking_uri or ambient
    address = _parsed(uri)
    if address.scheme == "sqlite":
        database = Path(unquote(address.path).removeprefix("/")).resolve()
        if database.name == DATABASE and (database.parent / MARKER).exists():
            folder, uri = database.parent, ""
        elif not (create or database.exists()):
            raise InputError(f"there is no MLflow database at {database}; check --tracking-uri")
    credentials = {}
    if not uri:
        backend = open_workspace(folder, create)
    elif address.scheme in ("http", "https"):
        if address.username:
            credentials["MLFLOW_TRACKING_USERNAME"] = unquote(address.username)
        if address.password:
            credentials["MLFLOW_TRACKING_PASSWORD"] = unquote(address.password)
        uri = address._replace(netloc=address.netloc.rpartition("@")[2]).geturl().rstrip("/")
        _require_server(uri)
        backend = Backend(uri)
    else:
        _require_database(address)
        backend = Backend(uri, folder / ARTIFACTS)
    with mlflow_environment(credentials), without_autologging():
        shown = without_credentials(uri) or sqlite_uri(folder / DATABASE)
        yield Location(shown, folder, backend, is_workspace=not uri)


def _parsed(uri: str) -> SplitResult:
    try:
        address = urlsplit(uri)
        kind = address.scheme.partition("+")[0]
        has_host = bool(address.hostname) and address.port != 0 and "@" not in address.path
        networked = kind in _SERVER_SCHEMES and has_host
        if not uri or networked or (kind == "sqlite" and len(address.path) > 1):
            return address
    except ValueError:
        pass
    # The text is not echoed: a password cannot be cut from an address that does not parse.
    raise InputError(
        "--tracking-uri or MLFLOW_TRACKING_URI is no tracking address; give "
        "http(s)://HOST:PORT or sqlite:///FILE, or name a folder with --workspace"
    )


def _require_server(uri: str) -> None:
    import requests

    try:
        status = requests.get(f"{uri}/health", timeout=_PROBE_SECONDS).status_code
    except requests.exceptions.SSLError:
        return  # it answered; MLflow's own certificate settings decide the rest
    except requests.RequestException:
        raise _down(uri) from None
    if status >= 500:
        raise _down(uri)


def _require_database(address: SplitResult) -> None:
    if address.scheme != "sqlite":
        port = address.port or _DATABASE_PORTS[address.scheme.partition("+")[0]]
        try:
            socket.create_connection((address.hostname, port), _PROBE_SECONDS).close()
        except OSError:
            raise _down(address.geturl()) from None


def _down(uri: str) -> Unreachable:
    return Unreachable(
        f"the tracking server at {without_credentials(uri)} does not answer; start it, "
        "or correct --tracking-uri or MLFLOW_TRACKING_URI"
    )
