"""A figure that is drawn on demand, in the product's style, leaving Matplotlib as it was."""

import io
import logging
import math
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from precip_tune.report.drawing.common import INK, MUTED
from precip_tune.report.drawing.fonts import NO_FONT, choose_fonts

Panel = Callable[[Axes], None]

WIDE = (10.0, 3.1)
HALF = (4.9, 3.7)
PNG_DPI = 300

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a station may be called $x^$
    "svg.fonttype": "none",  # text stays text: smaller, quicker, and editable for a paper
    "svg.hashsalt": "precip-tune",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # finding this place by itself costs a quarter of the drawing
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6e8eb",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
}
_STYLE_LOCK = threading.Lock()  # Matplotlib's settings belong to the whole process
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n\r")
_LINE = 0.21  # the height of a line of the heading

# Many fonts have no bold form, and the plain one serves as well.
logging.getLogger("matplotlib.font_manager").addFilter(
    lambda record: not (_STYLE_LOCK.locked() and "font weight" in record.getMessage())
)


class _Figure(Figure):
    """A figure that shows in a notebook, even if pyplot was never used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


@dataclass(frozen=True)
class Chart:
    """A grid of panels. Sizes are in inches and fixed, as automatic layout doubles the time."""

    name: str  # the stem of its file
    title: str
    caption: str
    panels: Sequence[Panel]
    size: tuple[float, float] = HALF  # of one panel with its margins
    columns: int = 1
    left: float = 0.7
    bottom: float = 0.55
    top: float = 0.35

    @property
    def wide(self) -> bool:
        return self.size[0] * self.columns > WIDE[0] / 2

    def render(self, file_format: str, headed: bool = False) -> bytes:
        """Draw the chart as `svg`, `png` or `pdf`. `headed` adds the title and the caption."""
        image = io.BytesIO()
        with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            heading = (self.title, self.caption) if headed else ("", "")
            figure = self._figure(*heading)
            if file_format == "svg":  # the program that shows it chooses the fonts
                warnings.filterwarnings("ignore", "Glyph")
            elif not choose_fonts(figure):
                choose_fonts(figure := self._figure(*heading, NO_FONT))
            undated = {"Date": None} if file_format == "svg" else None
            figure.savefig(image, format=file_format, dpi=PNG_DPI, metadata=undated)
        # Users' names may hold control characters, which XML cannot.
        return image.getvalue().translate(None, _CONTROLS if file_format == "svg" else b"")

    def figure(self) -> Figure:
        """Return the figure with its title and caption, for a user to edit and save."""
        with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]):
            choose_fonts(figure := self._figure(self.title, self.caption))
            figure.draw_without_rendering()  # its ticks take the style when they are first drawn
        return figure

    def _figure(self, heading: str, *paragraphs: str) -> Figure:
        cell_width, cell_height = self.size
        width = cell_width * self.columns
        title = _wrapped(heading, int(width * 9))
        lines = title + [line for text in paragraphs for line in _wrapped(text, int(width * 14))]
        rows = math.ceil(len(self.panels) / self.columns)
        height = cell_height * rows + _LINE * (len(lines) + bool(lines))
        figure = _Figure((width, height))
        for number, line in enumerate(lines, start=1):
            font: dict[str, Any] = {"weight": "bold", "size": 11} if number <= len(title) else {}
            figure.text(0.15 / width, 1 - (0.08 + _LINE * number) / height, line, **font)
        for number, panel in enumerate(self.panels):
            row, column = divmod(number, self.columns)
            box = (
                (column * cell_width + self.left) / width,
                ((rows - 1 - row) * cell_height + self.bottom) / height,
                (cell_width - self.left - 0.2) / width,
                (cell_height - self.bottom - self.top) / height,
            )
            panel(figure.add_axes(box))
        return figure


def _wrapped(text: str, width: int) -> list[str]:
    """Break a text into lines. A Chinese, Japanese or Korean letter is as wide as two others."""
    padded = "".join(each + "\0" * (unicodedata.east_asian_width(each) in "WF") for each in text)
    return [line.replace("\0", "") for line in textwrap.wrap(padded, width)]
