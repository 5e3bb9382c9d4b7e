"""Settings for a registered regressor, one of scikit-learn or LightGBM, or a user's own."""

import inspect
import re
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, ClassVar, get_type_hints

import numpy as np
from pydantic import BeforeValidator, ConfigDict, SerializeAsAny, create_model

from precip_tune.core.errors import unknown_name
from precip_tune.core.own import OwnSettings, own_label
from precip_tune.core.registry import Registry
from precip_tune.core.settings import Settings, is_own, with_kind
from precip_tune.learners.registry import LEARNERS

_LIGHTGBM = "LGBMRegressor"
_UNSAFE_KEY = "memory"  # a folder, from which scikit-learn would load pickles


class EstimatorSettings(Settings):
    """A regressor's kind and constructor arguments."""

    estimator: ClassVar[Any]
    kind: str

    def build(self, seed: int = 0) -> Any:
        arguments = {name: value for name, value in self if name != "kind"}
        if _takes_seed(self.estimator):
            arguments["random_state"] = seed
        return self.estimator(**arguments)

    def label(self) -> str:
        return self.build().label() if hasattr(self.estimator, "label") else self.kind

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by its estimator, since its own class is made at run time."""
        return _unpickled, (self.estimator, dict(self))


@cache
def _takes_seed(estimator: type) -> bool:
    return "random_state" in inspect.signature(estimator).parameters


class ScikitLearnSettings(EstimatorSettings):
    """Only the settings that were given. scikit-learn checks their values when it fits."""

    model_config = ConfigDict(extra="allow")
    estimator: ClassVar[Any] = None

    def build(self, seed: int = 0) -> Any:
        return _built(self.model_dump(), seed)


class OwnLearner(OwnSettings, EstimatorSettings):
    """Any other object with `fit(X, y)` and `predict(X)`."""

    model_config = OwnSettings.model_config
    estimator: ClassVar[Any] = None
    __reduce__ = Settings.__reduce__  # type: ignore[assignment]

    def build(self, seed: int = 0) -> Any:
        if not hasattr(learner := self.instance(), "get_params"):
            return learner
        from sklearn.base import clone

        own = inspect.signature(type(learner)).parameters.get("random_state")
        unset = [
            name
            for name, value in learner.get_params().items()
            if name.endswith("random_state") and value in (None, own and own.default)
        ]
        return clone(learner).set_params(**dict.fromkeys(unset, seed))

    def label(self) -> str:
        return own_label(self.kind)


def settings_of(registry: Registry, kind: str) -> type[EstimatorSettings]:
    return _settings_class(registry[kind], kind)


def _unpickled(estimator: Any, fields: dict[str, Any]) -> EstimatorSettings:
    cls = _settings_class(estimator, fields["kind"]) if estimator else ScikitLearnSettings
    return cls.model_construct(**fields)


@cache
def _settings_class(estimator: Any, kind: str) -> type[EstimatorSettings]:
    hints = get_type_hints(estimator.__init__, include_extras=True)
    fields: dict[str, Any] = {
        name: (hints.get(name, Any), ... if given.default is given.empty else given.default)
        for name, given in inspect.signature(estimator).parameters.items()
        if name != "random_state"
    }
    settings = create_model(kind, __base__=EstimatorSettings, __doc__=estimator.__doc__, **fields)
    settings.estimator = estimator
    return settings


def from_registries(*registries: Registry) -> Callable[[Any], Any]:
    """Make a before-validator for a node that names a regressor in one of these registries."""

    def build(node: Any) -> Any:
        if isinstance(node, EstimatorSettings):
            return node
        what = registries[0].what
        node = with_kind(what, node)
        if is_own(node["kind"]):
            return OwnLearner.model_validate(node)
        for registry in registries:
            if node["kind"] in registry:
                return settings_of(registry, node["kind"]).model_validate(node)
        # Only a capitalised kind is looked up, so that a typo does not import scikit-learn.
        if isinstance(node["kind"], str) and node["kind"][:1].isupper():
            if not hasattr(_built(node, seed=0), "predict") or node["kind"] in _transformers():
                raise ValueError(f"{node['kind']} is not a regressor, or does not end with one")
            return ScikitLearnSettings.model_validate(node)
        kinds = [kind for registry in registries for kind in registry.kinds()]
        raise ValueError(unknown_name(what, node["kind"], kinds))

    return build


Learner = Annotated[SerializeAsAny[EstimatorSettings], BeforeValidator(from_registries(LEARNERS))]


@cache
def _regressors() -> dict[str, type]:
    from sklearn.pipeline import Pipeline
    from sklearn.utils import all_estimators

    return dict(all_estimators(type_filter="regressor"), Pipeline=Pipeline)


@cache
def _transformers() -> dict[str, type]:
    from sklearn.utils import all_estimators

    found = all_estimators(type_filter="transformer")
    return {name: each for name, each in found if name not in _regressors()}


def _class_named(kind: str) -> type:
    if kind == _LIGHTGBM:
        try:
            from lightgbm import LGBMRegressor
        except ImportError:
            raise ValueError(f"{kind} needs LightGBM; run `pip install lightgbm`") from None
        return LGBMRegressor
    if found := _regressors().get(kind) or _transformers().get(kind):
        return found
    raise ValueError(unknown_name("scikit-learn regressor", kind, [*_regressors(), _LIGHTGBM]))


def documented_types(kind: str, setting: str) -> set[str]:
    """Return the words with which a scikit-learn regressor's manual gives a setting's type."""
    line = re.search(rf"^ *{setting} ?:(.*)", _class_named(kind).__doc__ or "", re.MULTILINE)
    return set(re.findall(r"\w+", line[1])) if line else set()


def _built(node: dict[str, Any], seed: int) -> Any:
    """Build an estimator. A setting that has a `kind`, and a pipeline's step, is an inner one."""
    kind, arguments = node["kind"], {}
    parameters = inspect.signature(estimator := _class_named(kind)).parameters
    known = parameters.keys() - {_UNSAFE_KEY, "kwargs"}
    for name in node.keys() - {"kind"}:
        if name not in known:
            raise ValueError(unknown_name("key", name, sorted(known)))
        value = node[name]
        if name == "steps" and isinstance(value, list):
            value = [[f"step{at}", with_kind("step", step)] for at, step in enumerate(value)]
        is_tuple = isinstance(value, list) and isinstance(parameters[name].default, tuple)
        arguments[name] = tuple(value) if is_tuple else _inner(value, seed)
    if "random_state" in parameters:
        arguments.setdefault("random_state", seed)
    if kind == _LIGHTGBM:  # trials run side by side, and their output is not shown
        arguments = {"n_jobs": 1, "verbose": -1} | arguments
    try:
        return estimator(**arguments)
    except TypeError as error:  # a setting that has no default is missing
        raise ValueError(str(error)) from None


def _inner(value: Any, seed: int) -> Any:
    if isinstance(value, list):  # scikit-learn wants a name and its estimator as a tuple
        items = [_inner(each, seed) for each in value]
        return tuple(items) if any(isinstance(each, dict) for each in value[1:2]) else items
    return _built(value, seed) if isinstance(value, dict) and "kind" in value else value


def is_learner(given: Any) -> bool:
    """Tell a regressor, whose `fit` takes rows and targets, from a forecaster."""
    names = list(inspect.signature(given.fit).parameters) if hasattr(given, "fit") else []
    return [name.lower() for name in names if name != "self"][:2] == ["x", "y"]


def node_of(estimator: Any) -> Any:
    """Write an estimator or its class as in a space. Raise `ValueError` if no space can name it."""
    if isinstance(estimator, list | tuple | np.ndarray):
        return [node_of(each) for each in estimator]
    if isinstance(estimator, str | int | float | np.generic | None):
        return estimator
    own = estimator if isinstance(estimator, type) else type(estimator)
    if not (kind := LEARNERS.kind_of(own)) and _class_named(kind := own.__name__) is not own:
        raise ValueError(kind)
    if own is estimator:
        return kind
    defaults = {name: each.default for name, each in inspect.signature(own).parameters.items()}
    node = {"kind": kind} | {
        name: node_of([step for _, step in value] if name == "steps" else value)
        for name, value in estimator.get_params(deep=False).items()
        if repr(value) != repr(defaults.get(name))
        and not (name == "random_state" and kind in LEARNERS)
        and not (name in ("verbose", "verbosity") and kind == _LIGHTGBM)
    }
    if kind not in LEARNERS:
        _built(node, seed=0)
    return node
