"""Plain tables that fit the terminal, or 80 columns in a pipe."""

import re
import shutil
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from precip_tune.core.text import printable

_NARROWEST = 8
_BREAKS = re.compile(r"(?<=[ :/_-])|(?=[+\[])|(?<=[\w)])(?=\()")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns hold text, which folds to fit; the rest hold numbers."""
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
    """Broken between words, or between the parts of a model's name."""
    lines = [""]
    for piece in _BREAKS.split(text):
        if cell_len((lines[-1] + piece).rstrip()) <= width:
            lines[-1] += piece
        else:
            lines += [piece] if cell_len(piece.rstrip()) <= width else chop_cells(piece, width)
    return [line.rstrip() for line in lines if line]
