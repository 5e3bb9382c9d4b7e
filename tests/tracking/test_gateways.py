"""Hosted servers: behind a limit on requests, and behind a gateway that wants credentials."""

from dataclasses import replace

import pytest
from mlflow import MlflowClient

import precip_tune
from precip_tune import OperationError
from precip_tune.evaluation.selection.conclusion import conclude
from precip_tune.tracking.client import Unreachable
from precip_tune.tracking.location import open_location
from tests.study.jobs import assert_whole
from tests.tracking.gateway import gateway
from tests.tracking.studies import CANDIDATES, begin, log_study, trials_of, wichita
from tests.tracking.team_server import team_server


@pytest.mark.parametrize(
    "answer",
    [
        (401, b"<html>Authorization Required</html>"),
        (401, b'{"message": "Unauthorized"}'),
        (401, b'{"error_code": "token_expired", "message": "Sign in"}'),
        (200, b"<html>Sign in</html>"),
    ],
)
def test_a_gateway_that_wants_credentials_is_no_outage(answer, caplog):
    with gateway() as server:
        server.answer = answer
        with pytest.raises(OperationError, match="MLFLOW_TRACKING_TOKEN") as raised:
            precip_tune.list_studies(tracking_uri=server.uri)
    assert not isinstance(raised.value, Unreachable)
    assert not caplog.records


@pytest.fixture(scope="module")
def server():
    with team_server() as started:
        yield started


@pytest.fixture
def upstream(server, monkeypatch):
    for name, value in server.client_env.items():
        monkeypatch.setenv(name, value)
    return server.uri.removeprefix("http://")


@pytest.mark.services
def test_a_study_ends_behind_120_requests_a_minute(server, upstream, tmp_path):
    (trial,) = trials_of(wichita(), CANDIDATES[:1])
    trials = [replace(trial, number=number) for number in range(18)]
    with (
        gateway(upstream, limit=120) as limited,
        open_location(tmp_path, limited.uri) as location,
        begin(location, "slow") as log,
    ):
        for each in trials:
            log.submit(each)
        on_disk = set()
        log.flush(lambda _: on_disk.add((log.waiting, len(list(tmp_path.glob("outbox/*/*"))))))
        log.conclude(conclude(wichita(), trials))
    assert_whole(MlflowClient(server.uri), "slow", len(trials))
    assert any(0 < waiting == files < len(trials) for waiting, files in on_disk)  # each as it went
    assert 0 < limited.refused < 200  # four writers and the heartbeat, all backing off
    created = [path for _, path in limited.passed if path.endswith("runs/create")]
    assert len(created) == len(trials) + 5  # the definition, the baselines and the conclusion


@pytest.mark.services
def test_credentials_that_expire_stop_the_study_at_once_and_lose_nothing(upstream, tmp_path):
    (trial,) = trials_of(wichita(), CANDIDATES[:1])
    with gateway(upstream) as guard, open_location(tmp_path, guard.uri) as location:
        refusal = pytest.raises(OperationError, match=r"credentials.*--resume")
        with refusal as raised, begin(location, "expired") as log:
            guard.answer = 401, b'{"message": "Unauthorized"}'
            log.submit(trial)
        assert not isinstance(raised.value, Unreachable)
        guard.answer = None
        with begin(location, "expired", resume=True) as log:
            assert len(log.earlier) == 1


@pytest.mark.services
def test_a_server_without_logged_models_takes_a_champion(upstream, tmp_path):
    with gateway(upstream) as older:
        older.lacks = "logged-models"
        log_study(tmp_path, "older", candidates=CANDIDATES[:1], tracking_uri=older.uri)
        precip_tune.promote("older", "older", force=True, tracking_uri=older.uri)
        assert len(precip_tune.load_model("older", tracking_uri=older.uri).forecast()) == 1
