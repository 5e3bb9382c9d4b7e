"""The public functions and their results, from their NumPy-style docstrings."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import precip_tune

# In the order of a first use, in which their examples also run.
FUNCTIONS = [
    "read_record", "diagnose", "backtest", "audit", "tune", "objective", "list_studies",
    "leaderboard", "compare", "write_report", "report_figures", "promote", "rollback",
    "list_models", "load_model", "export", "verify", "withdraw", "refit", "status", "stop",
    "delete",
]  # fmt: skip
CLASSES = [
    "Forecaster", "Model", "Summary", "BacktestResult", "AuditResult", "TuneResult",
    "NetworkResult", "TunePlan", "CompareResult", "Promotion", "VerifyResult", "RefitResult",
    "Launch", "InputError", "OperationError",
]  # fmt: skip
_INTRODUCTION = """<!-- Written by `make docs`. -->
# Python

After `import precip_tune`, these are all that a program should use; every submodule is internal.
The examples run in this order, with the shipped Wichita record as `rain.csv`. Some use the results
of earlier ones.
"""


def page() -> str:
    lines = [_INTRODUCTION, "## Functions\n"]
    for name in FUNCTIONS:
        lines += _entry(f"### `{name}`", getattr(precip_tune, name))
    lines.append("## Classes\n")
    for result in (getattr(precip_tune, name) for name in CLASSES):
        lines += _entry(f"### `{result.__name__}`", result)
        for name, member in members(result).items():
            lines += _entry(f"#### `{result.__name__}.{name}`", member)
    return "\n".join(lines)


def members(owner: type) -> dict[str, Any]:
    """Return the public methods and properties that a class itself defines."""
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith("_") and (callable(member) or isinstance(member, property))
    }


def sections(documented: Any) -> dict[str, str]:
    """Return a docstring's sections by title. The text before the first has an empty title."""
    pieces = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(documented) or "", flags=re.MULTILINE)
    return dict(zip(["", *pieces[1::2]], map(str.strip, pieces[::2]), strict=True))


def entries(section: str) -> list[tuple[str, str]]:
    """Return each unindented line, with the indented text under it."""
    found = re.findall(r"^(\S.*)\n((?: .*\n?)+)", section, re.MULTILINE)
    return [(names, " ".join(text.split())) for names, text in found]


def _entry(heading: str, documented: Any) -> Iterator[str]:
    yield f"{heading}\n"
    if inspect.isfunction(documented):
        yield f"`{documented.__name__}{_signature(documented)}`\n"
    for title, text in sections(documented).items():
        if title in ("Parameters", "Attributes"):
            yield f"| {title[:-1]} | Meaning |\n|---|---|"
            for names, meaning in entries(text):
                yield f"| `{names.replace(', ', '`, `')}` | {meaning} |"
            yield ""
        elif title == "Examples":
            yield f"```pycon\n{text}\n```\n"
        elif title:
            yield from (f"**{title}** `{kind}`. {meaning}\n" for kind, meaning in entries(text))
        else:
            yield f"{text}\n"


def _signature(function: Any) -> str:
    """Return the signature without its annotations, whose unions would fill a page."""
    given = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return str(inspect.Signature(plain))
