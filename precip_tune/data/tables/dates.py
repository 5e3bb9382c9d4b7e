"""Cells to stamps. The order of day and month is settled for a whole column, never cell by cell."""

import datetime as dt
import functools
import math
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import Calendar, Season
from precip_tune.data.months import month_named, plain
from precip_tune.data.observations import FIRST_YEAR, LAST_YEAR, stamp
from precip_tune.data.tables.numbers import whole_number
from precip_tune.data.tables.table import Column
from precip_tune.data.wording import quoted

_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_CLOCK = re.compile(
    r"(?:^|[t ,]+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(z|(?:utc|gmt)?[+-]\d\d?(?::?\d\d){0,2}|[a-z]{3,4})?$"
)
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "edt": -4, "est": -5,
    "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
_SEASON = re.compile(r"([a-z]{3})(?: (\d{4}))? ?- ?([a-z]{3}) (\d{4})")
_MONTHS_SINCE = re.compile(r"(?i)months since (\d{4})-0?1-0?1")
_NO_ZONE = 100_000
_FOOTNOTE = re.compile(r"(?<=^\d{4}) ?(?:[*\u2020\u2021#+¹²³]+|[(\[]\w{1,2}[)\]]|[a-z]|[年년])$")
_FILLER = re.compile(
    r"de|del|of|st|nd|rd|th|er|m|\u0433|[年月日년월일]|(?:mon|tue|tues|wed|wednes|thu|thurs|fri|sat|satur|sun)(?:day)?"
)
_SERIAL = re.compile(r"-?\d{1,5}(?:\.\d+)?")
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)
# Where the year, month and day stand in a/b/c.
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}


class Parts(NamedTuple):
    """A year with month and day (0 if not given), or three numbers in an order not yet known."""

    first: int
    second: int = 0
    third: int = 0
    clock: int = 0  # seconds since midnight
    open_order: bool = False
    offset: int = _NO_ZONE  # seconds east of UTC
    months: int = 0  # the length of a season, where the text gives its last month too


class Dates(NamedTuple):
    stamps: Ints
    valid: Bools
    years_only: bool
    offsets: Ints | None
    calendar: Calendar | None  # of dates such as Jun-Aug 1991


def zone_offset(text: str) -> int | None:
    """Seconds east of UTC, from +01:00, Z or CET."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?(?::?\d\d)?$", text):
        seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
        return None if seconds > 15 * 3600 else -seconds if match[1] == "-" else seconds
    return _ZONE_HOURS[text] * 3600 if text in _ZONE_HOURS else None


def clock_and_zone(text: str) -> tuple[int | None, int | None]:
    """Seconds since midnight, with 24:00 as the day's last, and the offset from UTC."""
    match = _CLOCK.search(text.lower())
    if not match:
        return None, None
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    seconds = min(hour * 3600 + int(match[2]) * 60 + int(match[3] or 0), 86_399)
    return seconds, zone_offset(match[5]) if match[5] else None


def date_parts(text: str) -> Parts | None:
    if match := _ISO.fullmatch(text):
        return Parts(int(match[1]), int(match[2]) or -1, int(match[3]))
    if len(text) > 45:
        return None
    text = plain(unicodedata.normalize("NFKC", text)).strip("'\"")
    if match := _SEASON.fullmatch(text):
        return _season_parts(match)
    clock, offset = clock_and_zone(text)
    parts = _day_parts(re.sub(r"^(\d{4,})\.0$", r"\1", _CLOCK.sub("", text)), clock or 0)
    return parts._replace(offset=offset) if parts and offset is not None else parts


def _season_parts(match: re.Match[str]) -> Parts | None:
    """Jun-Aug 1991 or Dec 1991 - Feb 1992, as IRI's Data Library writes them."""
    first, last = month_named(match[1]), month_named(match[3])
    if not (first and last):
        return None
    year = int(match[2] or match[4])
    months = (int(match[4]) - year) * 12 + last - first + 1
    return Parts(year, first, months=months) if 1 <= months <= 12 else None


def _day_parts(text: str, clock: int) -> Parts | None:
    if text.isdecimal():
        return _compact(text, clock)
    if quarter := re.fullmatch(r"(\d{4})\W?q([1-4])", text):
        return Parts(int(quarter[1]), 3 * int(quarter[2]) - 2)
    if re.search(r"^[-+]|[^\w\s/.,'-]|\d{5}", text):
        return None
    numbers = re.findall(r"\d+", text)
    names = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    values, widths = [int(number) for number in numbers], [len(number) for number in numbers]
    if names:
        month = month_named(names[0]) if len(names) == 1 else None
        if not month or len(values) not in (1, 2):
            return None
        year = 0 if widths[0] == 4 else -1
        day = values[-1 - year] if len(values) == 2 else 0
        return Parts(values[year], month, day, clock) if widths[year] in (2, 4) else None
    if re.search(r"\d\s+\d", text) and not re.fullmatch(r"\d{4} \d\d( \d\d)?", text):
        return None  # numbers of neighbouring columns
    if len(values) == 3 and widths[0] == 4:
        return Parts(values[0], values[1] or -1, values[2], clock)
    if len(values) == 3 and widths[2] in (2, 4) and max(widths[:2]) <= 2:
        return Parts(values[0], values[1], values[2], clock, open_order=True)
    if len(values) == 2 and 4 in widths and not re.fullmatch(r"\d{4}[.,]\d", text):
        return Parts(max(values), min(values) or -1)
    return Parts(values[0]) if widths == [4] else None


def _compact(digits: str, clock: int) -> Parts | None:
    year = int(digits[:4])
    if len(digits) == 7 and FIRST_YEAR <= year <= LAST_YEAR:
        date = dt.date(year, 1, 1) + dt.timedelta(int(digits[4:]) - 1)
        return Parts(year, date.month, date.day) if date.year == year else None
    if len(digits) not in (4, 6, 8, 10, 12, 14):
        return None
    month, day, hour, minute = (int(digits[at : at + 2] or 0) for at in (4, 6, 8, 10))
    if hour > 24 or minute > 59 or (len(digits) > 4 and not month):
        return None
    return Parts(year, month, day, clock or min(hour * 3600 + minute * 60, 86_399))


def split_year(text: str) -> int | None:
    """The first year of a label such as 1980-81 or 1980/1981."""
    match = re.fullmatch(r"(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", text)
    follows = match and str(int(match[1]) + 1).endswith(match[2])
    return int(match[1]) if match and follows else None


def year_in(text: str) -> int:
    """The year in a cell of a year column, also under a spreadsheet's number format; or -1."""
    if re.fullmatch(r"[12][.,\s]\d{3}", text):
        return int(text[0] + text[2:])
    if re.fullmatch(r"(?i)[12]\.\d{1,3}0*e\+?0*3", text):
        return round(float(text))
    return split_year(text) or whole_number(_FOOTNOTE.sub("", text))


def month_in(text: str) -> int:
    return month_named(text) or whole_number(text.rstrip("月월"))


def is_year(text: str) -> bool:
    text = _FOOTNOTE.sub("", text)
    year = int(text[:4]) if re.fullmatch(r"\d{4}(?:[.,]0*)?", text) else split_year(text)
    return year is not None and FIRST_YEAR <= year <= LAST_YEAR


def is_date(text: str) -> bool:
    """Whether the text gives at least a year and a month."""
    parts = date_parts(text)
    if parts is None or parts.open_order:
        return parts is not None
    is_year_plausible = parts.first < 100 or FIRST_YEAR <= parts.first <= LAST_YEAR
    return is_year_plausible and 1 <= parts.second <= 12 and parts.third <= 31


def is_serial(text: str) -> bool:
    """A spreadsheet's day count that could be neither a year nor a row number."""
    return bool(_SERIAL.fullmatch(text)) and 3000 <= float(text) <= 80_000


def _serial_parts(text: str) -> Parts | None:
    if not _SERIAL.fullmatch(text):
        return date_parts(text)
    # Spreadsheets count a 29 February 1900 that never was.
    days = float(text) + (0 < float(text) < 60)
    moment = _SERIAL_EPOCH + dt.timedelta(minutes=round(days * 1440))
    return Parts(moment.year, moment.month, moment.day, moment.hour * 3600 + moment.minute * 60)


def parse_dates(column: Column, order: str | None, notes: list[str]) -> Dates:
    """The stamp of each row."""
    texts = column.texts
    has_serials = sum(map(is_serial, texts)) > len(texts) / 4
    parse, note = _packed_form(column.heading, texts) or (
        (_serial_parts, "spreadsheet day numbers") if has_serials else (date_parts, "")
    )
    if note:
        notes.append(f"dates read as {note}")
    parsed = list(map(parse, texts))
    known = np.array([parts is not None for parts in parsed])
    table = np.array([parts or Parts(0) for parts in parsed], dtype=np.int64)
    fields, clocks, is_open = table[:, :3], table[:, 3], table[:, 4] > 0
    if is_open.any():
        examples = [texts[place] for place in np.flatnonzero(is_open)]
        order = order or _settle_order(fields[is_open], examples, notes)
        fields[is_open] = fields[is_open][:, _ORDERS[order]]
    years, months, days = fields.T
    if (short := known & (years < 100) & (months > 0)).any():
        years[short] = full_years(years[short], notes)
    years_only = not months[known].any()
    months = months + years_only
    valid = known & is_on_calendar(years, months, days)
    has_zones = valid.any() and (table[valid, 5] != _NO_ZONE).all()
    offsets = (table[:, 5] * valid)[column.codes] if has_zones else None
    stamps = stamp(years, months, days, clocks)[column.codes]
    calendar = None
    if valid.any() and table[valid, 6].all():
        seasons = set(map(Season, months[valid].tolist(), table[valid, 6].tolist()))
        calendar = Calendar(tuple(seasons))
    return Dates(stamps, valid[column.codes], years_only, offsets, calendar)


def counts_months(heading: str) -> bool:
    return bool(_MONTHS_SINCE.search(heading))


def is_decimal_year(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}\.\d{2,}", text)) and is_year(text[:4])


def _packed_form(
    heading: str, texts: list[str]
) -> tuple[Callable[[str], Parts | None], str] | None:
    """Numbers that are dates of a kind which only the whole column shows."""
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
    parts = _compact(f"20{text}", 0)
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
    """Two-digit years as one run, which ends before their widest gap and not in the future."""
    present = np.unique(short)
    last = present[np.argmax(np.diff(present, append=present[0] + 100))]
    this_year = dt.date.today().year
    last_year = this_year - (this_year - last) % 100
    years = last_year - (last - short) % 100
    notes.append(f"two-digit years taken as {years.min()} to {years.max()}")
    return years


def _settle_order(triples: Ints, examples: list[str], notes: list[str]) -> str:
    """The one order in which the dates exist, or form a far more regular series."""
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
        example = next(
            (e for e, t in zip(examples, triples, strict=True) if t[0] != t[1]), examples[0]
        )
        raise InputError(
            f"cannot tell the order of day and month in dates such as {quoted(example)}; give "
            + " or ".join(f"--date-order {order}" for order in (best, *rivals))
        )
    notes.append(
        "dates read as " + "/".join({"d": "day", "m": "month", "y": "year"}[c] for c in best)
    )
    return best


def _density(dates: Ints) -> float:
    """The share of the days, or months, between the first and the last date that are there."""
    if not len(dates):
        return 0.0
    years, months, days = np.unique(dates, axis=0).T
    steps = (full_years(years, []) if years.max() < 100 else years) * 12 + months
    if len(np.unique(steps)) < len(steps):
        steps = steps * 31 + days
    return len(steps) / float(np.ptp(steps) + 1)
