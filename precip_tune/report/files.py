"""Reports, figures and tables as files."""

import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.export import csv_text

if TYPE_CHECKING:  # writing a forecast's table must not wait for Matplotlib
    from precip_tune.report.chart import Chart
    from precip_tune.report.document import Document

Location = str | os.PathLike[str]

IMAGE_FORMATS = ("png", "svg", "pdf")
_BAD_PATHS = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


def image_format(path: Location) -> str:
    """Return the format of a plot's file name. Call it early, to refuse before any work."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in IMAGE_FORMATS:
        raise InputError(f"cannot tell the format of the plot {path}; end it in .png, .svg or .pdf")
    return suffix


def file_suffix(path: Location, kinds: dict[str, str]) -> str:
    """Return the ending of a file's name, which must be one of `kinds`. Each may have a remark."""
    if (suffix := Path(path).suffix.lower()) not in kinds:
        *others, last = (ending + remark for ending, remark in kinds.items())
        raise InputError(
            f"cannot tell the format of {path}; end it in {', '.join(others)} or {last}"
        )
    return suffix


def save_chart(chart: "Chart", path: Location) -> Path:
    """Write one figure with its title and caption."""
    return write_file(path, chart.render(image_format(path), headed=True))


def saved_or_drawn(chart: "Chart", path: Location | None) -> Any:
    """Save a chart and return the path or, without a path, return its Matplotlib figure."""
    return chart.figure() if path is None else save_chart(chart, path)


def export(document: "Document", folder: Location) -> None:
    """Write every figure as PNG and SVG, and every table as CSV."""
    from precip_tune.report.chart import Chart
    from precip_tune.report.document import Table

    for block in document.blocks():
        if isinstance(block, Chart):
            for suffix in ("png", "svg"):
                write_file(Path(folder, f"{block.name}.{suffix}"), block.render(suffix))
        elif isinstance(block, Table):
            write_file(Path(folder, f"{block.name}.csv"), csv_text(block.frame).encode())


def write_file(path: Location, content: bytes) -> Path:
    """Write a file and make its folder. After a failure, an earlier file is still as it was."""
    path = Path(path).expanduser()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        real = Path(os.path.realpath(path))  # a link stays a link
        may_replace = (
            path.is_file() and os.access(real, os.W_OK) and os.access(real.parent, os.W_OK)
        )
        if may_replace or not path.exists():
            _replace(real, content)
        else:  # a device or a pipe, or the system says why it cannot be written
            path.write_bytes(content)
    except OSError as error:
        kind = InputError if isinstance(error, _BAD_PATHS) else OperationError
        is_blocked = isinstance(error, FileExistsError | NotADirectoryError)
        cause = "a file has the name of one of its folders" if is_blocked else error.strerror
        raise kind(f"cannot write {path}: {cause}; choose another place") from None
    return path


def _replace(path: Path, content: bytes) -> None:
    part = path.with_name(f".{uuid4().hex}.part")
    try:
        part.write_bytes(content)
        if path.exists():
            shutil.copymode(path, part)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
