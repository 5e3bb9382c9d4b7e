"""Ray on this machine, with only the processes that trials need."""

from pathlib import Path

import ray
import ray._private.utils
from ray._private.node import Node

_OBJECT_STORE_BYTES = 200 * 2**20  # results pass through one by one; the default is 30% of memory


def start_local_ray(folder: Path, workers: int | None) -> None:
    """Only for the search process, whose environment is `search_environment`'s."""
    # Ray has no switches for these. The API server is what asks for cloud metadata and reports
    # usage, the monitor is the autoscaler, and each of the three takes a second to start.
    for starter in ("start_api_server", "start_monitor", "start_log_monitor"):
        setattr(Node, starter, lambda *_, **__: None)
    # As where the dashboard's libraries are missing, the node's agent then opens no port.
    ray._private.utils.get_dashboard_dependency_error = ImportError
    ray.init(
        address="local",
        num_cpus=workers,
        num_gpus=0,
        object_store_memory=_OBJECT_STORE_BYTES,
        include_dashboard=False,
        log_to_driver=False,
        _temp_dir=str(folder),
    )
