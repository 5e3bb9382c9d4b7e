"""How time is laid out in a table."""

from dataclasses import dataclass, field

from precip_tune.core.arrays import Bools, Ints
from precip_tune.data.calendar import Calendar
from precip_tune.data.tables.table import Column

YEARS_ONLY = "a year column"
YEAR_BY_MONTH = "a year-by-month table"
MONTH_BY_DAY = "a row for each month with a column for each day"


@dataclass
class Layout:
    description: str
    time_columns: list[Column]
    stamps: Ints  # of each row
    dated: Bools
    calendar: Calendar | None = None
    # Month or day columns, each with what it adds to its row's stamp.
    across: dict[Column, int] = field(default_factory=dict)
    offsets: Ints | None = None  # of each row's time from UTC, in seconds
    marks: str | None = None  # "end", if a heading says that the times end their intervals
    overlap: int = 0  # the length of seasons that overlap, each dated by its middle month
