"""A user's own Python objects in a model tree, which holds only plain values.

The tree holds a name, such as `python:ets-3fa9`, and this process holds the object. A name that is
pickled takes its object along to Ray's workers. A name in a file imports nothing.
"""

import copy
import inspect
import pickle
import re
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Self
from uuid import uuid4

import cloudpickle
from pydantic import AfterValidator, ConfigDict, model_validator

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import FitError, InputError, unknown_name
from precip_tune.core.settings import OWN_PREFIX, Settings

# By name: the object, and a key for caches that is new each time that the object is given.
_OBJECTS: dict[str, tuple[Any, str]] = {}


class OwnName(str):
    """The name of an object in this process."""

    __slots__ = ()

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _received, (str(self), cloudpickle.dumps(_OBJECTS.get(self)))
        except Exception as error:
            raise InputError(
                f"{own_label(self)} cannot be sent to another process ({error}); make it open "
                "its files and connections itself, or backtest it with --workers 1"
            ) from error


def _received(name: str, entry: bytes) -> OwnName:
    if name not in _OBJECTS and (sent := pickle.loads(entry)):
        _OBJECTS[name] = sent
    return OwnName(name)


def name_of(given: Any) -> str:
    """Keep an object, and name it so that the same code has the same name in a later session."""
    named = getattr(given, "func", given)
    named, source = named if hasattr(named, "__name__") else type(named), ""
    with suppress(OSError, TypeError):
        source = inspect.getsource(named)
    stem = OWN_PREFIX + re.sub(r"\W", "", named.__name__)
    source += repr(given) if hasattr(given, "get_params") else ""
    while _OBJECTS.get(name := f"{stem}-{fingerprint(source)[:4]}", (given,))[0] is not given:
        source += "'"
    _OBJECTS[name] = given, uuid4().hex
    return name


def own_label(name: str) -> str:
    return name.removeprefix(OWN_PREFIX).rpartition("-")[0]


class OwnSettings(Settings):
    """A node whose kind is an object's name. Its further keys are that object's arguments."""

    model_config = ConfigDict(extra="allow")
    kind: Annotated[str, AfterValidator(OwnName)]

    @model_validator(mode="after")
    def _takes_its_arguments(self) -> Self:
        if self.kind in _OBJECTS and self.model_extra:
            try:
                if isinstance(built := self.instance(), partial):
                    inspect.signature(built.func).bind_partial(**built.keywords)
            except TypeError as error:
                raise ValueError(f"{own_label(self.kind)}: {error}") from None
        return self

    def instance(self) -> Any:
        """Return the function with its arguments, or a new copy of the object with them."""
        if self.kind not in _OBJECTS:
            raise FitError(
                f"{own_label(self.kind)} was a Python object, which is not stored; give it again"
            )
        given, arguments = _OBJECTS[self.kind][0], self.model_extra or {}
        if isinstance(given, type):
            return given(**arguments)
        if not hasattr(given, "fit"):
            return partial(given, **arguments)
        given = copy.deepcopy(given)
        if arguments and hasattr(given, "set_params"):
            return given.set_params(**arguments)
        for key, value in arguments.items():
            if not hasattr(given, key):
                raise ValueError(unknown_name("key", key, vars(given)))
            setattr(given, key, value)
        return given

    def cache_key(self) -> str:
        return fingerprint(self, _OBJECTS.get(self.kind, ("", ""))[1])
