"""Results shared between the trials of one process, keyed by content, in bounded memory."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from cachetools import LRUCache

Value = TypeVar("Value")
_LOCK = threading.Lock()


def fingerprint(*items: object) -> str:
    """Hash arrays (by their bytes) and anything else (by its `repr`)."""
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, np.ndarray):
            digest.update(f"{item.dtype}{item.shape}".encode())
            digest.update(item.tobytes())
        else:
            digest.update(repr(item).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]


class BoundedCache(LRUCache[str, Value]):
    """A cache that drops the least recently used values when their sizes exceed `maxsize`."""

    def put(self, key: str, value: Value) -> None:
        with _LOCK, suppress(ValueError):  # a value that is too large is not kept
            self[key] = value

    def fetch(self, key: str, compute: Callable[[], Value]) -> Value:
        with _LOCK, suppress(KeyError):
            return self[key]
        self.put(key, value := compute())
        return value
