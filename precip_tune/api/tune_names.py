"""The names that a job gives its studies."""

import itertools
import re
from collections.abc import Collection

from precip_tune.core.text import printable

_SEPARATOR = "/"  # between a network's name and its station's
_LONGEST_PART = 100


def default_name(subject: str, space: str, existing: Collection[str], resume: bool) -> str:
    """The first free one of `rasht-auto`, `rasht-auto-2`, ...; to resume, the last one used."""
    stem = re.sub(r"[^\w.]+", "-", f"{subject[:_LONGEST_PART]}-{space[:_LONGEST_PART]}").strip("-")
    taken = {name.partition(_SEPARATOR)[0] for name in existing}
    name = previous = stem or "study"
    for copy in itertools.count(2):
        if name not in taken:
            break
        previous, name = name, f"{stem}-{copy}"
    return previous if resume else name


def station_name(network: str, station: str, used: Collection[str]) -> str:
    """Two files may hold stations of one name."""
    stem = f"{network}{_SEPARATOR}{' '.join(printable(station).split())[:_LONGEST_PART]}"
    names = itertools.chain([stem], (f"{stem}-{copy}" for copy in itertools.count(2)))
    return next(name for name in names if name not in used)
