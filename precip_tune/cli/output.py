"""Print results to standard output and notes to standard error. Text is never read as markup."""

import json
import math
import shutil
import sys
import textwrap
from typing import Any, TextIO

from precip_tune.core.text import printable


def say(text: str = "") -> None:
    _write(text, sys.stdout)


def note(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    """Print a sentence, wrapped on a terminal and as one line in a pipe."""
    text, width = printable(text), shutil.get_terminal_size().columns
    if stream.isatty():
        text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    print(text, file=stream, flush=True)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def json_rows(table: Any) -> list[dict[str, Any]]:
    """Return a DataFrame's rows, with None for what is missing or infinite."""
    known = table.notna() & ~table.isin([math.inf, -math.inf])
    return table.astype(object).where(known, None).to_dict("records")


P_VALUE = "p"  # a form for `number`


def number(value: float | None, form: str = ".3f") -> str:
    if value is None or not math.isfinite(value):
        return "-"
    if form == P_VALUE:
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, form)
