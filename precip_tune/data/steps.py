"""Finding the time step of the values from their dates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY, Calendar, Season
from precip_tune.data.observations import DAY, MONTH, Meaning, day_of, stamp_text
from precip_tune.data.options import ReadOptions

_PARTS_OF_MONTHS = {(1, 11, 21): "ten-day", (1, 6, 11, 16, 21, 26): "five-day"}


class Step(NamedTuple):
    """A calendar's months, seasons or years; or else so many seconds, a day at most."""

    calendar: Calendar | None = None
    seconds: int = DAY
    parts: tuple[int, ...] = ()  # or the days on which a month's dekads or pentads begin

    def __str__(self) -> str:
        if self.calendar or self.parts:
            return str(self.calendar or _PARTS_OF_MONTHS[self.parts])
        if self.seconds % 3600 == 0 and 3600 < self.seconds < DAY:
            return f"{self.seconds // 3600}-hourly"
        return {DAY: "daily", 3600: "hourly"}.get(self.seconds, f"{self.seconds / 60:g}-minute")

    def starts(self, stamps: Ints) -> Ints:
        """Move stamps to the start of their step, so that equal ones are duplicates."""
        if self.parts:
            part = np.searchsorted(self.parts, day_of(stamps), "right") - 1
            return stamps // MONTH * MONTH + np.array(self.parts)[part] * DAY
        if not self.calendar:
            return stamps // DAY * DAY if self.seconds == DAY else stamps
        return self.calendar.step_starts(stamps // MONTH) * MONTH

    def lengths(self, starts: Ints, meaning: Meaning) -> tuple[np.ndarray, np.ndarray]:
        """Return the length of each step, in days and in months."""
        months = starts // MONTH
        if not self.calendar:
            in_month = meaning.days_in(months)
            days = np.full(len(starts), self.seconds / DAY)
            if self.parts:
                usual, last = self.parts[1] - 1.0, self.parts[-1]
                days = np.where(day_of(starts) == last, in_month - last + 1.0, usual)
            return days, days / in_month
        counts = self.calendar.lengths(months)
        total = meaning.days_in(months) * (counts > 0)
        for later in range(1, max(season.length for season in self.calendar.seasons)):
            total += meaning.days_in(months + later) * (later < counts)
        return total, counts


def distinct(numbers: Ints) -> Ints:
    """Return the distinct numbers by sorting, which beats np.unique on dates mostly in order."""
    ordered = np.sort(numbers, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[0] - 1) > 0]


def is_within_days(stamps: Ints) -> bool:
    """Tell whether most days have several times."""
    return len(distinct(stamps)) >= 1.5 * len(distinct(stamps // DAY))


def find_step(stamps: Ints, meaning: Meaning, options: ReadOptions) -> Step:
    """Work out the step from the dates, once for all the stations that have the same dates."""
    if meaning.calendar:
        return Step(meaning.calendar)
    return _step_of_dates(stamps.astype(np.int64).tobytes(), meaning.year_length, options)


@lru_cache(maxsize=1)
def _step_of_dates(stamps: bytes, year_length: int | None, options: ReadOptions) -> Step:
    meaning = Meaning("", "", year_length=year_length)
    moments = distinct(np.frombuffer(stamps, np.int64))
    days, months = distinct(moments // DAY), distinct(moments // MONTH)
    if options.expected and _are_steps_of(options.expected, moments, options):
        return Step(options.expected)
    if len(moments) >= 1.5 * len(days):
        if not (seconds := even_seconds(moments)):
            raise _irregular(moments, "list every step, the dry and the missing too")
        return Step(seconds=seconds)
    if len(days) > 1.1 * len(months) + 1:
        if parts := _parts_of_months(days, meaning):
            return Step(parts=parts)
        if np.mean(np.diff(days) == 1) < 0.3:
            raise _irregular(moments, _cure_for_scattered(days))
        return Step()
    if calendar := _by_months(moments, meaning, options):
        return Step(calendar)
    if len(set((months % 12).tolist())) <= 6 < len(months) and not options.seasons:
        raise InputError(
            f"its dates ({_shown(moments)}) lie in a few months of the year, and do not show how "
            "long a time each value covers; name those months or seasons with --seasons"
        )
    raise _irregular(moments, "list every step, the dry and the missing too")


def _are_steps_of(expected: Calendar, moments: Ints, options: ReadOptions) -> bool:
    """Tell whether the dates are first days of these steps, and show no other steps."""
    months = moments // MONTH
    if expected == MONTHLY and len(months) == 2 and months[1] > months[0] + 1:
        # A correction and a new month show no seasons, whichever day of the month dates them.
        return bool(np.ptp(day_of(moments)) <= 3)
    if (moments % MONTH > DAY).any() or not expected.lengths(months).all():
        return False
    if len(months) == 1:  # it may as well be the first month of its season
        return expected == MONTHLY or options.period is not None
    return expected != MONTHLY or calendar_of(months) is None


def _parts_of_months(days: Ints, meaning: Meaning) -> tuple[int, ...]:
    """Find dekads or pentads, if all are dated by their first day or all by their last."""
    if np.any(np.diff(days[:50]) == 1):
        return ()
    following = np.where(days % 32 >= meaning.days_in(days // 32), 1, days % 32 + 1)
    for parts in _PARTS_OF_MONTHS:
        if np.isin(days % 32, parts).all() or np.isin(following, parts).all():
            return parts
    return ()


def _cure_for_scattered(days: Ints) -> str:
    if np.mean(np.diff(days) == 1) > 0.05:
        return "give --blank-is-dry if only the wet days are listed"
    return "totals of weeks or other periods do not add up to months, so use daily values"


def _by_months(moments: Ints, meaning: Meaning, options: ReadOptions) -> Calendar | None:
    """Return the calendar of dates that are about a month or more apart."""
    day, own_month = day_of(moments), moments // MONTH
    months = np.unique(own_month)
    at_start = day <= 1
    at_end = (day >= meaning.days_in(own_month)) | ((own_month % 12 == 1) & (day == 28))
    alike = max(at_start.mean(), at_end.mean(), np.mean(np.abs(day - np.median(day)) <= 2))
    if alike < 0.9 or len(months) == 1 < len(set(day)):
        return None
    asked, phases = options.calendar, set((months % 12 + 1).tolist())
    # A lone date may as well be the first month of its season: only --period makes it the total.
    if asked and options.seasons and (len(months) > 1 or options.period):
        are_firsts = at_start.all() and phases == {s.first for s in asked.seasons}
        are_lasts = at_end.all() and phases == {s.months[-1] for s in asked.seasons}
        # 1 January stands for a whole year too often to be taken as a date inside a winter.
        is_yearly = asked.steps_per_year == len(phases) == 1
        is_inside = is_yearly and phases < set(asked.seasons[0].months)
        if are_firsts or are_lasts or (is_inside and phases != {1} and len(months) > 1):
            return asked
    if len(months) == 1 or np.mean(np.diff(months) == 1) >= 0.5:
        return MONTHLY
    if at_start.all() or at_end.all():
        return calendar_of(months, ends=not at_start.all()) or (asked if asked == MONTHLY else None)
    # Dated somewhere inside their periods: only the user can say which those are.
    if asked and [len(phases.intersection(s.months)) for s in asked.seasons] == [1] * len(phases):
        return asked
    return None


def calendar_of(months: Ints, *, ends: bool = False) -> Calendar | None:
    """Return the seasons that begin, or end, in these months and fill the year, if they repeat."""
    phases = np.unique((months + ends) % 12)
    lengths = np.diff(phases, append=phases[0] + 12)
    is_run = len(months) > 1 and np.ptp(months) < 12 and len(set(lengths)) == 1
    if lengths.min() == 1 or (len(months) <= len(phases) and not is_run):
        return None
    return Calendar(tuple(map(Season, (phases + 1).tolist(), lengths.tolist())))


def even_seconds(moments: Ints) -> int | None:
    """Return the part of a day by which distinct times in order are spaced, apart from gaps."""
    gaps, counts = np.unique(np.diff(moments), return_counts=True)
    seconds = int(gaps[np.argmax(counts)])
    return None if DAY % seconds or ((moments - moments[0]) % seconds).any() else seconds


def _shown(moments: Ints) -> str:
    return ", ".join([*map(stamp_text, moments[:4].tolist()), "..."])


def _irregular(moments: Ints, cure: str) -> InputError:
    return InputError(
        f"its dates ({_shown(moments)}) are not evenly hourly, daily, monthly, seasonal or "
        f"annual; {cure}"
    )
