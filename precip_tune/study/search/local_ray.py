"""Ray on this machine."""

import os
from contextlib import suppress
from pathlib import Path

import psutil
import ray

from precip_tune.core.processes import kill_descendants

_OBJECT_STORE_BYTES = 200 * 2**20  # results pass through one by one; the default is 30% of memory
_START_ATTEMPTS = 3


def start_local_ray(workers: int | None) -> None:
    """Only in a process whose environment is `search_environment`'s.

    Ray gives each of its processes half a minute to start, which a busy machine may miss.
    """
    for left in reversed(range(_START_ATTEMPTS)):
        try:
            ray.init(
                address="local",
                num_cpus=workers or usable_cpus(),
                num_gpus=0,
                object_store_memory=_OBJECT_STORE_BYTES,
                include_dashboard=False,
                log_to_driver=False,
            )
            return
        except Exception:  # Ray raises several kinds, and a bare Exception for a slow node
            if not left:
                raise
            kill_descendants(os.getpid())
            ray.shutdown()


def usable_cpus(root: Path = Path("/")) -> int:
    """Ray's own count ignores the affinity mask, and is zero for half a CPU."""
    process = psutil.Process()
    allowed = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    return max(1, int(min([allowed or 1, *_cgroup_quotas(root)])))


def _cgroup_quotas(root: Path) -> list[float]:
    """In CPUs, of this process's control group and of those above it. Only Linux has them."""
    groups, quotas = [], []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own, mount = Path(path.lstrip("/")), "cpu" if controllers else ""
                groups += [root / "sys/fs/cgroup" / mount / each for each in (own, *own.parents)]
    for group in groups:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit is "max", or -1
                quota, period = b" ".join((group / name).read_bytes() for name in names).split()
                quotas.append(int(quota) / int(period))
    return [quota for quota in quotas if quota > 0]
