"""What every format is read into: dated values, and what the source says they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.data.calendar import Calendar
from precip_tune.data.months import first_days
from precip_tune.data.units import Unit
from precip_tune.data.wording import listed, quoted, rows_named

# A stamp is one integer that sorts by time and gives every month 32 days. Unlike datetime64 it
# holds a month with no day (day 0), and the 30 February of a day column or a 360-day calendar.
DAY = 86_400
MONTH = 32 * DAY
FIRST_YEAR, LAST_YEAR = 1600, 2400
# The Gregorian calendar repeats every 400 years.
_MONTH_LENGTHS = np.diff(first_days(np.arange(400 * 12 + 1)))


def stamp(year: Any, month: Any, day: Any = 0, second: Any = 0) -> Any:
    return ((year - 1970) * 12 + month - 1) * MONTH + day * DAY + second


def day_of(stamps: Ints) -> Ints:
    return stamps % MONTH // DAY


def stamps_of(moments: NDArray[np.datetime64]) -> Ints:
    months = moments.astype("datetime64[M]")
    seconds = (moments.astype("datetime64[s]") - months).astype(np.int64)
    return months.astype(np.int64) * MONTH + DAY + seconds


def moments_of(stamps: Ints) -> NDArray[np.datetime64]:
    """Convert stamps to NumPy times. They must have a day in the Gregorian calendar."""
    firsts = (stamps // MONTH).astype("datetime64[M]").astype("datetime64[s]")
    return firsts + (stamps % MONTH - DAY).astype("timedelta64[s]")


def month_text(month: int) -> str:
    return stamp_text(month * MONTH)


def stamp_text(moment: int) -> str:
    year, month = divmod(moment // MONTH, 12)
    day = moment % MONTH // DAY
    clock = f" {moment % DAY // 3600:02}:{moment % 3600 // 60:02}" if moment % DAY else ""
    return f"{year + 1970}-{month + 1:02}" + (f"-{day:02}{clock}" if day else "")


@dataclass
class Observations:
    """One station's values in the source's own unit, in any order, with its missing codes."""

    stamps: Ints
    values: Floats
    rows: Ints  # for messages; 0 where the source has no rows
    spans: Ints  # the days, up to its date, over which a value was collected
    flagged: Bools  # the provider doubts the value
    ranks: Ints  # of two values for one date, the higher rank replaces the lower
    blank: Bools  # the cell is empty, which some observers mean as dry
    offsets: Ints | None = None  # seconds east of UTC, where the times have a zone
    files: NDArray[np.object_] | None = None  # for messages, where a record is split over files

    @classmethod
    def of(cls, stamps: Ints, values: Floats, rows: Ints | None = None) -> Self:
        zeros = np.zeros(len(stamps), dtype=np.int64)
        rows = zeros if rows is None else rows
        return cls(stamps, values, rows, zeros + 1, zeros > 0, zeros + 0, zeros > 0)

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        """Concatenate the observations of several pieces."""
        if len(pieces) == 1:
            return pieces[0]
        present = [n for n in vars(pieces[0]) if all(getattr(p, n) is not None for p in pieces)]
        return cls(**{name: np.concatenate([getattr(p, name) for p in pieces]) for name in present})

    def __getitem__(self, which: Bools | Ints) -> Self:
        arrays = vars(self).items()
        return type(self)(**{name: array[which] for name, array in arrays if array is not None})

    def place(self, which: Bools) -> str:
        """Say where some values are, for a message: 'rows 3, 9', or their dates."""
        if self.files is not None:
            files = list(dict.fromkeys(self.files[which]))
            own = replace(self, files=None)
            places = [f"{own.place(which & (self.files == f))} of {quoted(f)}" for f in files[:3]]
            return " and ".join(places) + (" and more files" if files[3:] else "")
        if self.rows[which].any():
            return rows_named(self.rows[which].tolist())
        return listed([stamp_text(moment) for moment in self.stamps[which].tolist()])


@dataclass
class Meaning:
    """What the source says about a station's values, and what was noticed while reading them."""

    layout: str
    column: str
    unit: Unit | None = None
    calendar: Calendar | None = None  # when the source names its seasons
    year_length: int | None = None  # 360, 365 or 366 in a climate model's calendar
    missing_codes: Sequence[float] = ()
    conflicts_are_gaps: bool = False
    notes: list[str] = field(default_factory=list)
    marks: str | None = None  # "start" or "end" of its interval, if the source says what times mark
    running: bool | None = None  # whether the values are running totals, if the source says
    method: str | None = None  # "sum" or "mean", if the source says how a step's value was made
    method_shown_by: str = "its cell_methods"
    is_era5: bool = False
    absent_days_are_dry: bool = False  # in a month that has any row
    counts_missing_days: bool = False  # each monthly value says how many days it lacks
    rates_may_be_totals: bool = False  # the format's labels of seasons are known to mislead
    date_order: str | None = None  # where the text of the dates could have been read otherwise
    decimal: str | None = None  # where the numbers showed their decimal mark
    months_until_known: int = 0  # an index of overlapping seasons is dated by their middle

    def later(self, stamps: Ints, seconds: Ints | int) -> Ints:
        """Move stamps forward or back by less than a month."""
        months, within = np.divmod(stamps, MONTH)
        within = within - DAY + seconds
        length = self.days_in(months) * DAY
        is_before, is_after = within < 0, within >= length
        within = within + is_before * self.days_in(months - 1) * DAY - is_after * length
        return (months - is_before + is_after) * MONTH + DAY + within

    def days_in(self, months: Ints) -> Ints:
        if self.year_length == 360:
            return np.full(len(months), 30)
        if self.year_length:  # 1970 was a common year and 1972 a leap year
            months = months % 12 + (24 if self.year_length == 366 else 0)
        return np.asarray(_MONTH_LENGTHS[months % len(_MONTH_LENGTHS)], np.int64)
