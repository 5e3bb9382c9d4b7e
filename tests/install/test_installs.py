"""A wheel and a git URL each install into an empty environment, and run the main job there."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import precip_tune
from precip_tune.report.files import write_file
from precip_tune.tracking.pyfunc import ModelFolders
from tests.networks import network, wide_table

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


def runner(environment, folder):
    def run(program, *arguments):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [environment / program, *arguments]
        return subprocess.check_output(command, cwd=folder, env=variables, text=True)

    return run


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_the_main_job_outside_the_checkout(source, environment, tmp_path):
    run = runner(environment, tmp_path)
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
