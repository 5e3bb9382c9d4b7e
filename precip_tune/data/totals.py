"""Summing to months, seasons and years. A partial period is missing, never a small total."""

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY, Calendar, Season
from precip_tune.data.months import month_date
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of, moments_of
from precip_tune.data.steps import Step
from precip_tune.data.timing import local_stamps
from precip_tune.data.wording import Loss, counted

Totals = tuple[Ints, Floats]  # each step's first month, in order, and its total


def monthly_totals(
    found: Observations, meaning: Meaning, step: Step, max_missing_days: int
) -> tuple[Totals, Ints]:
    """Sum days, parts of days or parts of months, given in order and without NaN or repeats.

    Also return the days missing from each month that was left out though it has some values.
    """
    local = local_stamps(found, meaning)
    months = np.arange(local.min() // MONTH, local.max() // MONTH + 1)
    lengths = meaning.days_in(months)
    starts = np.cumsum(lengths) - lengths
    own_month = local // MONTH - months[0]
    if not day_of(found.stamps).all():
        raise InputError(
            f"some dates have no day ({found.place(day_of(found.stamps) == 0)}) "
            "though most have; write all dates in the same form"
        )
    days = starts[own_month] + day_of(local) - 1
    spans = found.spans
    if step.parts:
        spans = step.lengths(found.stamps, meaning)[0].astype(np.int64)
        days = days + spans - 1
    amounts = np.bincount(days, found.values, lengths.sum())
    seconds = DAY - _clock_changes(found, step, days, lengths.sum())
    known = np.abs(np.bincount(days, minlength=lengths.sum()) - seconds / step.seconds) < 1
    straddled = np.zeros(len(months), dtype=bool)
    for at in np.flatnonzero(spans > 1):
        first = days[at] - spans[at] + 1
        known[max(first, 0) : days[at]] = True
        if first < starts[own_month[at]] and found.values[at] > 0:
            earliest = max(np.searchsorted(starts, first, "right") - 1, 0)
            straddled[earliest : own_month[at] + 1] = True
    if (several := int(np.sum(found.spans > 1))) > 0:
        months_lost = straddled.sum()
        lost = (
            f", losing {counted(months_lost, 'month')} whose start or end they cross"
            if months_lost
            else ""
        )
        meaning.notes.append(f"{counted(several, 'total')} collected over several days{lost}")
    present = np.add.reduceat(known.astype(np.int64), starts)
    kept = (lengths - present <= max_missing_days) & ~straddled
    if scaled := int(np.sum(kept & (present < lengths))):
        meaning.notes.append(Loss(f"{counted(scaled, 'month')} scaled up for missing days"))
    sums = np.add.reduceat(amounts * known, starts)
    totals = months[kept], sums[kept] * (lengths[kept] / present[kept])
    return totals, (lengths - present)[~kept & ~straddled & (present > 0)]


def _clock_changes(found: Observations, step: Step, days: Ints, count: int) -> Ints | int:
    """Return the seconds that each day loses to summer time."""
    if found.offsets is None:
        return 0
    follows = np.diff(moments_of(found.stamps)).astype(np.int64) == step.seconds
    return np.bincount(days[1:], np.diff(found.offsets) * follows, count).astype(np.int64)


def regular(totals: Totals, calendar: Calendar) -> Totals:
    """Return every step from the first known one to the last, with NaN for the gaps."""
    months, values = totals
    if months[-1] - months[0] + 1 == len(months) and calendar == MONTHLY:
        return totals
    count = (int(months[-1] - months[0]) // 12 + 1) * calendar.steps_per_year + 1
    steps = calendar.first_months(month_date(int(months[0])), count)
    steps = steps[steps <= months[-1]]
    filled = np.full(len(steps), np.nan)
    filled[np.searchsorted(steps, months)] = values
    return steps, filled


def regrouped(totals: Totals, source: Calendar, target: Calendar) -> Totals:
    """Sum the totals to the target's steps that the known steps fill completely."""
    _require_whole_steps(source, target)
    months, values = totals
    starts = target.step_starts(months)
    inside = np.isin(months % 12 + 1, [month for s in target.seasons for month in s.months])
    steps, which = np.unique(starts[inside], return_inverse=True)
    covered = np.bincount(which, source.lengths(months[inside]), len(steps))
    complete = covered == target.lengths(steps)
    return steps[complete], np.bincount(which, values[inside], len(steps))[complete]


def _require_whole_steps(source: Calendar, target: Calendar) -> None:
    for season in target.seasons:
        parts = [s for s in source.seasons if set(s.months) <= set(season.months)]
        starts_right = any(part.first == season.first for part in parts)
        if starts_right and sum(part.length for part in parts) == season.length:
            continue
        cure = "use a monthly or daily record"
        fills_the_year = sum(s.length for s in source.seasons) == 12 > source.seasons[0].length
        if target != MONTHLY and fills_the_year:
            year = Season(source.seasons[-1].first, 12)
            cure += f", or whole seasons such as --seasons {year.name}"
        if source == ANNUAL and target.steps_per_year == 1 and season.length < 12:
            cure += f", or add --period annual if a year's value is that of {season.name} alone"
        raise InputError(f"its values are {source} and cannot be made {target}; {cure}")
