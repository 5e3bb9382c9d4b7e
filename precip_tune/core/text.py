"""Users' text on its way to a terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Names from users' files must not steer the terminal."""
    return _CONTROL.sub("?", text)
