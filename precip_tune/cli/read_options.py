"""The options of every command that reads DATA."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from precip_tune.cli import options

_PANEL = "Reading the data"
# name: (metavar, help)
_TEXT_OPTIONS = {
    "station": ("NAME", "The station's name or id, or LAT,LON for the nearest one or grid point."),
    "column": ("NAME", "The column, or NetCDF variable, that holds the precipitation."),
    "units": ("UNITS", "mm, 0.1mm, cm, m, in or 0.01in, or a rate such as mm/day."),
    "period": ("PERIOD", "monthly, seasonal or annual. Default: the file's; days become months."),
    "seasons": ("LIST", "Such as DJF,MAM,JJA,SON or Nov-Apr,May-Oct. Oct-Sep gives water years."),
    "date_order": ("ORDER", "dmy, mdy or ymd, for dates such as 01/02/03."),
    "decimal": ("MARK", "point or comma, for numbers such as 1,234."),
    "missing": ("CODES", "Further codes for a missing value, separated by commas."),
    "trace": ("CODES", "Further codes for a trace, which counts as 0."),
    "time_marks": ("WHAT", "start or end: what the time beside a value marks of its interval."),
    "timezone": ("ZONE", "The gauge's zone, such as Europe/Berlin or +05:30."),
    "sheet": ("NAME", "The workbook's sheet."),
    "table": ("WHICH", "Of several tables in a file, its number or a word of its title."),
    "encoding": ("NAME", "The text's code page, such as cp1251."),
}  # fmt: skip


def _parameter(name: str, kind: Any, default: Any, **option: Any) -> inspect.Parameter:
    spelled = name.replace("_", "-")
    flags = f"--{spelled}/--no-{spelled}" if kind == bool | None else f"--{spelled}"
    flag = typer.Option(flags, rich_help_panel=_PANEL, **option)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
    )


_PARAMETERS = [
    *(
        _parameter(name, str | None, None, metavar=metavar, help=text, show_default=False)
        for name, (metavar, text) in _TEXT_OPTIONS.items()
    ),
    _parameter(
        "max_missing_days",
        int,
        0,
        metavar="N",
        help="Keep months that lack up to N days, scaled up to their full length.",
    ),
    _parameter("keep_flagged", bool, False, help="Keep values that the provider doubts."),
    _parameter("blank_is_dry", bool, False, help="A blank cell means no rain, not a gap."),
    _parameter(
        "running_totals",
        bool | None,
        None,
        help="Whether each value includes the rain of those before it.",
        show_default=False,
    ),
]


def with_read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Turn the command's `reading: ReadOptions` parameter into the reading options."""

    def reading(**given: Any) -> Any:
        from precip_tune.data.options import ReadOptions  # --help need not wait for pandas

        return ReadOptions(**given)

    return options.grouped(command, "reading", _PARAMETERS, reading)
