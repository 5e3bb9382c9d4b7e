import json
import time

import pytest

from precip_tune import InputError, OperationError
from precip_tune.tracking import locks
from precip_tune.tracking.location import open_location
from tests.tracking.studies import begin


def test_two_jobs_on_one_study_are_refused(location):
    refusal = pytest.raises(InputError, match="'wichita' is in use")
    with begin(location, resume=True), begin(location, "b"), refusal, begin(location, resume=True):
        pass
    with begin(location, resume=True) as log:
        assert log.earlier


@pytest.fixture
def tags(database_uri, tmp_path):
    with open_location(tmp_path, database_uri) as location:
        yield locks.Tags(location.backend, "experiment", "0")


def test_a_lease_keeps_other_machines_out_for_as_long_as_its_job_lives(tags, monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 2.0)
    first, second = (locks.Lease(tags, holder, "the study 'x'") for holder in ("a", "b"))
    first.acquire(wait=0)
    with pytest.raises(InputError, match=r"in use by a job of \w+ on "):
        second.acquire(wait=2.5)
    first.release()
    second.acquire(wait=0)
    second.release()
    assert tags.read() == {}


def test_a_job_learns_that_its_expired_lease_was_taken(tags, monkeypatch):
    first, second = (locks.Lease(tags, holder, "the study 'x'") for holder in ("a", "b"))
    first.acquire(wait=0)
    later = time.time() + locks.LEASE_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    second.acquire(wait=0)
    with pytest.raises(OperationError, match="has taken over"):
        first.confirm()
    second.confirm()
    first.release()
    assert [json.loads(lease)["until"] > later for lease in tags.read().values()] == [True]
    second.release()
