"""Tune, track and honestly score precipitation forecasting models.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from precip_tune.core.errors import InputError, OperationError

if TYPE_CHECKING:
    from precip_tune.api.audit import AuditResult, audit
    from precip_tune.api.backtest import BacktestResult, backtest
    from precip_tune.api.compare import CompareResult, compare
    from precip_tune.api.control import delete, status, stop
    from precip_tune.api.diagnose import diagnose
    from precip_tune.api.export import export
    from precip_tune.api.forecast import Model, load_model
    from precip_tune.api.forecaster import Forecaster
    from precip_tune.api.leaderboard import leaderboard
    from precip_tune.api.listing import list_models, list_studies
    from precip_tune.api.objective import objective
    from precip_tune.api.promote import promote, refit, rollback
    from precip_tune.api.reading import read_record
    from precip_tune.api.report import report_figures, write_report
    from precip_tune.api.summary import Summary
    from precip_tune.api.tune import tune
    from precip_tune.api.tune_results import NetworkResult, TuneResult
    from precip_tune.api.verify import VerifyResult, verify
    from precip_tune.api.withdraw import withdraw
    from precip_tune.study.launch import Launch
    from precip_tune.study.plan import TunePlan
    from precip_tune.tracking.promotion import Promotion
    from precip_tune.tracking.refits import RefitResult

__version__ = "0.3.0"
__all__ = [
    "AuditResult",
    "BacktestResult",
    "CompareResult",
    "Forecaster",
    "InputError",
    "Launch",
    "Model",
    "NetworkResult",
    "OperationError",
    "Promotion",
    "RefitResult",
    "Summary",
    "TunePlan",
    "TuneResult",
    "VerifyResult",
    "audit",
    "backtest",
    "compare",
    "delete",
    "diagnose",
    "export",
    "leaderboard",
    "list_models",
    "list_studies",
    "load_model",
    "objective",
    "promote",
    "read_record",
    "refit",
    "report_figures",
    "rollback",
    "status",
    "stop",
    "tune",
    "verify",
    "withdraw",
    "write_report",
]

# Imported on first use, so that a job loads only the libraries that it needs.
_MODULES = {
    "AuditResult": "audit",
    "BacktestResult": "backtest",
    "CompareResult": "compare",
    "Forecaster": "forecaster",
    "Launch": "study.launch",
    "Model": "forecast",
    "NetworkResult": "tune_results",
    "Promotion": "tracking.promotion",
    "RefitResult": "tracking.refits",
    "Summary": "summary",
    "TunePlan": "study.plan",
    "TuneResult": "tune_results",
    "VerifyResult": "verify",
    "audit": "audit",
    "export": "export",
    "report_figures": "report",
    "backtest": "backtest",
    "compare": "compare",
    "delete": "control",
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
    "status": "control",
    "stop": "control",
    "tune": "tune",
    "verify": "verify",
    "withdraw": "withdraw",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES[name] if "." in _MODULES[name] else f"api.{_MODULES[name]}"
    return getattr(import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
