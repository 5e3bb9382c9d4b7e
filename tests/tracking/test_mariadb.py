"""A real MariaDB as the store. Like MySQL, it ignores case in names."""

import subprocess
import time

import pytest

import precip_tune
from precip_tune.spaces.space import load_space
from precip_tune.tracking.location import open_location
from tests.tracking.studies import log_study, runs_of, wichita
from tests.tracking.team_server import end_group

pytestmark = pytest.mark.services


@pytest.fixture
def mariadb(tmp_path_factory):
    """The address of an empty database, which has a socket and no port."""
    folder = tmp_path_factory.mktemp("db")
    options = ["--no-defaults", f"--datadir={folder / 'data'}", "--user=root"]
    subprocess.run(
        ["mariadb-install-db", *options, "--skip-test-db"], check=True, capture_output=True
    )
    socket, quick = f"--socket={folder / 's'}", "--innodb-flush-log-at-trx-commit=0"
    process = subprocess.Popen(
        ["mariadbd", *options, socket, quick, "--skip-networking"], start_new_session=True
    )
    try:
        create = [
            "mariadb",
            "--no-defaults",
            socket,
            "--execute",
            "CREATE DATABASE mlflow CHARACTER SET utf8mb4",
        ]
        while subprocess.run(create, capture_output=True).returncode:
            assert process.poll() is None
            time.sleep(0.2)
        yield f"mysql+pymysql://root@/mlflow?unix_socket={folder / 's'}"
    finally:
        end_group(process)


def test_a_study_with_p_and_capital_p_is_tuned_promoted_and_forecast(mariadb, tmp_path):
    where = {"workspace": tmp_path, "tracking_uri": mariadb}
    space = load_space("sarima").bind(wichita().shape, "monthly")
    candidates = [space.candidate({"model.p": p, "model.P": 1 - p, "model.d": 0}) for p in (0, 1)]
    study = log_study(tmp_path, candidates=candidates, tracking_uri=mariadb)
    with open_location(**where) as location:
        client = location.backend.client
        stored = [run.data.params for run in runs_of(client)]
        (logged,) = client.search_logged_models([location.backend.experiment("wichita").id])
    assert {(each["model.p"], each["model.P_upper"]) for each in stored} == {("0", "1"), ("1", "0")}
    assert logged.params in stored
    board = precip_tune.leaderboard("wichita", **where).dropna(subset="trial")
    assert set(board["param_model.P"]) == {0, 1}
    for trial in study.trials:
        precip_tune.promote("wichita", "m", run=trial.run_id, force=True, **where)
    assert precip_tune.rollback("m", **where) == 1
    assert len(precip_tune.load_model("m", **where).forecast(issue=True)) == 1
