"""The names that a job gives its studies."""

import itertools
import re
from collections.abc import Collection

from precip_tune.core.text import printable

_SEPARATOR = "/"  # between a network's name and its station's
_LONGEST_PART = 100


def default_name(
    subject: str, space: str, taken: Collection[str], resumable: Collection[str] = ()
) -> str:
    """Of `rasht-auto`, `rasht-auto-2`, ...: the last that is `resumable`, or the first free one."""
    stem = re.sub(r"[^\w.]+", "-", f"{subject[:_LONGEST_PART]}-{space[:_LONGEST_PART]}").strip("-")
    stem = stem or "study"
    # A deleted study may have left a gap in the numbers.
    copies = {
        int(found[1] or 1): found[0]
        for name in resumable
        if (found := re.fullmatch(rf"{re.escape(stem)}(?:-(\d{{1,3}}))?", _network(name)))
    }
    if copies:
        return copies[max(copies)]
    return _first_free(stem, {_network(name) for name in taken})


def station_name(network: str, station: str, used: Collection[str]) -> str:
    """Two files may hold stations of one name."""
    stem = f"{network}{_SEPARATOR}{' '.join(printable(station).split())[:_LONGEST_PART]}"
    return _first_free(stem, used)


def _network(name: str) -> str:
    return name.partition(_SEPARATOR)[0]


def _first_free(stem: str, used: Collection[str]) -> str:
    names = itertools.chain([stem], (f"{stem}-{copy}" for copy in itertools.count(2)))
    return next(name for name in names if name not in used)
