"""Which way is better, for each metric that a study can optimise."""

import math
from collections.abc import Callable
from operator import neg

from precip_tune.core.errors import InputError, unknown_name

ERRORS = (
    "rmse", "mse", "mae", "mase", "theil_u1", "theil_u2", "rrmse", "mape", "smape", "rmsre",
    "apb", "amape", "performance_index", "crps",
)  # fmt: skip
_HIGHER = (
    "nse", "kge", "r", "rpd", "modified_agreement", "directional_accuracy", "skill", "crpss",
    "rpss",
)  # fmt: skip

_LOSSES: dict[str, Callable[[float], float]] = {
    **dict.fromkeys(ERRORS, float),
    **dict.fromkeys(_HIGHER, neg),
    "bias": abs,
    "gmer": lambda ratio: abs(math.log(ratio)) if ratio > 0 else math.inf,
    "coverage_80": lambda share: abs(share - 0.80),
    "coverage_95": lambda share: abs(share - 0.95),
}

OBJECTIVES = tuple(_LOSSES)


def loss(name: str, value: float) -> float:
    """Convert a metric's value so that lower is better. An undefined value becomes infinity."""
    if name not in _LOSSES:
        raise InputError(unknown_name("metric", name, OBJECTIVES))
    return _LOSSES[name](value) if math.isfinite(value) else math.inf
