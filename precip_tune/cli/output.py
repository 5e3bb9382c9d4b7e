"""Results to standard output and notes to standard error. Text is never read as markup."""

import json
import math
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from precip_tune.core.text import printable


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: str = "") -> None:
    """A sentence, wrapped on a terminal and one line in a pipe."""
    text = printable(text)
    print(textwrap.fill(text, console().width) if sys.stdout.isatty() else text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def json_rows(table: Any) -> list[dict[str, Any]]:
    """A DataFrame's rows, with None for what is missing or infinite."""
    known = table.notna() & ~table.isin([math.inf, -math.inf])
    return table.astype(object).where(known, None).to_dict("records")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold text, which folds to fit; the rest hold numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        if place < left:
            table.add_column(header, overflow="fold")
        else:
            table.add_column(header, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table)


def number(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None or not math.isfinite(value) else format(value, form)


SCORE_HEADERS = ("RMSE mm", "MAE mm", "NSE", "Theil U1", "skill", "DM p")


def score_cells(scores: Any) -> list[str]:
    """The cells under `SCORE_HEADERS`, from a mapping of metrics."""
    forms = {
        "rmse": ".2f",
        "mae": ".2f",
        "nse": ".3f",
        "theil_u1": ".3f",
        "skill": "+.1%",
        "dm_pvalue": ".3f",
    }
    return [number(scores.get(name), form) for name, form in forms.items()]
