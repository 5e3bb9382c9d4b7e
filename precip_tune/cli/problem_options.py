"""The flags that frame a problem, for every command that scores models."""

import inspect
from collections.abc import Callable
from typing import Any

from precip_tune.cli import options

_PARAMETERS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
    for name, annotation, default in [
        ("test", options.Test, None),
        ("horizon", options.Horizon, 1),
        ("window", options.Window, 1),
        ("lead", options.Lead, 1),
        ("index", options.Index, None),
        ("index_delay", options.IndexDelay, 1),
        ("seed", options.Seed, 0),
    ]
]


def with_problem_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Turn the command's `framing: Framing` parameter into these flags."""

    def framing(**given: Any) -> Any:
        from precip_tune.api.problems import Framing

        return Framing.of(**given)

    return options.grouped(command, "framing", _PARAMETERS, framing)
