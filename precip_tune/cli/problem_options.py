"""The flags that frame a problem, for every command that scores models."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from precip_tune.cli import options

if TYPE_CHECKING:
    from precip_tune.api.problems import Framing

FramingOf = Callable[[Sequence[Any]], "Framing"]

_PARAMETERS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
    for name, annotation, default in [
        ("test", options.Test, None),
        ("horizon", options.Horizon, 1),
        ("window", options.Window, 1),
        ("lead", options.Lead, 1),
        ("index", options.Index, None),
        ("index_delay", options.IndexDelay, 1),
        ("hindcast", options.Hindcast, None),
        ("issue_month", options.IssueMonth, None),
        ("refit", options.Refit, None),
        ("seed", options.Seed, 0),
    ]
]


def with_problem_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Turn the command's `framing` parameter into these flags. It takes the files of the rain."""

    def framing(**given: Any) -> Any:
        from precip_tune.api.problems import Framing

        return partial(Framing.of, **given)

    return options.grouped(command, "framing", _PARAMETERS, framing)
