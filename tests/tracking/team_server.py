"""The real team server, started by the scripts in tracking/, for tests marked `services`."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import requests

SCRIPTS = Path(__file__).resolve().parents[2] / "tracking"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until_up(url, process, seconds=180):
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(requests.RequestException):
            if requests.get(url, timeout=5).ok:
                return
        time.sleep(0.3)
    raise AssertionError(f"{url} did not come up (exit code {process.poll()})")


def end_group(process, how=signal.SIGTERM):
    """End a process that was started with `start_new_session=True`, and its children."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, how)
    process.wait(60)


class TeamServer:
    def __init__(self, folder, host="127.0.0.1", **settings):
        self.folder, port = folder, free_port()
        self.uri = f"http://{host}:{port}"
        self.password = secrets.token_urlsafe(16)
        self.log = folder / "server.log"
        self.settings = {
            "PYTHON": sys.executable,
            "MLFLOW_HOST": host,
            "MLFLOW_PORT": str(port),
            "MLFLOW_WORKERS": "1",
            "MLFLOW_SERVER_ALLOWED_HOSTS": f"{host}:{port}",
            **settings,
        }
        self._process = None

    @property
    def client_env(self):
        """What a user sets to work against this server."""
        return {
            "MLFLOW_TRACKING_URI": self.uri,
            "MLFLOW_TRACKING_USERNAME": "admin",
            "MLFLOW_TRACKING_PASSWORD": self.password,
        }

    @property
    def database_uri(self):
        return f"postgresql+psycopg://mlflow@/mlflow?host={self.folder}/postgres"

    def _env(self):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PG", "MLFLOW_"))}
        return inherited | {"MLFLOW_AUTH_ADMIN_PASSWORD": self.password} | self.settings

    def script(self, name, *arguments):
        command = [SCRIPTS / name, self.folder, *arguments]
        return subprocess.run(command, env=self._env(), capture_output=True, text=True, timeout=180)

    def start(self):
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                [SCRIPTS / "start", self.folder],
                env=self._env(),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            wait_until_up(f"{self.uri}/health", self._process)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log.read_text()[-3000:]}") from None

    def kill(self):
        """kill -9 the MLflow server. PostgreSQL lives on, and `start` picks it up again."""
        end_group(self._process, signal.SIGKILL)

    def stop(self):
        if self._process and self._process.poll() is None:
            self._process.terminate()
            self._process.wait(60)
        if (pid_file := self.folder / "postgres/data/postmaster.pid").exists():  # after `kill`
            with suppress(ProcessLookupError):
                os.kill(int(pid_file.read_text().split()[0]), signal.SIGQUIT)


@contextmanager
def team_server(host="127.0.0.1", start=True, **settings):
    # Not pytest's tmp_path: under root, PostgreSQL runs as another user who cannot reach that.
    folder = Path(tempfile.mkdtemp(prefix="team-server-"))
    folder.chmod(0o755)
    server = TeamServer(folder, host, **settings)
    try:
        if start:
            server.start()
        yield server
    finally:
        server.stop()
        shutil.rmtree(folder, ignore_errors=True)
