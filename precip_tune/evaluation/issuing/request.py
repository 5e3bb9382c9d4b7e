"""What a forecast is asked for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from precip_tune.core.errors import InputError
from precip_tune.evaluation.target import Target

if TYPE_CHECKING:
    from precip_tune.data.network.regions import Region

Amounts = float | Sequence[float] | None
Years = str | tuple[int, int] | None

FEWEST_BASE_YEARS = 10
SHORT_BASE_YEARS = 20  # under this, there is a warning


@dataclass(frozen=True)
class Request:
    target: Target | None = None  # None: what the model's study scored
    above: tuple[float, ...] = ()  # mm
    below: tuple[float, ...] = ()
    base_period: tuple[int, int] | None = None  # the first and last years that make the normal
    drought: bool = False
    explain: bool = False
    regions: tuple["Region", ...] = ()

    @classmethod
    def of(
        cls,
        horizon: int | None = None,
        window: int | None = None,
        lead: int | None = None,
        above: Amounts = None,
        below: Amounts = None,
        base_period: Years = None,
        drought: bool = False,
        explain: bool = False,
        regions: str | Path | None = None,
    ) -> Self:
        named = {"horizon": horizon, "window": window, "lead": lead}
        given = {name: value for name, value in named.items() if value is not None}
        amounts = _amounts(above, "--above"), _amounts(below, "--below")
        target, years = Target(**given) if given else None, _years(base_period)
        request = cls(target, *amounts, years, bool(drought), bool(explain))
        if regions is None:
            return request
        from precip_tune.data.network.regions import read_regions  # slow to import

        return replace(request, regions=read_regions(regions))


def _amounts(given: Amounts, flag: str) -> tuple[float, ...]:
    listed: Sequence[Any] = (
        [] if given is None else given if isinstance(given, list | tuple) else [given]
    )
    for amount in listed:
        if not isinstance(amount, Real) or not 0 <= float(amount) < math.inf:
            raise InputError(f"{flag} must be an amount of 0 mm or more, not {amount!r:.60}")
    return tuple(dict.fromkeys(map(float, listed)))


def _years(given: Years) -> tuple[int, int] | None:
    if given is None:
        return None
    text = "-".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    found = re.fullmatch(r"\s*(\d{4})\s*[-\u2013:/]\s*(\d{4})\s*", text)
    if not found or int(found[2]) - int(found[1]) + 1 < FEWEST_BASE_YEARS:
        raise InputError(
            f"--base-period must span {FEWEST_BASE_YEARS} years or more, such as 1991-2020, "
            f"not {given!r:.60}"
        )
    return int(found[1]), int(found[2])
