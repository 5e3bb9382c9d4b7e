"""YAML text to plain data, within limits and without running code."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from precip_tune.core.errors import InputError
from precip_tune.core.own import OwnName, name_of
from precip_tune.core.settings import is_own
from precip_tune.learners.spec import node_of

MAX_BYTES = 1_000_000
MAX_DEPTH = 60
MAX_NODES = 50_000  # after aliases are expanded
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TAG = "tag:yaml.org,2002:"
_WHOLE = re.compile(r"[-+]?[0-9][0-9_]*")
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?")
_NAMING_KEYS = ("family", "description")


class _Loader(yaml.SafeLoader):
    """A YAML loader that reads values as they were typed.

    PyYAML follows YAML 1.1, in which 1:12 is 72, 012 is 10, 1e-3 is text and 2020-01-31 is a date.
    """

    depth = 0
    as_text = False

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} levels deep")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        tag = super().resolve(kind, value, implicit)
        if kind is not yaml.ScalarNode or not implicit[0] or tag in (_TAG + "null", _TAG + "merge"):
            return tag
        if self.as_text or ":" in value or tag in (_TAG + "timestamp", _TAG + "value"):
            return _TAG + "str"
        if _DECIMAL.fullmatch(value):
            return _TAG + ("int" if _WHOLE.fullmatch(value) else "float")
        return tag

    def whole_number(self, node: Any) -> int:
        text = str(self.construct_scalar(node)).replace("_", "")
        return int(text, 10 if _WHOLE.fullmatch(text) else 0)

    def text(self, node: Any) -> str:
        text = str(self.construct_scalar(node))
        return OwnName(text) if is_own(text) else text


_Loader.add_constructor(_TAG + "str", _Loader.text)
_Loader.add_constructor(_TAG + "int", _Loader.whole_number)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"it is larger than {MAX_BYTES:,} bytes")
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError("it is not UTF-8 text; save it as UTF-8") from None


def read_document(text: str, as_text: bool = False) -> Any:
    """Parse YAML. An alias gives the very object that its anchor gave.

    With `as_text`, every single value but null stays the text that was typed.
    """
    try:
        loader = _Loader(text)
        loader.as_text = as_text
        root = loader.get_single_node()
        if root is None:
            raise InputError("it is empty")
        _check_expansion(root)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{where}not valid YAML ({error.problem})") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(" ".join(str(error).split())) from None


def _check_expansion(root: yaml.Node) -> None:
    waiting, count = [(root, 1)], 1
    while waiting:
        node, depth = waiting.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"its aliases nest it more than {MAX_DEPTH} levels deep")
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            _read_names(node)
            children = [value for _, value in node.value]
        count += len(children)
        if count > MAX_NODES:
            raise InputError(f"it expands to more than {MAX_NODES:,} values")
        waiting += [(child, depth + 1) for child in children]


def _read_names(mapping: yaml.MappingNode) -> None:
    """Refuse a repeated key, and keep keys and names such as `no` or `007` as text."""
    seen = set()
    for key, value in mapping.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {line}: a key must be a name")
        if key.value in seen:
            raise InputError(f"line {line}: the key {key.value!r} stands twice")
        seen.add(key.value)
        if key.tag != _TAG + "merge":
            key.tag = _TAG + "str"
        # A family such as 2020 stays a number, because text would rename its parameters.
        is_name = key.value in _NAMING_KEYS and isinstance(value, yaml.ScalarNode)
        if is_name and not re.fullmatch(r"0|[1-9][0-9]*|", value.value):
            value.tag = _TAG + "str"


def written_document(tree: Any) -> str:
    """Write Python data as a space's text. An object that appears twice becomes an alias."""
    done: dict[int, Any] = {}

    def plain(node: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} levels deep")
        if callable(node) or hasattr(node, "fit"):
            node = _written_object(node)
        if isinstance(node, np.generic | np.ndarray):
            node = node.tolist()
        if isinstance(node, Mapping):
            if id(node) not in done:
                children = {str(key): plain(each, depth + 1) for key, each in node.items()}
                if isinstance(children.get("kind"), dict) and hasattr(node["kind"], "fit"):
                    children = children.pop("kind") | children  # an estimator and further settings
                done[id(node)] = node, children
            return done[id(node)][1]
        if isinstance(node, list | tuple | range):
            return [plain(each, depth + 1) for each in node]
        if not isinstance(node, str | int | float | None):
            raise InputError(
                f"{node!r:.60} cannot be used in a space, which holds plain values, functions, and "
                "objects with `fit` and `predict`"
            )
        return str(node) if isinstance(node, str) else node

    return yaml.safe_dump(plain(tree, 0), sort_keys=False, allow_unicode=True)


def _written_object(given: Any) -> Any:
    """Name an estimator by its kind if it has one, so that it can be stored."""
    with suppress(ValueError):
        if hasattr(given, "get_params"):
            return node_of(given)
    if hasattr(given, "fit") and not hasattr(given, "predict"):
        raise InputError(f"{given!r:.60} has `fit` but no `predict`")
    return name_of(given)
