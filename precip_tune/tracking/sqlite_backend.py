"""A workspace's runs, read and written straight in MLflow's SQLite tables.

A batch of trials is then one transaction, so none is ever half written, and a study does not wait
for MLflow's import or its ORM. `tests/tracking/test_backends.py` holds the rows equal to MLflow's.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from math import isnan, nan
from pathlib import Path
from typing import Any

from precip_tune.core.errors import OperationError
from precip_tune.tracking.backend import Backend, Taken, write_tree
from precip_tune.tracking.runs import Experiment, Run, Unreachable, clamped, now_ms, unclamped

# The schemas that these statements are tested with. Any other goes through MLflow's client.
TESTED_REVISIONS = {"f4a9b2c7d1e6"}


@contextmanager
def transaction(database: Path, write: bool = False) -> Iterator[sqlite3.Connection]:
    try:
        uri = f"{database.as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, timeout=60, uri=True)) as connection, connection:
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
    except sqlite3.DatabaseError as error:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith("SQLITE_BUSY"):
            raise Unreachable(f"another program keeps {database} locked; close it") from error
        damaged = kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))
        cure = "restore it from a backup" if damaged else "check its disk and permissions"
        raise OperationError(f"cannot use {database}: {error}; {cure}") from error


def has_tested_schema(database: Path) -> bool:
    with transaction(database) as db:
        (revision,) = db.execute("SELECT version_num FROM alembic_version").fetchone()
    return revision in TESTED_REVISIONS


class SqliteBackend(Backend):
    artifact_root: Path

    def __init__(self, uri: str, artifact_root: Path, database: Path) -> None:
        super().__init__(uri, artifact_root)
        self._database = database

    def experiments(self) -> list[Experiment]:
        return self._experiments("lifecycle_stage", "active")

    def experiment(self, name: str) -> Experiment | None:
        return next(iter(self._experiments("name", name)), None)

    def _experiments(self, column: str, value: str) -> list[Experiment]:
        with transaction(self._database) as db:
            rows = db.execute(
                "SELECT experiment_id, name, creation_time, lifecycle_stage FROM experiments "
                f"WHERE {column} = ?",
                [value],
            ).fetchall()
            tags = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
            return [
                Experiment(str(id_), name, dict(db.execute(tags, [id_])), made, stage != "active")
                for id_, name, made, stage in rows
            ]

    def create_experiment(self, name: str, tags: Mapping[str, str]) -> None:
        with transaction(self._database, write=True) as db:
            if db.execute("SELECT 1 FROM experiments WHERE name = ?", [name]).fetchone():
                raise Taken(f"there is an experiment named {name!r}")
            now = now_ms()
            row = (None, name, self._new_artifact_location(), "active", now, now, "default")
            _insert(db, "experiments", [row])
            (id_,) = db.execute("SELECT last_insert_rowid()").fetchone()
            _insert(db, "experiment_tags", [(*tag, id_) for tag in tags.items()])

    def tag_experiment(self, experiment_id: str, tags: Mapping[str, str]) -> None:
        with transaction(self._database, write=True) as db:
            _insert(db, "experiment_tags", [(*tag, int(experiment_id)) for tag in tags.items()])

    def runs(self, experiment_id: str, tag: str, value: str) -> list[Run]:
        # CROSS JOIN fixes the order of the joins, so that other studies' rows are never visited.
        chosen = (
            "runs r CROSS JOIN tags t ON t.run_uuid = r.run_uuid AND t.key = ? AND t.value = ? "
            "AND r.experiment_id = ? AND r.lifecycle_stage = 'active'"
        )
        arguments = (tag, value, int(experiment_id))

        def by_run(table: str, expression: str = "x.value") -> dict[str, dict[str, Any]]:
            grouped: dict[str, dict[str, Any]] = defaultdict(dict)
            query = (
                f"SELECT x.run_uuid, x.key, {expression} FROM {chosen} "
                f"CROSS JOIN {table} x ON x.run_uuid = r.run_uuid"
            )
            for run_id, key, found in db.execute(query, arguments):
                grouped[run_id][key] = found
            return grouped

        with transaction(self._database) as db:
            tags, params = by_run("tags"), by_run("params")
            metrics = by_run("latest_metrics", "CASE WHEN x.is_nan THEN NULL ELSE x.value END")
            rows = db.execute(
                "SELECT r.run_uuid, name, status, start_time, end_time, artifact_uri "
                f"FROM {chosen} ORDER BY start_time, r.run_uuid",
                arguments,
            ).fetchall()
        return [
            Run(
                name,
                tags[id_],
                params[id_],
                {key: nan if y is None else unclamped(y) for key, y in metrics[id_].items()},
                status=status,
                start_ms=start,
                end_ms=end or 0,
                id=id_,
                artifact_uri=artifact_uri,
            )
            for id_, name, status, start, end, artifact_uri in rows
        ]

    def write_runs(self, experiment_id: str, runs: Sequence[Run]) -> list[Run]:
        with transaction(self._database) as db:
            query = "SELECT artifact_location FROM experiments WHERE experiment_id = ?"
            (root,) = db.execute(query, [int(experiment_id)]).fetchone()
        runs = [replace(r, id=r.key, artifact_uri=f"{root}/{r.key}/artifacts") for r in runs]
        for run in runs:
            self.write_files(run, run.files)
        with transaction(self._database, write=True) as db:
            for run in runs:
                _insert_run(db, int(experiment_id), run)
        return runs

    def abandon_half_written(self, experiment_id: str, ours: Callable[[Run], bool]) -> None:
        """There are none: a run is written in one transaction."""

    def _folder(self, run: Run) -> Path:
        # From the address's end only, which also holds in a moved workspace that is read-only.
        return self.artifact_root.joinpath(*run.artifact_uri.split("/")[-3:])

    def write_files(self, run: Run, files: Mapping[str, bytes]) -> None:
        try:
            write_tree(self._folder(run), files)
        except OSError as error:
            raise cannot_write(self.artifact_root, error) from error

    def _download(self, run: Run, name: str) -> bytes:
        return (self._folder(run) / name).read_bytes()


def cannot_write(folder: Path, error: OSError) -> OperationError:
    return OperationError(
        f"cannot write in {folder}: {error.strerror or error}; check its disk and permissions"
    )


def _insert(db: sqlite3.Connection, table: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Each row has all the table's columns, in the schema's order."""
    if rows:
        marks = ", ".join("?" * len(rows[0]))
        db.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)


def _insert_run(db: sqlite3.Connection, experiment_id: int, run: Run) -> None:
    who = (run.id, run.name, "UNKNOWN", "", "", run.tags["mlflow.user"])
    when = (run.status, run.start_ms, run.end_ms, "", "active")
    _insert(db, "runs", [(*who, *when, run.artifact_uri, experiment_id, None)])
    _insert(db, "tags", [(*tag, run.id) for tag in run.tags.items()])
    _insert(db, "params", [(*param, run.id) for param in run.params.items()])
    points = [(key, 0 if isnan(y) else clamped(y), step, isnan(y)) for key, y, step in run.points()]
    _insert(db, "metrics", [(k, y, run.end_ms, run.id, step, gap) for k, y, step, gap in points])
    latest = {k: (k, y, run.end_ms, step, gap, run.id) for k, y, step, gap in points}
    _insert(db, "latest_metrics", list(latest.values()))
