"""Missing codes, blanks, flags, duplicates and values that cannot be right."""

import numpy as np

from precip_tune.core.arrays import Bools, Floats
from precip_tune.core.errors import InputError
from precip_tune.data.observations import (
    DAY,
    MONTH,
    Meaning,
    Observations,
    day_of,
    moments_of,
    stamp_text,
    stamps_of,
)
from precip_tune.data.options import ReadOptions
from precip_tune.data.steps import Step, distinct
from precip_tune.data.tables.numbers import number_in
from precip_tune.data.units import Unit
from precip_tune.data.wording import Loss, Unused, counted, listed

# No amount and no index takes these values.
_CODES = (
    -99.0, -99.9, -99.99, -888.0, -999.0, -999.9, -999.99, -8888.0, -9999.0, -9999.9, -9999.99,
    -32767.0, -32768.0, -99999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999999.0,
)  # fmt: skip
# These are codes only where they stand far above the rest of the record.
_HIGH_CODES = (99.9, 99.99, 888.0, 999.0, 999.9, 999.99, 8888.0, 9999.0)
# Just above the world records for a day, a month and a year, in days and millimetres.
_MOST_RAIN = ((1, 31, 366), (1_900, 9_400, 26_500))
_ROUNDING_NOISE_MM = 1e-3
_MOST_CODES = 2  # more different impossible values than this are no codes or slips
_LONGEST_DRY_MONTHS = 11  # a year without an entry is a year without an observer


def _among(values: Floats, codes: list[float] | tuple[float, ...]) -> Bools:
    """Mark the values that equal a code, also after a passage through 32-bit floats."""
    with np.errstate(over="ignore"):
        single, ordered = values.astype(np.float32), np.array([*codes, np.nan], dtype=np.float32)
    ordered.sort()  # NaN goes last, so that every value has a place
    return ordered[ordered.searchsorted(single)] == single


def blank_codes(
    found: Observations, meaning: Meaning, options: ReadOptions, unit: Unit | None
) -> None:
    """Turn missing codes into NaN. `unit` is None for a climate index."""
    values = found.values
    if options.trace and (traces := _among(values, [*map(number_in, options.trace_codes)])).any():
        meaning.notes.append(f"{counted(traces.sum(), 'trace')} counted as 0")
        values[traces] = 0.0
    codes = [*_CODES, *meaning.missing_codes, *map(number_in, options.missing_codes)]
    is_code = _among(values, [*codes, -9.99, -9.9] if unit else codes) | (np.abs(values) >= 1e19)
    if (high := _among(values, _HIGH_CODES) & ~is_code).any():
        ordinary = values[~high & ~is_code & ~np.isnan(values)]
        # A wet spell of 99.9 mm is ordinary however dry the rest is.
        is_large = values * unit.millimetres > 800 if unit else high
        no_such_day = day_of(found.stamps) > meaning.days_in(found.stamps // MONTH)
        is_code |= high & ((is_large & (values > 2 * ordinary.max(initial=0))) | no_such_day)
        if (doubtful := high & is_large & ~is_code).any():
            kept = f"kept {values[doubtful][0]:g} in {found.place(doubtful)}"
            meaning.notes.append(Loss(f"{kept}, which may be a missing code (--missing)"))
    if is_code.any():
        seen = [f"{code:g}" for code in np.unique(values[is_code])]
        # Indonesia's BMKG writes 8888 for "not measurable", and 9999 for no measurement.
        may_be_trace = unit and "8888" in seen and not options.missing
        cure = " (give --trace=8888 if it marks a trace)" if may_be_trace else ""
        meaning.notes.append(Loss(f"{listed(seen)} taken as missing{cure}"))
        values[is_code] = np.nan
    if not options.keep_flagged and (doubted := found.flagged & ~np.isnan(values)).any():
        flagged = counted(doubted.sum(), "flagged value")
        meaning.notes.append(Loss(f"{flagged} left out ({found.place(doubted)}; --keep-flagged)"))
        values[doubted] = np.nan


def on_real_dates(found: Observations, meaning: Meaning) -> Observations:
    """Drop dates such as 30 February, which tables with a column for each day have."""
    unreal = day_of(found.stamps) > meaning.days_in(found.stamps // MONTH)
    if not unreal.any():
        return found
    if (wet := unreal & (np.abs(found.values) > 0)).any():
        date = stamp_text(found.stamps[wet][0])
        problem = f"{date} does not exist but has a value ({found.place(wet)})"
        if not meaning.conflicts_are_gaps:
            raise InputError(f"{problem}; correct the date, or name the value with --missing")
        meaning.notes.append(Loss(f"{problem}, so that month is missing"))
        found.values[np.isin(found.stamps // MONTH, found.stamps[wet] // MONTH)] = np.nan
    return found[~unreal]


def without_duplicates(found: Observations, meaning: Meaning, cure: str = "") -> Observations:
    """Return the known values in order of time, one for each date."""
    if (unknown := np.isnan(found.values)).any():
        found = found[~unknown]
    if (found.stamps[1:] > found.stamps[:-1]).all():
        return found
    found = found[np.lexsort((-found.ranks, found.stamps))]
    is_first = np.diff(found.stamps, prepend=found.stamps[:1] - 1) > 0
    if is_first.all():
        return found
    firsts = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
    repeats = ~is_first & (found.ranks == found.ranks[firsts])
    differs = repeats & ~np.isclose(found.values, found.values[firsts], rtol=1e-9, atol=0)
    in_conflict = np.isin(firsts, firsts[differs])
    if differs.any():
        at = np.argmax(differs)
        if not meaning.conflicts_are_gaps:
            raise InputError(
                f"duplicate dates with different values in {found.place(in_conflict)} "
                f"({stamp_text(found.stamps[at])} has {found.values[firsts[at]]:g} and "
                f"{found.values[at]:g}); {cure or 'keep one value for each date and station'}"
            )
        meaning.notes.append(
            Loss(f"duplicates that conflict left out ({found.place(in_conflict)})")
        )
    elif repeats.any():
        meaning.notes.append(
            f"duplicate dates with equal values counted once ({found.place(repeats)})"
        )
    return found[is_first & ~in_conflict]


def in_millimetres(
    found: Observations, meaning: Meaning, step: Step, options: ReadOptions, unit: Unit
) -> Floats:
    """Convert each value to a total, and refuse those that are impossible."""
    days, months = step.lengths(found.stamps, meaning)
    totals = unit.to_totals(found.values, days, months)
    if (negative := totals < -_ROUNDING_NOISE_MM).any():
        example = found.values[negative][0]
        cure = (
            f"correct it, or give --missing={example:g} if it marks a gap "
            f"or --trace={example:g} if it marks a trace"
        )
        if len(np.unique(found.values[negative])) > _MOST_CODES:
            cure = "there are many different ones, so they are anomalies or another quantity"
        raise InputError(f"negative precipitation in {found.place(negative)} ({example:g}); {cure}")
    if (absurd := totals > np.interp(days * found.spans, *_MOST_RAIN)).any():
        cure = f"correct it, or give --missing={found.values[absurd][0]:g} if it marks a gap"
        if len(np.unique(found.values[absurd])) > _MOST_CODES:
            cure = f"the values cannot be in {unit}"
            cure += "" if options.units else "; name their unit with --units"
        raise InputError(
            f"implausible precipitation in {found.place(absurd)}: {totals[absurd][0]:g} mm is "
            f"above the world record for {step} totals; {cure}"
        )
    wet = np.sort(totals[totals > 0])
    if len(wet) >= 24 and (far := totals > 6 * wet[int(0.99 * (len(wet) - 1))] + 100).any():
        meaning.notes.append(
            f"check {found.place(far)}: {totals[far][0]:g} mm is far above the rest"
        )
    return totals.clip(0) + 0.0  # adding zero turns -0.0 into 0.0


def blanks_look_dry(found: Observations) -> bool:
    """Tell whether blanks are strewn among the values, as dry days are and gaps are not."""
    if found.blank.sum() < 10 or not day_of(found.stamps).all():
        return False
    found = found[np.argsort(found.stamps, kind="stable")]
    known, months = ~np.isnan(found.values), found.stamps // MONTH
    in_use = np.isin(months, months[known])
    blank = found.blank[in_use]
    spells = np.count_nonzero(blank[1:] & ~blank[:-1])
    is_strewn = blank.sum() > 0.25 * len(blank) and spells > 1.5 * len(np.unique(months[known]))
    return bool(is_strewn and np.mean(found.values[known] == 0) < 0.5)


def blanks_as_dry(found: Observations, meaning: Meaning) -> Observations:
    """Set blanks to zero, or the absent days in a daily list that has no blanks."""
    if not found.blank.any():
        found = _with_absent_days(found, meaning)
    are_totals = len(distinct(found.stamps // DAY)) == len(distinct(found.stamps // MONTH))
    if are_totals and not found.blank.any():
        meaning.notes.append(Unused("--blank-is-dry has no effect on totals without a blank"))
        return found
    months = found.stamps // MONTH
    written = distinct(months[~np.isnan(found.values)])
    after = np.searchsorted(written, months).clip(max=len(written) - 1)
    silence = np.where(written[after] == months, 0, written[after] - written[after - 1] - 1)
    is_open = (months >= written[0]) & (months <= written[-1]) & (silence <= _LONGEST_DRY_MONTHS)
    dry = found.blank & is_open & ~found.flagged & np.isnan(found.values)
    found.values[dry] = 0.0
    if dry.any():
        meaning.notes.append(f"{counted(dry.sum(), 'blank')} counted as 0")
    return found


def with_dry_days(found: Observations, meaning: Meaning) -> Observations:
    """Add a zero for each day without a row, in the months that have any row."""
    months = distinct(found.stamps // MONTH)
    days = (months[:, None] * 32 + np.arange(1, 32))[
        np.arange(31) < meaning.days_in(months)[:, None]
    ]
    absent = np.setdiff1d(days, found.stamps // DAY) * DAY
    meaning.notes.append(f"{counted(len(absent), 'day')} without a row counted as 0")
    return Observations.joined([found, Observations.of(absent, np.zeros(len(absent)))])


def _with_absent_days(found: Observations, meaning: Meaning) -> Observations:
    days = distinct(found.stamps // DAY)
    is_one_month = 2 < len(days) == len(found.stamps) and np.ptp(days // 32) == 0
    if is_one_month and found.values.all():  # its dry days at either end have no row either
        return with_dry_days(found, meaning)
    is_daily = len(distinct(days // 32)) * 1.1 + 1 < len(days) > len(found.stamps) / 1.5
    if not is_daily or np.diff(days).min() > 1 or not (days % 32).all() or meaning.year_length:
        return found
    first, last = moments_of(days[[0, -1]] * DAY).astype("datetime64[D]")
    absent = np.setdiff1d(stamps_of(np.arange(first, last, dtype="datetime64[D]")), days * DAY)
    added = Observations.of(absent, np.full(len(absent), np.nan))
    added.blank[:] = True
    found.stamps, found.offsets = found.stamps // DAY * DAY, None
    return Observations.joined([found, added])
