"""A folder with MLflow's SQLite database and artifacts: made, checked, and mended after a move."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock
from packaging.version import Version

from precip_tune.core.errors import InputError, OperationError
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.environment import STAY_LOCAL
from precip_tune.tracking.runs import FORMAT
from precip_tune.tracking.sqlite_backend import (
    SqliteBackend,
    cannot_write,
    has_tested_schema,
    transaction,
)

MARKER = "workspace.json"
DATABASE = "mlflow.db"
ARTIFACTS = "artifacts"

_NOWHERE = "file:///unused"  # the root of a new database, until it is first opened
_ABSOLUTE_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def sqlite_uri(database: Path) -> str:
    return "sqlite:///" + "".join(quote(c) if c in "%?#" else c for c in database.as_posix())


def open_workspace(folder: Path, create: bool) -> Backend:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"the workspace {folder} is a file; give --workspace a folder")
    if not (create or (folder / MARKER).exists()):
        raise InputError(
            f"there is no workspace at {folder}; run `precip-tune tune` first, or give --workspace"
        )
    database, installed = folder / DATABASE, version("mlflow")
    if not (folder / MARKER).exists() or _mlflow_version(folder) < Version(installed):
        try:
            with FileLock(folder / "locks" / "workspace.lock"):
                _create_or_upgrade(folder, installed)
        except OSError as error:
            raise cannot_write(folder, error) from error
    if os.access(database, os.W_OK):
        relocate(database, (folder / ARTIFACTS).as_uri())
    if has_tested_schema(database):
        return SqliteBackend(sqlite_uri(database), folder / ARTIFACTS, database)
    return Backend(sqlite_uri(database), folder / ARTIFACTS)


def relocate(database: Path, new_root: str) -> None:
    """MLflow stores absolute paths: point them at `new_root`."""
    with transaction(database) as db:
        if _root(db) == new_root:
            return
    with transaction(database, write=True) as db:
        old = f"{_root(db)}/"
        for table, column in _ABSOLUTE_PATHS:
            db.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": f"{new_root}/"},
            )


def _root(db: sqlite3.Connection) -> str:
    """Where the artifacts last were, as the place of MLflow's default experiment tells."""
    query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
    return db.execute(query).fetchone()[0].removesuffix("/0")


def _mlflow_version(folder: Path) -> Version:
    """The MLflow that last shaped the database. Refuses a workspace from a later precip-tune."""
    try:
        marker = json.loads((folder / MARKER).read_bytes())
        if not (newer := marker["format"] > FORMAT):
            shaped_by = Version(marker["mlflow"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise OperationError(
            f"cannot read {folder / MARKER} ({error}); restore it from a backup"
        ) from error
    if newer:
        raise InputError(
            f"the workspace {folder} has format {marker['format']}, but this precip-tune reads "
            f"up to {FORMAT}; upgrade precip-tune"
        )
    return shaped_by


def _create_or_upgrade(folder: Path, installed: str) -> None:
    database = folder / DATABASE
    if (folder / MARKER).exists():
        if (before := _mlflow_version(folder)) >= Version(installed):
            return  # another job was first
        _upgrade(database, backup=folder / f"mlflow-{before}.db.backup")
    elif not database.exists():
        _make_database(database, installed)
    else:  # adopting someone's own database would rewrite the paths of their artifacts
        with transaction(database) as db:
            if _root(db) not in (_NOWHERE, (folder / ARTIFACTS).as_uri()):
                raise InputError(f"{database} is not precip-tune's; choose another --workspace")
    part = folder / f"{MARKER}.part"
    part.write_text(json.dumps({"format": FORMAT, "mlflow": installed}) + "\n")
    part.replace(folder / MARKER)


def _upgrade(database: Path, backup: Path) -> None:
    if not backup.exists():  # else it is from an upgrade that was cut short: the better copy
        part = backup.with_suffix(".part")
        with transaction(database) as db, closing(sqlite3.connect(part)) as copy:
            db.backup(copy)
        part.replace(backup)
    _run_mlflow(["-m", "mlflow", "db", "upgrade", sqlite_uri(database)], database)


def _make_database(database: Path, installed: str) -> None:
    """MLflow takes seconds to make an empty database, so keep one in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    template = cache / "precip-tune" / f"empty-mlflow-{installed}.db"
    with tempfile.TemporaryDirectory(dir=database.parent) as scratch:
        fresh = Path(scratch) / DATABASE
        try:
            shutil.copyfile(template, fresh)
            relocate(fresh, _NOWHERE)  # reads and writes it: a damaged copy fails here
        except (OSError, OperationError, TypeError):
            fresh.unlink(missing_ok=True)
            script = "import sys, mlflow; mlflow.MlflowClient(sys.argv[1])"
            _run_mlflow(["-c", script, sqlite_uri(fresh)], fresh)
            relocate(fresh, _NOWHERE)
            with suppress(OSError):
                template.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(fresh, part := template.with_suffix(f".{os.getpid()}"))
                part.replace(template)
        fresh.replace(database)


def _run_mlflow(arguments: list[str], database: Path) -> None:
    """In a process of its own: migrations reconfigure logging, and the import is large."""
    done = subprocess.run(
        [sys.executable, "-P", *arguments],
        cwd=database.parent,
        env={**os.environ, **STAY_LOCAL},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise OperationError(f"MLflow could not set up {database}: {reason}")
