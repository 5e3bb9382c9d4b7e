"""A Ray cluster of `docker/ray-node`s, each with its own network, processes and disk.

The test itself is the laptop. It moves to a network namespace that holds the switch, so nothing
here has a default route or touches the machine's own network.
"""

import ctypes
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import requests

from tests.study.jobs import PLUGIN, descendants, wait_for
from tests.tracking.team_server import team_server

RAY_NODE = Path(__file__).resolve().parents[2] / "docker/ray-node"
LAPTOP, HEAD = "10.77.0.1", "10.77.0.2"
WORKERS = ("10.77.0.3", "10.77.0.4")
_CLONE_NEWNET = 0x40000000
_DIE_WITH_TEST = ("setpriv", "--pdeathsig", "KILL")
# The laptop's files are hidden, and Ray's folder has one path but its own content on each node.
_BOOT = """
read -r _ && ip link set lo up && ip address add "$1/24" dev eth0 && ip link set eth0 up &&
hostname "node-${1##*.}" && mount -t tmpfs none "$2" && mount -t tmpfs none "$RAY_TMPDIR" &&
cd "$RAY_TMPDIR" && shift 2 && exec "$@"
"""


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


@contextmanager
def own_network():
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as original:
        if not shutil.which("ip") or libc.unshare(_CLONE_NEWNET):
            pytest.skip("needs root and iproute2, for network namespaces")
        try:
            ip("link set lo up")
            # Without an address of its own, a bridge changes it as nodes come and go.
            ip("link add switch address 02:00:00:00:00:01 type bridge")
            ip(f"address add {LAPTOP}/24 dev switch")
            ip("link set switch up")
            yield
        finally:
            assert libc.setns(original.fileno(), _CLONE_NEWNET) == 0


class Node:
    def __init__(self, cluster, address, role, **env):
        self.address, self._log = address, cluster.folder / f"{address}-{secrets.token_hex(3)}.log"
        spaces = ["--net", "--mount", "--uts", "--pid", "--mount-proc", "--kill-child"]
        options = [f"--node-ip-address={address}", f"--object-store-memory={100 * 2**20}"]
        command = [address, cluster.hidden, RAY_NODE, *role, *options]
        self._command = [*_DIE_WITH_TEST, "unshare", *spaces, "bash", "-c", _BOOT, "boot", *command]
        self._env = cluster.node_env | env
        self._boot()

    def _boot(self):
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                self._command,
                env=self._env,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Linux divides a busy machine's CPUs between sessions
            )
        self._init = wait_for(lambda: min(descendants(self.process.pid), default=0), "a node")
        cable = f"v{self.process.pid}"
        ip(f"link add {cable} type veth peer name eth0 netns {self.process.pid}")
        ip(f"link set {cable} master switch up")
        self.process.stdin.write(b"\n")
        self.process.stdin.close()

    @property
    def enter(self):
        """The prefix that runs a command on this node."""
        return ["nsenter", "--target", str(self._init), "--net", "--mount", "--uts", "--pid", "-w"]

    def ready(self):
        def has_started():
            if self.process.poll() is not None:  # on a busy machine, Ray gives up after 30 s
                assert "timed out" in self._log.read_text().lower(), self._log.read_text()
                self._boot()
            return "Ray runtime started" in self._log.read_text()

        wait_for(has_started, f"the node {self.address}")
        return self

    def kill(self):
        """As a power cut: all its processes end with their namespace."""
        self.process.kill()
        self.process.wait()


class Cluster:
    def __init__(self, folder, hidden, server, stack):
        self.folder, self.hidden, self.server, self._stack = folder, hidden, server, stack
        (folder / "ray").mkdir()
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.env = server.client_env | {"RAY_AUTH_TOKEN": secrets.token_hex(32), "PATH": path}
        self.env["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"
        inherited = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        own = {
            "RAY_TMPDIR": str(folder / "ray"),
            "PYTHONPATH": os.pathsep.join([str(PLUGIN), str(RAY_NODE.parents[1])]),
            "PYTHONUNBUFFERED": "1",
            "RAY_worker_niceness": "0",  # or other tests on this machine would starve the workers
            # Nothing reads these, and each node would collect them for as long as it runs.
            "RAY_enable_metrics_collection": "0",
            "RAY_task_events_report_interval_ms": "0",
        }
        self.users = {name: self._add_user(name) for name in ("anna", "bert", "cluster")}
        self.node_env = inherited | self.env | own | self.users["cluster"]
        self.head = self._start(HEAD, ["head", "--num-cpus=0", f"--dashboard-host={HEAD}"]).ready()
        self.workers = [node.ready() for node in [self.add_worker(each) for each in WORKERS]]

    def _add_user(self, name):
        """Give the variables with which a new user of the server signs in."""
        user = {"username": name, "password": secrets.token_urlsafe(16)}
        with requests.Session() as session:
            session.trust_env, session.auth = False, ("admin", self.server.password)
            session.post(
                f"{self.server.uri}/api/2.0/mlflow/users/create", json=user
            ).raise_for_status()
        return {f"MLFLOW_TRACKING_{key.upper()}": value for key, value in user.items()}

    def jobs_api(self, path="", method="GET"):
        token = {"Authorization": f"Bearer {self.env['RAY_AUTH_TOKEN']}"}
        answer = requests.request(method, f"http://{HEAD}:8265/api/jobs/{path}", headers=token)
        answer.raise_for_status()
        return answer.text

    def add_worker(self, address, **env):
        return self._start(address, ["worker", f"{HEAD}:6379", "--num-cpus=1"], **env)

    def replace_worker(self, place):
        self.workers[place].kill()
        self.workers[place] = self.add_worker(WORKERS[place]).ready()

    def _start(self, address, role, **env):
        node = Node(self, address, role, **env)
        self._stack.callback(node.kill)
        return node


@contextmanager
def team_cluster(hidden):
    """With the team's tracking server. The nodes cannot see the folder `hidden`."""
    with ExitStack() as stack:
        stack.enter_context(own_network())
        server = stack.enter_context(team_server(host=LAPTOP))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="c")))
        cluster = Cluster(folder, hidden, server, stack)
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        for name, value in cluster.env.items():
            patch.setenv(name, value)
        yield cluster
