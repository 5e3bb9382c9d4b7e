"""Ray's Jobs API, by its REST interface. Run on a cluster's head, this module describes it."""

import json
import os
import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import requests

from precip_tune import __version__
from precip_tune.core.errors import OperationError, last_line
from precip_tune.study.settings import host_and_port
from precip_tune.tracking.client import without_credentials
from precip_tune.tracking.runs import signed_in_user

POLL_SECONDS = 0.5
START_SECONDS = 180.0
_DASHBOARD_PORT = 8265
_ANSWER_SECONDS = 30


class JobsApi:
    """The dashboard of the cluster at a Ray address."""

    def __init__(self, address: str) -> None:
        address = os.environ.get("RAY_API_SERVER_ADDRESS") or address
        if not address.startswith(("http://", "https://")):
            host = "127.0.0.1" if address == "auto" else host_and_port(address)[0]
            address = f"http://{f'[{host}]' if ':' in host else host}:{_DASHBOARD_PORT}"
        self._address, self.url = address.rstrip("/"), without_credentials(address).rstrip("/")

    def submit(self, module: str, *arguments: str, **more: Any) -> str:
        """Run a Python module on the head, and give the job's id."""
        command = shlex.join(["exec", "python", "-P", "-m", module, *arguments])
        return str(self._request("POST", "", json={"entrypoint": command, **more})["submission_id"])

    def has_ended(self, job: str) -> bool:
        return self._request("GET", job)["status"] not in ("PENDING", "RUNNING")

    def last_words(self, job: str) -> str:
        said = self._request("GET", f"{job}/logs")["logs"] or self._request("GET", job)["message"]
        return last_line(said).removeprefix("Error: ")

    def describe_head(self) -> dict[str, Any]:
        """Ask the head as whom it signs in to MLflow, and whether it has a server of its own."""
        job, deadline = self.submit(__name__), time.monotonic() + START_SECONDS
        while not self.has_ended(job):
            if time.monotonic() > deadline:
                raise OperationError(f"the cluster at {self.url} starts no job; check its head")
            time.sleep(POLL_SECONDS)
        said = self.last_words(job)
        self._request("DELETE", job)
        head = json.loads(said) if said.startswith("{") else {}
        if head.get("version") != __version__:
            raise OperationError(
                f"the cluster's head does not have precip-tune {__version__} "
                f"({head.get('version', said)}); install it on every node"
            )
        return head

    def _request(self, method: str, path: str, **options: Any) -> Any:
        token = os.environ.get("RAY_AUTH_TOKEN", "")
        with suppress(OSError, RuntimeError):  # Ray's other places for it
            file = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser()
            token = token or file.read_text(encoding="utf-8")
        headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        try:
            url = f"{self._address}/api/jobs/{path}"
            answer = requests.request(
                method, url, headers=headers, timeout=_ANSWER_SECONDS, **options
            )
            if answer.status_code in (401, 403):
                raise OperationError(
                    f"the cluster at {self.url} refused the job; put its token in RAY_AUTH_TOKEN"
                )
            if answer.status_code >= 500:
                raise OperationError(f"the cluster at {self.url} failed: {last_line(answer.text)}")
            answer.raise_for_status()
            return answer.json()
        except requests.RequestException:
            raise OperationError(
                f"no Ray dashboard answers at {self.url}; start the head with --dashboard-host, or "
                "give the dashboard's address as --ray-address http://HOST:PORT"
            ) from None


if __name__ == "__main__":
    server = os.environ.get("MLFLOW_TRACKING_URI", "")
    user = unquote(urlsplit(server).username or "") or signed_in_user()
    print(json.dumps({"version": __version__, "user": user, "has_server": bool(server)}))
