"""What a sampler chooses: one named value at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

Params = dict[str, Any]


@dataclass(frozen=True)
class IntRange:
    name: str
    low: int
    high: int
    default: int

    def __str__(self) -> str:
        return f"{self.low} to {self.high}"

    def allows(self, value: Any) -> bool:
        return type(value) is int and self.low <= value <= self.high

    def probes(self) -> list[Any]:
        """List the values worth checking, nearest to the default first: all, if they are few."""
        few = self.high - self.low <= 16
        values = range(self.low, self.high + 1) if few else {self.low, self.default, self.high}
        return sorted(values, key=lambda value: abs(value - self.default))

    def without(self, values: list[Any]) -> Self:
        """Return the range without these values. Only its ends can go."""
        kept = [value for value in self.probes() if value not in values]
        default = self.default if self.default in kept else kept[0]
        return type(self)(self.name, min(kept), max(kept), default)


@dataclass(frozen=True)
class FloatRange:
    name: str
    low: float
    high: float
    default: float
    log: bool = False

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}" + ", on a log scale" * self.log

    def allows(self, value: Any) -> bool:
        return type(value) in (int, float) and self.low <= value <= self.high

    def probes(self) -> list[Any]:
        return [self.default, self.low, self.high]

    def without(self, values: list[Any]) -> Self:
        return self


@dataclass(frozen=True)
class Choice:
    name: str
    options: tuple[str | int | float | bool, ...]
    default: str | int | float | bool

    def __str__(self) -> str:
        return " | ".join(map(str, self.options))

    def allows(self, value: Any) -> bool:
        is_truth = isinstance(value, bool)  # in Python, True equals 1
        return value in [each for each in self.options if isinstance(each, bool) == is_truth]

    def probes(self) -> list[Any]:
        return sorted(self.options, key=lambda option: option != self.default)

    def without(self, values: list[Any]) -> Self:
        kept = tuple(option for option in self.options if option not in values)
        return type(self)(self.name, kept, self.default if self.default in kept else kept[0])


Dimension = IntRange | FloatRange | Choice
Suggest = Callable[[Dimension], Any]
