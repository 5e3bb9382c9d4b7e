"""How long a time each value covers, going by the dates."""

from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY, Calendar, Season
from precip_tune.data.observations import DAY, MONTH, Meaning, day_of, stamp_text
from precip_tune.data.options import ReadOptions

_DEKADS = (1, 11, 21)


class Step(NamedTuple):
    """A calendar's months, seasons or years; or else so many seconds, a day at most."""

    calendar: Calendar | None = None
    seconds: int = DAY
    dekads: bool = False

    def __str__(self) -> str:
        if self.calendar or self.dekads:
            return str(self.calendar or "ten-day")
        return {DAY: "daily", 3600: "hourly"}.get(self.seconds, f"{self.seconds / 60:g}-minute")

    def starts(self, stamps: Ints) -> Ints:
        """Stamps moved to the start of their step, so that equal ones are duplicates."""
        if not self.calendar:
            return stamps // DAY * DAY if self.seconds == DAY else stamps
        since_start = np.zeros(12, dtype=np.int64)
        for season in self.calendar.seasons:
            since_start[np.array(season.months) - 1] = range(season.length)
        months = stamps // MONTH
        return (months - since_start[months % 12]) * MONTH

    def lengths(self, starts: Ints, meaning: Meaning) -> tuple[np.ndarray, np.ndarray]:
        """The length of each step, in days and in months."""
        months = starts // MONTH
        if not self.calendar:
            in_month = meaning.days_in(months)
            days = np.full(len(starts), self.seconds / DAY)
            if self.dekads:
                days = np.where(day_of(starts) == 21, in_month - 20.0, 10.0)
            return days, days / in_month
        counts = self.calendar.lengths(months)
        each = [meaning.days_in(months + n) * (n < counts) for n in range(counts.max(initial=1))]
        return np.sum(each, axis=0), counts


def _distinct(numbers: Ints) -> Ints:
    """np.unique, but by sorting, which is many times faster for dates that are mostly in order."""
    ordered = np.sort(numbers, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[0] - 1) > 0]


def find_step(stamps: Ints, meaning: Meaning, options: ReadOptions) -> Step:
    if meaning.calendar:
        return Step(meaning.calendar)
    moments = _distinct(stamps)
    days, months = _distinct(moments // DAY), _distinct(moments // MONTH)
    if len(moments) >= 1.5 * len(days):
        return _within_days(moments)
    if len(days) > 1.1 * len(months) + 1:
        if np.isin(days % 32, _DEKADS).all():
            return Step(dekads=True)
        if np.mean(np.diff(days) == 1) < 0.3:
            raise _irregular(moments)
        return Step()
    if calendar := _by_months(moments, meaning, options):
        return Step(calendar)
    raise _irregular(moments)


def _by_months(moments: Ints, meaning: Meaning, options: ReadOptions) -> Calendar | None:
    """The calendar of dates that are about a month or more apart."""
    day, own_month = day_of(moments), moments // MONTH
    months = np.unique(own_month)
    at_start = day <= 1
    at_end = (day >= meaning.days_in(own_month)) | ((own_month % 12 == 1) & (day == 28))
    alike = max(at_start.mean(), at_end.mean(), np.mean(np.abs(day - np.median(day)) <= 2))
    if alike < 0.9 or len(months) == 1 < len(set(day)):
        return None
    asked, phases = options.calendar, set((months % 12 + 1).tolist())
    # A lone date may as well be the first month of its season: only --period makes it the total.
    is_told = options.seasons and (len(months) > 1 or options.period)
    if asked and is_told and at_start.all() and phases == {s.first for s in asked.seasons}:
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
    """The seasons that begin, or end, in these months and fill the year, if they repeat."""
    phases = np.unique((months + ends) % 12)
    lengths = np.diff(phases, append=phases[0] + 12)
    is_run = len(months) > 1 and np.ptp(months) < 12 and len(set(lengths)) == 1
    if lengths.min() == 1 or (len(months) <= len(phases) and not is_run):
        return None
    return Calendar(tuple(map(Season, (phases + 1).tolist(), lengths.tolist())))


def _within_days(moments: Ints) -> Step:
    gaps, counts = np.unique(np.diff(moments), return_counts=True)
    seconds = int(gaps[np.argmax(counts)])
    if DAY % seconds or ((moments - moments[0]) % seconds).any():
        raise _irregular(moments)
    return Step(seconds=seconds)


def _irregular(moments: Ints) -> InputError:
    shown = ", ".join(stamp_text(moment) for moment in moments[:4].tolist())
    return InputError(
        f"its dates ({shown}, ...) are not evenly hourly, daily, monthly, seasonal or annual; "
        "list every step, the dry and the missing too, or give --period"
    )
