"""The environment of the search process. The caller's own is never changed."""

import os
import secrets
import sys
from pathlib import Path

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or Ray uploads the current folder under `uv run`
    "MLFLOW_DISABLE_TELEMETRY": "true",
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
    ),
}
_LOCAL = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this binds every port to loopback
    "RAY_AUTH_MODE": "token",
    # Idle workers, metrics and task events cost start-up time, and nothing here reads them.
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_ray_event": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
}
_CLUSTER_ONLY = ("RAY_ADDRESS", "RAY_JOB_CONFIG_JSON_ENV_VAR", "RAY_REDIS_ADDRESS")


def search_environment(folder: Path, local: bool) -> dict[str, str]:
    """Return the variables for a process with this scratch folder, without MLflow's credentials."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("MLFLOW_")}
    # The caller's path finds precip-tune and its plug-ins wherever they are installed.
    path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    environment = inherited | _ALWAYS | {"PYTHONPATH": path}
    if not local:
        if "RAY_AUTH_TOKEN" in environment:  # older versions of Ray send it only when told to
            environment.setdefault("RAY_AUTH_MODE", "token")
        return environment
    # Ray's head asks cloud metadata addresses who they are, unless its home holds this file.
    # On Windows, the home is USERPROFILE.
    (folder / "ray_bootstrap_config.yaml").write_bytes(b"{}\n")
    own = {
        **dict.fromkeys(("HOME", "USERPROFILE", "RAY_TMPDIR"), str(folder)),
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Numba's cache goes there when the install is read-only.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path("~/.cache").expanduser()),
    }
    # Ray's processes must not try to reach each other through a proxy.
    for key in ("no_proxy", "NO_PROXY"):
        own[key] = ",".join(filter(None, [os.environ.get(key), "127.0.0.1,localhost"]))
    kept = {key: value for key, value in environment.items() if key not in _CLUSTER_ONLY}
    return kept | _LOCAL | own
