"""A wheel and a git URL each install into an empty environment, and run the main job there."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[2]


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Shared, so that the dependencies are installed once; the first install must bring them."""
    folder = tmp_path_factory.mktemp("environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder / "bin"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_the_main_job_outside_the_checkout(source, environment, tmp_path):
    def run(program, *arguments):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [environment / program, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)

    run("pip", "uninstall", "--yes", "precip-tune")
    run("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", source(tmp_path))
    installed = run("python", "-c", "import precip_tune; print(precip_tune.__file__)")
    assert installed.startswith(str(environment.parent))
    assert "wavelet-sarimax-lssvm" in run("precip-tune", "spaces")
    tuned = run("precip-tune", "tune", "--example", "--trials", "4", "--name", "first")
    assert "climatology on the test period" in tuned
    run("precip-tune", "promote", "first", "--as", "rain")
    assert run("precip-tune", "forecast", "rain").splitlines()[1].startswith("2011-11-01,1,")
    run("precip-tune", "report", "first", "--output", "first.html")
    assert "data:image/svg+xml" in (tmp_path / "first.html").read_text()
