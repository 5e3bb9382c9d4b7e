"""Mappings to validated model trees, and back."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny, TypeAdapter, ValidationError

from precip_tune.core.errors import InputError
from precip_tune.core.settings import by_kind
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.registry import PARTS
from precip_tune.learners.registry import LEARNERS

_OWN = "precip_tune.forecasters.own:OwnForecaster"
Model = Annotated[SerializeAsAny[Part], BeforeValidator(by_kind(PARTS, _OWN))]
_MODEL: TypeAdapter[Part] = TypeAdapter(Model)
_RANGE = re.compile(r"([\d.]+?) *(?::|-|\.\.+|to) *([\d.]+)(?::\d+)?")


def parse_model(tree: Any) -> Part:
    try:
        return _MODEL.validate_python(tree)
    except ValidationError as error:
        raise InputError(_first_problem(error)) from None


def model_tree(part: Part) -> dict[str, Any]:
    """Return the tree with every setting spelled out, so that later defaults cannot alter it."""
    return part.model_dump(mode="json")


def _first_problem(error: ValidationError) -> str:
    problem = error.errors(include_url=False)[0]
    # A union adds the name of the branch that it tried, such as `tuple[int, ...]`, to the path.
    path = [str(key) for key in problem["loc"] if str(key).replace("_", "").isalnum()]
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "this key is required"
    else:
        given, wanted = problem["input"], problem["msg"].removeprefix("Input ").split(", got ")[0]
        message = f"{wanted}, not {given!r:.60}"
        if isinstance(given, list) and problem["type"] in ("int_type", "float_type"):
            message += f"; a range is written {{{problem['type'].split('_')[0]}: [low, high]}}"
        elif isinstance(given, str) and (ends := _RANGE.fullmatch(given)):
            form = "float" if problem["type"] == "float_parsing" else "int"
            message += (
                "; a list names each of its numbers, as in [1, 2, 3], and a range to search is "
                f"written {{{form}: [{ends[1]}, {ends[2]}]}}"
            )
    kind = node.get("kind") if isinstance(node := problem["input"], dict) else node
    if kind in LEARNERS and "unknown part" in message:
        message = f"{kind} is a learner, not a part; write {{kind: regression, learner: {kind}}}"
    return f"{'.'.join(path)}: {message}" if path else message
