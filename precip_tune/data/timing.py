"""Which interval each value covers: zones, summer time, times that end it, and running totals."""

import datetime as dt

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.observations import (
    DAY,
    MONTH,
    Meaning,
    Observations,
    day_of,
    moments_of,
    stamp_text,
)
from precip_tune.data.options import ReadOptions
from precip_tune.data.steps import Step, distinct, even_seconds, is_within_days
from precip_tune.data.units import Unit

_HOUR = 3600
_EARLIEST_MIDNIGHT = 10 * _HOUR  # in UTC: no zone is more than 14 hours ahead
_MONTHS_OF_CLOCK_CHANGES = (2, 3, 4, 9, 10, 11)
_NOISE_MM = 0.02  # packed running totals may fall by this little
_CYCLES = {"day": DAY, "month": MONTH, "year": 12 * MONTH}


def at_interval_starts(found: Observations, meaning: Meaning, options: ReadOptions) -> Observations:
    """Move stamps to their intervals' starts: in local time, or UTC if the local clock changes."""
    if meaning.calendar is None and (found.stamps % DAY).any() and day_of(found.stamps).all():
        if is_within_days(found.stamps):
            return _parts_of_days(found, meaning, options)
        if meaning.marks != "start":
            _settle_dates(found, meaning, options)
    found.offsets = None
    if options.time_marks == "end" and meaning.marks != "start" and meaning.calendar is None:
        found.stamps = _days_ended(found.stamps, meaning)
        meaning.notes.append("each date taken as the end of its interval")
    return found


def local_stamps(found: Observations, meaning: Meaning) -> Ints:
    return found.stamps if found.offsets is None else meaning.later(found.stamps, found.offsets)


def _parts_of_days(found: Observations, meaning: Meaning, options: ReadOptions) -> Observations:
    marks = "start" if meaning.marks == "start" else options.time_marks or meaning.marks
    at_24 = found.stamps % DAY == DAY - 1  # how 24:00 is stamped
    if at_24.any() and (found.stamps[~at_24] % 60 == 0).all():
        found.stamps, marks = meaning.later(found.stamps, at_24.astype(np.int64)), "end"
    if (zone := options.zone) and not meaning.year_length:
        found = _in_zone(found, meaning, zone)
    local = distinct(found.stamps)
    seconds = even_seconds(local)
    if found.offsets is not None and np.ptp(found.offsets):
        instants = meaning.later(found.stamps, -found.offsets)
        # Readings at fixed hours of the local clock are not evenly spaced, and need no instants.
        if spacing := even_seconds(distinct(instants)):
            found.stamps, seconds = instants, spacing
            meaning.notes.append("summer time followed")
        else:
            found.offsets = None
    else:
        found.offsets = None
    if not seconds:
        return found
    fills_days_as_ends = local[0] % DAY == seconds and local[-1] % DAY == 0
    if marks == "end" or (marks is None and (fills_days_as_ends or options.running_totals)):
        found.stamps = meaning.later(found.stamps, -seconds)
        meaning.notes.append("each time taken as the end of its interval")
    elif marks is None:
        meaning.notes.append("each time taken as the start of its interval (--time-marks)")
    return found


def _in_zone(found: Observations, meaning: Meaning, zone: dt.tzinfo) -> Observations:
    """Move times with an offset to the zone's clock. Those without one are already on it."""
    clock = pd.DatetimeIndex(moments_of(found.stamps))
    if found.offsets is not None:
        instants = clock - found.offsets.astype("timedelta64[s]")
        offsets = _offsets(instants.tz_localize("UTC").tz_convert(zone))
        found.stamps, found.offsets = meaning.later(found.stamps, offsets - found.offsets), offsets
        meaning.notes.append(f"times moved to {zone}")
        return found
    zoned = clock.tz_localize(zone, ambiguous=~clock.duplicated(), nonexistent="NaT")
    skipped = np.asarray(zoned.isna())
    if (found.values[skipped] > 0).any() or (skipped.any() and clock.is_unique):
        meaning.notes.append(f"its clock does not follow the summer time of {zone}")
        return found
    found = found[~skipped]
    found.offsets = _offsets(zoned[~skipped])
    return found


def _offsets(zoned: pd.DatetimeIndex) -> Ints:
    ahead = zoned.tz_localize(None) - zoned.tz_convert("UTC").tz_localize(None)
    return ahead.to_numpy().astype("timedelta64[s]").astype(np.int64)


def _settle_dates(found: Observations, meaning: Meaning, options: ReadOptions) -> None:
    """Correct dates saved in UTC, where a midnight east of Greenwich falls on the day before."""
    if found.offsets is not None and (zone := options.zone) and not meaning.year_length:
        _in_zone(found, meaning, zone)
        return
    clocks = np.unique(found.stamps % DAY)
    late = clocks[clocks > 0]
    is_utc = found.offsets is not None and not found.offsets.any()
    if (found.offsets is not None and not is_utc) or options.zone or options.time_marks:
        return
    if len(clocks) > 3 or late.min() < _EARLIEST_MIDNIGHT or (late % 900).any():
        return
    is_last_day = day_of(found.stamps) == meaning.days_in(found.stamps // MONTH)
    are_month_ends = is_last_day[found.stamps % DAY > 0].all()
    has_summer_time = len(clocks) > 1 and np.ptp(np.where(clocks > 0, clocks, DAY)) <= 2 * _HOUR
    if has_summer_time and (are_month_ends or late.min() >= 21 * _HOUR):
        found.stamps = meaning.later(found.stamps, -found.stamps % DAY)
        meaning.notes.append("times taken as local midnights saved in UTC, and moved to them")
    elif late.max() > 12 * _HOUR:
        example = stamp_text(int(found.stamps.min()))
        if is_utc and (has_summer_time or is_last_day[found.stamps.argmin()]):
            raise InputError(
                f"times such as {example} UTC may be the next day's midnight at the gauge; give "
                "its zone, as in --timezone Asia/Tokyo, or --timezone UTC to keep the dates"
            )
        if is_utc or are_month_ends:
            option = " (--timezone)" if is_utc else ""
            meaning.notes.append(f"times such as {example} taken on the day shown{option}")


def _days_ended(stamps: Ints, meaning: Meaning) -> Ints:
    """Move a day's total to the date with most of its hours, and a longer one to its last."""
    days = distinct(stamps // DAY)
    if len(days) > 1 and np.mean(np.diff(days) == 1) > 0.3:
        return np.where(day_of(stamps) > 0, meaning.later(stamps, -DAY // 2 - 1), stamps)
    begins_another = np.isin(day_of(stamps), (1, 6, 11, 16, 21, 26))
    return np.where(begins_another, meaning.later(stamps, -DAY), stamps)


def summer_time_advice(
    found: Observations, meaning: Meaning, step: Step, options: ReadOptions
) -> str:
    """Advise on a clock without a zone that repeats or skips an hour when clocks change."""
    if step.seconds > _HOUR or found.offsets is not None or options.zone or meaning.year_length:
        return ""
    stamps = np.sort(found.stamps)
    gaps = np.diff(stamps)
    repeated, before_skips = stamps[1:][gaps == 0], stamps[:-1][gaps == _HOUR + step.seconds]
    advice = "if the clock has summer time, give its zone, as in --timezone Europe/Berlin"
    if _when_clocks_change(before_skips).any():
        meaning.notes.append(f"an hour is absent on a night when clocks change; {advice}")
    return advice if len(repeated) and _when_clocks_change(repeated).all() else ""


def _when_clocks_change(stamps: Ints) -> Bools:
    moments = pd.DatetimeIndex(moments_of(stamps)) + pd.Timedelta(hours=1)
    is_sunday_night = (moments.day_of_week == 6) & (moments.hour <= 4)
    return np.asarray(is_sunday_night & moments.month.isin(_MONTHS_OF_CLOCK_CHANGES))


def separate_amounts(
    found: Observations, meaning: Meaning, step: Step, options: ReadOptions, unit: Unit
) -> Observations:
    """Return each step's own amount. Ask the user if values only look like running totals."""
    running = meaning.running if options.running_totals is None else options.running_totals
    if running is False:
        return found
    changes = (found.values - np.append(found.values[0], found.values[:-1])) * unit.millimetres
    noise = _NOISE_MM if unit.per is None else 0.0
    falls, rises = changes < -noise, changes > noise
    after_rain = np.count_nonzero(found.values[:-1] * unit.millimetres > noise)
    # Rain's own amounts fall at every second step or more.
    if not running and not meaning.is_era5 and falls.sum() > 0.3 * after_rain:
        return found
    follows = _follows(found.stamps, meaning, step)
    cycle, restarts = _restarts(local_stamps(found, meaning), falls & follows, step)
    if meaning.is_era5 and step.seconds < DAY:
        # ERA5-Land runs from 00 UTC (ECMWF, "Conversion table for accumulated variables").
        at_midnight = _utc_midnights(found, options)
        if after_rain and not (falls & follows & ~at_midnight).any() and changes.any():
            running, cycle, restarts = True, "day", at_midnight
    if not running:
        is_steady = cycle is not None or falls.sum() < 0.05 * after_rain
        if is_steady and len(np.unique(changes[rises & ~restarts].round(3))) >= 5:
            until = f" until they start again each {cycle}" if cycle else ""
            sign = f"its values grow{until}, as running totals do"
            if not step.calendar and (changes[1:] == 0).any():  # a trend grows too, but never holds
                raise InputError(
                    f"{sign}; give --running-totals, or --no-running-totals if they are not"
                )
            meaning.notes.append(f"{sign} (--running-totals)")
        return found
    meaning.running = True
    start = f" that start again each {cycle}" if cycle else ""
    meaning.notes.append(f"running totals{start} turned into amounts")
    found.values = np.where(restarts, found.values, changes.clip(0) / unit.millimetres)
    if not (known := restarts | follows).any():
        raise InputError("it has no two running totals in a row, so no amount is known")
    return found[known]


def _utc_midnights(found: Observations, options: ReadOptions) -> Bools:
    ahead = 0
    if found.offsets is None and (zone := options.zone):  # the stamps are on its unchanging clock
        moment = moments_of(found.stamps[:1])[0].astype(dt.datetime)
        ahead = int((zone.utcoffset(moment) or dt.timedelta()).total_seconds())
    return (found.stamps - ahead) % DAY == 0


def _follows(stamps: Ints, meaning: Meaning, step: Step) -> Bools:
    """Tell whether the step before each one is there."""
    if step.calendar:
        months = stamps // MONTH
        following = (months + step.calendar.lengths(months)) * MONTH
    else:
        seconds = (step.lengths(stamps, meaning)[0] * DAY).round().astype(np.int64)
        following = meaning.later(stamps, seconds)
    return np.concatenate([[False], following[:-1] == stamps[1:]])


def _restarts(stamps: Ints, falls: Bools, step: Step) -> tuple[str | None, Bools]:
    """Find the cycle of the restarts (None for a counter without one), and where they are.

    A restart does not show as a fall when much rain follows, so its usual time is sought.
    """
    shortest = 12 * MONTH if step.calendar else MONTH if step.seconds == DAY else DAY
    cycles = [(name, length) for name, length in _CYCLES.items() if length >= shortest]
    for name, length in cycles[::-1] if falls.sum() > 1 else []:
        phases, counts = np.unique(stamps[falls] % length, return_counts=True)
        if counts.max() >= 0.9 * counts.sum():
            return name, falls | (stamps % length == phases[counts.argmax()])
    return None, falls
