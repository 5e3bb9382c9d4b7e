"""The manual's install, a wheel and a git URL, each of which runs outside the checkout."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import precip_tune
from precip_tune.report.files import write_file
from precip_tune.tracking.pyfunc import ModelFolders
from tests.manual.pages import blocks_of, users_environment
from tests.networks import network, wide_table

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[2]
MOST_PACKAGES = 143


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Made as the manual says. It is shared, so that the dependencies are installed once."""
    clone = tmp_path_factory.mktemp("clone")
    for name in ("precip_tune", "search_spaces", "pyproject.toml", "README.md"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, clone / name)
    [(_, commands)] = blocks_of("docs/index.md")
    pinned = {"PIP_CONSTRAINT": str(ROOT / "constraints.txt"), "PIP_COMPILE": "no"}
    variables = users_environment() | pinned | {"PYTHONPATH": ""}
    subprocess.run(["bash", "-e", "-c", commands], cwd=clone, env=variables, check=True)
    return clone / ".venv/bin"


def runner(environment, folder):
    def run(program, *arguments):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [environment / program, *arguments]
        return subprocess.check_output(command, cwd=folder, env=variables, text=True)

    return run


def test_an_install_stays_light(environment, tmp_path):
    installed = runner(environment, tmp_path)("pip", "freeze", "--all").splitlines()
    assert "basemap_data==2.0.0" in installed and len(installed) <= MOST_PACKAGES


@pytest.mark.parametrize(("source", "unwanted"), [(wheel, []), (git_url, ["basemap-data"])])
def test_an_install_runs_the_main_job_with_maps(source, unwanted, environment, tmp_path):
    run = runner(environment, tmp_path)
    run("pip", "uninstall", "--yes", "precip-tune", *unwanted)
    run("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", source(tmp_path))
    installed = run("python", "-c", "import precip_tune; print(precip_tune.__file__)")
    assert installed.startswith(str(environment.parent))
    assert "wavelet-sarimax-lssvm" in run("precip-tune", "spaces")
    net = network(stations=4)
    wide_table(net).to_csv(tmp_path / "rain.csv")
    places = pd.DataFrame(net.positions, pd.Index(net.names, name="id"), ["lat", "lon"])
    places.to_csv(tmp_path / "gauges.csv")
    study = "tune rain.csv --station all --pool --gauges gauges.csv --trials 2 --name first"
    assert "climatology on the test period" in run("precip-tune", *study.split())
    run("precip-tune", "promote", "first", "--as", "rain")
    assert "\n2000-01-01,1," in run("precip-tune", "forecast", "rain", "--plot", "maps.svg")
    maps = (tmp_path / "maps.svg").read_text()
    assert "s3" in maps and ("install basemap-data" in maps) == bool(unwanted)
    run("precip-tune", "report", "first", "--output", "first.html")
    assert "data:image/svg+xml" in (tmp_path / "first.html").read_text()


def test_a_promoted_model_installs_itself_and_an_exported_one_forecasts_there(
    environment, tmp_path
):
    """MLflow's image runs this `pip install`, in another folder than the model's."""
    neighbours = {"kind": "neighbours", "model": "sarima", "smoothing": 0.5}
    model = precip_tune.Forecaster(neighbours).fit(wide_table(network(120, 3)))
    precip_tune.export(model, tmp_path / "pooled.zip")
    for name, data in ModelFolders().files(model.model_.issued).items():
        write_file(tmp_path / "model" / name, data)
    run = runner(environment, tmp_path)
    run("pip", "uninstall", "--yes", "precip-tune")
    needs = "-c", ROOT / "constraints.txt", "-r", "model/requirements.txt"
    assert "+model" in run("pip", "install", "--no-compile", *needs)
    assert "vmd-iowa" in run("precip-tune", "spaces")
    served = "import mlflow; print(mlflow.pyfunc.load_model('model').predict([]).to_csv())"
    for printed in (run("precip-tune", "forecast", "pooled.zip"), run("python", "-c", served)):
        made = pd.read_csv(io.StringIO(printed))[["forecast_mm", "upper_80_mm"]]
        pd.testing.assert_frame_equal(made, model.predict()[list(made)].round(2))
