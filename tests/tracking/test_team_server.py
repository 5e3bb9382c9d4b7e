"""The scripts in tracking/, on real PostgreSQL."""

import os
import subprocess
import sys
import tarfile
import time
from dataclasses import replace

import pytest
import requests

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.tracking import locks, outbox
from precip_tune.tracking.location import open_location
from tests.tracking.studies import (
    CANDIDATES,
    begin,
    log_study,
    runs_of,
    trials_of,
    wichita,
)
from tests.tracking.team_server import (
    SCRIPTS,
    end_group,
    free_port,
    team_server,
    wait_until_up,
)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "MLFLOW_AUTH_ADMIN_PASSWORD"),
        ({"MLFLOW_AUTH_ADMIN_PASSWORD": "short"}, "12 characters"),
        ({"MLFLOW_AUTH_ADMIN_PASSWORD": "x" * 12, "MLFLOW_HOST": "0.0.0.0"}, "ALLOWED_HOSTS"),
    ],
)
def test_it_will_not_start_unguarded(settings, message, tmp_path):
    command, env = [SCRIPTS / "start", tmp_path / "new"], {"PATH": os.environ["PATH"], **settings}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=20)
    assert done.returncode == 2 and message in done.stderr and not list(tmp_path.iterdir())


def with_password(server, user="admin", password=None):
    return server.uri.replace("://", f"://{user}:{password or server.password}@")


def new_user(server, name):
    """Gives the address with which that user signs in."""
    user, url = (
        {"username": name, "password": f"{name}-has-a-password"},
        "/api/2.0/mlflow/users/create",
    )
    assert requests.post(server.uri + url, json=user, auth=("admin", server.password)).ok
    return with_password(server, *user.values())


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Holds the study `wichita` and its model `m`, logged with the password in the address."""
    with team_server() as server:
        laptop = tmp_path_factory.mktemp("laptop")
        log_study(laptop, tracking_uri=with_password(server))
        precip_tune.promote("wichita", "m", tracking_uri=with_password(server))
        yield server


@pytest.fixture
def signed_in(server, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name, value in server.client_env.items():
        monkeypatch.setenv(name, value)


@pytest.mark.services
class TestServer:
    def test_requests_need_credentials_and_an_allowed_host(self, server):
        url = f"{server.uri}/api/2.0/mlflow/experiments/search?max_results=1"
        admin = ("admin", server.password)
        assert requests.get(url, auth=admin).status_code == 200
        assert requests.get(url).status_code == 401
        assert requests.get(url, auth=admin, headers={"Host": "other.example"}).status_code == 403
        assert requests.get(f"{server.uri}/api/2.0/mlflow-artifacts/artifacts").status_code == 401
        for uri in (server.uri, with_password(server, password="mistyped")):
            with pytest.raises(OperationError, match="MLFLOW_TRACKING_PASSWORD") as raised:
                precip_tune.list_studies(tracking_uri=uri)
            assert "mistyped" not in str(raised.value)

    def test_every_job_works(self, server, signed_in, workspace):
        import mlflow

        table = precip_tune.leaderboard("wichita").drop(columns="run_id")
        local = precip_tune.leaderboard("wichita", tracking_uri=f"sqlite:///{workspace}/mlflow.db")
        assert table.equals(local[table.columns])
        assert precip_tune.promote("wichita", "m").replaces == 1
        assert precip_tune.rollback("m") == 1
        assert list(precip_tune.list_models()["champion"]) == [1]
        plain = mlflow.pyfunc.load_model("models:/m@champion")
        ours = precip_tune.load_model("m").forecast()
        assert plain.predict(plain.input_example)["forecast_mm"].equals(
            ours["forecast_mm"].round(2)
        )

    def test_a_colleague_reads_and_promotes_in_my_study_only_with_a_grant(
        self, server, signed_in, monkeypatch
    ):
        from mlflow import MlflowClient
        from mlflow.server.auth.client import AuthServiceClient

        uri = new_user(server, "ann")
        precip_tune.promote("wichita", "shared")
        study = MlflowClient(server.uri).get_experiment_by_name("wichita").experiment_id
        with monkeypatch.context() as as_ann:
            as_ann.setenv("MLFLOW_TRACKING_URI", uri)
            assert len(precip_tune.load_model("m").forecast()) == 1
            with pytest.raises(OperationError, match="you lack a permission"):
                precip_tune.promote("wichita", "shared")
        for resource in (("experiment", study), ("registered_model", "shared")):
            AuthServiceClient(server.uri).grant_user_permission("ann", *resource, "EDIT")
        with monkeypatch.context() as as_ann:
            as_ann.delenv("MLFLOW_TRACKING_USERNAME")
            as_ann.delenv("MLFLOW_TRACKING_PASSWORD")
            assert precip_tune.promote("wichita", "shared", tracking_uri=uri).version == 2
        MlflowClient(server.uri).delete_registered_model("shared")

    def test_a_colleagues_first_forecast_does_not_lock_the_owner_out(self, server, tmp_path):
        from mlflow.server.auth.client import AuthServiceClient

        owner, colleague = (new_user(server, name) for name in ("olga", "carl"))
        log_study(tmp_path, "olgas", candidates=CANDIDATES[:1], tracking_uri=owner)
        precip_tune.promote("olgas", "new", tracking_uri=owner)
        with open_location(tracking_uri=owner) as location:
            client = location.backend.client
            assert {run.info.user_id for run in runs_of(client, "olgas", None)} == {"olga"}
            version = client.get_model_version("new", "1")
            client.create_registered_model("old")  # as earlier releases left one: no experiment
            client.create_model_version(
                "old",
                version.source,
                version.run_id,
                version.tags,
                model_id=version.source.split("/")[-2],
            )
            client.set_registered_model_alias("old", "champion", "1")

        def issue(model, uri):
            return precip_tune.load_model(model, tracking_uri=uri).forecast(issue=True)

        for model, refusal in (("new", "you lack a permission"), ("old", "only the owner")):
            with pytest.raises(OperationError, match=refusal):
                issue(model, colleague)
            assert len(issue(model, owner)) == 1
        with open_location(tracking_uri=owner) as location:
            issued = location.backend.experiment("new: issued forecasts").id
            AuthServiceClient(server.uri).grant_user_permission(
                "carl", "experiment", issued, "EDIT"
            )
        assert issue("new", colleague).equals(issue("new", owner))

    def test_a_job_on_another_machine_is_refused(self, signed_in, monkeypatch, tmp_path):
        with open_location() as location, begin(location, resume=True):
            monkeypatch.setattr(locks.tempfile, "tempdir", str(tmp_path))  # no shared file lock
            refusal = pytest.raises(InputError, match="in use by a job of")
            with refusal, begin(location, resume=True):
                pass

    def test_results_outlast_an_outage(self, server, signed_in, monkeypatch):
        (trial,) = trials_of(wichita(), CANDIDATES[:1])
        trials = [replace(trial, number=number) for number in range(40)]
        monkeypatch.setattr(outbox, "PATIENCE_SECONDS", 1)
        gave_up = pytest.raises(OperationError, match=r"of them in .*outbox.*--resume")
        with open_location() as location, begin(location, "patient") as patient:
            with gave_up, begin(location, "impatient") as impatient:
                for each in trials:
                    patient.submit(each)
                    impatient.submit(each)
                client = location.backend.client
                while len(runs_of(client, "patient")) < 3:
                    time.sleep(0.05)
                server.kill()  # in the middle of a batch
            assert impatient.waiting and patient.waiting
            with pytest.raises(OperationError, match="does not answer"):
                precip_tune.list_studies()
            server.start()
            monkeypatch.setattr(outbox, "PATIENCE_SECONDS", 60)
            patient.conclude(conclude(wichita(), trials))
            with begin(location, "impatient", resume=True) as resumed:
                assert len(resumed.with_forecasts(resumed.earlier)) == len(trials)
            for name in ("patient", "impatient"):
                assert [run.info.status for run in runs_of(client, name)] == ["FINISHED"] * 40
                assert "RUNNING" not in {run.info.status for run in runs_of(client, name, None)}

    def test_a_backup_restores_into_an_empty_server_on_s3(self, server, bucket, tmp_path):
        first, second = tmp_path / "volume.tar", tmp_path / "s3.tar"
        assert server.script("backup", first).returncode == 0
        assert server.script("restore", first).returncode == 2  # it is not empty
        expected = precip_tune.load_model("m", tracking_uri=with_password(server)).forecast()
        with team_server(start=False, **bucket) as empty:
            assert "damaged" in empty.script("restore", server.log).stderr
            assert empty.script("restore", first).returncode == 0
            empty.start()
            uri = with_password(empty, password=server.password)  # the users came along
            assert precip_tune.load_model("m", tracking_uri=uri).forecast().equals(expected)
            log_study(tmp_path, "new", candidates=CANDIDATES[:1], tracking_uri=uri)
            assert empty.script("backup", second).returncode == 0
            assert not (empty.folder / "artifacts").exists()
        with team_server(start=False) as third:
            assert third.script("restore", second).returncode == 0
            assert files_in(third.folder / "artifacts") > files_in(server.folder / "artifacts")

    def test_cleaning_frees_all_of_a_study_but_its_champion(self, server, signed_in, tmp_path):
        import mlflow

        log_study(tmp_path, "gone", candidates=CANDIDATES[:3], tracking_uri=server.uri)
        precip_tune.promote("gone", "kept")
        before = precip_tune.load_model("kept").forecast()
        client = mlflow.MlflowClient()
        study = client.get_experiment_by_name("gone").experiment_id
        assert len(client.search_logged_models([study])) == 2
        run = runs_of(client, "gone", "promotion")[0].info  # all that the first release registered
        client.create_model_version("kept", f"{run.artifact_uri}/model", run.run_id)
        client.delete_experiment(study)
        refused = server.script("clean")
        assert refused.returncode == 1 and "only files of version 2 of 'kept'" in refused.stderr
        client.delete_model_version("kept", "2")
        done = server.script("clean")
        assert done.returncode == 0 and "experiments 1," in done.stderr, done.stderr
        assert client.get_experiment_by_name("gone") is None
        kept = client.get_model_version("kept", "1").source.split("/")[-2]
        left = files_in(server.folder / "artifacts" / study)
        assert {path.parts[:2] for path in left} == {("models", kept)}
        assert precip_tune.load_model("kept").forecast().equals(before)
        plain = mlflow.pyfunc.load_model("models:/kept@champion")
        assert plain.predict(plain.input_example)["forecast_mm"].equals(
            before["forecast_mm"].round(2)
        )

    def test_postgresql_itself_is_a_tracking_address(self, server, tmp_path):
        where = {"workspace": tmp_path, "tracking_uri": server.database_uri}
        log_study(tmp_path, "direct", candidates=CANDIDATES[:1], tracking_uri=server.database_uri)
        precip_tune.promote("direct", "direct", **where)
        assert len(precip_tune.load_model("direct", **where).forecast()) == 1

    def test_the_password_is_stored_nowhere(self, server, tmp_path):
        server.script("backup", tmp_path / "backup.tar")
        with tarfile.open(tmp_path / "backup.tar") as archive:
            assert any(name.endswith("MLmodel") for name in archive.getnames())
        assert (tmp_path / "backup.tar").stat().st_mode & 0o077 == 0
        # The folder holds the log, every artifact and the database's own files.
        found = subprocess.run(["grep", "-rlF", "-D", "skip", "-e", server.password, server.folder])
        assert found.returncode == 1
        with open_location(tracking_uri=with_password(server)) as location:
            assert location.uri == server.uri


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def bucket():
    """The settings for a bucket on moto's S3-compatible server, on loopback."""
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        wait_until_up(f"{url}/moto-api/", process)
        assert requests.put(f"{url}/studies").ok
        yield {
            "MLFLOW_ARTIFACTS_DESTINATION": "s3://studies/artifacts",
            "MLFLOW_S3_ENDPOINT_URL": url,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
        }
    finally:
        end_group(process)
