"""A space's tree, and the one walk that draws a model from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from precip_tune.spaces.dimensions import Dimension, Params, Suggest
from precip_tune.spaces.effects import HAS_EFFECT, Context, has_effect


@dataclass(frozen=True)
class Drawn:
    """A place that takes the value of the dimension `name`, or the option with that label."""

    name: str
    options: dict[Any, Any] | None = None
    families: dict[Any, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Conditional:
    """A setting that is drawn only if the other settings of its node give it an effect."""

    node: Any
    context: Context


@dataclass
class Walk:
    """One draw of a model. A dimension that appears in several places is asked for once."""

    dimensions: dict[str, Dimension]
    suggest: Suggest = lambda dimension: dimension.default
    params: Params = field(default_factory=dict)
    family: str | None = None

    def visit(self, node: Any) -> Any:
        if isinstance(node, dict):
            return self._visit_settings(node)
        if isinstance(node, list):
            return [self.visit(child) for child in node]
        if isinstance(node, Conditional):
            return self.visit(node.node)
        if not isinstance(node, Drawn):
            return node
        if node.name not in self.params:
            self.params[node.name] = self.suggest(self.dimensions[node.name])
        value = self.params[node.name]
        if node.options is None:
            return value
        self.family = self.family or node.families.get(value)
        return self.visit(node.options[value])

    def _visit_settings(self, node: dict[str, Any]) -> dict[str, Any]:
        drawn = {k: self.visit(v) for k, v in node.items() if not isinstance(v, Conditional)}
        for key in HAS_EFFECT[node["kind"]] if len(drawn) < len(node) else ():
            if isinstance(setting := node.get(key), Conditional):
                is_drawn = has_effect(node["kind"], key, setting.context, drawn.get)
                drawn[key] = (self if is_drawn else Walk(self.dimensions)).visit(setting)
        return {key: drawn[key] for key in node}


def places(node: Any, route: Params, always: bool = False) -> Iterator[tuple[str, Params]]:
    """Yield each dimension under `node`, outermost first, with the choices that lead to it.

    With `always`, leave out those that also depend on other settings.
    """
    if isinstance(node, Drawn):
        yield node.name, route
        for label, option in (node.options or {}).items():
            yield from places(option, route | {node.name: label}, always)
    elif isinstance(node, Conditional) and not always:
        yield from places(node.node, route)
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from places(child, route, always)


def family_choices(node: Any) -> Iterator[Drawn]:
    """Yield the outermost choices whose options are families."""
    if isinstance(node, Drawn) and node.families:
        yield node
    elif isinstance(node, Drawn):
        yield from family_choices(node.options)
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from family_choices(child)


def with_conditions(node: Any, context: Context, dimensions: dict[str, Dimension]) -> Any:
    """Mark the ranges whose effect depends on a draw, and fix those that can have none."""
    if isinstance(node, list):
        return [with_conditions(child, context, dimensions) for child in node]
    if isinstance(node, Drawn) and node.options:
        return replace(node, options=_children(node.options, context, dimensions))
    if not isinstance(node, dict):
        return node
    context = context.inside(kind := node.get("kind"))
    node = _children(node, context, dimensions)

    def fixed(key: str) -> Any:
        if any(places(node.get(key), {})):
            raise LookupError(key)
        return node.get(key)

    for key in HAS_EFFECT.get(kind, ()) if isinstance(kind, str) else ():
        if any(places(node.get(key), {})):
            try:
                if not has_effect(str(kind), key, context, fixed):
                    node[key] = Walk(dimensions).visit(node[key])
            except LookupError:
                node[key] = Conditional(node[key], context)
    return node


def _children(node: dict[Any, Any], *more: Any) -> dict[Any, Any]:
    return {key: with_conditions(child, *more) for key, child in node.items()}
