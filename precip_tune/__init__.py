"""Tune, track and honestly score precipitation forecasting models.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from precip_tune.core.errors import InputError, OperationError

if TYPE_CHECKING:
    from precip_tune.api.backtest import backtest
    from precip_tune.api.compare import compare
    from precip_tune.api.diagnose import diagnose
    from precip_tune.api.forecast import load_model
    from precip_tune.api.leaderboard import leaderboard
    from precip_tune.api.listing import list_models, list_studies
    from precip_tune.api.objective import objective
    from precip_tune.api.promote import promote, refit, rollback
    from precip_tune.api.reading import read_record
    from precip_tune.api.report import write_report
    from precip_tune.api.tune import tune
    from precip_tune.api.verify import verify
    from precip_tune.api.withdraw import withdraw

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "OperationError",
    "backtest",
    "compare",
    "diagnose",
    "leaderboard",
    "list_models",
    "list_studies",
    "load_model",
    "objective",
    "promote",
    "read_record",
    "refit",
    "rollback",
    "tune",
    "verify",
    "withdraw",
    "write_report",
]

# Imported on first use, so that a job loads only the libraries that it needs.
_MODULES = {
    "backtest": "backtest",
    "compare": "compare",
    "diagnose": "diagnose",
    "leaderboard": "leaderboard",
    "list_models": "listing",
    "list_studies": "listing",
    "load_model": "forecast",
    "objective": "objective",
    "promote": "promote",
    "read_record": "reading",
    "refit": "promote",
    "rollback": "promote",
    "tune": "tune",
    "verify": "verify",
    "withdraw": "withdraw",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
