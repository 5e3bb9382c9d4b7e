"""`--config FILE`: any command's options and arguments from YAML."""

import functools
import inspect
import re
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import typer

from precip_tune.cli.option_groups import Command
from precip_tune.cli.options import flag
from precip_tune.core.errors import InputError, unknown_name, warn_unused

_HELP = "Read options from this command's section of a YAML file. Typed options override them."
_JOINED = ("LIST", "CODES")  # the metavars of options whose items are separated by commas
_WANTED = {bool: "true or false", int: "a whole number", float: "a number"}


def with_config(command: Command) -> Command:
    """Add `--config`, whose values become the defaults of the command's other parameters."""

    def load(context: typer.Context, path: Path | None) -> None:
        if path and not context.resilient_parsing:
            try:
                context.default_map = _defaults(context, path, get_type_hints(command))
            except InputError as error:
                raise InputError(f"--config {path}: {error}") from None

    @functools.wraps(command)
    def run(config: object, **given: Any) -> Any:
        return command(**given)

    option = Annotated[Path | None, flag(None, "FILE", _HELP, callback=load, is_eager=True)]
    own = inspect.Parameter("config", inspect.Parameter.KEYWORD_ONLY, default=None)
    signature = inspect.signature(command)
    parameters = [*signature.parameters.values(), own]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"config": option}
    return run


def _defaults(context: Any, path: Path, hints: dict[str, Any]) -> dict[str, Any]:
    params = [param for param in context.command.params if param.name != "config"]
    by_key = {key: param for param in params for key in _keys(param)}
    defaults: dict[str, Any] = {}
    keys: dict[str, str] = {}
    for key, value in _section(context, path).items():
        if not (param := by_key.get(key.lstrip("-").replace("_", "-"))):
            raise InputError(f"{context.info_name}: {unknown_name('key', key, by_key)}")
        if keys.setdefault(param.name, key) != key:
            raise InputError(f"{context.info_name}: {keys[param.name]} and {key} are one option")
        try:
            if value is not None:
                defaults[param.name] = _value(value, param, hints[param.name], path.parent)
        except InputError as error:
            raise InputError(f"{context.info_name}.{key}: {error}") from None
    return defaults


def _section(context: Any, path: Path) -> dict[str, Any]:
    from precip_tune.spaces.document import read_document, read_text

    # As text, because only its option says whether 007 is a number or a station's name.
    sections, name = read_document(read_text(path), as_text=True), context.info_name
    layout = f"write a section for each command, as in {{{name}: {{OPTION: VALUE}}}}"
    if not isinstance(sections, dict):
        raise InputError(layout)
    _warn_of_changes(sections.pop("recorded", None) or {}, path)
    commands = context.parent.command.list_commands(context.parent)
    for key, section in sections.items():
        if not isinstance(section, dict | None):
            raise InputError(f"{key} holds no options; {layout}")
        if key not in commands:
            raise InputError(unknown_name("section", key, commands))
    if name not in sections:
        warn_unused(f"--config {path} has no effect, because it has no section `{name}`.")
    return sections.get(name) or {}


def _warn_of_changes(recorded: Any, path: Path) -> None:
    """Compare the versions and digests in a study's own file with those that are here now."""
    from precip_tune.core.versions import file_digest, library_versions

    versions, files = (
        recorded.get(key) or {} if isinstance(recorded, dict) else None
        for key in ("versions", "files")
    )
    if not (isinstance(versions, dict) and isinstance(files, dict)):
        raise InputError("`recorded` takes the mappings `versions` and `files`, as a study logs it")
    now = library_versions() if versions else {}
    changes = [
        f"{name} was {was} and is {now[name]}"
        for name, was in versions.items()
        if now.get(name, was) != was
    ]
    changes += [
        f"the file {name} has changed"
        for name, digest in files.items()
        if (file := path.parent / name).exists() and file_digest(file) != digest
    ]
    if changes:
        warn_unused(f"The study of {path} may not repeat exactly: {'; '.join(changes)}.")


def _keys(param: Any) -> list[str]:
    """List an option's flags or an argument's name, and the word that the help shows for that."""
    keys = [name.lstrip("-").replace("_", "-") for name in param.opts]
    is_argument = not param.opts[0].startswith("-")
    return keys + re.findall("[a-z]+", (param.metavar or "").lower())[:is_argument]


def _value(value: Any, param: Any, hint: Any, folder: Path) -> Any:
    is_list = False
    while inner := get_args(hint):  # from `list[Path] | None` to `Path`
        is_list, hint = is_list or get_origin(hint) is list, inner[0]
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in items):
        raise InputError(f"it takes plain values, as its flag does, not {value!r:.60}")
    if is_list:
        return [_item(each, param, hint, folder) for each in items]
    if len(items) != 1 and param.metavar not in _JOINED:
        raise InputError(f"it takes one value, not a list of {len(items)}")
    return _item(",".join(items), param, hint, folder)


def _item(text: str, param: Any, kind: Any, folder: Path) -> Any:
    from precip_tune.spaces.document import TRUTHS

    if kind in _WANTED:
        try:
            return TRUTHS[text.lower()] if kind is bool else kind(text)
        except (KeyError, ValueError):
            raise InputError(f"{_WANTED[kind]} is wanted, not {text!r:.60}") from None
    if kind is not Path and not re.search("SPACE|FILE", param.metavar or ""):
        return text
    name, mark, options = text.partition("::")
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    # A bare word may also name a shipped space, or a column that serves as an index.
    if (kind is not Path or param.name == "index") and len(path.parts) == 1:
        is_there = Path.exists if kind is Path else Path.is_file
        if not (is_there(folder / path) or is_there(path)):
            return text
    return f"{folder / path}{mark}{options}"
