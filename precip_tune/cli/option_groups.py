"""The options that say how to read DATA and what to forecast. A command takes each as a group."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from precip_tune.cli.options import flag

if TYPE_CHECKING:  # --help need not wait for pandas
    from precip_tune.api.problems import Framing
    from precip_tune.data.options import ReadOptions

Command: TypeAlias = Callable[..., Any]
Reading: TypeAlias = "ReadOptions"
FramingOf: TypeAlias = functools.partial["Framing"]  # it takes the files of the rain

# name: (metavar, help)
_TEXT_OPTIONS = {
    "station": ("NAME", "The station's name or id, or LAT,LON for the nearest station or cell."),
    "column": ("NAME", "The column, or NetCDF variable, that holds the precipitation."),
    "units": ("UNITS", "The data's unit: mm, 0.1mm, cm, m, in, 0.01in, or a rate such as mm/day."),
    "period": ("PERIOD", "The time step: monthly, seasonal or annual. By default it is that of "
                         "the file, and days are summed to months."),
    "seasons": ("LIST", "The seasons, such as DJF,MAM,JJA,SON or Nov-Apr,May-Oct. "
                        "Oct-Sep gives water years."),
    "water_year": ("WHICH", "Whether the water year 1981 is 1981-82 (start) or 1980-81 (end)."),
    "date_order": ("ORDER", "The order of day, month and year in dates: dmy, mdy or ymd."),
    "decimal": ("MARK", "The decimal mark in numbers such as 1,234: point or comma."),
    "missing": ("CODES", "Further codes for a missing value, separated by commas."),
    "trace": ("CODES", "Further codes for a trace of rain, which counts as 0."),
    "time_marks": ("WHAT", "Whether a value's time is the start or the end of its interval."),
    "timezone": ("ZONE", "The gauge's time zone, such as Europe/Berlin or +05:30."),
    "sheet": ("NAME", "The sheet of the workbook to read."),
    "table": ("WHICH", "Which of a file's tables to read: its number, or a word of its title."),
    "encoding": ("NAME", "The encoding of the text file, such as cp1251."),
}  # fmt: skip


def _option(
    panel: str | None, name: str, kind: Any, default: Any, metavar: str | None, text: str
) -> inspect.Parameter:
    spelled = name.replace("_", "-")
    names = f"--{spelled}/--no-{spelled}" if kind == bool | None else f"--{spelled}"
    annotation = Annotated[kind, flag(panel, metavar, text, names, show_default=kind is int)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


_reading = functools.partial(_option, "Reading the data")
_target = functools.partial(_option, "What to forecast")
_READING = [
    *(_reading(name, str | None, None, *described) for name, described in _TEXT_OPTIONS.items()),
    _reading(
        "max_missing_days",
        int,
        0,
        "N",
        "Keep months that lack up to N days, scaled up to their full length.",
    ),
    _reading("keep_flagged", bool, False, None, "Keep values that are flagged as doubtful."),
    _reading("blank_is_dry", bool, False, None, "Read a blank cell as no rain, not as a gap."),
    _reading(
        "running_totals",
        bool | None,
        None,
        None,
        "Whether each value includes the rain of the values before it.",
    ),
]
_TEST = "Test on the last N steps. Default: the last fifth, up to 10 years (annual: 30)."
_INDEX = (
    "Add a predictor: a file such as a climate index, or a column of DATA. It can be repeated. "
    "Its own options follow the name, as in FILE::column=ANOM or temp::delay=0."
)
_HINDCAST = (
    "Add a dynamical model's forecasts: a CPT, NetCDF or CSV file, or a folder. Repeat it for each "
    "model. Its own options follow the name, as in FILE::name=CFSv2 or FILE::issued=2010-05."
)
_ISSUE_MONTH = (
    "For one season a year, use the predictors that are known on this month's first day. "
    "Default: the hindcasts' month of issue or, without hindcasts, the end of last year's season."
)
_REFIT = "Fit the model again every N steps. By default, each fold and the test have one fit."
_FRAMING = [
    _target("test", int | None, None, "N", _TEST),
    _target("horizon", int, 1, "H", "Forecast 1 to H steps ahead, or H totals with --window."),
    _target("window", int, 1, "N", "Forecast the total of N steps."),
    _target("lead", int, 1, "L", "Begin the window L steps ahead. 1 is the next step."),
    _target("index", list[Path] | None, None, "FILE", _INDEX),
    _target(
        "index_delay",
        int,
        1,
        "MONTHS",
        "How long after a month's end its index value is published.",
    ),
    _target("hindcast", list[Path] | None, None, "FILE", _HINDCAST),
    _target("issue_month", str | None, None, "MONTH", _ISSUE_MONTH),
    _target("refit", int | None, None, "N", _REFIT),
    _option(None, "seed", int, 0, "N", "The seed of all random draws."),
]


def with_read_options(command: Command) -> Command:
    """Turn the command's parameter `reading` into the options for reading."""

    def reading(**given: Any) -> Reading:
        from precip_tune.data.options import ReadOptions

        return ReadOptions(**given)

    return _grouped(command, "reading", _READING, reading)


def with_problem_options(command: Command) -> Command:
    """Turn the command's parameter `framing` into the options that say what to forecast."""

    def framing(**given: Any) -> FramingOf:
        from precip_tune.api.problems import Framing

        return functools.partial(Framing.of, **given)

    return _grouped(command, "framing", _FRAMING, framing)


def _grouped(
    command: Command, name: str, flags: list[inspect.Parameter], build: Command
) -> Command:
    """Put `flags` in place of the command's parameter `name`, which gets `build(**flags)`."""

    @functools.wraps(command)
    def run(*arguments: Any, **keywords: Any) -> Any:
        given = {flag.name: keywords.pop(flag.name, flag.default) for flag in flags}
        return command(*arguments, **{name: build(**given)}, **keywords)

    signature = inspect.signature(command)
    parameters = [*(each for each in signature.parameters.values() if each.name != name), *flags]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
