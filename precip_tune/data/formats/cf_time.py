"""The time axis of a dataset, by the CF conventions and the IRI Data Library's additions."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cftime
import numpy as np
import xarray as xr

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY, Calendar, Season
from precip_tune.data.observations import (
    DAY,
    FIRST_YEAR,
    LAST_YEAR,
    MONTH,
    Meaning,
    day_of,
    stamp,
    stamps_of,
)
from precip_tune.data.steps import is_within_days
from precip_tune.data.tables.dates import date_parts, zone_offset
from precip_tune.data.vocabulary import role
from precip_tune.data.wording import quoted

_YEAR_LENGTHS = {"noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
_WRITTEN_OUT = re.compile(r"(?i)\byyyy-?(?:mm-?(?:dd)?)?\b|\bas %Y")
_JULIAN_DAY_OF_1970 = 2_440_587.5


@dataclass
class TimeAxis:
    dim: Any
    stamps: Ints
    year_length: int | None = None
    utc_offset: int = 0
    calendar: Calendar | None = None  # where bounds show the months that each value covers
    has_bounds: bool = False
    is_running: bool = False  # the intervals share their starts
    covered: float = 1.0  # the share of the time that the intervals cover
    partial: Bools | None = None  # intervals much shorter than the others
    notes: list[str] = field(default_factory=list)

    @cached_property
    def is_within_days(self) -> bool:
        return is_within_days(self.stamps)


def _attribute(variable: Any, name: str) -> str:
    return str(variable.attrs.get(name, variable.encoding.get(name, "")))


def _holds_dates(variable: Any) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.to_numpy().flat[0], "year")
    return bool(variable.dtype.kind == "M")


def time_variables(dataset: xr.Dataset) -> dict[Any, str]:
    """Find the name of the variable that dates each dimension of time."""
    ranked = []
    for name, variable in dataset.variables.items():
        if variable.ndim != 1:
            continue
        units = _attribute(variable, "units")
        is_counted = " since " in units or units == "julian_day" or _holds_dates(variable)
        is_written = _WRITTEN_OUT.search(f"{units} {_attribute(variable, 'long_name')}") or (
            not units and variable.dtype.kind in "iu" and role(str(name)) in ("date", "year")
        )
        if is_counted or (is_written and variable.dtype.kind in "iuf"):
            rank = is_counted, name == "valid_time", name == variable.dims[0]
            ranked.append((rank, variable.dims[0], str(name)))
    return {dim: name for _, dim, name in sorted(ranked, key=lambda found: found[0])}


def time_axis(dataset: xr.Dataset, name: str) -> TimeAxis:
    time = dataset.variables[name]
    units, calendar = _attribute(time, "units"), _attribute(time, "calendar").lower() or "standard"
    is_decoded = _holds_dates(time)
    if is_decoded and time.size:
        calendar = getattr(time.to_numpy().flat[0], "calendar", "") or "standard"
    in_months = not is_decoded and bool(re.match(r"(?i)(?:month|year)s? since", units))
    if calendar == "360":  # IRI's way to count months, which are the real ones
        calendar = "standard" if in_months else "360_day"
    axis = TimeAxis(time.dims[0], np.zeros(0, np.int64), _YEAR_LENGTHS.get(calendar))
    if axis.year_length:
        axis.notes.append(f"{calendar} calendar")
    if not is_decoded and (zone := re.search(r"(:\d\d(?:\.\d*)?) ?([-+]\d\d?:?\d*)$", units)):
        units, axis.utc_offset = units[: zone.end(1)], zone_offset(zone[2]) or 0
    clock = Meaning("", "", year_length=axis.year_length)

    def decoded(values: Any, own_units: str = units) -> Ints:
        try:
            stamps = _stamps(np.ravel(values), own_units or units, calendar, clock)
        except (ValueError, OverflowError, TypeError) as error:
            raise InputError(
                f"cannot read its times in {quoted(units)} ({error}); give them units such as "
                "'days since 1900-01-01'"
            ) from None
        years = stamps // MONTH // 12 + 1970
        if not len(years) or years.min() < FIRST_YEAR or years.max() > LAST_YEAR:
            raise InputError(
                f"its time axis is empty, or outside the years {FIRST_YEAR} to {LAST_YEAR}"
            )
        return stamps

    axis.stamps = decoded(time.to_numpy())
    if ends := time_bounds(dataset, time):
        first, last = (decoded(*end) for end in ends)
        if day_of(first).all() and day_of(last).all():
            _apply_bounds(axis, np.minimum(first, last), np.maximum(first, last), clock)
    elif in_months and "month" in units.lower():
        axis.stamps = axis.stamps // MONTH * MONTH
    return axis


def time_bounds(dataset: xr.Dataset, time: Any) -> list[tuple[Any, str]]:
    """Return the values and units of the intervals' starts and ends, if the dataset gives them."""
    if "climatology" in time.attrs:
        raise InputError("it holds means over many years (a climatology), not a record")
    for name in (_attribute(time, "bounds"), f"{time.dims[0]}_bnds", f"{time.dims[0]}_bounds"):
        bounds = dataset.variables.get(name)
        if bounds is not None and bounds.ndim == 2 and time.dims[0] in bounds.dims:
            pairs = bounds.transpose(..., time.dims[0]).to_numpy()
            own = _attribute(bounds, "units")
            if _holds_dates(bounds) or not _holds_dates(time):
                return [(pairs[at], own if " since " in own else "") for at in (0, -1)]
    ends = [dataset.variables.get(name) for name in ("Ti", "Tf")]  # as PyCPT writes them
    if all(end is not None and end.dims == time.dims for end in ends):
        return [(end.to_numpy(), _attribute(end, "units")) for end in ends if end is not None]
    width = time.attrs.get("pointwidth")
    if isinstance(width, int | float | np.number) and width > 0 and not _holds_dates(time):
        return [(time.to_numpy() + side * float(width) / 2, "") for side in (-1, 1)]
    return []


def _stamps(values: Any, units: str, calendar: str, clock: Meaning) -> Ints:
    if values.dtype.kind in "Mf" and np.isnan(values).any():
        raise ValueError("one is missing")
    if values.dtype.kind == "M":
        return stamps_of((values + np.timedelta64(30, "s")).astype("datetime64[m]"))
    if match := re.match(r"(?i)(month|year)s? since (.*)", units if values.dtype != "O" else ""):
        return _counted_in_months(values * (12.0 if match[1] == "year" else 1.0), match[2], clock)
    if units == "julian_day" and values.dtype != "O":
        values, units = values.astype(np.float64) - _JULIAN_DAY_OF_1970, "days since 1970-01-01"
    if values.dtype != "O" and " since " not in units:
        parts = [date_parts(str(int(value))) for value in values.tolist()]
        if not all(own and own.second <= 12 and own.third <= 31 for own in parts):
            raise ValueError("they are not YYYYMM or YYYYMMDD")
        clocks = (values % 1 * 1440).round() * 60 * ("%d" in units)
        days = [stamp(p.first, p.second or 1, p.third, p.clock) for p in parts if p]
        return np.array(days, dtype=np.int64) + clocks.astype(np.int64)
    dates = values if values.dtype == "O" else cftime.num2date(values, units, calendar)
    stamps = [
        stamp(t.year, t.month, t.day, t.hour * 3600 + t.minute * 60 + t.second) for t in dates
    ]
    exact = np.array(stamps, dtype=np.int64)
    return clock.later(exact, (30 - exact) % 60 - 30)  # to the minute: floats blur the seconds


def _counted_in_months(months: Floats, origin: str, clock: Meaning) -> Ints:
    if match := re.match(r"(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?!\d)(?! +[^\W\d]{4})", origin):
        year, month, day = (int(part or 1) for part in match.groups())
    elif parts := date_parts(origin.strip()):
        year, month, day = parts.first, parts.second or 1, parts.third or 1
    else:
        raise ValueError(f"{origin} is no date")
    if not np.abs(months).max(initial=0) < 50_000:
        raise ValueError("they are too far apart")
    whole, part = np.divmod(months + (day - 1) / 31 + 1e-4, 1)
    firsts = stamp(year, month + whole.astype(np.int64), 1)
    return firsts + (part * clock.days_in(firsts // MONTH)).astype(np.int64) * DAY


def _apply_bounds(axis: TimeAxis, starts: Ints, ends: Ints, clock: Meaning) -> None:
    """Date each value by the month or day that holds most of its interval."""
    months = np.arange(starts.min() // MONTH, ends.max() // MONTH + 1)
    lengths = clock.days_in(months) * DAY
    before = np.cumsum(lengths) - lengths
    begin, end = (before[s // MONTH - months[0]] + s % MONTH for s in (starts, ends))
    seconds = end - begin
    if not (usual := np.median(seconds)):
        return
    axis.has_bounds = True
    if len(np.unique(begin)) < len(begin) == len(np.unique(end)):
        axis.stamps, axis.is_running = ends, True
    elif usual >= 26 * DAY:
        _apply_months(axis, starts, seconds / DAY, clock)
    else:
        spacing = np.median(np.diff(np.sort(begin))) if len(begin) > 1 else usual
        is_daily = max(usual, spacing) == DAY
        axis.stamps = clock.later(starts, seconds // 2) // DAY * DAY if is_daily else starts
        axis.covered = float(usual / max(spacing, 1))
        axis.partial = seconds < 0.7 * usual if is_daily else None


def _apply_months(axis: TimeAxis, starts: Ints, days: Floats, clock: Meaning) -> None:
    firsts = clock.later(starts, 3 * DAY) // MONTH
    counts = np.round(days / 30.4).astype(np.int64)
    whole = days >= 26
    begin_months = (day_of(clock.later(starts[whole], 3 * DAY)) <= 7).all()
    if not begin_months and np.median(counts) == 1:  # as tools guess them around the times
        axis.has_bounds = False
        axis.notes.append("its time bounds are not calendar months, so they are not used")
        return
    spacing = np.median(np.diff(np.sort(firsts))) if len(firsts) > 1 else 0
    # Tools that sum values without bounds give the times of the first and the last as bounds.
    if not begin_months or spacing - 1 == np.median(counts) > 1:
        axis.stamps, axis.has_bounds = starts // MONTH * MONTH, False
        return
    axis.stamps, axis.partial = np.where(whole, firsts, starts // MONTH) * MONTH, ~whole
    lengths = np.zeros(12, dtype=np.int64)
    np.maximum.at(lengths, firsts[whole] % 12, counts[whole])
    if lengths.max() > 12:
        raise InputError("each of its values covers more than a year; use monthly values")
    if len(firsts) > 2 and lengths.max() > 1:  # the first and the last season may be cut short
        inner = set((np.sort(firsts)[1:-1] % 12).tolist())
        cut = [p for p in range(12) if p not in inner and lengths[p] < np.median(counts)]
        lengths[cut] = 0
    axis.partial |= counts != lengths[firsts % 12]
    seasons = tuple(Season(phase + 1, int(n)) for phase, n in enumerate(lengths) if n)
    is_monthly = lengths.max() == 1 and (len(seasons) > 1 or len(firsts) == 1)
    axis.calendar = MONTHLY if is_monthly else Calendar(seasons)
