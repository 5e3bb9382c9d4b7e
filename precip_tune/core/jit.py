"""Numba compilation with a disk cache that a read-only install cannot break."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function on its first call. Numba caches it in a folder that is writable."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # no folder is writable
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily


@kernel()
def load_compiler() -> None:
    """Do nothing but load Numba's own parts, as the first call of any kernel must."""
