"""Making users' text safe to print in a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Replace control characters, so that names from users' files cannot steer the terminal."""
    return _CONTROL.sub("?", text)
