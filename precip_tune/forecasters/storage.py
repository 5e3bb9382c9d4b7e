"""Fitted models as a zip of `model.json` and `.npy` arrays. Loading runs no code from the file.

The JSON names classes only by their registry names, so a file can build nothing else.
"""

import base64
import inspect
import io
import json
import zipfile
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pkgutil import resolve_name
from typing import Any

import numpy as np

from precip_tune.combiners.registry import COMBINERS
from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError
from precip_tune.core.packing import is_worth_compressing
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.registry import FITTED, PARTS, stored_fields
from precip_tune.forecasters.tree import model_tree, parse_model
from precip_tune.learners.registry import LEARNERS

FORMAT_VERSION = 3
_MANIFEST = "model.json"
_ESTIMATORS = {"learner": LEARNERS, "combiner": COMBINERS}
# Beside scikit-learn's own classes, skops may build these. They hold data and call nothing.
_TRUSTED = {
    "collections.OrderedDict", "collections.defaultdict", "numpy.dtype",
    "lightgbm.basic.Booster", "lightgbm.sklearn.LGBMRegressor",
}  # fmt: skip

_INLINE_BYTES = 512  # a network has thousands of arrays this small, and a file for each is slow


class UnstorableError(InputError, TypeError):
    """A model holds an object that only pickle could store."""


class _Files(dict[str, bytes]):
    def __init__(self) -> None:
        self.modules: set[str] = set()  # of other packages, on whose versions the file depends
        # Holds each part, so that its id stays its own.
        self.parts: dict[int, tuple[Part, dict[str, Any]]] = {}

    def part(self, part: Part) -> dict[str, Any]:
        """Encode a part. A network's stations have the same one, so later uses share a file."""
        if id(part) not in self.parts:
            self.parts[id(part)] = part, {"part": model_tree(part)}
        elif "part" in (node := self.parts[id(part)][1]):
            text = json.dumps(node)
            self[name := f"{fingerprint(text)[:16]}.json"] = text.encode()
            self.parts[id(part)] = part, {"shared": name}
        return self.parts[id(part)][1]


class _Archive:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.read = archive.read
        self.shared: dict[str, Any] = {}


def dump_models(content: Any) -> bytes:
    """Store fitted parts, alone or in lists and dicts with numbers, text and arrays."""
    files = _Files()
    manifest = {"format_version": FORMAT_VERSION, "content": _encode(content, files)}
    if packages := sorted({name for module in files.modules for name in _packages(module)}):
        manifest["requires"] = {name: version(name) for name in packages}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {_MANIFEST: json.dumps(manifest).encode(), **files}.items():
            method = zipfile.ZIP_DEFLATED if is_worth_compressing(data) else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(name), data, method, compresslevel=1)
    return buffer.getvalue()


@cache
def _packages(module: str) -> list[str]:
    return {"sklearn": ["scikit-learn"], "skops": ["skops"]}.get(module) or (
        packages_distributions().get(module, [])
    )


def required_packages(data: bytes) -> dict[str, str]:
    """Return the versions of the other packages whose objects are in a stored model."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return json.loads(archive.read(_MANIFEST)).get("requires", {})


def load_models(data: bytes) -> Any:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"it has format version {manifest['format_version']} and this release reads "
                    f"up to {FORMAT_VERSION}; upgrade precip-tune"
                )
            for name, used in manifest.get("requires", {}).items():
                try:
                    version(name)
                except PackageNotFoundError:
                    raise InputError(
                        f"it needs the package {name}; install {name}=={used}"
                    ) from None
            return _decode(manifest["content"], _Archive(archive))
    except InputError as error:
        raise InputError(f"the stored model cannot be loaded: {error}") from None
    except Exception as error:
        raise InputError(f"the stored model is damaged: {error}") from None


def _encode(value: Any, files: _Files) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item, files) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), files)}
    if isinstance(value, dict):
        return {"dict": [_encode(list(pair), files) for pair in value.items()]}
    if isinstance(value, np.ndarray):
        if value.nbytes <= _INLINE_BYTES and value.dtype.kind in "biuf":
            text = base64.b64encode(value.tobytes()).decode()
            return {"numbers": text, "type": value.dtype.str, "shape": value.shape}
        name, buffer = f"{fingerprint(value)[:16]}.npy", io.BytesIO()
        np.save(buffer, value, allow_pickle=False)
        files[name] = buffer.getvalue()
        return {"array": name}
    return _encode_object(value, files)


def _encode_object(value: Any, files: _Files) -> dict[str, Any]:
    def encoded(names: Any) -> dict[str, Any]:
        return {name: _encode(getattr(value, name), files) for name in names}

    cls = type(value)
    if isinstance(value, Part) and PARTS.kind_of(cls):
        return files.part(value)
    if kind := FITTED.kind_of(cls):
        # What many stations share has a key, and is stored once in a file of that name.
        name = f"{value.key}.json" if hasattr(value, "key") else ""
        if name in files:
            return {"shared": name}
        fields = stored_fields(kind)
        stored = dict(zip(fields, encoded(fields.values()).values(), strict=True))
        node = {"fitted": kind, "fields": stored}
        if name:
            files[name] = json.dumps(node).encode()
        return {"shared": name} if name else node
    for role, registry in _ESTIMATORS.items():
        if kind := registry.kind_of(cls):
            if registry.is_plugin(kind):
                files.modules.add(cls.__module__.partition(".")[0])
            arguments = inspect.signature(cls).parameters
            state = [name for name in vars(value) if name not in arguments]
            return {role: kind, "arguments": encoded(arguments), "state": encoded(state)}
    names = [cls.__name__]
    if cls.__module__.startswith(("sklearn.", "lightgbm.")):
        import skops.io

        with suppress(TypeError):  # skops does not know how
            files[name := f"{len(files)}.skops"] = skops.io.dumps(value)
            needed = skops.io.get_untrusted_types(data=files[name])
            if not (names := [each for each in needed if not _is_trusted(each)]):
                files.modules |= {"sklearn", "skops"}
                files.modules |= {"lightgbm" for each in needed if each.startswith("lightgbm.")}
                return {"skops": name}
    raise UnstorableError(
        f"this model cannot be stored without pickle, because it holds a Python object "
        f"({names[0]}); `Forecaster` can forecast with it"
    )


def _decode(node: Any, archive: _Archive) -> Any:
    def decoded(key: str) -> dict[str, Any]:
        return {name: _decode(value, archive) for name, value in node[key].items()}

    match node:
        case list():
            return [_decode(item, archive) for item in node]
        case {"tuple": items}:
            return tuple(_decode(items, archive))
        case {"dict": pairs}:
            return dict(_decode(pairs, archive))
        case {"array": name}:
            return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        case {"numbers": text, "type": str(kind), "shape": shape}:
            return np.frombuffer(base64.b64decode(text), kind).reshape(shape).copy()
        case {"shared": name}:
            if name not in archive.shared:
                archive.shared[name] = _decode(json.loads(archive.read(name)), archive)
            return archive.shared[name]
        case {"part": tree}:
            return parse_model(tree)
        case {"fitted": kind}:
            names = stored_fields(kind)
            return FITTED[kind](**{names[key]: value for key, value in decoded("fields").items()})
        case {"learner": kind} | {"combiner": kind}:
            registry = LEARNERS if "learner" in node else COMBINERS
            estimator = registry[kind](**decoded("arguments"))
            vars(estimator).update(decoded("state"))
            return estimator
        case {"skops": name}:
            import skops.io

            data = archive.read(name)
            needed = skops.io.get_untrusted_types(data=data)
            return skops.io.loads(data, trusted=list(filter(_is_trusted, needed)))
        case dict():
            raise ValueError(f"unknown entry {sorted(node)}")
    return node


def _is_trusted(name: str) -> bool:
    """Trust scikit-learn's trees, kernels and losses, which skops does not; never a function."""
    if name in _TRUSTED:
        return True
    with suppress(ImportError, AttributeError, ValueError):
        return name.startswith("sklearn.") and isinstance(resolve_name(name), type)
    return False
