"""Check the public functions' argument types, and name arguments in place of flags in errors."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from datetime import date, timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from precip_tune.core.errors import InputError, spelling_options

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_KINDS: dict[str, tuple[tuple[type, ...], str]] = {
    "a whole number": (
        (Integral,),
        "test horizon window lead index_delay refit seed trials workers version max_missing_days "
        "seeds to cross_validate",
    ),
    "True or False": (
        (bool, np.bool_, Integral),
        "pool resume progress force look_ahead drought issue strict keep_flagged blank_is_dry "
        "dry_run detach explain neighbours",
    ),
    "text": (
        (str,),
        "name run by ray_address tracking_uri units period date_order decimal encoding time_marks "
        "focus service text water_year warm_start",
    ),
    "a path": ((str, os.PathLike), "workspace gauges output export_to traces regions logo"),
    "a name, or a list of names": ((str, list, tuple), "study metric"),
    "a time, such as 90 or '10m'": ((str, Real, timedelta), "time_budget trial_timeout"),
    "a date": ((str, date), "as_of issued"),
}
# These take so many types that their readers check them. A number is the usual mistake.
_SOURCES = {
    "index": "a file, a column's name or a Series",
    "hindcast": "a file or a dataset",
    "model": "a name, a YAML file, a dict or a function",
}
_WANTED = {name: (types, kind) for kind, (types, names) in _KINDS.items() for name in names.split()}
_ANNOTATED: dict[Any, tuple[tuple[type, ...], str]] = {
    str: ((str,), "text"),
    str | Path: ((str, os.PathLike), "a name or a path"),
}
_OTHER_ARGUMENTS = (
    "data space sampler above below base_period issue_month forecasts station column seasons "
    "missing trace sheet table timezone running_totals"
)
_ARGUMENTS = {*_WANTED, *_SOURCES, *_OTHER_ARGUMENTS.split()}
# A flag and perhaps its value. A command between backticks and a user's quoted text stay.
_FLAG = re.compile(
    r"`[^`]*`|(?<!\w)'[^']*'(?!\w)|(?<![\w/-])--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)"
    r"(?: (?P<value>\d+(?![\w-]|[.,]\d)|(?:all|monthly|seasonal|annual|start|end|dmy|mdy)\b"
    r"|(?<=--units )(?:[\d.]*(?:mm|cm|in))(?:/\w+)?\b|(?<=--seasons )[A-Z][\w,-]*\w))?"
)


def with_arguments(message: str) -> str:
    """Write the flags in a message as Python's arguments, such as `pool=True` for --pool."""

    def argument(flag: re.Match[str]) -> str:
        name, value = (flag["name"] or "").replace("-", "_"), flag["value"]
        if name not in _ARGUMENTS:
            return flag[0]
        if value:
            return f"`{name}={value if value.isdecimal() else repr(value)}`"
        is_switch = flag["no"] or name in _KINDS["True or False"][1].split()
        return f"`{name}={not flag['no']}`" if is_switch else f"`{name}`"

    return _FLAG.sub(argument, message)


def checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check the types of a public function's arguments, and name them in its errors."""
    parameters = inspect.signature(function).parameters
    positional = [n for n, each in parameters.items() if each.kind == each.POSITIONAL_OR_KEYWORD]

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        check_types(function, dict(zip(positional, arguments, strict=False)) | keywords)
        with spelling_options(with_arguments):
            return function(*arguments, **keywords)

    return run


def check_types(function: Callable[..., Any], given: dict[str, Any]) -> None:
    """Refuse a wrong type. An argument's name means the same in every public function."""
    parameters = inspect.signature(function).parameters
    for name, value in given.items():
        parameter = parameters.get(name)
        may_be_none = parameter is None or parameter.default is None
        types, kind = _WANTED.get(name, ((object,), ""))
        if parameter and parameter.annotation in _ANNOTATED:
            types, kind = _ANNOTATED[parameter.annotation]
        is_list = isinstance(value, list | tuple) and kind == "a path"
        if is_list and parameter and "Sequence" in str(parameter.annotation):
            value = next((each for each in value if not isinstance(each, types)), "")
        is_wrong = not isinstance(value, types) or (
            isinstance(value, list | tuple) and kind and not all(isinstance(v, str) for v in value)
        )
        if name in _SOURCES and isinstance(value, Real):
            is_wrong, kind = True, _SOURCES[name]
        if is_wrong and not (value is None and may_be_none):
            raise InputError(f"{name} must be {kind}, not {value!r:.60}")
