"""A folder with MLflow's SQLite database and artifacts: made, checked, and mended after a move."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path, PurePath
from urllib.parse import quote

from filelock import FileLock
from packaging.version import Version

from precip_tune.core.errors import InputError, OperationError, cannot_write
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.environment import STAY_LOCAL
from precip_tune.tracking.relocation import ARTIFACTS, artifact_roots, relocate
from precip_tune.tracking.runs import FORMAT

MARKER = "workspace.json"
DATABASE = "mlflow.db"

_NOWHERE = f"file:///unused/{ARTIFACTS}"  # the root of a new database, until it is first opened


def sqlite_uri(database: PurePath) -> str:
    return "sqlite:///" + "".join(quote(c) if c in "%?#" else c for c in database.as_posix())


def folder_uri(folder: PurePath) -> str:
    r"""Return a folder's address. MLflow refuses a host there, so \\host\share goes in the path.

    One backslash is spelled out, because MLflow would merge it with the slashes before it.
    """
    if folder.drive.startswith("\\\\"):
        return f"file:///%5C{quote(folder.as_posix().strip('/'))}"
    return folder.as_uri()


def no_file_locks(folder: Path) -> OperationError:
    return OperationError(
        f"{folder} is on a share that has no file locks; keep the workspace on a local disk"
    )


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
        except NotImplementedError:
            raise no_file_locks(folder) from None
    root = folder_uri(folder / ARTIFACTS)
    old_roots = [old for old, ours in artifact_roots(database).items() if ours and old != root]
    while old_roots and os.access(database, os.W_OK):
        relocate(database, old_roots.pop(), root)
    return Backend(sqlite_uri(database), root, old_roots)


def _mlflow_version(folder: Path) -> Version:
    """Return the MLflow version that last migrated the database, and refuse a newer format."""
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
    elif not artifact_roots(database).keys() <= {_NOWHERE, folder_uri(folder / ARTIFACTS)}:
        # Adopting someone's own database would rewrite the paths of their artifacts.
        raise InputError(f"{database} is not precip-tune's; choose another --workspace")
    part = folder / f"{MARKER}.part"
    part.write_text(json.dumps({"format": FORMAT, "mlflow": installed}) + "\n", encoding="utf-8")
    part.replace(folder / MARKER)


def _upgrade(database: Path, backup: Path) -> None:
    if not backup.exists():  # else it is from an upgrade that was cut short: the better copy
        shutil.copyfile(database, part := backup.with_suffix(".part"))
        part.replace(backup)
    _run_mlflow(["-m", "mlflow", "db", "upgrade", sqlite_uri(database)], database)


def _make_database(database: Path, installed: str) -> None:
    """Copy an empty database from the user's cache, since MLflow takes seconds to make one."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    template = cache / "precip-tune" / f"empty-mlflow-{installed}.db"
    with tempfile.TemporaryDirectory(dir=database.parent) as scratch:
        fresh = Path(scratch) / DATABASE
        try:
            shutil.copyfile(template, fresh)
            _unroot(fresh)  # reads and writes it: a damaged copy fails here
        except (OSError, OperationError):
            fresh.unlink(missing_ok=True)
            script = "import sys, mlflow; mlflow.MlflowClient(sys.argv[1])"
            _run_mlflow(["-c", script, sqlite_uri(fresh)], fresh)
            _unroot(fresh)
            with suppress(OSError):
                template.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(fresh, part := template.with_suffix(f".{os.getpid()}"))
                part.replace(template)
        fresh.replace(database)


def _unroot(database: Path) -> None:
    for root in artifact_roots(database):
        relocate(database, root, _NOWHERE)


def _run_mlflow(arguments: list[str], database: Path) -> None:
    """Run MLflow in a subprocess, because migrations change logging and the import is large."""
    done = subprocess.run(
        [sys.executable, "-P", *arguments],
        cwd=database.parent,
        env={**os.environ, **STAY_LOCAL},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        if "locate revision" in reason:
            reason = "it is from a newer MLflow than this one; pip install --upgrade mlflow"
        raise OperationError(f"MLflow could not set up {database}: {reason}")
