"""Real studies without Ray: given models are run as trials and logged as `tune` logs them."""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from textwrap import dedent

from precip_tune.data.options import ReadOptions
from precip_tune.data.read import EXAMPLE_PATH, load_record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.evaluation.target import Target
from precip_tune.spaces.bound import Candidate
from precip_tune.spaces.space import load_space
from precip_tune.tracking.location import open_location
from precip_tune.tracking.study_log import open_study
from precip_tune.tracking.workspace import sqlite_uri

SETTINGS = {"metrics": ["rmse"], "sampler": "tpe", "trials": 4}
SARIMA = {"kind": "sarima", "d": 0, "q": 1}
HYBRID = {"kind": "residual", "base": SARIMA, "learner": {"kind": "svr"}}
CANDIDATES = (
    Candidate({"kind": "climatology"}, {"harmonics": None, "shrinkage": 1.0}, "climatology"),
    Candidate({"kind": "climatology", "harmonics": 2}, {"harmonics": 2}, "climatology"),
    Candidate(SARIMA, {"d": 0, "q": 1}, "sarima"),
    Candidate({"kind": "persistence"}, {"kind": "persistence"}, "naive"),
    Candidate({"kind": "sarima", "p": -1}, {"p": -1}, "sarima"),  # fails
)
PLAIN, SMOOTH, ARIMA, PERSISTENCE, FAILING = range(5)


@cache
def wichita(period="monthly", horizon=1, window=1, test=None, name=None):
    record = load_record(EXAMPLE_PATH, ReadOptions(period=period))
    record = replace(record, name=name or record.name)
    return make_problem(record, Target(horizon, window), test)


def trials_of(problem, candidates=CANDIDATES):
    return [run_trial(problem.validation, each, number) for number, each in enumerate(candidates)]


def begin(location, name="wichita", problem=None, resume=False, space="sarima", **settings):
    problem = problem or wichita()
    return open_study(location, name, problem, load_space(space), SETTINGS | settings, resume)


def log_study(
    workspace, name="wichita", problem=None, candidates=CANDIDATES, tracking_uri=None, report=None
):
    """Gives the concluded study."""
    problem = problem or wichita()
    trials = trials_of(problem, candidates)
    with (
        open_location(workspace, tracking_uri, create=True) as location,
        begin(location, name, problem) as log,
    ):
        for trial in trials:
            log.submit(trial)
        return log.conclude(conclude(problem, trials), report=report)


def mlflow_client(workspace):
    """MLflow's own view of a workspace."""
    from mlflow import MlflowClient

    uri = sqlite_uri(Path(workspace, "mlflow.db"))
    return MlflowClient(uri, registry_uri=uri)


def collect_garbage(database_uri, tracking_uri=None):
    """`mlflow gc`, which removes the rows and files of all that was deleted."""
    where = ["--backend-store-uri", database_uri, "--tracking-uri", tracking_uri or database_uri]
    subprocess.run([sys.executable, "-m", "mlflow", "gc", *where], check=True, capture_output=True)


def runs_of(client, study="wichita", role="trial"):
    experiment = client.get_experiment_by_name(study).experiment_id
    condition = f"tags.precip_tune.role = '{role}'" if role else ""
    return client.search_runs([experiment], condition, max_results=5000)


def artifact(workspace, run_id, name):
    (path,) = Path(workspace, "artifacts").glob(f"*/{run_id}/artifacts/{name}")
    return path


def python(script, *arguments, **options):
    """Start a script in a new process, in which these helpers are imported."""
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])} | options.pop("env", {})
    source = f"import sys\nfrom tests.tracking.studies import *\n{dedent(script)}"
    command = [sys.executable, "-c", source, *map(str, arguments)]
    return subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True, **options)


@contextmanager
def serving(*arguments):
    """Run `precip-tune ui` or `serve`, and give the address that it prints."""
    script = "from precip_tune.cli.app import main; main()"
    with python(script, *arguments) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()
    assert server.returncode == 0


def output_of(process):
    try:
        output, _ = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == 0
    return output
