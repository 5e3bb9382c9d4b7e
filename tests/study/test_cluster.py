"""Studies on a head and two worker nodes, logged to the team's server, while things die."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
import requests
from mlflow import MlflowClient

import precip_tune
from precip_tune import InputError, OperationError
from precip_tune.data.network.network import load_network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import EXAMPLE_PATH
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.forecasters.tree import parse_model
from precip_tune.study.executor import open_executor
from precip_tune.study.settings import Compute
from tests.networks import network, wide_table
from tests.study.cluster import HEAD, WORKERS, team_cluster
from tests.study.errands import LARGE, Watched, host, hosts_after_and_beside_a_search
from tests.study.jobs import (
    Gate,
    all_runs,
    assert_whole,
    descendants,
    run_ids,
    trial_runs,
    tuned,
    tuning,
    unruly_space,
    wait_for,
)
from tests.study.phases import (
    FINAL_FIT,
    TESTING,
    answer,
    numbers,
    rain_table,
    study_options,
    write_pool,
)

pytestmark = pytest.mark.services
FROM_OUTSIDE = ("--ray-address", f"ray://{HEAD}:10001")
NODES = {"node-3", "node-4"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with team_cluster(hidden=tmp_path_factory.getbasetemp()) as started:
        yield started


@pytest.fixture
def client(cluster):
    return MlflowClient(cluster.server.uri)


def slow_study(folder, name, trials):
    space = unruly_space(folder, seconds=0.05)
    return "--example", "--space", space, "--name", name, "--trials", trials, *FROM_OUTSIDE


def nodes_of(runs):
    return {address for run in runs for address in WORKERS if address in str(run.data.tags)}


def test_stations_on_a_laptop_fill_both_workers_though_its_first_server_dies(
    cluster, client, tmp_path
):
    def client_servers():
        found = set()
        for pid in descendants(cluster.head.process.pid):
            with suppress(OSError):
                if b"--mode=specific-server" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    found.add(pid)
        return found

    files = [shutil.copy(EXAMPLE_PATH, tmp_path / f"{name}.csv") for name in ("east", "west")]
    assert subprocess.run([*cluster.workers[0].enter, "test", "-e", files[0]]).returncode == 1
    options = ("--space", "sarima", "--trials", 20, "--name", "basin", "--json")
    earlier = client_servers()
    with tuning(tmp_path, *files, *options, *FROM_OUTSIDE) as job:
        job.until(lambda: client_servers() - earlier, "the server that the head forks for it")
        for pid in client_servers() - earlier:
            os.kill(pid, signal.SIGKILL)
        job.wait()

    studies = json.loads(job.output)["studies"]
    assert [study["trials"]["failed"] for study in studies] == [0, 0]
    runs = [run for study in studies for run in assert_whole(client, study["study"], 20)]
    assert nodes_of(runs) == set(WORKERS)
    told = job.output + job.errors + str([run.to_dictionary() for run in runs])
    assert cluster.server.password not in told
    assert cluster.env["RAY_AUTH_TOKEN"] not in told


def test_without_credentials_ray_and_mlflow_refuse(cluster, tmp_path):
    runs = f"{cluster.server.uri}/api/2.0/mlflow/experiments/get?experiment_id=0"
    assert requests.get(runs).status_code == 401
    assert requests.get(f"http://{HEAD}:8265/api/jobs/").status_code == 401
    job = tuned(
        tmp_path, *slow_study(tmp_path, "stranger", 1), env={"RAY_AUTH_TOKEN": None}, code=1
    )
    assert "RAY_AUTH_TOKEN" in job.errors
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", "mistyped")
        with pytest.raises(OperationError, match="RAY_AUTH_TOKEN"):
            precip_tune.tune(EXAMPLE_PATH, "sarima", ray_address=FROM_OUTSIDE[1], detach=True)
        patch.delenv("MLFLOW_TRACKING_URI")
        with pytest.raises(InputError, match="needs an MLflow server"):
            precip_tune.tune(EXAMPLE_PATH, "sarima", ray_address=FROM_OUTSIDE[1], detach=True)


def test_a_laptop_that_gives_the_nodes_address_is_told_its_own(cluster, tmp_path):
    options = ("--example", "--space", "sarima", "--name", "lost", "--ray-address", f"{HEAD}:6379")
    apart = ("unshare", "--pid", "--fork", "--mount-proc")  # or it would see the nodes' processes
    assert "ray://HEAD:10001" in tuned(tmp_path, *options, prefix=apart, code=1).errors


def test_the_containers_health_checks_pass(cluster):
    probe = (
        "import urllib.request as r; r.urlopen('http://127.0.0.1:52365/api/local_raylet_healthz')"
    )
    for node in (cluster.head, cluster.workers[0]):
        subprocess.run([*node.enter, "python", "-c", probe], check=True)


def state_of(name):
    return precip_tune.status(name).iloc[0]


def worker_seconds(runs, start, end):
    spans = [(max(run.info.start_time, start), min(run.info.end_time, end)) for run in runs]
    return sum(max(last - first, 0) for first, last in spans) / 1000


def test_two_users_share_the_cluster_and_each_controls_only_their_own(cluster, client, tmp_path):
    space, users = unruly_space(tmp_path, seconds=0.6), cluster.users

    def launch(user):
        study = ("--example", "--space", space, "--name", f"{user}s", "--trials", 100_000)
        options = ("--sampler", "random", "--detach", "--json", *FROM_OUTSIDE)
        return json.loads(tuned(tmp_path, *study, *options, env=users[user]).output)["job"]

    def elsewhere(user, command, *arguments):
        there = {"prefix": cluster.workers[1].enter, "env": users[user]}
        return tuned(tmp_path, *arguments, command=command, **there).output

    def bert_is_refused(action, *arguments, **options):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in users["bert"].items():
                patch.setenv(name, value)
            with pytest.raises(OperationError, match="you lack a permission"):
                action(*arguments, **options)

    annas_job = launch("anna")
    wait_for(lambda: nodes_of(trial_runs(client, "annas")) == set(WORKERS), "both nodes", every=4)
    berts_job, launched = launch("bert"), time.time()
    wait_for(lambda: state_of("berts").state == "running", "the second study to run", every=3)
    on_the_head = ("--example", "--space", "climatology", "--ray-address", f"{HEAD}:6379")
    with tuning(tmp_path, *on_the_head, "--name", "third", prefix=cluster.head.enter) as third:
        waiting = "in use by the study annas of anna, the study berts of bert"
        third.until(lambda: waiting in third.errors, "a third study to say for whom it waits")
        third.until(lambda: waiting in state_of("third").message, "`status` to say so")
        assert state_of("third").state == "waiting"
        assert precip_tune.stop("third")["state"].tolist() == ["stopped"]
        assert "stopped before any trial" in third.wait(1).errors
    wait_for(lambda: state_of("berts").finished >= 20, "both studies to go on", every=3)
    shown = json.loads(elsewhere("bert", "status", "berts", "--json"))
    assert (shown["state"], shown["owner"], shown["workers"]) == ("running", "bert", 1)
    assert shown["trials"]["finished"] >= 20 and shown["best"] > 0 and shown["seconds_left"] > 0
    bert_is_refused(precip_tune.stop, "annas")

    annas, berts = trial_runs(client, "annas"), trial_runs(client, "berts")
    start = min(run.info.start_time for run in berts)
    both = start, max(run.info.end_time for run in annas + berts)
    share = worker_seconds(berts, *both) / worker_seconds(annas + berts, *both)
    print(f"The second study began {start / 1000 - launched:.0f} s later, and had {share:.0%}.")
    assert 0.35 < share < 0.65
    assert {run.data.tags["mlflow.user"] for run in berts} == {"bert"}

    cluster.jobs_api(f"{annas_job}/stop", "POST")
    wait_for(lambda: state_of("annas").state != "running", "the stopped job to end", every=2)
    assert (ended := state_of("annas")).state == "stopped" and "SIGTERM" in ended.message
    assert "RUNNING" not in {run.info.status for run in all_runs(client, "annas")}
    wait_for(lambda: state_of("berts").workers == 2, "the other study to grow", every=2)
    assert "stopped by bert" in elsewhere("bert", "stop", "berts")
    refused = tuned(tmp_path, "--name", "annas", "--resume", env=users["bert"], code=1)
    assert "you lack a permission" in refused.errors
    total = max(int(run.data.tags["precip_tune.number"]) for run in trial_runs(client, "annas")) + 4
    elsewhere(
        "anna", "tune", "--name", "annas", "--resume", "--trials", total, "--detach", *FROM_OUTSIDE
    )
    elsewhere("bert", "promote", "berts", "--as", "berts", "--force")
    elsewhere("bert", "delete", "berts", "--yes")
    wait_for(lambda: state_of("annas").state not in ("waiting", "running"), "its end", every=2)
    assert state_of("annas").state == "finished"
    assert_whole(client, "annas", total)
    promotion = ("annas", "--as", "other", "--force")
    refused = tuned(tmp_path, *promotion, command="promote", env=users["bert"], code=1)
    assert "you lack a permission" in refused.errors
    bert_is_refused(precip_tune.delete, "annas")
    assert {"annas", "berts"} & set(precip_tune.list_studies()["study"]) == {"annas"}
    assert "date,lead" in elsewhere("bert", "forecast", "berts")
    told = "".join(
        cluster.jobs_api(path) for path in ("", f"{annas_job}/logs", f"{berts_job}/logs")
    )
    assert "shares them with the study berts of bert" in told
    assert not any(user["MLFLOW_TRACKING_PASSWORD"] in told for user in users.values())
    assert cluster.env["RAY_AUTH_TOKEN"] not in told


def test_a_pooled_study_outlasts_its_server_a_node_a_sleep_and_a_kill(cluster, client, tmp_path):
    def asked_of_the_autoscaler():
        command = [*cluster.head.enter, "ray", "status", "--address", f"{HEAD}:6379"]
        return subprocess.run(command, capture_output=True, text=True).stdout

    def waiting_cpus():
        pending = re.findall(r"\{'CPU': 1\.0\}: (\d+)\+ pending", asked_of_the_autoscaler())
        return sum(map(int, pending))

    def trials_since(moment):
        return [run for run in trial_runs(client, "pooled") if run.info.start_time > 1000 * moment]

    def numbers_logged():
        return {int(run.data.tags["precip_tune.number"]) for run in trial_runs(client, "pooled")}

    wide_table(network(stations=12)).to_csv(tmp_path / "basin.csv")
    study = ("basin.csv", "--station", "all", "--pool", "--name", "pooled", "--trials", 100_000)
    space, outbox = unruly_space(tmp_path, seconds=0.03), tmp_path / "precip-tune-workspace/outbox"
    with tuning(tmp_path, *study, "--space", space, *FROM_OUTSIDE) as job:
        job.until(lambda: nodes_of(trial_runs(client, "pooled")) == set(WORKERS), "both nodes")
        job.until(lambda: waiting_cpus() == 2, "demand for two more")

        cluster.server.kill()
        cluster.workers[0].kill()
        job.until(lambda: len(list(outbox.glob("*/*"))) >= 5, "results to wait on disk")
        waited = {path.stem.partition("-")[2] for path in outbox.glob("*/*.zip")}
        cluster.server.start()
        lost = job.until(lambda: re.search(r"trial (\d+) lost its worker", job.errors), "the loss")
        job.until(lambda: int(lost[1]) in numbers_logged(), "the lost trial to run again")
        job.until(lambda: "Ray has 1 worker" in job.errors, "the count of workers")

        laptop = [job.process.pid, *descendants(job.process.pid)]
        try:
            for pid in laptop:
                os.kill(pid, signal.SIGSTOP)
            cluster.replace_worker(0)
            is_free = lambda: "0.0/2.0 CPU" in asked_of_the_autoscaler()  # noqa: E731
            wait_for(is_free, "a sleeping laptop's workers to be free", every=5)
        finally:
            woken = time.time()
            for pid in laptop:
                os.kill(pid, signal.SIGCONT)
        job.until(lambda: "This machine slept" in job.errors, "the laptop to be told")
        job.until(lambda: nodes_of(trials_since(woken + 2)) == set(WORKERS), "the new node")
        job.signal(signal.SIGKILL)
    before, total = (
        run_ids(client, "pooled"),
        max(numbers_logged()) + len(list(outbox.glob("*/*"))) + 6,
    )
    (tmp_path / "basin.csv").unlink()
    again = ("--name", "pooled", "--resume", "--trials", total, "--json", *FROM_OUTSIDE)
    result = json.loads(tuned(tmp_path, *again).output)
    runs = assert_whole(client, "pooled", total)
    assert before < {run.info.run_id for run in runs}
    assert waited <= {run.data.tags["mlflow.precip_tune.key"] for run in runs}
    assert (result["trials"]["failed"], len(result["stations"])) == (0, 12)
    wait_for(lambda: not waiting_cpus(), "the demand to end with the jobs", 120, every=2)


def test_tasks_run_on_every_worker_node_after_and_beside_a_search(cluster):
    for places in hosts_after_and_beside_a_search(Compute.of(FROM_OUTSIDE[1])):
        assert {name for name, _ in places} == NODES


def test_tasks_run_with_one_worker_of_a_cluster(cluster):
    for places in hosts_after_and_beside_a_search(Compute.of(FROM_OUTSIDE[1], workers=1)):
        assert {name for name, _ in places} <= NODES


@pytest.fixture(scope="module")
def pool(cluster, tmp_path_factory):
    """Its folder, its gate, and the result of the study `alone`, which the laptop made itself."""
    folder, gate = tmp_path_factory.mktemp("pool"), Gate(cluster.folder / "pool")
    write_pool(folder, gate)
    return folder, gate, json.loads(tuned(folder, *study_options("alone"), "--workers", 1).output)


def test_both_nodes_test_and_refit_the_finalists_and_one_may_be_lost(cluster, client, pool):
    folder, gate, alone = pool
    gate.close(TESTING)
    with tuning(folder, *study_options("spread"), *FROM_OUTSIDE) as job:
        job.until(lambda: gate.hosts(TESTING) == NODES, "both nodes to fit for the test period")
        gate.close(FINAL_FIT)
        job.until(lambda: gate.hosts(FINAL_FIT) == NODES, "both nodes to fit on the whole record")
        cluster.workers[0].kill()
        gate.open()
        job.wait()
    cluster.replace_worker(0)
    assert gate.hosts(TESTING) == NODES
    assert_whole(client, "spread", 2)
    spread = json.loads(job.output)
    assert spread["verdict"].startswith(alone["verdict"])  # and tells of the second scoring
    assert numbers(spread | {"verdict": alone["verdict"]}) == numbers(alone)


@pytest.mark.parametrize("command", ["backtest", "promote", "compare"])
def test_a_command_works_on_both_nodes_and_gives_the_laptops_numbers(pool, command):
    folder, gate, _ = pool

    def wait_for_both(job):
        job.until(lambda: gate.hosts(0) == NODES, "a fit on each node, and none elsewhere")
        gate.open()

    gate.open()
    alone = answer(folder, command, "alone", "--workers", 1)
    gate.close(0)
    assert answer(folder, command, "alone", *FROM_OUTSIDE, watch=wait_for_both) == alone


def test_each_kind_of_work_on_a_large_network_is_shared_by_the_nodes(cluster):
    net = load_network([rain_table(240, 1100)], ReadOptions(station="all"), None)
    part = parse_model({"kind": "neighbours", "smoothing": 0.5, "model": "anomaly_regression"})
    with open_executor(Compute.of(FROM_OUTSIDE[1])) as executor:
        wait_for(
            lambda: {name for name, _ in executor.map(host, None, [1, 1], LARGE)} == NODES,
            "both nodes",
        )
        watched = Watched(executor)
        spread = evaluate_on_test(make_problem(net, test=60), part, executor=watched)
    kinds = (
        "fitting._fit_chunk",
        "neighbourhood._neighbours_from",
        "chances._score_block",
        "scoring._score_block",
    )
    assert watched.hosts == dict.fromkeys(kinds, NODES)
    alone = evaluate_on_test(make_problem(net, test=60), part)
    assert json.dumps(spread.to_json()) == json.dumps(alone.to_json())


def test_nodes_with_no_or_another_version_are_named_before_any_trial(cluster, client, tmp_path):
    odd = {"10.77.0.8": "__version__ = '0.0.1'", "10.77.0.9": "raise ImportError"}
    nodes = []
    for address, source in odd.items():
        (cluster.folder / address).mkdir()
        (cluster.folder / address / "precip_tune.py").write_text(source)
        nodes.append(cluster.add_worker(address, PYTHONPATH=str(cluster.folder / address)))
    try:
        for node in nodes:
            node.ready()
        options = (
            "--example",
            "--space",
            "sarima",
            "--name",
            "odd",
            "--ray-address",
            f"{HEAD}:6379",
        )
        job = tuned(tmp_path, *options, prefix=cluster.head.enter, code=1)
    finally:
        for node in nodes:
            node.kill()
    assert "10.77.0.8 (node-8) has precip-tune 0.0.1" in job.errors
    assert "10.77.0.9 (node-9) has no precip-tune" in job.errors
    assert not run_ids(client, "odd")
