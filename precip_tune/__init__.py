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
_NAMES_BY_MODULE = {
    "api.audit": ["AuditResult", "audit"],
    "api.backtest": ["BacktestResult", "backtest"],
    "api.compare": ["CompareResult", "compare"],
    "api.control": ["delete", "status", "stop"],
    "api.diagnose": ["diagnose"],
    "api.export": ["export"],
    "api.forecast": ["Model", "load_model"],
    "api.forecaster": ["Forecaster"],
    "api.leaderboard": ["leaderboard"],
    "api.listing": ["list_models", "list_studies"],
    "api.objective": ["objective"],
    "api.promote": ["promote", "refit", "rollback"],
    "api.reading": ["read_record"],
    "api.report": ["report_figures", "write_report"],
    "api.summary": ["Summary"],
    "api.tune": ["tune"],
    "api.tune_results": ["NetworkResult", "TuneResult"],
    "api.verify": ["VerifyResult", "verify"],
    "api.withdraw": ["withdraw"],
    "study.launch": ["Launch"],
    "study.plan": ["TunePlan"],
    "tracking.promotion": ["Promotion"],
    "tracking.refits": ["RefitResult"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
