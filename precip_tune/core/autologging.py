"""Keeping our fits out of the runs of a caller who has turned on `mlflow.autolog()`.

MLflow has no documented way to pause that and keep its settings. It patches scikit-learn and
statsmodels only in the caller's process, so those fits are then done in another.
"""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LOADED_BY_AUTOLOG = ("mlflow.sklearn", "mlflow.statsmodels")


def never_autologged(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep a function's fits out of autologging. It must return all that it makes."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if not any(name in sys.modules for name in _LOADED_BY_AUTOLOG):
            return function(*arguments, **options)
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", n_jobs=2, inner_max_num_threads=1):  # 1 would stay here
            return Parallel(max_nbytes=None)([delayed(call)(*arguments, **options)])[0]

    return call
