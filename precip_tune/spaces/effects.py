"""Which settings have an effect only together with certain others, or with certain data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

Get = Callable[[str], Any]  # a node's setting, or None if it is not given; or a fact of `Context`


@dataclass(frozen=True)
class Context:
    """What a node's settings may depend on, beyond one another."""

    has_indices: bool
    has_seasons: bool
    has_neighbours: bool
    has_components: bool = False  # it is inside a `decomposed` part

    def inside(self, kind: Any) -> "Context":
        if kind == "decomposed":  # its components may have seasons of their own
            return replace(self, has_components=True, has_seasons=True)
        return self


def _is(key: str, *values: Any) -> Callable[[Get], bool]:
    return lambda get: get(key) in values


def _is_not(key: str, *values: Any) -> Callable[[Get], bool]:
    return lambda get: get(key) not in values


def _reads_indices(get: Get) -> bool:
    return bool(get("has_indices")) and get("indices") is not False


def _has_regressors(get: Get) -> bool:
    return bool((get("has_indices") or get("has_components")) and get(f"has_{get('regressors')}"))


def _is_seasonal(get: Get) -> bool:
    return bool(get("season") > 1 if get("season") else get("has_seasons"))


def _has_power(get: Get) -> bool:
    names = get("transform") if isinstance(get("transform"), list) else [get("transform")]
    return any(name in ("log", "sqrt", "boxcox", "tested") for name in names)


def _combiner_learns(get: Get) -> bool:
    combiner = get("combiner")
    return (combiner.get("kind") if isinstance(combiner, dict) else combiner) not in _PRESET


_PRESET = ("mean", "fixed")
_INDICES, _SEASONS = _is("has_indices", True), _is("has_seasons", True)
_UNTUNED, _TUNED = _is("tuner", None, "none"), _is_not("tuner", None, "none")
_KERNEL = {"gamma": _is_not("kernel", "linear"), "degree": _is("kernel", "poly")}
_SCIKIT_LEARN_KERNEL = _KERNEL | {"coef0": _is("kernel", "poly", "sigmoid")}
_SEVERAL_GENES = _is_not("genes", 1)
# By kind and setting, when it has an effect. A setting comes after those that it depends on.
HAS_EFFECT: dict[str, dict[str, Callable[[Get], bool]]] = {
    "climatology": {
        "harmonics": _SEASONS,
        "shrinkage": lambda get: get("has_seasons") and get("harmonics") is not None,
    },
    "anomaly_regression": {
        "harmonics": _SEASONS,
        "indices": _INDICES,
        "index_lag": _reads_indices,
        "nonlinear": _reads_indices,
    },
    "smoothing": {"damping": _is("trend", True)},
    "sarima": {
        "p": _is("ar_lags", None),
        "q": _is("ma_lags", None),
        "P": lambda get: _is_seasonal(get) and get("seasonal_ar_lags") is None,
        "D": _is_seasonal,
        "Q": lambda get: _is_seasonal(get) and get("seasonal_ma_lags") is None,
        "regressors": lambda get: get("has_indices") or get("has_components"),
        "regressor_lag": _has_regressors,
        "regressor_lags": _has_regressors,
    },
    "regression": {"max_lag": _is("lags", "auto"), "index_lags": _INDICES},
    "transformed": {"mean_correction": _has_power},
    "residual": {
        "inputs": _is("model", None),
        "lags": lambda get: get("inputs") != "mixed" and get("model") is None,
    },
    "ensemble": {"holdout": _combiner_learns},
    "neighbours": dict.fromkeys(("anomalies", "smoothing"), _is("has_neighbours", True)),
    "svr": _KERNEL,
    "lssvm": {
        "C": _UNTUNED,
        "sigma": lambda get: _UNTUNED(get) and get("kernel") != "linear",
        "degree": _is("kernel", "poly"),
        "butterflies": _TUNED,
        "iterations": _TUNED,
    },
    "gep": {"linking": _SEVERAL_GENES},
    "SVR": _SCIKIT_LEARN_KERNEL,
    "NuSVR": _SCIKIT_LEARN_KERNEL,
}


def has_effect(kind: str, key: str, context: Context, settings: Get) -> bool:
    def get(name: str) -> Any:
        return getattr(context, name, False) if name.startswith("has_") else settings(name)

    return bool(HAS_EFFECT[kind][key](get))


def essential(tree: Any, context: Context) -> Any:
    """Return a model's tree without the settings that have no effect."""
    if isinstance(tree, list):
        return [essential(child, context) for child in tree]
    if not isinstance(tree, dict):
        return tree
    context = context.inside(kind := tree.get("kind", ""))
    if kind == "neighbours" and not (tree["anomalies"] or tree["smoothing"]):
        return essential(tree["model"], context)
    idle = [key for key in HAS_EFFECT.get(kind, ()) if not has_effect(kind, key, context, tree.get)]
    return {key: essential(child, context) for key, child in tree.items() if key not in idle}
