"""The oldest libraries that pyproject.toml allows, and the newest on the newest Python."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.study.test_locality import watched_tuning

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv", "--system-certs", "--no-python-downloads"]


def install(folder, python, *options):
    """Gives the environment's interpreter, and the versions in it."""
    subprocess.run([*UV, "venv", "--python", python, folder], check=True)
    where = ["--python", folder / "bin" / "python"]
    subprocess.run([*UV, "pip", "install", *where, *options, ROOT], check=True)
    listed = json.loads(subprocess.check_output([*UV, "pip", "list", *where, "--format", "json"]))
    return where[1], {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}


def run_the_main_job(python, folder):
    """Each Ray must pass the locality check, as each may find new ways to call home."""
    job = watched_tuning(
        folder, "--example", "--trials", 24, "--name", "a", "--json", python=python
    )
    assert json.loads(job.output)["trials"]["failed"] == 0
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for command in ("--help", "report a", "promote a --as rain --force", "forecast rain"):
        arguments = [python, "-m", "precip_tune", *command.split()]
        printed = subprocess.check_output(arguments, cwd=folder, env=variables, text=True)
    assert printed.splitlines()[1].startswith("2011-11-01,1,")


def test_the_lowest_versions_run_a_study(tmp_path):
    python, installed = install(tmp_path / "env", sys.executable, "--resolution", "lowest-direct")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for requirement in map(Requirement, declared):
        (lowest,) = [each.version for each in requirement.specifier if each.operator == ">="]
        assert installed[canonicalize_name(requirement.name)] == Version(lowest), requirement.name
    run_the_main_job(python, tmp_path)


def pythons():
    """Those on the PATH and those of pyenv, newest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    found = {}
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        for path in folder.glob("python3.*") if folder.name != "shims" else ():
            if minor := re.fullmatch(r"python3\.(\d+)", path.name):
                found.setdefault(int(minor[1]), path)
    return [found[minor] for minor in sorted(found, reverse=True) if minor >= 11]


def test_the_newest_versions_run_a_study(tmp_path):
    def has_ray(python):
        ask = [*UV, "pip", "compile", "--python", python, "--no-deps", "-"]
        return subprocess.run(ask, input=b"ray", capture_output=True).returncode == 0

    python, installed = install(tmp_path / "env", next(filter(has_ray, pythons())))
    print(subprocess.check_output([python, "--version"], text=True), "Ray", installed["ray"])
    run_the_main_job(python, tmp_path)
