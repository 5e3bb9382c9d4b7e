"""Child processes, alike on Linux, macOS and Windows."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil


class Terminated(SystemExit):
    """A signal has asked this process to end. It exits as a shell reports that signal."""

    @property
    def name(self) -> str:
        return signal.Signals(self.args[0] - 128).name

    def __str__(self) -> str:
        return f"it was ended by {self.name}"


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Raise `Terminated` for a plain kill or a closed terminal, unless the program handles them."""

    def end(number: int, _: object) -> None:
        for ending in endings:  # a second one must not cut the cleaning short
            signal.signal(ending, signal.SIG_IGN)
        raise Terminated(128 + number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    endings = [
        e for e in signal.Signals if e.name in names and signal.getsignal(e) == signal.SIG_DFL
    ]
    for ending in endings:
        signal.signal(ending, end)
    try:
        yield
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_DFL)


def start_python(arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start Python in its own process group, so that Ctrl-C reaches only the caller."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen([sys.executable, "-P", *arguments], **options)


def kill_descendants(pid: int) -> None:
    """Kill a process's descendants, also those started meanwhile, and wait for their end."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while living := [each for each in parent.children(recursive=True) if _is_alive(each)]:
            for process in living:
                with suppress(psutil.Error):
                    process.kill()
            while any(map(_is_alive, living)):
                time.sleep(0.005)


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """Kill a process from `start_python` with its descendants, even if it has died."""
    if process.poll() is None:
        with suppress(psutil.Error):
            psutil.Process(process.pid).suspend()  # or it might replace its children
        kill_descendants(process.pid)
        process.kill()
        process.wait()
    if sys.platform != "win32" and process.returncode:  # there, Ray's processes end with it
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)  # its orphans


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def usable_cpus(root: Path = Path("/")) -> int:
    """Count the CPUs that we may use. Ray ignores the affinity mask, and counts half a CPU as 0."""
    process = psutil.Process()
    allowed = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    return max(1, int(min([allowed or 1, *_cgroup_quotas(root)])))


def _cgroup_quotas(root: Path) -> list[float]:
    """Read the CPU limits of this process's control group and those above it, on Linux."""
    groups, quotas = [], []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                inner, mount = Path(path.lstrip("/")), "cpu" if controllers else ""
                groups += [root / "sys/fs/cgroup" / mount / up for up in (inner, *inner.parents)]
    for group in groups:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit is "max", or -1
                quota, period = b" ".join((group / name).read_bytes() for name in names).split()
                quotas.append(int(quota) / int(period))
    return [quota for quota in quotas if quota > 0]
