"""The `precip-tune` command."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from precip_tune import __version__
from precip_tune.cli.config import with_config
from precip_tune.cli.output import note
from precip_tune.core.errors import (
    InputError,
    OperationError,
    UnusedOptionWarning,
    spelling_options,
)
from precip_tune.core.memory import collect_garbage_rarely

# A command's module imports its job inside the function, so that --help starts at once.
COMMANDS = {
    "Find a model": {
        "tune": "tune:tune",
        "backtest": "backtest:backtest",
        "audit": "audit:audit",
        "spaces": "listing:spaces",
    },
    "Look at studies": {
        "list": "listing:list_all",
        "status": "control:status",
        "stop": "control:stop",
        "delete": "control:delete",
        "leaderboard": "leaderboard:leaderboard",
        "compare": "compare:compare",
        "report": "report:report",
        "ui": "servers:ui",
    },
    "Forecast": {
        "promote": "promote:promote",
        "rollback": "promote:rollback",
        "refit": "promote:refit",
        "forecast": "forecast:forecast",
        "verify": "verify:verify",
        "withdraw": "forecast:withdraw",
        "export": "export:export",
        "serve": "servers:serve",
    },
    "Prepare data": {
        "convert": "convert:convert",
        "diagnose": "diagnose:diagnose",
        "areal": "convert:areal",
    },
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"precip-tune {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find the model that forecasts a rain record best, and whether it beats climatology.

    \b
    precip-tune tune rain.csv --name my-gauge
    precip-tune promote my-gauge --as my-model
    precip-tune forecast my-model --horizon 6
    """


def _plain_flags(params: list[Any]) -> list[Any]:
    """Hide the type that Typer would print beside each option that takes no value."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
    return params


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain_flags(super().get_params(ctx))


def make_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Group, callback=_root, no_args_is_help=True, pretty_exceptions_enable=False
    )
    for panel, commands in COMMANDS.items():
        for name, path in commands.items():
            command = with_config(resolve_name(f"precip_tune.cli.{path}"))
            app.command(name, cls=_Command, rich_help_panel=panel)(command)
    return app


def _never_fail_on_a_character() -> None:
    """Let the output take any station's name, which the code page of a Windows pipe cannot."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print our own warnings once each, without the line of code that Python adds."""
    usual, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not UnusedOptionWarning:
            usual(message, category, *place, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            note(f"Warning: {message}")

    with warnings.catch_warnings(action="always", category=UnusedOptionWarning):
        warnings.showwarning = show
        yield


def main() -> None:
    # The matrices are small: more threads only cost time, and would change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    collect_garbage_rarely()
    _never_fail_on_a_character()
    try:
        with _plain_warnings(), spelling_options(str):
            make_app()(prog_name="precip-tune")
    except (InputError, OperationError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
