"""A model's forecasts over a run of origins, at every station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.packing import packed, unpacked
from precip_tune.evaluation.target import Target

_MOST_LISTED = 20_000  # values; more are stored packed


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Millimetres as (origins, stations, leads), from the origin `start` on.

    They are NaN where a station does not have enough to train on yet.
    """

    start: int
    values: Floats
    dynamical: bool = False  # made from hindcasts

    @property
    def origins(self) -> Ints:
        return self.start + np.arange(len(self.values))

    def steps(self, target: Target) -> Ints:
        """Return the first step of what is forecast, as (origins, leads)."""
        return self.origins[:, None] + np.array(target.leads) - 1

    def select(self, columns: Ints | slice) -> Self:
        return replace(self, values=self.values[:, columns])

    def until(self, origin: int) -> Self:
        return replace(self, values=self.values[: max(origin - self.start, 0)])

    def after(self, past: "Forecasts | None") -> "Forecasts":
        """Join them to the forecasts that end where these begin."""
        if past is None:
            return self
        values = np.concatenate([past.values, self.values])
        return Forecasts(past.start, values, past.dynamical or self.dynamical)

    def to_json(self) -> dict[str, Any]:
        """Return JSON with a row for each origin, which has each station's leads in turn."""
        rows = self.values.reshape(len(self.values), -1)
        values = packed(rows) if rows.size > _MOST_LISTED or np.isnan(rows).any() else rows.tolist()
        return {"start": self.start, "values": values} | (
            {"dynamical": True} if self.dynamical else {}
        )

    @classmethod
    def from_json(cls, stored: dict[str, Any], stations: int) -> Self:
        rows = stored["values"]
        rows = unpacked(rows) if isinstance(rows, str) else np.array(rows, float)
        values = rows.reshape(len(rows), stations, -1)
        return cls(stored["start"], values, stored.get("dynamical", False))


def side_by_side(stations: Sequence[Forecasts]) -> Forecasts:
    """Join single stations' forecasts that begin and end on different origins."""
    start = min(each.start for each in stations)
    length = max(each.start + len(each.values) for each in stations) - start
    leads = min(each.values.shape[2] for each in stations)
    values = np.full((length, len(stations), leads), np.nan, stations[0].values.dtype)
    for column, each in enumerate(stations):
        values[each.origins - start, column] = each.values[:, 0, :leads]
    return Forecasts(start, values)


def as_tables(rows: pd.DataFrame) -> Floats:
    """Turn rows that are indexed by time, station and lead into such a table for each column."""
    places = [pd.factorize(rows.index.get_level_values(at), sort=True)[0] for at in range(3)]
    tables = np.full((rows.shape[1], *(each.max() + 1 for each in places)), np.nan)
    tables[(slice(None), *places)] = rows.to_numpy(float).T
    return tables
