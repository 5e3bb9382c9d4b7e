"""The image, built with podman on a base from Debian's packages, runs a study with no network."""

import shlex
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.image
ROOT = Path(__file__).resolve().parents[2]
LIMITS = ["--ulimit", "nofile=4096:4096", "--ulimit", "nproc=4096:4096"]
STUDY = """
    test "$(id -u)" = 1000
    precip-tune tune --example --trials 12 --name boxed
    precip-tune promote boxed --as rain --force
    precip-tune forecast rain
"""


@pytest.fixture
def podman(tmp_path):
    """With a store of its own, and settings that work inside another container too."""
    if not all(map(shutil.which, ("podman", "runc", "mmdebstrap"))):
        pytest.skip("needs root, podman, runc and mmdebstrap")
    store = ["--root", tmp_path / "store", "--storage-driver", "vfs"]
    options = shlex.split("--cgroup-manager cgroupfs --events-backend none --runtime runc")
    yield lambda *arguments: subprocess.check_output(
        ["podman", *store, *options, *arguments], text=True
    )
    shutil.rmtree(tmp_path / "store", ignore_errors=True)


def test_the_image_runs_a_study(podman, tmp_path):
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
    recipe = ROOT / "docker/Dockerfile"
    podman(
        *("build", "--file", recipe, "--ignorefile", f"{recipe}.dockerignore", "--layers=false"),
        *("--build-arg", "BASE=localhost/base", "--network", "host", *mounts, *LIMITS),
        *("--tag", "localhost/precip-tune", ROOT),
    )
    guarded = ["--network", "none", "--cap-drop", "ALL", "--rm", *LIMITS]
    printed = podman("run", *guarded, "localhost/precip-tune", "sh", "-ec", STUDY)
    assert "climatology on the test period" in printed
    assert printed.splitlines()[-1].startswith("2011-11-01,1,")
