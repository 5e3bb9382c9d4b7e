"""A regular precipitation series in millimetres."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.data.places import Place
from precip_tune.data.reading import Reading
from precip_tune.data.wording import Loss


@dataclass(frozen=True, eq=False)
class Record:
    """One total for each step from `start`. Gaps are NaN.

    The first and last steps are known, unless it was cut or extended to the end of a network.
    """

    name: str
    values: Floats
    start: pd.Timestamp
    calendar: Calendar = MONTHLY
    summary: str = ""  # one line on how the source was understood
    place: Place | None = None
    remarks: tuple[str, ...] = ()  # the reader's, which the summary ends with; not stored
    reading: Reading = field(default_factory=Reading)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def losses(self) -> list[str]:
        """The remarks that say a value was left out, changed or doubted."""
        return [str(remark) for remark in self.remarks if isinstance(remark, Loss)]

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return self.calendar.dates(self.start, len(self.values))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the totals and their dates, which does not depend on the file."""
        digest = hashlib.sha256(f"{self.start:%Y-%m} {self.calendar.season_names}".encode())
        digest.update(np.nan_to_num(self.values * 1e4, nan=-1).round().astype("<i8").tobytes())
        return digest.hexdigest()[:16]

    def steps_to(self, date: pd.Timestamp) -> int:
        """Count the steps from its start to before the step that holds `date`."""
        return self.calendar.step_number(date) - self.calendar.step_number(self.start)

    def ending(self, last: pd.Timestamp) -> Self:
        """Cut the record, or extend it with gaps, to end on the step that holds `last`."""
        length = max(self.steps_to(last) + 1, 0)
        if length == len(self):
            return self
        return replace(self, values=np.r_[self.values, np.full(length, np.nan)][:length].copy())

    def updated(self, newer: "Record") -> Self:
        """Replace its values with those of `newer`, and run to the later of their ends."""
        own = self.ending(max(self.dates[-1], newer.dates[-1]))
        values, offset = own.values.copy(), self.steps_to(newer.start)
        given = newer.values[max(-offset, 0) :]
        steps = max(offset, 0) + np.flatnonzero(~np.isnan(given))
        values[steps] = given[~np.isnan(given)]
        return replace(own, values=values)

    def to_series(self) -> pd.Series:
        series = pd.Series(self.values, index=self.dates, name="precip_mm", copy=True)
        series.attrs.update(name=self.name, calendar=self.calendar.to_json(), summary=self.summary)
        return series

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "start": f"{self.start:%Y-%m-%d}",
            "calendar": self.calendar.to_json(),
            "summary": self.summary,
            "reading": self.reading.to_json(),
            "values": [None if np.isnan(value) else value for value in self.values.tolist()],
        } | ({"place": self.place.to_json()} if self.place else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(
            name=stored["name"],
            values=np.array(stored["values"], dtype=np.float64),
            start=pd.Timestamp(stored["start"]),
            calendar=Calendar.from_json(stored["calendar"]),
            summary=stored["summary"],
            place=Place.from_json(stored["place"]) if "place" in stored else None,
            reading=Reading.from_json(stored.get("reading"), stored["summary"]),
        )


def require_forecastable(record: Record) -> None:
    """Refuse a record in which there is nothing to forecast."""
    known = record.values[~np.isnan(record.values)]
    if len(known) > 1 and np.ptp(known) == 0:
        what = "all zero" if known[0] == 0 else f"constant (every value is {known[0]:g} mm)"
        raise InputError(
            f"{record.name} is {what}, so there is nothing to forecast; "
            "check that --column and --station name the precipitation"
        )
