"""A space's YAML data to its tree and its named dimensions."""

import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.spaces.dimensions import Choice, Dimension, FloatRange, IntRange
from precip_tune.spaces.nodes import Drawn

PERIODS = ("monthly", "seasonal", "annual")
_COMPANIONS = {
    "int": ["default"],
    "float": ["default"],
    "log": ["default"],
    "choice": ["default"],
    "per_period": [],
    "if_indices": ["otherwise"],
    "if_hindcasts": ["otherwise"],
    "space": ["set", "transform"],
}
_MAX_INCLUDED = 200


class Grammar:
    """The reader of a tree for one period. It names a dimension by its path: `learner.svr.C`."""

    def __init__(
        self, period: str, has_indices: bool, has_hindcasts: bool, included: Callable[[str], Any]
    ) -> None:
        self.dimensions: dict[str, Dimension] = {}
        self._period = period
        self._holds = {"if_indices": has_indices, "if_hindcasts": has_hindcasts}
        self._included = included
        self._included_count = 0
        # By identity, so that a YAML alias shares its anchor's dimensions.
        self._read: dict[int, tuple[Any, Any]] = {}
        self._replacements: dict[str, Any] = {}

    def read(self, data: Any, path: str = "") -> Any:
        if not isinstance(data, dict | list) and path in self._replacements:
            data = self._replacements.pop(path)
        if not isinstance(data, dict | list):
            return data
        if id(data) not in self._read:
            given = self._replacements.pop(path, data)
            self._read[id(data)] = (data, self._read_new(given, path))
        return self._read[id(data)][1]

    def _read_new(self, data: Any, path: str) -> Any:
        if isinstance(data, list):
            return [self.read(item, _join(path, place)) for place, item in enumerate(data)]
        if not isinstance(data, dict):
            return data
        form = None if "kind" in data else next((key for key in _COMPANIONS if key in data), None)
        if form is None:
            if data and "kind" not in data:
                keys, first = ", ".join(["kind", *_COMPANIONS]), next(iter(data))
                _refuse(path, f"a mapping needs one of the keys {keys}; it has {first!r}")
            return {key: self.read(value, _join(path, key)) for key, value in data.items()}
        for key in data.keys() - {form, *_COMPANIONS[form]}:
            _refuse(path, unknown_name("key", key, [form, *_COMPANIONS[form]]))
        if form == "per_period":
            return self._per_period(data[form], path)
        if form in self._holds:
            if "otherwise" not in data:
                _refuse(path, f"{form} needs 'otherwise', for a study without {form[3:]}")
            return self.read(data[form if self._holds[form] else "otherwise"], path)
        if form == "space":
            return self._include(data, path)
        if isinstance(data.get("default"), dict) and "per_period" in data["default"]:
            data = data | {"default": self._per_period(data["default"]["per_period"], path)}
        if form == "choice":
            return self._choice(data, path)
        return Drawn(self._add(_range(form, data, path), path))

    def _add(self, dimension: Dimension, path: str) -> str:
        if dimension.name in self.dimensions:
            _refuse(path, f"two ranges would both be named {dimension.name}; give one a family")
        self.dimensions[dimension.name] = dimension
        return dimension.name

    def _per_period(self, cases: Any, path: str) -> Any:
        if not isinstance(cases, dict):
            _refuse(path, "per_period takes a mapping such as {monthly: 12, otherwise: 1}")
        for key in cases.keys() - {*PERIODS, "otherwise"}:
            _refuse(path, unknown_name("period", key, [*PERIODS, "otherwise"]))
        if self._period not in cases and "otherwise" not in cases:
            _refuse(path, f"per_period has neither {self._period!r} nor 'otherwise'")
        return self.read(cases.get(self._period, cases.get("otherwise")), path)

    def _include(self, data: dict[str, Any], path: str) -> Any:
        self._included_count += 1
        if self._included_count > _MAX_INCLUDED:
            _refuse(path, f"more than {_MAX_INCLUDED} spaces are included")
        replacements = data.get("set", {})
        if not isinstance(replacements, dict):
            _refuse(path, "set takes a mapping of parameter names to values or ranges")
        own = {_join(path, name): value for name, value in replacements.items()}
        self._replacements = own | self._replacements
        node = self.read(self._included(str(data["space"])), path)
        for name in own.keys() & self._replacements.keys():
            _refuse(path, f"set: {unknown_name('parameter', name, self.dimensions)}")
        if "transform" not in data:
            return node
        transform = self.read(data["transform"], _join(path, "transform"))
        return {"kind": "transformed", "transform": transform, "model": node}

    def _choice(self, data: dict[str, Any], path: str) -> Drawn:
        given = data["choice"]
        if not isinstance(given, list) or not given:
            _refuse(path, "choice takes a list of one option or more")
        given = [
            each["if_hindcasts"] if _is_conditional(each) else each
            for each in given
            if self._holds["if_hindcasts"] or not _is_conditional(each)
        ]
        if not given:
            _refuse(path, "every option of this choice needs --hindcast")
        options: dict[Any, Any] = {}
        for option in given:
            label = stem = _label(option)
            copies = 1
            while label in options:
                copies += 1
                label = f"{stem}-{copies}"
            options[label] = option
        default = typed = _label(data.get("default", given[0]))
        if "default" in data and data["default"] in given:
            default = list(options)[given.index(data["default"])]
        labels = {(label, isinstance(label, bool)) for label in options}  # True equals 1
        if (default, isinstance(typed, bool)) not in labels:
            _refuse(path, unknown_name("default", typed, map(str, options)) + quoting_hint(typed))
        name = self._add(Choice(path or "model", tuple(options), default), path)
        families, branches = {}, set()
        for label, option in options.items():
            if isinstance(option, dict) and "family" in option:
                families[label] = str(option["family"])
                option = {key: value for key, value in option.items() if key != "family"}
            elif not path:
                families[label] = str(label)
            branch = _join(path, label)
            while branch in branches:  # the labels differ only in signs that a name cannot hold
                branch += "_"
            branches.add(branch)
            options[label] = self.read(option, branch)
        return Drawn(name, options, families)


def quoting_hint(value: Any) -> str:
    return "; if it is a name, such as no or on, put it in quotes" * isinstance(value, bool)


def _is_conditional(option: Any) -> bool:
    """Recognise `{if_hindcasts: ...}`, which is left out of its choice in a study without them."""
    return isinstance(option, dict) and option.keys() == {"if_hindcasts"}


def _range(form: str, data: dict[str, Any], path: str) -> Dimension:
    ends, whole = data[form], form == "int"
    types = (int,) if whole else (int, float)
    if not isinstance(ends, list) or len(ends) != 2 or any(type(end) not in types for end in ends):
        _refuse(path, f"{form} takes [low, high], two {'whole ' * whole}numbers, not {ends!r:.60}")
    low, high = ends
    if not (abs(low) < 1e15 and abs(high) < 1e15):
        _refuse(path, f"the ends of {ends} must be finite")
    if low > high:
        _refuse(path, f"the range {ends} is in the wrong order; write [low, high]")
    if form == "log" and low <= 0:
        _refuse(path, f"a log range must lie above zero, not at {ends}")
    middle = math.sqrt(low * high) if form == "log" else (low + high) / 2
    default: Any = data.get("default", low if whole else min(max(middle, low), high))
    if type(default) not in types or not low <= default <= high:
        _refuse(path, f"the default {default!r:.60} is not in the range {ends}")
    if whole:
        return IntRange(path, low, high, default)
    return FloatRange(path, float(low), float(high), float(default), form == "log")


def _label(option: Any) -> str | int | float | bool:
    """Return what a parameter shows for an option: a plain value, or the name of a branch."""
    if isinstance(option, dict):
        names = [option.get(key) for key in ("family", "space", "kind")]
        return next((name for name in names if isinstance(name, str)), "option")
    if isinstance(option, list):
        return ",".join(str(_label(item)) for item in option) or "none"
    if isinstance(option, str | int | float):
        return option
    return "none" if option is None else str(option)


def _join(path: str, key: object) -> str:
    # MLflow allows any letters in a parameter's name, but few signs.
    name = re.sub(r"[^\w.-]", "_", str(key))
    return f"{path}.{name}" if path else name


def _refuse(path: str, reason: str) -> NoReturn:
    raise InputError(f"{path}: {reason}" if path else reason)
