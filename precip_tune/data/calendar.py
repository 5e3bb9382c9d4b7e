"""The steps of a record: months, seasons or years."""

import re
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.months import ABBREVIATIONS, month_dates, month_named, month_number

Period = Literal["monthly", "seasonal", "annual"]
_INITIALS = "JFMAMJJASOND" * 2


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
            return _INITIALS[self.first - 1 :][: self.length]
        return f"{ABBREVIATIONS[self.first - 1]}-{ABBREVIATIONS[self.months[-1] - 1]}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read initials (DJF), one month (Jul, 7) or a range (Oct-Mar, 10-3)."""
        text = text.strip()
        if 2 <= len(text) <= 12 and text.upper() in _INITIALS:
            return cls(_INITIALS.index(text.upper()) + 1, len(text))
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

    @property
    def season_names(self) -> list[str]:
        return [season.name for season in self.seasons]

    def __str__(self) -> str:
        if self in (MONTHLY, ANNUAL):
            return self.period
        return f"{self.period} ({','.join(self.season_names)})"

    def phase(self, date: pd.Timestamp) -> int:
        """Which of the year's steps holds this date, from 0."""
        for phase, season in enumerate(self.seasons):
            if date.month in season.months:
                return phase
        raise InputError(f"{date:%Y-%m} is in none of the seasons {','.join(self.season_names)}")

    def first_months(self, first: pd.Timestamp, count: int) -> Ints:
        """The month numbers at which `count` steps begin, from the step that holds `first`."""
        phase = self.phase(first)
        starts = np.array([season.first - 1 for season in self.seasons])
        year = (month_number(first) - starts[phase]) // 12
        years, phases = np.divmod(phase + np.arange(count), self.steps_per_year)
        return (year + years) * 12 + starts[phases]

    def dates(self, first: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """The first days of `count` steps, from the step that holds `first`."""
        return month_dates(self.first_months(first, count))

    def last_months(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The first day of the last month of each step."""
        to_go = np.zeros(13, dtype=np.int64)
        for season in self.seasons:
            to_go[season.months] = np.arange(season.length)[::-1]
        return month_dates(np.asarray(month_number(dates)) + to_go[dates.month])

    def lengths(self, first_months: Ints) -> Ints:
        """How many months the steps that begin at these month numbers last."""
        by_month = np.zeros(12, dtype=np.int64)
        for season in self.seasons:
            by_month[season.first - 1] = season.length
        return by_month[first_months % 12]

    def to_json(self) -> dict[str, Any]:
        return {"period": self.period, "seasons": self.season_names}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls.parse(",".join(stored["seasons"]))


MONTHLY = Calendar(tuple(Season(month, 1) for month in range(1, 13)))
SEASONAL = Calendar(tuple(Season(month, 3) for month in (12, 3, 6, 9)))
ANNUAL = Calendar((Season(1, 12),))
