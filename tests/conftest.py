import os
import sys
from pathlib import Path

import pytest

from precip_tune.core.memory import collect_garbage_rarely

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# Some tests import MLflow themselves, before the product can switch its telemetry off.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ.pop("MLFLOW_TRACKING_URI", None)
# Hundreds of processes would each compile the same modules again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
collect_garbage_rarely()

# These begin first, so that no worker is still busy with one when the others have ended.
LONGEST_FILES = (
    "study/test_cluster.py",
    "manual/test_tutorials.py",
    "install/test_installs.py",
    "tracking/test_team_server.py",
    "manual/test_recipes.py",
    "tracking/test_ui.py",
    "study/test_limits.py",
    "study/test_faults.py",
    "install/test_versions.py",
    "study/test_phases.py",
    "api/test_tune.py",
    "tracking/test_released.py",
    "cli/test_tune.py",
)


def pytest_collection_modifyitems(items):
    """Sort the files: first the longest, and then those that start Ray or MLflow."""

    def place(item):
        name = item.path.relative_to(Path(__file__).parent).as_posix()
        if name in LONGEST_FILES:
            return LONGEST_FILES.index(name)
        return len(LONGEST_FILES) + (not name.startswith(("tracking", "study", "manual")))

    items.sort(key=place)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real records in ../shared/data")
    return folder


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code, output and errors."""
    from precip_tune.cli.app import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["precip-tune", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        return exited.value.code, *capsys.readouterr()

    return run
