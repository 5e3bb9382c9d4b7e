"""Mending a moved workspace. MLflow stores absolute paths, and its client cannot change them."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from precip_tune.core.errors import OperationError
from precip_tune.tracking.runs import FORMAT_TAG, ISSUES_TAG

ARTIFACTS = "artifacts"
_IN_A_STUDY = re.compile(rf"(file:.*/{ARTIFACTS})/[0-9a-f]{{12}}/models/")
_ABSOLUTE_PATHS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def artifact_roots(database: Path) -> dict[str, bool]:
    """Map each folder that holds studies, models or "Default" to whether it is a workspace's.

    Any may have been deleted. A promoted model outlives its study, and MLflow makes "Default"
    anew in a folder of its own.
    """
    query = (
        "SELECT artifact_location FROM experiments WHERE experiment_id = 0 OR experiment_id IN "
        "(SELECT experiment_id FROM experiment_tags WHERE key IN (?, ?))"
    )
    with _connected(database) as db:
        roots = {
            place.rpartition("/")[0] for (place,) in db.execute(query, [FORMAT_TAG, ISSUES_TAG])
        }
        sources = db.execute("SELECT source FROM model_versions").fetchall()
    roots |= {found[1] for (source,) in sources if (found := _IN_A_STUDY.match(source or ""))}
    return {root: root.endswith(f"/{ARTIFACTS}") for root in roots}


def relocate(database: Path, old_root: str, new_root: str) -> None:
    with _connected(database) as db:
        for table, column in _ABSOLUTE_PATHS:
            db.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": f"{old_root}/", "new": f"{new_root}/"},
            )


@contextmanager
def _connected(database: Path) -> Iterator[sqlite3.Connection]:
    if not database.is_file():
        raise OperationError(f"{database} is missing; restore it from a backup")
    try:
        with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
            yield connection
    except sqlite3.DatabaseError as error:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith("SQLITE_BUSY"):
            raise OperationError(f"another program keeps {database} locked; close it") from error
        damaged = kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))
        cure = "restore it from a backup" if damaged else "check its disk and permissions"
        raise OperationError(f"cannot use {database}: {error}; {cure}") from error
