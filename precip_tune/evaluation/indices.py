"""Climate indices as they would have been known at the time."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.record import Record
from precip_tune.forecasters.history import History

DEFAULT_DELAY = 1


@dataclass(frozen=True, eq=False)
class Indices:
    """Monthly series by name. A month's value comes out `delay` months after the month ends."""

    series: dict[str, pd.Series] = field(default_factory=dict)
    delay: int = DEFAULT_DELAY

    def __post_init__(self) -> None:
        if not 0 <= self.delay <= 24:
            raise InputError(f"--index-delay must be from 0 to 24 months, not {self.delay}")

    @classmethod
    def of(cls, series: list[pd.Series], delay: int = DEFAULT_DELAY) -> Self:
        named = {str(each.name): each for each in series}
        if len(named) < len(series):
            names = ", ".join(str(each.name) for each in series)
            raise InputError(f"two climate indices have the same name ({names}); rename one")
        return cls(named, delay)

    def only(self, names: list[str]) -> Self:
        return type(self)({name: self.series[name] for name in names}, self.delay)

    def history(self, record: Record) -> History:
        """The record, with each index's newest published value at the end of each step."""
        months = record.calendar.last_months(record.dates) - pd.DateOffset(months=self.delay)
        columns = [each.reindex(months).to_numpy(float) for each in self.series.values()]
        return History.of(
            record.values,
            record.calendar.steps_per_year,
            record.calendar.phase(record.start),
            np.column_stack(columns) if columns else None,
            tuple(self.series),
        )

    def to_json(self) -> dict[str, Any]:
        def stored(series: pd.Series) -> dict[str, Any]:
            values = series.asfreq("MS").tolist()
            return {
                "start": f"{series.index[0]:%Y-%m-%d}",
                "values": [None if np.isnan(value) else value for value in values],
            }

        series = [{"name": name, **stored(each)} for name, each in self.series.items()]
        return {"delay": self.delay, "series": series}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        series = [
            pd.Series(
                np.array(each["values"], dtype=float),
                pd.date_range(each["start"], periods=len(each["values"]), freq="MS"),
                name=each["name"],
            )
            for each in stored["series"]
        ]
        return cls.of(series, stored["delay"])
