"""The image, built with podman on a base from Debian's packages, alone and in the whole stack."""

import os
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.pages import blocks_of

pytestmark = pytest.mark.image
ROOT = Path(__file__).resolve().parents[2]
_, (_, COMPOSE_COMMANDS) = blocks_of("docs/recipes/cluster.md")
# These work inside another container too.
SETTINGS = """
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
cgroup_manager = "cgroupfs"
events_logger = "file"
runtime = "runc"
[network]
network_config_dir = "{0}/networks"
"""
STORE = '[storage]\ndriver = "vfs"\ngraphroot = "{0}/store"\nrunroot = "{0}/run"\n'
STUDY = """
    test "$(id -u)" = 1000
    precip-tune tune --example --trials 12 --name boxed
    precip-tune promote boxed --as rain --force
    precip-tune forecast rain
"""


def podman(*arguments):
    return subprocess.check_output(["podman", *arguments], text=True)


@pytest.fixture(scope="module", autouse=True)
def images(tmp_path_factory):
    """In a store of their own."""
    if not all(map(shutil.which, ("podman", "runc", "mmdebstrap"))):
        pytest.skip("needs root, podman, runc and mmdebstrap")
    folder = tmp_path_factory.mktemp("podman")
    with pytest.MonkeyPatch.context() as patch:
        for name, text in (("CONTAINERS_CONF", SETTINGS), ("CONTAINERS_STORAGE_CONF", STORE)):
            (folder / name).write_text(text.format(folder))
            patch.setenv(name, str(folder / name))
        build_images(folder)
        yield
    shutil.rmtree(folder / "store", ignore_errors=True)


def build_images(tmp_path):
    packages = "--include=python3,python3-venv,ca-certificates"
    base = tmp_path / "base.tar"
    # The build reaches the package registries as this machine does.
    apt = subprocess.check_output(["apt-config", "dump", "--no-empty", "Acquire"], text=True)
    kept = [
        line for line in apt.splitlines() if line.startswith(("Acquire::Check", "Acquire::http"))
    ]
    settings = [f"--aptopt={line}" for line in kept]
    subprocess.run(
        ["mmdebstrap", "--variant=apt", packages, *settings, "bookworm", base], check=True
    )
    (tmp_path / "pip.conf").write_text("[global]\ncert = /etc/host-certificates.pem\n")
    mounts = [
        f"--volume={tmp_path / 'pip.conf'}:/etc/pip.conf:ro",
        f"--volume={ssl.get_default_verify_paths().cafile}:/etc/host-certificates.pem:ro",
    ]
    podman("import", "--change", "ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin", base, "localhost/base")
    recipe, build = ROOT / "docker/Dockerfile", ("build", "--layers=false", "--network", "host")
    stand_in = Path(__file__).with_name("postgres.Dockerfile")
    podman(*build, "--file", stand_in, "--tag", "docker.io/library/postgres:17", stand_in.parent)
    podman(
        *(*build, "--file", recipe, "--ignorefile", f"{recipe}.dockerignore", *mounts),
        *("--build-arg", "BASE=localhost/base", "--tag", "localhost/precip-tune", ROOT),
    )


def test_the_image_runs_a_study():
    guarded = ["--network", "none", "--cap-drop", "ALL", "--rm"]
    printed = podman("run", *guarded, "localhost/precip-tune", "sh", "-ec", STUDY)
    assert "climatology on the test period" in printed
    assert printed.splitlines()[-1].startswith("2011-11-01,1,")


def test_a_study_is_tuned_and_promoted_against_the_whole_stack(tmp_path):
    if not shutil.which("docker-compose"):
        pytest.skip("needs docker-compose 2 or later, netavark, aardvark-dns and catatonit")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["unshare", "--net", Path(__file__).with_name("stack.sh"), COMPOSE_COMMANDS]
    printed = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
    )
    assert "is now the champion of rain" in printed
    assert printed.splitlines()[-1].startswith("2011-11-01,1,")
