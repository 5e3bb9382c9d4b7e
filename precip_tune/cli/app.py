"""The `precip-tune` command."""

import io
import os
import sys
from pkgutil import resolve_name
from typing import Annotated

import typer

from precip_tune import __version__
from precip_tune.cli.output import note
from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.memory import collect_garbage_rarely

# A command's module imports its job inside the function, so that --help starts at once.
COMMANDS = {
    "tune": "tune:tune",
    "report": "report:report",
    "leaderboard": "leaderboard:leaderboard",
    "compare": "compare:compare",
    "promote": "promote:promote",
    "rollback": "promote:rollback",
    "forecast": "forecast:forecast",
    "verify": "verify:verify",
    "list": "listing:list_all",
    "ui": "servers:ui",
    "serve": "servers:serve",
    "backtest": "backtest:backtest",
    "audit": "audit:audit",
    "diagnose": "diagnose:diagnose",
    "convert": "convert:convert",
    "areal": "areal:areal",
    "spaces": "spaces:spaces",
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


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for name, path in COMMANDS.items():
        app.command(name)(resolve_name(f"precip_tune.cli.{path}"))
    return app


def _never_fail_on_a_character() -> None:
    """Windows gives a pipe or a file its old code page, which cannot hold every station's name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def main() -> None:
    # The matrices are small: more threads only cost time, and would change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    collect_garbage_rarely()
    _never_fail_on_a_character()
    try:
        make_app()(prog_name="precip-tune")
    except (InputError, OperationError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
