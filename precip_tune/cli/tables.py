"""Plain tables that fit the terminal, or 80 columns in a pipe."""

import re
import shutil
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len, chop_cells

from precip_tune.cli.output import P_VALUE, number
from precip_tune.core.text import printable

RUN_ID_SHOWN = 8  # characters
_SCORES = {  # each has a header and a format
    "n": ("n", ".0f"),
    "trials": ("trials", ".0f"),
    "fits": ("fits", ".0f"),
    "rmse": ("RMSE mm", ".2f"),
    "val_rmse": ("val. mm", ".2f"),
    "climatology_rmse": ("clim. mm", ".2f"),
    "mae": ("MAE mm", ".2f"),
    "nse": ("NSE", ".3f"),
    "theil_u1": ("Theil U1", ".3f"),
    "skill": ("skill", "+z.1%"),
    "crpss": ("CRPSS", "+z.1%"),
    "rpss": ("RPSS", "+z.1%"),
    "climatology_rpss": ("clim. RPSS", "+z.1%"),
    "correlation": ("correlation", "z.2f"),
    "roc_area_below": ("ROC below", ".2f"),
    "roc_area_near": ("ROC near", ".2f"),
    "roc_area_above": ("ROC above", ".2f"),
    "groc": ("GROC", ".2f"),
    "coverage_80": ("in 80%", ".0%"),
    "dm_pvalue": ("DM p", P_VALUE),
    "dm_pvalue_adjusted": ("adj. p", P_VALUE),
}
_NARROWEST = 8
_BREAKS = re.compile(r"(?<=[ :/_-])|(?=[+\[])|(?<=[\w)])(?=\()")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table. The first `left` columns hold text, which is wrapped, and the rest numbers."""
    lines = [[printable(cell).replace("\n", " ") for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    room = shutil.get_terminal_size().columns - 2 * (len(widths) - 1)
    while sum(widths) > room and max(widths[:left], default=0) > _NARROWEST:
        widths[widths.index(max(widths[:left]))] -= 1
    lines.insert(1, ["-" * width for width in widths])
    for row in lines:
        for cells in zip_longest(*map(_folded, row, widths), fillvalue=""):
            padded = [
                _padded(cell, width, place < left)
                for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ]
            print("  ".join(padded).rstrip())


def _padded(cell: str, width: int, is_text: bool) -> str:
    padding = " " * (width - cell_len(cell))
    return cell + padding if is_text else padding + cell


def _folded(text: str, width: int) -> list[str]:
    """Wrap the text between words, or between the parts of a model's name."""
    lines = [""]
    for piece in _BREAKS.split(text):
        if cell_len((lines[-1] + piece).rstrip()) <= width:
            lines[-1] += piece
        else:
            lines += [piece] if cell_len(piece.rstrip()) <= width else chop_cells(piece, width)
    return [line.rstrip() for line in lines if line]


def print_scores(
    headers: Sequence[str],
    rows: Iterable[tuple[Sequence[str], Any]],
    scores: Sequence[str] = ("rmse", "mae", "nse", "theil_u1", "skill", "dm_pvalue"),
    left: int = 1,
) -> None:
    """Print rows that each have some text under `headers`, and a mapping of scores."""
    columns = {name: _SCORES.get(name.removeprefix("test_"), (name, ".3f")) for name in scores}
    cells = [
        [*text, *(number(values.get(name), form) for name, (_, form) in columns.items())]
        for text, values in rows
    ]
    print_table([*headers, *(header for header, _ in columns.values())], cells, left)
