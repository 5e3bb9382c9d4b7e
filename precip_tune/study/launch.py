"""`tune --detach`: store a study as the user, and have a job on the cluster resume it.

The job signs in to MLflow with the head's own account, so no password travels with it.
"""

import json
import os
import socket
import time
import uuid
from contextlib import closing, suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.read import BadStation
from precip_tune.study.job import Job
from precip_tune.study.jobs_api import POLL_SECONDS, START_SECONDS, JobsApi
from precip_tune.study.opener import StudyOpener
from precip_tune.study.progress import SearchProgress
from precip_tune.study.run import define_study
from precip_tune.tracking.heartbeat import LAUNCH_VARIABLE, STATE
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import LAUNCHER_VARIABLE, signed_in_user
from precip_tune.tracking.states import study_states

_QUEUED_SECONDS = 900.0  # a study that no job has taken after so long is lost
_STOP_SECONDS = 60  # that `ray job stop` leaves the job before it kills it


@dataclass(frozen=True)
class Launch:
    """A study that now runs on a cluster. `tune` returns it with `detach=True`.

    Attributes
    ----------
    study, tracking_uri
        The study's or the network's name, and the address of its MLflow store.
    job, log
        The id of its Ray job, and the address of that job's page in Ray's dashboard.

    Examples
    --------
    >>> try:  # this example has no cluster; with one, add ray_address="ray://HOST:10001"
    ...     launch = precip_tune.tune("rain.csv", detach=True)
    ... except precip_tune.InputError as error:
    ...     print(error)
    `detach=True` needs a Ray cluster; give its `ray_address`
    """

    study: str
    tracking_uri: str
    job: str
    log: str


def launch_job(job: Job) -> Launch:
    api, job_id = _cluster_for(job), f"precip-tune-{uuid.uuid4().hex[:12]}"
    head, reason = None, ""
    with SearchProgress(job.progress) as progress, closing(StudyOpener(job, progress)) as opener:
        for record in job.records():
            if not isinstance(record, BadStation):
                try:
                    problem, space, _, facts, files = define_study(record, job)
                    head = head or api.describe_head()
                    with opener.open(problem, facts, files) as log:
                        progress.opened(log.name, problem, space, None)
                        _let_write(opener.location, head["user"], log.experiment.id)
                        until = time.time() + _QUEUED_SECONDS
                        log.heartbeat.successor = {"job": job_id, "state": "queued", "until": until}
                    continue
                except InputError as error:
                    record = job.skipped(record, error)
            progress.note(f"Skipped {record.name}: {(reason := record.reason)}")
        if not (head and opener.names):
            raise InputError(f"none of the stations could be tuned; {reason}")
        kept, location, user = opener.kept(), opener.location, signed_in_user()
        # The head may know the server by another name, and its password is for that server.
        uses_own = head["has_server"] and not location.uri.startswith("sqlite")
        options = {
            "name": kept.name,
            "tracking-uri": None if uses_own else location.uri,
            "time-budget": job.settings.time_budget,
            "warm-start": job.settings.warm_start,
            "workers": job.search.compute.workers,
            "trial-timeout": job.search.compute.trial_timeout,
        }
        variables = {LAUNCH_VARIABLE: job_id, LAUNCHER_VARIABLE: user}
        try:
            api.submit(
                "precip_tune",
                *("tune", "--resume", *(f"--{key}={v}" for key, v in options.items() if v)),
                submission_id=job_id,
                metadata={"study": kept.name, "user": user},
                runtime_env={
                    "env_vars": variables | {"RAY_JOB_STOP_WAIT_TIME_S": str(_STOP_SECONDS)}
                },
            )
            _wait_until_taken(api, location, kept.name, job_id)
        except OperationError as error:
            ended = json.dumps({"job": job_id, "state": "ended", "reason": str(error)})
            for each in study_states(location, kept.name):
                if each.facts.get("state") == "queued":
                    location.backend.tag_experiment(each.experiment.id, {STATE: ended})
            raise OperationError(
                f"{error}. The study is stored: correct the problem, and add --resume"
            ) from None
    return Launch(kept.name, kept.tracking_uri, job_id, f"{api.url}/#/jobs/{job_id}")


def _cluster_for(job: Job) -> JobsApi:
    if not (address := job.search.compute.address):
        raise InputError("--detach needs a Ray cluster; give its --ray-address")
    if job.settings.scheduler or not isinstance(job.settings.sampler, str | None):
        raise InputError("a detached study cannot take a sampler or a scheduler as a Python object")
    api = JobsApi(address)
    if not (job.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI")):
        try:  # a workspace will do if the head is this machine
            socket.create_server((urlsplit(api.url).hostname, 0)).close()
        except OSError:
            raise InputError(
                "--detach needs an MLflow server, as the cluster cannot write to this machine's "
                "workspace; give --tracking-uri, or set MLFLOW_TRACKING_URI"
            ) from None
    return api


def _let_write(location: Location, user: str, experiment_id: str) -> None:
    if location.is_server and user != signed_in_user():
        # It may have the permission already, or need none. If it lacks one, its job says so.
        with suppress(OperationError):
            location.backend.client.let_edit(user, experiment_id)


def _wait_until_taken(api: JobsApi, location: Location, name: str, job_id: str) -> None:
    """Wait for the job to open a study, so that the user learns of one that cannot."""
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        has_ended = api.has_ended(job_id)
        told = [each.facts for each in study_states(location, name)]
        if any(each.get("job") == job_id and each["state"] != "queued" for each in told):
            return
        if has_ended:
            raise OperationError(
                f"the cluster could not take the study: {api.last_words(job_id)}. Its head must be "
                f"started with an account of {location.uri} in the MLFLOW_TRACKING_ variables"
            )
        time.sleep(2 * POLL_SECONDS)
