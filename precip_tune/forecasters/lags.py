"""Lagged inputs for learners."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.diagnostics.correlation import pacf, significant_lags
from precip_tune.forecasters.history import take

Lags = tuple[Annotated[int, Field(ge=1, le=240)], ...]
Columns = dict[str, Floats]


def lagged(
    name: str, series: Floats, lags: Sequence[int], origins: Ints, lead: int = 1, period: int = 1
) -> Columns:
    """Make a column for each lag; 1 is the last known step. Whole years keep the target season."""
    into_year = (lead - 1) % period
    return {
        f"{name}_{lag}": take(series, origins - lag + (into_year if lag % period == 0 else 0))
        for lag in lags
    }


def informative_lags(values: Floats, max_lag: int, most: int = 6) -> tuple[int, ...]:
    """Return the lags with a significant ACF or PACF; of many, those with the largest PACF."""
    found = [int(lag) for lag in significant_lags(values, max_lag)]
    strength = np.abs(pacf(values, max_lag))
    return tuple(sorted(sorted(found, key=lambda lag: -strength[lag])[:most])) or (1,)
