"""Every command with its options, as `--help` has them."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import typer

from precip_tune.cli.app import make_app

_INTRODUCTION = """<!-- Written by `make docs`. -->
# Commands

`precip-tune COMMAND --help` prints the same. A command exits with 2 for bad input, and with 1 if
its job cannot be done. `precip-tune --install-completion` lets the Tab key complete commands and
options in bash, zsh, fish and PowerShell.
"""
Rows = tuple[str, ...]


def page() -> str:
    commands = typer.main.get_command(make_app()).commands
    panels = {name: _panels(command) for name, command in commands.items()}
    counts = Counter(panel for each in panels.values() for panel in each.items() if panel[0])
    shared = dict(panel for panel, count in reversed(counts.most_common()) if count > 2)
    lines = [_INTRODUCTION]
    for name, command in commands.items():
        summary, _, examples = inspect.cleandoc(command.help).partition("\b")
        lines += [f"## {name}\n", f"{summary.strip()}\n"]
        if examples:
            lines.append(f"```console\n{examples.strip()}\n```\n")
        common = [title for title, rows in panels[name].items() if shared.get(title) == rows]
        own = (row for title, rows in panels[name].items() if title not in common for row in rows)
        lines += _table(tuple(own))
        if common:
            links = (f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in common)
            lines.append(f"It also takes the options for: {'; '.join(links)}.\n")
    for title, rows in shared.items():
        lines += [f"## {title}\n", *_table(rows)]
    return "\n".join(lines)


def _panels(command: Any) -> dict[str, Rows]:
    rows = defaultdict(list)
    for each in command.params:
        names = [name for name in (*each.opts, *each.secondary_opts) if name.startswith("-")]
        usage = f"{', '.join(names)} {each.metavar or ''}".strip()
        has_default = each.show_default and each.metavar and each.default is not None
        meaning = f"{each.help or ''}{f' Default: {each.default}.' * bool(has_default)}"
        rows[each.rich_help_panel or ""].append(f"| `{usage}` | {meaning} |")
    return {title: tuple(each) for title, each in rows.items()}


def _table(rows: Rows) -> Iterator[str]:
    if rows:
        yield from ("| Argument or option | Meaning |", "|---|---|", *rows, "")
