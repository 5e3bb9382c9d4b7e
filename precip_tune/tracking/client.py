"""MLflow's client, which waits out a server's rate limit and fails with one plain sentence."""

import random
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from importlib.metadata import files, version
from typing import Any

from precip_tune.core.errors import InputError, OperationError
from precip_tune.tracking.environment import without_chatter

RATE_LIMIT_SECONDS = 600.0  # hosted servers refuse for minutes at a time
_LONGEST_PAUSE = 20.0
# MLflow keeps the HTTP status of these failures only in their text.
_STATUS_IN_TEXT = r"too many (\d{3}) error|(\d{3}) (?:Client|Server) Error|error occurred \((\d{3})"
_CREDENTIALS = "set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"


class Missing(OperationError):
    """The store does not have the requested item."""


class Taken(OperationError):
    """The store already has a thing of that name."""


class Unreachable(OperationError):
    """The store did not answer. Trying again later may work."""


class RateLimited(Unreachable):
    """The server did nothing with the request, so it is safe to send again."""


def pauses() -> Iterator[float]:
    """Yield the seconds to wait before each new attempt. They double, and differ between jobs."""
    pause = 1.0
    while True:
        yield pause * random.SystemRandom().uniform(0.75, 1.25)
        pause = min(2 * pause, _LONGEST_PAUSE)


def without_credentials(text: str) -> str:
    """Drop the `user:password@` and `password=` parts of every address in the text."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(?i)([?&](?:password|pwd|token)=)[^&\s]*", r"\1***", text)


class Client:
    """A wrapper with the methods of `mlflow.MlflowClient`. Setting `stop` ends its waiting."""

    def __init__(self, uri: str) -> None:
        self.uri = uri  # a database's may hold a password
        self.stop = threading.Event()

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, getattr(self._mlflow, method))

    def download(self, artifact_uri: str, folder: str) -> str:
        from mlflow.artifacts import download_artifacts

        return self._call(download_artifacts, artifact_uri, dst_path=folder, tracking_uri=self.uri)

    def manages_model(self, user: str, name: str) -> bool:
        """Ask a server whether the user owns the model. One without accounts lets everyone."""
        ask = self._call(self._accounts).get_user_permission
        try:
            return bool(self._call(ask, user, "registered_model", name).permission == "MANAGE")
        except Unreachable:
            raise
        except OperationError:
            return True

    def let_edit(self, user: str, experiment_id: str) -> None:
        """Let another of the server's users write to an experiment."""
        grant = self._call(self._accounts).grant_user_permission
        self._call(grant, user, "experiment", experiment_id, "EDIT")

    def _accounts(self) -> Any:
        with warnings.catch_warnings(action="ignore"):  # it loads MLflow's whole server
            from mlflow.server.auth.client import AuthServiceClient

        return AuthServiceClient(self.uri)

    @cached_property
    def _mlflow(self) -> Any:
        from mlflow import MlflowClient

        with without_chatter():
            return self._call(MlflowClient, self.uri, registry_uri=self.uri)

    def _call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        deadline, waits = time.monotonic() + RATE_LIMIT_SECONDS, pauses()
        while True:
            try:
                return function(*arguments, **options)
            except Exception as error:  # database drivers and storage libraries raise their own
                failure = _explained(error, without_credentials(self.uri))
            waiting = isinstance(failure, RateLimited) and time.monotonic() < deadline
            if not waiting or self.stop.wait(next(waits)):
                raise failure  # not from the error, whose text may show a password


def _explained(error: Exception, where: str) -> Exception:
    text = " ".join(without_credentials(str(error)).split())
    detail, code, status = text[:300], getattr(error, "error_code", ""), _http_status(error)
    if found := re.search(r"out-of-date database schema \(found version (\w+)", text):
        return OperationError(f"the database at {where} {_schema_mismatch(found[1])}")
    if isinstance(error, ImportError):
        return InputError(f"the address {where} needs another package: {detail}; install it")
    if type(error).__name__ == "UnsupportedModelRegistryStoreURIException":
        return InputError(
            f"{where} is no tracking address that MLflow knows; give http(s)://HOST:PORT or a "
            "database's address, or install MLflow's plug-in for it"
        )
    if full := re.search(r"disk is full|No space left|disk I/O error|readonly database", text):
        return OperationError(f"cannot write to {where}: {full[0]}; check its disk and permissions")
    if status == 401:
        return OperationError(f"{where} did not accept your credentials; {_CREDENTIALS}")
    if status == 403:
        return OperationError(
            f"{where} refused: you lack a permission, such as EDIT on another user's study, "
            f"model or issued forecasts; ask its owner or the administrator ({detail})"
        )
    if status == 429:
        return RateLimited(f"the server at {where} limits requests, and goes on refusing them")
    if _is_from_a_gateway(error):
        return OperationError(
            f"a gateway answered in place of MLflow at {where} ({detail}); check the address "
            f"and your credentials: {_CREDENTIALS}"
        )
    if code == "RESOURCE_ALREADY_EXISTS" or re.search("Duplicate entry|duplicate key", text):
        return Taken(detail)
    if isinstance(error, FileNotFoundError) or status == 404:
        return Missing(f"the tracking store at {where} has no such thing: {detail}")
    if status == 408 or status >= 500:
        return Unreachable(f"the tracking store at {where} is not working: {detail}")
    return OperationError(f"the tracking store at {where} refused a request: {detail}")


def _http_status(error: Any) -> int:
    from mlflow.exceptions import MlflowException
    from requests import RequestException

    if isinstance(error, MlflowException) and error.error_code != "INTERNAL_ERROR":
        return int(error.get_http_status_code())
    if found := re.search(_STATUS_IN_TEXT, str(error)):
        return int(found[found.lastindex or 0])
    if isinstance(error, RequestException):
        return int(getattr(error.response, "status_code", 503))
    return 500 if isinstance(error, MlflowException) else 400


def _is_from_a_gateway(error: Any) -> bool:
    """Tell whether a gateway refused the request. MLflow retries an outage itself."""
    body = getattr(error, "json", None)
    if isinstance(body, dict):
        return body.get("error_code") != error.error_code and error.error_code == "INTERNAL_ERROR"
    return "not in a valid JSON format" in str(error)  # a page for signing in


def _schema_mismatch(revision: str) -> str:
    """Say whether the database is older or newer than the installed MLflow, and what to do.

    MLflow ships a migration, named by its revision, for each older schema.
    """
    if any(path.name.startswith(f"{revision}_") for path in files("mlflow") or ()):
        return "is from an older MLflow; back it up, then run `mlflow db upgrade` on it"
    return (
        f"is from a newer MLflow than this one, {version('mlflow')}; pip install --upgrade mlflow"
    )
