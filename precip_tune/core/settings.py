"""Validated nodes of a model tree."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from precip_tune.core.errors import unknown_name
from precip_tune.core.registry import Registry

OWN_PREFIX = "python:"  # of the kind that names a user's own object


class Settings(BaseModel):
    """Frozen settings that refuse unknown keys. Each field's description goes into the docs."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_for_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") == "forbid":
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(unknown_name("key", key, cls.model_fields))
        return given


def with_kind(what: str, node: Any) -> dict[str, Any]:
    """Return a node as a mapping; a bare name stands for that kind with its defaults."""
    if isinstance(node, str):
        return {"kind": node}
    if not isinstance(node, dict) or "kind" not in node:
        raise ValueError(f"a {what} is a name, or a mapping with a 'kind' key")
    return node


def is_own(kind: object) -> bool:
    return isinstance(kind, str) and kind.startswith(OWN_PREFIX)


def by_kind(registry: Registry, own: str) -> Callable[[Any], Any]:
    """Make a before-validator that builds the registered `Settings` class that a node names.

    `own` is the path of the class for a user's own object.
    """

    def build(node: Any) -> Any:
        if isinstance(node, Settings):
            return node
        kind = (node := with_kind(registry.what, node))["kind"]
        return (resolve_name(own) if is_own(kind) else registry[kind]).model_validate(node)

    return build
