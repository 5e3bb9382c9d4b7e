"""How large work is handed out. The form that uses Ray is in `study`."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Executor(Protocol):
    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        seconds: float,
    ) -> list[Result]:
        """Return `function(shared, item)` for each item, in order, wherever it was computed.

        The function changes neither argument, so an item may be run again after a worker dies.
        `seconds` is a rough estimate of all the work on one core: small work is not sent away.
        """
        return [function(shared, item) for item in items]


class Inline(Executor):
    """An executor that runs everything in this process."""


INLINE = Inline()
