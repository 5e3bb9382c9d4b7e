"""Child processes, alike on Linux, macOS and Windows."""

import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

import psutil


def start_python(arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
    """In a process group of its own, so that the terminal's Ctrl-C reaches only the caller."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen([sys.executable, "-P", *arguments], **options)


def kill_descendants(pid: int) -> None:
    """Returns when they are all gone, with those that they started meanwhile."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while living := [each for each in parent.children(recursive=True) if _is_alive(each)]:
            for process in living:
                with suppress(psutil.Error):
                    process.kill()
            while any(map(_is_alive, living)):
                time.sleep(0.005)


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        with suppress(psutil.Error):
            psutil.Process(process.pid).suspend()  # or it might replace its children
        kill_descendants(process.pid)
        process.kill()
        process.wait()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
