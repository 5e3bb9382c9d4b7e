"""The options with which a user says how a source is to be read."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self
from zoneinfo import ZoneInfo

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data.calendar import ANNUAL, MONTHLY, SEASONAL, Calendar
from precip_tune.data.wording import Unused

ALL_STATIONS = "all"
_PERIODS = {"monthly": MONTHLY, "seasonal": SEASONAL, "annual": ANNUAL}
_TEXTS = ("station", "column", "seasons", "missing", "sheet", "table", "trace", "timezone")
_CHOICES = {
    "period": tuple(_PERIODS),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "time_marks": ("start", "end"),
    "water_year": ("start", "end"),
}
_NO_OPTIONS = ("expected", "scale")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name; see docs/reference/reading.md."""

    station: str | None = None
    column: str | None = None
    units: str | None = None
    period: str | None = None
    seasons: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: str | None = None
    max_missing_days: int = 0
    keep_flagged: bool = False
    sheet: str | None = None
    encoding: str | None = None
    table: str | None = None
    trace: str | None = None
    blank_is_dry: bool = False
    time_marks: str | None = None
    timezone: str | None = None
    running_totals: bool | None = None
    water_year: str | None = None
    expected: Calendar | None = None  # no option: a model's steps, which a few rows cannot show
    scale: float = 1.0  # no option: the source is so many times as large as the part being read

    def __post_init__(self) -> None:
        # From Python, a station may be a number or (lat, lon), and codes or seasons a list.
        for name in _TEXTS:
            value = getattr(self, name)
            if isinstance(value, Sequence) and not isinstance(value, str):
                object.__setattr__(self, name, ",".join(map(str, value)))
            elif value is not None:
                object.__setattr__(self, name, str(value))
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(unknown_name(flag_of(name), getattr(self, name), choices))
        if self.timezone is not None:
            _zone(self.timezone)
        if not 0 <= self.max_missing_days <= 10:
            raise InputError("--max-missing-days must be between 0 and 10")
        if (calendar := self.calendar) and self.period not in (None, calendar.period):
            raise InputError(
                f"--seasons {self.seasons} makes the record {calendar.period}, not {self.period}; "
                "leave out --period"
            )

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        """Build the options. A misspelt keyword is bad input, and gets a suggestion."""
        known = [field.name for field in fields(cls) if field.name not in _NO_OPTIONS]
        for keyword in keywords.keys() - known:
            raise InputError(unknown_name("option", keyword, known))
        return cls(**keywords)

    @property
    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults, by name."""
        own = (each for each in fields(self) if each.name not in _NO_OPTIONS)
        return {f.name: getattr(self, f.name) for f in own if getattr(self, f.name) != f.default}

    def unused(self, names: Iterable[str], reason: str) -> list[str]:
        """Return a note for each of these options that was given, saying that it has no effect."""
        given = (name for name in names if getattr(self, name))
        return [Unused(f"{flag_of(name)} has no effect {reason}") for name in given]

    @property
    def calendar(self) -> Calendar | None:
        """The steps asked for; None keeps the source's own, with days summed to months."""
        if self.seasons is not None:
            return Calendar.parse(self.seasons)
        return _PERIODS[self.period] if self.period else None

    @property
    def missing_codes(self) -> list[str]:
        return _codes(self.missing)

    @property
    def trace_codes(self) -> list[str]:
        return _codes(self.trace)

    @property
    def zone(self) -> dt.tzinfo | None:
        return None if self.timezone is None else _zone(self.timezone)


def flag_of(option: str) -> str:
    """Spell an option's name as the commands do."""
    return "--" + option.replace("_", "-")


def _codes(listed: str | None) -> list[str]:
    return [code.strip() for code in (listed or "").split(",") if code.strip()]


def _zone(name: str) -> dt.tzinfo:
    if match := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown --timezone {name!r}; use a name such as Europe/Berlin or UTC, "
            "or an offset such as +05:30"
        ) from None
