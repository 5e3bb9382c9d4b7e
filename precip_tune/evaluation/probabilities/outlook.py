"""Forecast distributions as users see them: intervals, and the chances of each tercile."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Floats
from precip_tune.core.packing import packed, unpacked
from precip_tune.evaluation.probabilities.climate import collapsed
from precip_tune.metrics.probabilistic import interval, quantile, tercile_chances

_QUANTILES = {
    "lower_95_mm": 0.025,
    "lower_80_mm": 0.1,
    "median_mm": 0.5,
    "upper_80_mm": 0.9,
    "upper_95_mm": 0.975,
}
CHANCES = ("p_below", "p_near", "p_above")
CLIMATOLOGY_CHANCES = tuple(f"climatology_{name}" for name in CHANCES)
_NUMBERS = (*_QUANTILES, *CHANCES, "tercile_low_mm", "tercile_high_mm")
OUTLOOK_COLUMNS = (*_NUMBERS, "terciles")
UNOBSERVED = "unobserved"  # in the column `terciles`


@dataclass(frozen=True, eq=False)
class Outlook:
    """Intervals and tercile chances, for each origin, station and lead."""

    table: Floats  # (origins, stations, leads, numbers)

    @classmethod
    def of(cls, quantiles: Floats, edges: Floats, is_central: bool = False) -> Self:
        """Models of the first stored format keep their intervals central, also from zero."""
        bounds = np.stack([quantile(quantiles, level) for level in _QUANTILES.values()], axis=-1)
        if not is_central:
            bounds[..., 3], bounds[..., 4] = (
                interval(quantiles, share)[1] for share in (0.8, 0.95)
            )
        return cls(np.concatenate([bounds, tercile_chances(quantiles, edges), edges], axis=-1))

    def columns(self) -> dict[str, np.ndarray]:
        """Return each of `OUTLOOK_COLUMNS`, in the shape of the forecasts."""
        numbers = dict(zip(_NUMBERS, np.moveaxis(self.table, -1, 0), strict=True))
        tied = collapsed(self.table[..., -2:])
        return {**numbers, "terciles": np.where(tied, "collapsed", "distinct")}

    def reference_columns(self) -> dict[str, np.ndarray]:
        """Climatology's outlook as the `CLIMATOLOGY_CHANCES` that stand beside a model's."""
        columns = self.columns()
        return dict(zip(CLIMATOLOGY_CHANCES, map(columns.__getitem__, CHANCES), strict=True))

    def to_json(self) -> dict[str, Any]:
        return {"packed": packed(self.table)}

    @classmethod
    def from_json(cls, stored: dict[str, Any], stations: int) -> Self:
        if "packed" in stored:
            table = unpacked(stored["packed"])
        else:  # as formats 1 and 2 stored a gauge's
            table = np.stack([np.array(stored[name], dtype=float) for name in _NUMBERS], axis=-1)
        return cls(table.reshape(len(table), stations, -1, len(_NUMBERS)) if table.size else table)


def masked(table: pd.DataFrame) -> pd.DataFrame:
    """Remove the tercile chances where the terciles collapse, for a reader who sees no flag."""
    chances, is_distinct = [*CHANCES, *CLIMATOLOGY_CHANCES], table["terciles"] == "distinct"
    return table.assign(**{name: table[name].where(is_distinct) for name in chances})


def blanked(table: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    """Remove the forecast from these rows, whose season was never observed."""
    if not rows.any():
        return table
    numbers = table.columns.intersection(
        ["forecast", "forecast_mm", *_NUMBERS, *CLIMATOLOGY_CHANCES]
    )
    table = table.copy()
    table.loc[rows, numbers] = np.nan
    table.loc[rows, "terciles"] = UNOBSERVED
    return table
