"""The errors that users are meant to read."""

import errno
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path

_LEAST_ROOM = 2**20  # bytes

# Messages name options by their flags. The outermost caller says how its user spells them.
_SPELLING: ContextVar[Callable[[str], str] | None] = ContextVar("spelling", default=None)


class InputError(ValueError):
    """The input is wrong. This is a `ValueError`, and commands exit with 2.

    The message is one line with the cause and the next step.

    Attributes
    ----------
    args
        A tuple that holds the message, which `str(error)` also gives.

    Examples
    --------
    >>> try:
    ...     precip_tune.backtest("rain.csv", horizon="six")
    ... except precip_tune.InputError as error:
    ...     print(error)
    horizon must be a whole number, not 'six'
    """


class FitError(InputError):
    """The model cannot be fitted to the data, for example because they are too short.

    Only this error lets a station fall back to climatology. Any other is a bug or a bad setting.
    """


class OperationError(RuntimeError):
    """The job could not be done, for example because a disk is full or a promotion is refused.

    The input is not wrong. This is a `RuntimeError`, and commands exit with 1.

    Attributes
    ----------
    args
        A tuple that holds the message, which `str(error)` also gives.

    Examples
    --------
    >>> try:  # this study, from the example of `NetworkResult`, forecasts another window
    ...     precip_tune.promote("basin/north", "my-model")
    ... except precip_tune.OperationError as error:
    ...     print(error)
    climatology... was not promoted: ...; `force=True` overrides this
    """


class UnusedOptionWarning(UserWarning):
    """An option had no effect."""


def warn_unused(text: str) -> None:
    """Warn that an option had no effect. Python shows each text once."""
    warnings.warn((_SPELLING.get() or str)(text), UnusedOptionWarning, stacklevel=1)


@contextmanager
def spelling_options(spell: Callable[[str], str]) -> Iterator[None]:
    """Rewrite the errors and the warnings of unused options, unless an outer caller does so."""
    outer = _SPELLING.get()
    token = _SPELLING.set(outer or spell)
    try:
        yield
    except (InputError, OperationError) as error:
        if not outer:
            error.args = (spell(str(error)),)
        raise
    finally:
        _SPELLING.reset(token)


@contextmanager
def refusing_damage(cause: str, cure: str) -> Iterator[None]:
    """Treat a file reader's failure as bad input. Libraries raise many kinds for a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        raise InputError(f"{cause} ({error}); {cure}") from None


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Return a message for an unknown name, with the nearest known name or a list of them."""
    names = list(known)
    if close := get_close_matches(str(name), names, n=1):
        return f"unknown {what} {name!r}; did you mean {close[0]!r}?"
    if not names:
        return f"unknown {what} {name!r}; there are none"
    more = ", ..." if len(names) > 20 else ""
    return f"unknown {what} {name!r}; choose from {', '.join(names[:20])}{more}"


def cannot_write(folder: Path, error: OSError) -> OperationError:
    return OperationError(
        f"cannot write in {folder}: {error.strerror or error}; check its disk and permissions"
    )


def full_temporary_folder(folder: Path) -> OperationError | None:
    """Return the error to report if the disk of this temporary folder has no room left."""
    with suppress(OSError):
        if shutil.disk_usage(folder).free < _LEAST_ROOM:
            return OperationError(
                f"the disk of the temporary folder {folder} is full; make room there, or name "
                "another folder in TMPDIR"
            )
    return None


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield a temporary folder. If work in it fails because it is full, the error says so."""
    parent, stack = Path(tempfile.gettempdir()), ExitStack()
    with stack:
        try:
            yield Path(stack.enter_context(tempfile.TemporaryDirectory()))
        except (OSError, OperationError) as error:
            raise full_temporary_folder(parent) or error from None


def last_line(text: object) -> str:
    """Return the last line of a traceback or a log, which gives the cause."""
    return str(text).strip().rpartition("\n")[2][:400]
