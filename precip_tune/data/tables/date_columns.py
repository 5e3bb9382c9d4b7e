"""Reading a column of dates. Their form and order are decided for all, never cell by cell."""

import datetime as dt
import functools
import math
import re
from collections.abc import Callable

import numpy as np

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, Calendar, Season
from precip_tune.data.observations import FIRST_YEAR, LAST_YEAR, stamp
from precip_tune.data.tables.dates import (
    NO_ZONE,
    SERIAL,
    Parts,
    date_parts,
    is_decimal_year,
    is_serial,
)
from precip_tune.data.tables.table import YEARS_ONLY, Column, Layout, Table
from precip_tune.data.wording import quoted

_MONTHS_SINCE = re.compile(r"(?i)months since (\d{4})-0?1-0?1")
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)
# Where the year, month and day stand in a/b/c.
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}


def _serial_parts(text: str) -> Parts | None:
    if not SERIAL.fullmatch(text):
        return date_parts(text)
    # Spreadsheets count a 29 February 1900 that never was.
    days = float(text) + (0 < float(text) < 60)
    moment = _SERIAL_EPOCH + dt.timedelta(minutes=round(days * 1440))
    return Parts(moment.year, moment.month, moment.day, moment.hour * 3600 + moment.minute * 60)


def parse_dates(table: Table, column: Column, order: str | None) -> Layout:
    """Date each row by this column."""
    texts, notes = column.texts, table.notes
    has_serials = sum(map(is_serial, texts)) > len(texts) / 4
    parse, note = _packed_form(column.heading, texts) or (
        (_serial_parts, "spreadsheet day numbers") if has_serials else (date_parts, "")
    )
    if note:
        notes.append(f"dates read as {note}")
    parsed = list(map(parse, texts))
    known = np.array([parts is not None for parts in parsed])
    found = np.array([parts or Parts(0) for parts in parsed], dtype=np.int64)
    fields, clocks, is_open = found[:, :3], found[:, 3], found[:, 4] > 0
    if is_open.any():
        examples = [texts[place] for place in np.flatnonzero(is_open)]
        table.used.add("date_order")
        if order is None:
            order = table.date_order = _settle_order(fields[is_open], examples, notes)
        fields[is_open] = fields[is_open][:, _ORDERS[order]]
    years, months, days = fields.T
    if (short := known & (years < 100) & (months > 0)).any():
        years[short] = full_years(years[short], notes)
    years_only = not months[known].any()
    months = months + years_only
    valid = known & is_on_calendar(years, months, days)
    has_zones = valid.any() and (found[valid, 5] != NO_ZONE).all()
    offsets = (found[:, 5] * valid)[column.codes] if has_zones else None
    stamps = stamp(years, months, days, clocks)[column.codes]
    calendar = ANNUAL if years_only else None
    if valid.any() and found[valid, 6].all():  # dates such as Jun-Aug 1991
        seasons = set(map(Season, months[valid].tolist(), found[valid, 6].tolist()))
        calendar = Calendar(tuple(seasons))
    description = YEARS_ONLY if years_only else "a date column"
    return Layout(description, [column], stamps, valid[column.codes], calendar, offsets=offsets)


def counts_months(heading: str) -> bool:
    return bool(_MONTHS_SINCE.search(heading))


def _packed_form(
    heading: str, texts: list[str]
) -> tuple[Callable[[str], Parts | None], str] | None:
    """Find the parser of numbers that are dates of a kind which only the whole column shows."""
    written = [text for text in texts[:2000] if text[:1].isdigit()]
    if origin := _MONTHS_SINCE.search(heading):
        return functools.partial(_months_since, int(origin[1])), origin[0]
    if not written:
        return None
    if all(re.fullmatch(r"\d{4}(?:0[1-9]|1[0-2])[1-6]", text) for text in written):
        last_digits = {text[-1] for text in written}
        if len(written) > 6 and last_digits in (set("123"), set("123456")):  # as CDT writes them
            days = 10 if len(last_digits) == 3 else 5
            return functools.partial(_part_of_month, days), f"year, month and {days}-day period"
    if all(re.fullmatch(r"\d{5}", text) and 1 <= int(text[2:]) <= 366 for text in written):
        has_new_years = len({text[:2] for text in written}) > 1 and len(written) > 60
        if has_new_years or heading.startswith("@") or written[0].startswith("0"):  # DSSAT's
            return _short_year_and_day, "YYDDD"
    if sum(map(is_decimal_year, written)) > 0.7 * len(written):
        twelfths = np.array([float(t) % 1 * 12 for t in written if is_decimal_year(t)])
        if twelfths.max() > 2 and np.ptp((twelfths + 0.25) % 1) < 0.2:  # so not 1980.07 for July
            return _decimal_year, "years with decimals"
    return None


def _months_since(year: int, text: str) -> Parts | None:
    if not re.fullmatch(r"-?\d{1,5}(?:\.\d*)?", text):
        return None
    years, month = divmod(math.floor(float(text)), 12)
    return Parts(year + years, month + 1)


def _part_of_month(days: int, text: str) -> Parts | None:
    match = re.fullmatch(r"(\d{4})(\d\d)([1-6])", text)
    return match and Parts(int(match[1]), int(match[2]), 1 + days * (int(match[3]) - 1))


def _short_year_and_day(text: str) -> Parts | None:
    if not re.fullmatch(r"\d{5}", text):
        return None
    parts = date_parts(f"20{text}")
    return parts and parts._replace(first=parts.first % 100)


def _decimal_year(text: str) -> Parts | None:
    if not re.fullmatch(r"\d{4}(?:\.\d*)?", text):
        return None
    year, month = divmod(int(float(text) * 12 + 0.25), 12)
    return Parts(year, month + 1)


def is_on_calendar(years: Ints, months: Ints, days: Ints) -> Bools:
    in_range = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    return in_range & (months >= 1) & (months <= 12) & (days >= 0) & (days <= 31)


def full_years(short: Ints, notes: list[str]) -> Ints:
    """Read two-digit years as one run, which ends before their widest gap and by today."""
    present = np.unique(short)
    last = present[np.argmax(np.diff(present, append=present[0] + 100))]
    this_year = dt.date.today().year
    last_year = this_year - (this_year - last) % 100
    years = last_year - (last - short) % 100
    notes.append(f"two-digit years taken as {years.min()} to {years.max()}")
    return years


def _settle_order(triples: Ints, examples: list[str], notes: list[str]) -> str:
    """Return the one order in which the dates exist, or form a far more regular series."""
    readings = {}
    for order, places in _ORDERS.items():
        years, months, days = triples[:, places].T
        fits = (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
        readings[order] = np.column_stack([years, months, days])[fits]
    if triples[:, 2].max() >= 100 or "." in examples[0]:
        del readings["ymd"]
    most = max(map(len, readings.values()))
    density = {order: _density(dates) for order, dates in readings.items() if len(dates) == most}
    best, *others = sorted(density, key=lambda order: -density[order])
    rivals = [
        order
        for order in others
        if density[order] * 2.5 > density[best] and (readings[order] != readings[best]).any()
    ]
    if rivals and "." in examples[0]:
        best = "dmy"  # nobody writes the month first with dots
    elif rivals:
        unlike = triples[:, 0] != triples[:, 1]
        example = examples[unlike.argmax()]
        raise InputError(
            f"cannot tell the order of day and month in dates such as {quoted(example)}; give "
            + " or ".join(f"--date-order {order}" for order in (best, *rivals))
        )
    words = {"d": "day", "m": "month", "y": "year"}
    notes.append("dates read as " + "/".join(words[letter] for letter in best))
    return best


def _density(dates: Ints) -> float:
    """Measure the share of days, or months, that are there between the first and last date."""
    if not len(dates):
        return 0.0
    years, months, days = np.unique(dates, axis=0).T
    steps = (full_years(years, []) if years.max() < 100 else years) * 12 + months
    if len(np.unique(steps)) < len(steps):
        steps = steps * 31 + days
    return len(steps) / float(np.ptp(steps) + 1)
