"""Every kind that a space can name, with its settings."""

import inspect
import json
import types
import typing
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from precip_tune.combiners.registry import COMBINERS
from precip_tune.core.settings import Settings
from precip_tune.decompositions.base import Decomposition
from precip_tune.decompositions.registry import DECOMPOSITIONS
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.registry import PARTS
from precip_tune.learners.registry import LEARNERS
from precip_tune.learners.spec import EstimatorSettings, settings_of

_INTRODUCTION = """<!-- Written by `make docs`. -->
# Parts and their settings

Every `kind` that a [space](../recipes/spaces.md) can name. A *part* forecasts a series, a
*learner* is a regression that some parts use, a *combiner* joins several forecasts, and a
*decomposition* splits a series into components.
"""
_TYPE_NAMES = {
    int: "integer",
    float: "number",
    bool: "true or false",
    type(None): "null",
    Part: "[part](#parts)",
    Decomposition: "[decomposition](#decompositions)",
    EstimatorSettings: "[learner](#learners)",
}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def page() -> str:
    sections = {
        "Parts": {kind: PARTS[kind] for kind in PARTS.kinds()},
        "Learners": {kind: settings_of(LEARNERS, kind) for kind in LEARNERS.kinds()},
        "Combiners": {kind: settings_of(COMBINERS, kind) for kind in COMBINERS.kinds()},
        "Decompositions": {kind: DECOMPOSITIONS[kind] for kind in DECOMPOSITIONS.kinds()},
    }
    lines = [_INTRODUCTION]
    for title, classes in sections.items():
        lines.append(f"## {title}\n")
        for kind, settings in classes.items():
            lines += _entry(kind, settings)
    return "\n".join(lines)


def _entry(kind: str, settings: type[Settings]) -> Iterator[str]:
    yield f"### `{kind}`\n\n{inspect.cleandoc(settings.__doc__ or '')}\n"
    fields = {name: field for name, field in settings.model_fields.items() if name != "kind"}
    if fields:
        yield "| Setting | Takes | Default | Meaning |\n|---|---|---|---|"
        for name, field in fields.items():
            default = "required" if field.is_required() else f"`{json.dumps(field.default)}`"
            takes = _takes(field.annotation) + _bounds(field)
            if name == "combiner":
                takes = f"[combiner](#combiners) or {takes}"
            meaning = (field.description or "").replace("|", r"\|")
            yield f"| `{name}` | {takes} | {default.replace(chr(34), '')} | {meaning} |"
        yield ""


def _takes(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        fields = [each for each in arguments[1:] if isinstance(each, FieldInfo)]
        return _takes(arguments[0]) + "".join(map(_bounds, fields))
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(map(_takes, arguments))
    if origin is not None:
        return f"list of {_takes(arguments[0])}"
    return _TYPE_NAMES.get(annotation, "text")


def _bounds(field: FieldInfo) -> str:
    limits = [
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    ]
    return f" ({', '.join(limits)})" if limits else ""
