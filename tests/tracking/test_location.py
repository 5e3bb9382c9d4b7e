import json
import socket

import pytest

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.tracking import location as module
from precip_tune.tracking.location import open_location
from tests.tracking.studies import HYBRID, Candidate, log_study, output_of, python


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "never answers"])
def test_a_dead_server_is_named_without_its_password(listening, monkeypatch):
    monkeypatch.setattr(module, "_PROBE_SECONDS", 0.2)
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listening:
            dead.listen()
        address = f"127.0.0.1:{dead.getsockname()[1]}"
        with pytest.raises(OperationError, match=f"at http://{address} does not answer"):
            precip_tune.list_studies(tracking_uri=f"http://ann:secret@{address}/")
        if not listening:
            with pytest.raises(OperationError, match=f"at postgresql://{address}/x does not"):
                precip_tune.list_studies(tracking_uri=f"postgresql://ann:secret@{address}/x")


@pytest.mark.parametrize(
    "uri", ["http://", "localhost:5000", "http://ann:secret/1@localhost", "nosuch://ann:secret@x/y"]
)
def test_what_is_no_tracking_address_is_refused(uri):
    with pytest.raises(InputError, match="no tracking address") as raised:
        precip_tune.list_studies(tracking_uri=uri)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("uri", ["./mlruns", "mlruns", "file:///tmp/x", "C:\\runs"])
def test_a_file_store_is_refused_by_name(uri):
    with pytest.raises(InputError, match=r"MLflow's file store.*`workspace`"):
        precip_tune.list_studies(tracking_uri=uri)


@pytest.mark.parametrize("uri", ["databricks", "databricks-uc", "databricks://a", "azureml://a"])
def test_a_service_that_cannot_work_is_refused_by_name(uri):
    with pytest.raises(InputError, match=r"cannot keep studies .* in (Databricks|Azure ML)"):
        precip_tune.list_studies(tracking_uri=uri)


def test_a_database_without_its_driver_names_the_package():
    with pytest.raises(InputError, match=r"needs another package.*pyodbc"):
        precip_tune.list_studies(tracking_uri="mssql+pyodbc:///?odbc_connect=x")


def test_an_address_of_an_mlflow_plugin_is_accepted(database_uri, tmp_path):
    """This one keeps its runs in an SQLite file."""
    (about := tmp_path / "cloud-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: cloud\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(
        "[mlflow.tracking_store]\ncloud = cloud:runs\n"
        "[mlflow.model_registry_store]\ncloud = cloud:models\n"
    )
    (tmp_path / "cloud.py").write_text(
        "def runs(store_uri, artifact_uri):\n"
        "    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore\n"
        f"    return SqlAlchemyStore({database_uri!r}, {(tmp_path / 'bucket').as_uri()!r})\n"
        "def models(store_uri):\n"
        "    from mlflow.store.model_registry.sqlalchemy_store import SqlAlchemyStore\n"
        f"    return SqlAlchemyStore({database_uri!r})\n"
    )
    script = """
        import precip_tune
        log_study("laptop", candidates=CANDIDATES[:1], tracking_uri="cloud://team")
        precip_tune.promote("wichita", "m", tracking_uri="cloud://team")
        print(precip_tune.load_model("m", tracking_uri="cloud://team").forecast()["date"][0].date())
    """
    assert output_of(python(script, cwd=tmp_path)) == "2011-11-01\n"
    assert list((tmp_path / "bucket").rglob("model.zip"))


def test_the_variable_may_name_a_workspace_by_its_database(location, monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", location.uri)
    with open_location() as named:
        assert (named.folder, named.is_workspace) == (location.folder, True)
    with open_location(tmp_path / "given", create=True) as given:
        assert given.folder == tmp_path / "given"


def test_reading_makes_no_workspace(tmp_path):
    with pytest.raises(InputError, match="no workspace at"):
        precip_tune.leaderboard("x", workspace=tmp_path / "absent")
    with pytest.raises(InputError, match="no MLflow database"):
        precip_tune.leaderboard("x", tracking_uri=f"sqlite:///{tmp_path}/absent.db")
    assert not list(tmp_path.iterdir())


def test_telemetry_is_off_by_our_own_doing(workspace):
    script = """
        for name in ("CI", "PYTEST_CURRENT_TEST", "MLFLOW_DISABLE_TELEMETRY", "DO_NOT_TRACK"):
            os.environ.pop(name, None)
        def forbid(event, arguments):
            if event in ("socket.connect", "socket.getaddrinfo"):
                os._exit(3)
        sys.addaudithook(forbid)
        import precip_tune
        precip_tune.promote("wichita", "m", workspace=sys.argv[1])
        from mlflow.telemetry import get_telemetry_client
        from mlflow.telemetry.utils import is_telemetry_disabled
        print(get_telemetry_client(), is_telemetry_disabled())
    """
    # The second is False once we have left: nothing but our setting kept it off.
    assert output_of(python(script, workspace)) == "None False\n"


def test_a_notebook_keeps_its_mlflow_state(workspace, database_uri, tmp_path):
    script = """
        import json, logging, mlflow, mlflow.sklearn, precip_tune
        import sklearn.svm
        mlflow.set_tracking_uri(sys.argv[2])
        mlflow.create_experiment("mine", "artifacts")
        mlflow.set_experiment("mine")
        mlflow.sklearn.autolog()
        def state():
            active = mlflow.active_run()
            return [
                {name: value for name, value in os.environ.items() if "MLFLOW" in name},
                mlflow.get_tracking_uri(), mlflow.get_registry_uri(),
                active and mlflow.get_run(active.info.run_id).to_dictionary(),
                len(mlflow.search_runs()), logging.getLogger("mlflow").level,
                len(logging.getLogger().handlers), sorted(os.listdir()),
            ]
        with mlflow.start_run():
            before = state()
            precip_tune.promote("hybrid", "m", force=True, workspace=sys.argv[1])
            precip_tune.load_model("m", workspace=sys.argv[1]).forecast()
            precip_tune.list_models(workspace=sys.argv[1])
            print(json.dumps([before, state()]))
    """
    log_study(workspace, "hybrid", candidates=[Candidate(HYBRID, {}, "hybrid")])
    before, after = json.loads(output_of(python(script, workspace, database_uri, cwd=tmp_path)))
    assert after == before
