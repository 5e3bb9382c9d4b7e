"""The classes that names in YAML refer to, each imported only when it is asked for."""

from functools import cached_property
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from precip_tune.core.errors import InputError, unknown_name


class Registry:
    """Built-in `kind: "module:Class"` lines, and those of an entry-point group if one is named."""

    def __init__(self, what: str, built_in: dict[str, str], plugins: str | None = None) -> None:
        self.what = what
        self._built_in = built_in
        self._plugins = plugins
        self._kinds: dict[type, str | None] = {}

    @cached_property
    def _paths(self) -> dict[str, str]:
        found = entry_points(group=self._plugins) if self._plugins else ()
        added = {point.name: point.value for point in found if point.name not in self._built_in}
        return self._built_in | added

    def kinds(self) -> list[str]:
        return list(self._paths)

    def __contains__(self, kind: object) -> bool:
        return isinstance(kind, str) and (kind in self._built_in or kind in self._paths)

    def is_plugin(self, kind: str) -> bool:
        return kind in self and kind not in self._built_in

    def __getitem__(self, kind: str) -> Any:
        if kind not in self:
            raise InputError(unknown_name(self.what, kind, self.kinds()))
        return resolve_name(self._built_in.get(kind) or self._paths[kind])

    def kind_of(self, cls: type) -> str | None:
        """Return the name under which exactly this class is registered."""
        if cls not in self._kinds:
            named = (kind for kind, at in self._paths.items() if at.endswith(f":{cls.__name__}"))
            self._kinds[cls] = next((kind for kind in named if self[kind] is cls), None)
        return self._kinds[cls]
