"""Tune, track and honestly score precipitation forecasting models.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from precip_tune.core.errors import InputError, OperationError

if TYPE_CHECKING:
    from precip_tune.api.backtest import backtest
    from precip_tune.api.forecast import load_model
    from precip_tune.api.promote import promote
    from precip_tune.api.reading import read_record
    from precip_tune.api.tune import tune

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "OperationError",
    "backtest",
    "load_model",
    "promote",
    "read_record",
    "tune",
]

# Imported on first use, so that a job loads only the libraries that it needs.
_MODULES = {
    "backtest": "backtest",
    "load_model": "forecast",
    "promote": "promote",
    "read_record": "reading",
    "tune": "tune",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
