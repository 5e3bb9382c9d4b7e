"""Ray, Optuna and MLflow are used through their documented names only, and never patched."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARIES = ("ray", "optuna", "mlflow")
PYTHONS_OWN = ("_exit", "_replace")  # documented, in spite of their spelling
# Many internal modules have no underscore, so each module that we import is listed.
DOCUMENTED = {
    *LIBRARIES,
    *(f"ray.{name}" for name in ("exceptions", "tune", "util.scheduling_strategies")),
    *(f"ray.tune.{name}" for name in ("experiment", "schedulers", "search", "search.optuna")),
    "ray.air.integrations.mlflow",
    *(f"optuna.{name}" for name in ("distributions", "exceptions", "samplers", "trial")),
    *(f"mlflow.{name}" for name in ("artifacts", "entities", "exceptions", "models", "pyfunc")),
    "mlflow.server.auth.client",
    "mlflow.types",
}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PYTHONS_OWN


def root_name(node):
    while isinstance(node, ast.Attribute | ast.Call | ast.Subscript):
        node = node.func if isinstance(node, ast.Call) else node.value
    return getattr(node, "id", None)


def offences(source, everywhere=False):
    """`everywhere` is for files that handle the libraries' objects without importing them."""
    nodes, theirs = list(ast.walk(ast.parse(source))), set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                module = getattr(node, "module", None) or alias.name
                if module.partition(".")[0] in LIBRARIES:
                    theirs.add(alias.asname or alias.name.partition(".")[0])
                    if module not in DOCUMENTED or is_private(alias.name):
                        yield f"imports {alias.name} from {module}"
    if not (theirs or everywhere):
        return
    # What the file itself defines. Any other private name is inherited, or another object's.
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            is_theirs = root_name(node) in theirs
            if is_private(node.attr) and (is_theirs or node.attr not in own):
                yield f"uses {node.attr}"
            elif is_theirs and isinstance(node.ctx, ast.Store):
                yield f"patches {node.attr}"
        elif isinstance(node, ast.keyword) and is_private(node.arg or ""):
            yield f"passes {node.arg}"
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "setattr":
            yield "patches by setattr"


def test_no_file_uses_a_private_name_or_patches():
    found = {
        str(path.relative_to(ROOT)): sorted(set(offences(source, path.parent.name in handlers)))
        for handlers in [("study", "search", "sampling", "tracking")]
        for path in [*(ROOT / "precip_tune").rglob("*.py"), *(ROOT / "benchmarks").rglob("*.py")]
        for source in [path.read_text(encoding="utf-8")]
    }
    assert len(found) > 100
    assert {path: faults for path, faults in found.items() if faults} == {}


def test_only_the_mending_of_paths_reads_mlflows_tables():
    users = {
        path.name
        for path in (ROOT / "precip_tune").rglob("*.py")
        for library in ("sqlite3", "sqlalchemy", "psycopg")
        if f"import {library}" in (text := path.read_text("utf-8")) or f"from {library}" in text
    }
    assert users == {"relocation.py", "regions.py"}  # a GeoPackage is an SQLite file


@pytest.mark.parametrize(
    "source",
    [
        "from ray._private.node import Node",
        "from ray.tune.execution.tune_controller import TuneController",
        "from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository",
        "from optuna.trial import _frozen",
        "import ray\nray._private.worker.global_worker",
        "import ray\nray.init(_temp_dir='x')",
        "import ray\nray.util.get_node_ip_address = None",
        "from ray.tune import Tuner\nsetattr(Tuner, 'fit', None)",
        "from ray import tune\nclass Mine(tune.Trainable):\n def f(self): return self._local_ip",
        "import optuna\ndef f(study): return study._storage",
    ],
)
def test_the_check_refuses(source):
    assert list(offences(source))
