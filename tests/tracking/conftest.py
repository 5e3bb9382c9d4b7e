import shutil

import pytest

from precip_tune.tracking.location import open_location
from tests.tracking.studies import log_study


@pytest.fixture(scope="session")
def original_workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspace")
    log_study(folder)
    return folder


@pytest.fixture
def workspace(original_workspace, tmp_path):
    """A workspace of the test's own, with the concluded study `wichita`."""
    return shutil.copytree(original_workspace, tmp_path / "workspace")


@pytest.fixture
def location(workspace):
    with open_location(workspace) as opened:
        yield opened


@pytest.fixture
def database_uri(tmp_path):
    """A store that is no workspace, and so is treated like a server: leases and MLflow's client."""
    with open_location(tmp_path / "empty", create=True):
        return f"sqlite:///{shutil.copy(tmp_path / 'empty/mlflow.db', tmp_path / 'other.db')}"
