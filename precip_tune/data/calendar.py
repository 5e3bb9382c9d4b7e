"""The steps of a record: months, seasons or years."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.months import ABBREVIATIONS, month_dates, month_named, month_number

Period = Literal["monthly", "seasonal", "annual"]
INITIALS = "JFMAMJJASOND" * 2


class Season(NamedTuple):
    """A run of calendar months, which may cross New Year."""

    first: int  # 1 is January
    length: int

    @property
    def months(self) -> list[int]:
        return [(self.first + offset - 1) % 12 + 1 for offset in range(self.length)]

    @property
    def name(self) -> str:
        if self.length == 1:
            return ABBREVIATIONS[self.first - 1]
        if self.length <= 6:
            return INITIALS[self.first - 1 :][: self.length]
        return f"{ABBREVIATIONS[self.first - 1]}-{ABBREVIATIONS[self.months[-1] - 1]}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read initials (DJF), one month (Jul, 7) or a range (Oct-Mar, 10-3)."""
        text = text.strip()
        if 2 <= len(text) <= 12 and text.upper() in INITIALS:
            return cls(INITIALS.index(text.upper()) + 1, len(text))
        ends = [
            int(end) if end.isdecimal() else month_named(end) or 0
            for end in re.split(r"\s*[-:]\s*", text)
        ]
        if len(ends) > 2 or not all(1 <= month <= 12 for month in ends):
            raise InputError(
                f"cannot read the season {text!r}; write the initials of consecutive months "
                "(DJF) or a range (Oct-Mar), with commas between seasons"
            )
        return cls(ends[0], (ends[-1] - ends[0]) % 12 + 1)


@dataclass(frozen=True)
class Calendar:
    """The seasons that repeat each year, in order of their first month. Months may be left out."""

    seasons: tuple[Season, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "seasons", tuple(sorted(self.seasons)))
        months = [month for season in self.seasons for month in season.months]
        if twice := [month for month in months if months.count(month) > 1]:
            raise InputError(
                f"the seasons {','.join(self.season_names)} overlap in "
                f"{ABBREVIATIONS[twice[0] - 1]}; give each month to one season at most"
            )

    @classmethod
    def parse(cls, seasons: str) -> Self:
        return cls(tuple(Season.parse(text) for text in seasons.split(",")))

    @property
    def steps_per_year(self) -> int:
        return len(self.seasons)

    @property
    def period(self) -> Period:
        if self.steps_per_year == 12:
            return "monthly"
        return "annual" if self.steps_per_year == 1 else "seasonal"

    @property
    def unit(self) -> str:
        return {"monthly": "month", "seasonal": "season", "annual": "year"}[self.period]

    @cached_property
    def _by_month(self) -> Ints:
        """For each calendar month: its step or -1, its place in the step, and the step's length."""
        table = np.array([[-1] * 12, [0] * 12, [0] * 12], dtype=np.int64)
        for phase, season in enumerate(self.seasons):
            for place, month in enumerate(season.months):
                table[:, month - 1] = phase, place, season.length
        return table

    @cached_property
    def _lengths(self) -> Ints:
        return self._by_month[2] * (self._by_month[1] == 0)

    @property
    def season_names(self) -> list[str]:
        return [season.name for season in self.seasons]

    def __str__(self) -> str:
        if self in (MONTHLY, ANNUAL):
            return self.period
        return f"{self.period} ({','.join(self.season_names)})"

    def phase(self, date: pd.Timestamp) -> int:
        """Return which of the year's steps holds this date, from 0."""
        if (phase := int(self._by_month[0, date.month - 1])) >= 0:
            return phase
        raise InputError(f"{date:%Y-%m} is in none of the seasons {','.join(self.season_names)}")

    def step_number(self, date: pd.Timestamp) -> int:
        """Count the steps from the first that begins in 1970 to the one that holds this date."""
        phase = self.phase(date)
        year = (month_number(date) - self.seasons[phase].first + 1) // 12
        return int(year) * self.steps_per_year + phase

    def first_months(self, first: pd.Timestamp, count: int) -> Ints:
        """Return the month numbers of `count` steps' starts, from the step that holds `first`."""
        steps = self.step_number(first) + np.arange(count)
        if self.steps_per_year == 12:
            return steps
        years, phases = np.divmod(steps, self.steps_per_year)
        return years * 12 + np.array([season.first - 1 for season in self.seasons])[phases]

    def dates(self, first: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """Return the first days of `count` steps, from the step that holds `first`."""
        return _shared_dates(self, first, count)[:]  # a view, with a name of its own

    def last_months(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return the first day of the last month of each step."""
        months = month_number(dates)
        _, before, length = self._by_month[:, months % 12]
        return month_dates(months + np.maximum(length - before - 1, 0))

    def step_starts(self, months: Ints) -> Ints:
        """Move month numbers back to the first month of their step."""
        return months - self._by_month[1][months % 12]

    def lengths(self, first_months: Ints) -> Ints:
        """Return how many months each step lasts; 0 where no step begins in that month."""
        return self._lengths[first_months % 12]

    def to_json(self) -> dict[str, Any]:
        return {"period": self.period, "seasons": self.season_names}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls.parse(",".join(stored["seasons"]))


@lru_cache(maxsize=256)
def _shared_dates(calendar: Calendar, first: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """Build the dates once for all the stations of a network that have them."""
    return month_dates(calendar.first_months(first, count))


MONTHLY = Calendar(tuple(Season(month, 1) for month in range(1, 13)))
SEASONAL = Calendar(tuple(Season(month, 3) for month in (12, 3, 6, 9)))
ANNUAL = Calendar((Season(1, 12),))
