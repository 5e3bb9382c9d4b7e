"""MLflow's experiments and runs as plain values, and the names of our tags."""

import configparser
import getpass
import json
import os
import re
import sys
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from math import copysign, inf, isinf

FORMAT = 1  # of a workspace
STUDY_FORMAT = 3  # of a study's runs, artifacts and models
FORMAT_TAG = "precip_tune.format"  # of an experiment: it marks a study
ISSUES_TAG = "precip_tune.issued_by"  # of the experiment that holds a model's issued forecasts

ROLE = "precip_tune.role"
KEY = "precip_tune.key"
CHECKSUMS = "precip_tune.checksums"
DESCRIPTION = "mlflow.note.content"
PARENT = "mlflow.parentRunId"
USER = "mlflow.user"
LAUNCHER_VARIABLE = "PRECIP_TUNE_LAUNCHED_BY"  # a detached job signs in as the cluster, for a user
# MLflow's UI shows every tag that does not begin with "mlflow.", so these are stored under that.
_BOOKKEEPING = {
    f"precip_tune.{name}"
    for name in (
        "key", "checksums", "candidate", "family", "summary", "scorings", "trials", "blend_run",
        "logged_model", "earlier_champions", "promotion_run", "given_champion", "study_options",
        "varied",
    )
}  # fmt: skip

MAX_TAG_LENGTH = 8000
_MAX_PARAM_LENGTH = 6000
_MAX_NAME_LENGTH = 250


@dataclass(frozen=True)
class Experiment:
    id: str
    name: str
    tags: dict[str, str]
    created_ms: int
    deleted: bool

    @property
    def is_study(self) -> bool:
        return FORMAT_TAG in self.tags and not self.deleted


def now_ms() -> int:
    return time.time_ns() // 1_000_000


@dataclass(frozen=True)
class Run:
    """A whole run, written once. `steps` and `files` are empty in one that was read back."""

    name: str
    tags: dict[str, str]
    params: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    steps: dict[str, list[float]] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    status: str = "FINISHED"
    start_ms: int = 0
    end_ms: int = 0
    id: str = ""
    artifact_uri: str = ""

    @property
    def key(self) -> str:
        """Chosen before the first attempt to write the run, so that a retry can find it."""
        return self.tags[KEY]

    def points(self) -> Iterator[tuple[str, float, int]]:
        """Yield every metric value as (name, value, step)."""
        for name, value in self.metrics.items():
            yield name, value, 0
        for name, values in self.steps.items():
            for step, value in enumerate(values):
                yield name, value, step


def new_run(
    role: str,
    name: str,
    *,
    tags: Mapping[str, str] | None = None,
    params: Mapping[str, object] | None = None,
    metrics: Mapping[str, float] | None = None,
    steps: Mapping[str, list[float]] | None = None,
    files: Mapping[str, bytes] | None = None,
    status: str = "FINISHED",
    seconds: float = 0.0,
) -> Run:
    """Make a run that has just ended, with names and lengths that every MLflow store accepts."""
    files = dict(files or {})
    name = storable_text(name, _MAX_NAME_LENGTH)
    own_tags = {
        ROLE: role,
        KEY: uuid.uuid4().hex,
        CHECKSUMS: checksums(files),
        "mlflow.runName": name,
        USER: signed_in_user(),
    }
    end = now_ms()
    given_tags = {key: storable_text(text, MAX_TAG_LENGTH) for key, text in (tags or {}).items()}
    return Run(
        name,
        given_tags | own_tags,
        storable_params(params or {}),
        {_key(key): float(value) for key, value in (metrics or {}).items()},
        {_key(key): [float(value) for value in values] for key, values in (steps or {}).items()},
        files,
        status,
        end - round(1000 * seconds),
        end,
    )


def storable_params(params: Mapping[str, object]) -> dict[str, str]:
    return {_key(key): storable_text(value, _MAX_PARAM_LENGTH) for key, value in params.items()}


def apart_in_any_case(params: Mapping[str, str]) -> dict[str, str]:
    """Rename the parameters that differ from another only in case: `P` beside `p` is `P_upper`."""
    taken, renamed = set[str](), {}
    for name in sorted(params, reverse=True):  # lower case first
        free = name
        while free.casefold() in taken:
            free += "_upper"
        taken.add(free.casefold())
        renamed[free] = params[name]
    return renamed


def stored_key(key: str) -> str:
    return f"mlflow.{key}" if key in _BOOKKEEPING else key


def stored_tags(tags: Mapping[str, str]) -> dict[str, str]:
    return {stored_key(key): value for key, value in tags.items()}


def read_tags(stored: Mapping[str, str]) -> dict[str, str]:
    """Return the tags by their plain names, which the first release also stored."""
    plain = {k: v for k, v in stored.items() if k.removeprefix("mlflow.") not in _BOOKKEEPING}
    hidden = {key: stored.get(stored_key(key), stored.get(key)) for key in _BOOKKEEPING}
    return plain | {key: value for key, value in hidden.items() if value is not None}


def checksums(files: Mapping[str, bytes]) -> str:
    return json.dumps({path: zlib.crc32(data) for path, data in files.items()})


def signed_in_user() -> str:
    """Return the name that MLflow's client signs in with, or else that of this machine's account.

    Call it inside `open_location`, where a name in the server's address counts too.
    """
    stored = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeError):
        stored.read(os.path.expanduser("~/.mlflow/credentials"))  # noqa: PTH111, needs no home
    in_file = stored.get("mlflow", "mlflow_tracking_username", fallback="")
    named = os.environ.get(LAUNCHER_VARIABLE) or os.environ.get("MLFLOW_TRACKING_USERNAME")
    return named or in_file or user_name()


def user_name() -> str:
    """Return the name of this machine's account."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def is_text(name: str) -> bool:
    """Tell whether a study or a model can have this name: visible, one line, and not too long."""
    controls = re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name)
    return bool(name.strip()) and len(name) <= _MAX_NAME_LENGTH and not controls


def clamped(value: float) -> float:
    """Replace infinity with the largest float, as MLflow stores it."""
    return copysign(sys.float_info.max, value) if isinf(value) else value


def unclamped(value: float) -> float:
    return copysign(inf, value) if abs(value) == sys.float_info.max else value


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]|^\.", "_", name)[:_MAX_NAME_LENGTH]


def storable_text(value: object, limit: int) -> str:
    """Shorten the text, and remove NUL (for PostgreSQL) and surrogates (for every store)."""
    return str(value).replace("\0", "").encode(errors="replace").decode()[:limit]
