"""Climate indices as they would have been known at the time."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.indices import DELAY, OWN_COLUMN
from precip_tune.data.months import month_dates, month_number
from precip_tune.data.record import Record
from precip_tune.forecasters.history import History

DEFAULT_DELAY = 1


@dataclass(frozen=True, eq=False)
class Indices:
    """Monthly series by name. A month's value comes out `delay` months after the month ends."""

    series: dict[str, pd.Series] = field(default_factory=dict)
    delay: int = DEFAULT_DELAY
    delays: dict[str, int] = field(default_factory=dict)  # of those that have their own
    columns: dict[str, str] = field(default_factory=dict)  # of those that are in the rain's file

    def __post_init__(self) -> None:
        if not 0 <= self.delay <= 24:
            raise InputError(f"--index-delay must be from 0 to 24 months, not {self.delay}")

    @classmethod
    def of(cls, series: list[pd.Series], delay: int = DEFAULT_DELAY) -> Self:
        named = {str(each.name): each for each in series}
        if len(named) < len(series):
            names = ", ".join(str(each.name) for each in series)
            raise InputError(f"two climate indices have the same name ({names}); rename one")
        delays, columns = (
            {name: each.attrs[key] for name, each in named.items() if key in each.attrs}
            for key in (DELAY, OWN_COLUMN)
        )
        return cls(named, delay, delays, columns)

    def only(self, names: list[str]) -> Self:
        return replace(self, series={name: self.series[name] for name in names})

    def months_read(self, record: Record) -> dict[str, pd.DatetimeIndex]:
        """By index, for each step: the newest month that is out when the next is forecast."""
        if not self.series:
            return {}
        ends = np.asarray(month_number(record.calendar.last_months(record.dates)))
        return {name: month_dates(ends - self.delays.get(name, self.delay)) for name in self.series}

    def history(self, record: Record) -> History:
        """The record, with each index's newest published value at the end of each step."""
        months = self.months_read(record)
        columns = [each.reindex(months[name]).to_numpy(float) for name, each in self.series.items()]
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
        more = {"delays": self.delays, "columns": self.columns}
        return {"delay": self.delay, "series": series} | {k: v for k, v in more.items() if v}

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
        named = cls.of(series, stored["delay"])
        return replace(named, delays=stored.get("delays", {}), columns=stored.get("columns", {}))
