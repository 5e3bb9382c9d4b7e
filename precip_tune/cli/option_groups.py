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
    "station": ("NAME", "The station's name or id, or LAT,LON for the nearest one or grid point."),
    "column": ("NAME", "The column, or NetCDF variable, that holds the precipitation."),
    "units": ("UNITS", "mm, 0.1mm, cm, m, in or 0.01in, or a rate such as mm/day."),
    "period": ("PERIOD", "monthly, seasonal or annual. Default: the file's; days become months."),
    "seasons": ("LIST", "Such as DJF,MAM,JJA,SON or Nov-Apr,May-Oct. Oct-Sep gives water years."),
    "water_year": ("WHICH", "start or end: whether 1981 is the water year 1981-82 or 1980-81."),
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
    _reading("keep_flagged", bool, False, None, "Keep values that the provider doubts."),
    _reading("blank_is_dry", bool, False, None, "A blank cell means no rain, not a gap."),
    _reading(
        "running_totals",
        bool | None,
        None,
        None,
        "Whether each value includes the rain of those before it.",
    ),
]
_TEST = "Test on the last N steps. Default: the last fifth, up to 10 years (annual: 30)."
_INDEX = (
    "A predictor: a file such as a climate index, or a column of DATA. Repeat for more. "
    "Its own options follow the name, as in FILE::column=ANOM or temp::delay=0."
)
_HINDCAST = (
    "A dynamical model's forecasts, as CPT, NetCDF or CSV, or a folder of them; repeat for each "
    "model. Its own options follow the name, as in FILE::name=CFSv2 or FILE::issued=2010-05."
)
_ISSUE_MONTH = (
    "For one season a year: read the predictors as on this month's first day. "
    "Default: the hindcasts' month of issue; without them, as last year's season ended."
)
_REFIT = "Fit again every N steps. Default: once for a fold or the test period."
_FRAMING = [
    _target("test", int | None, None, "N", _TEST),
    _target("horizon", int, 1, "H", "Forecast 1 to H steps ahead; with --window, H totals."),
    _target("window", int, 1, "N", "Forecast the total of N steps."),
    _target("lead", int, 1, "L", "The window begins L steps ahead; 1 is next."),
    _target("index", list[Path] | None, None, "FILE", _INDEX),
    _target(
        "index_delay", int, 1, "MONTHS", "How long after a month's end its index value is out."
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
