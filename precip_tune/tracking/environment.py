"""The settings that keep MLflow local and quiet, in force only while we use it."""

import logging
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

STAY_LOCAL = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_QUIET = {
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_UV_AUTO_DETECT": "false",
}
# With MLflow's defaults a dead server blocks each call for four minutes. Users may override these.
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}

# These log a traceback for failures that we report in a sentence.
_NOISY_LOGGERS = ("mlflow.store.db.utils", "mlflow.exceptions")

_guard = threading.Lock()
_replaced: dict[str, str | None] = {}
_users = 0


@contextmanager
def mlflow_environment(credentials: Mapping[str, str] | None = None) -> Iterator[None]:
    """Set the variables, which MLflow takes in no other way. The last user restores them."""
    global _users
    with _guard:
        _users += 1
        unset = {name: value for name, value in _IMPATIENT.items() if name not in os.environ}
        for name, value in {**unset, **_QUIET, **STAY_LOCAL, **(credentials or {})}.items():
            _replaced.setdefault(name, os.environ.get(name))
            os.environ[name] = value
        for logger in map(logging.getLogger, _NOISY_LOGGERS):
            logger.addFilter(_silence)
    try:
        yield
    finally:
        with _guard:
            _users -= 1
            for logger in map(logging.getLogger, () if _users else _NOISY_LOGGERS):
                logger.removeFilter(_silence)
            while not _users and _replaced:
                name, before = _replaced.popitem()
                if before is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = before


def _silence(_: logging.LogRecord) -> bool:
    return False


@contextmanager
def without_chatter() -> Iterator[None]:
    """Hide MLflow's notes on its own progress. Import it first: that resets its logger."""
    logger = logging.getLogger("mlflow")
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
