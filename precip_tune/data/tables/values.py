"""Which column holds the precipitation, and what the file says about it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data import vocabulary
from precip_tune.data.options import ALL_STATIONS, ReadOptions
from precip_tune.data.stations import name_key
from precip_tune.data.tables.amounts import is_rain_a_place, without_codes
from precip_tune.data.tables.numbers import is_number, is_value
from precip_tune.data.tables.providers import Provider
from precip_tune.data.tables.table import STATION_ROLES, Column, NoTableError, Table
from precip_tune.data.units import Unit, unit_mentioned, unit_spelled
from precip_tune.data.wording import names, one_line, quoted

_DECLARED_CODE = re.compile(
    r"(?i)(?:missing|no.?data|fill.?value|fehlwert)\D{0,120}?(-\d+(?:\.\d+)?|\b[89]{2,}(?:\.\d+)?\b)"
)


def legend(table: Table, heading: str) -> str:
    """Find the line that explains a column, such as '24-28 RR : Precipitation in 0.1 mm'."""
    if not table.prose:
        return ""
    if number := re.fullmatch(r"column (\d+)", heading):  # '9  precipitation (mm)'
        start = re.compile(rf"\W*(?:col(?:umn)?\.? *)?{number[1]}\W+[^\W\d]", re.IGNORECASE)
        return next((line for line in table.prose if start.match(line)), "")
    if not any(heading.casefold() in line.casefold() for line in table.prose):
        return ""  # without compiling a pattern for each of many stations
    start = re.compile(rf"[#\d\s-]*{re.escape(heading)}(?:\s|\s*[:=])", re.IGNORECASE)
    return next((line for line in table.prose if heading and start.match(line)), "")


def bare_name(heading: str) -> str:
    """Return a heading without its bracketed unit."""
    match = re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", heading)
    return match[1] if match and unit_spelled(match[2]) else heading


def without_shared_words(headings: Sequence[str]) -> list[str]:
    """Keep what tells headings apart: 'Tabriz rain' and 'Rasht rain' give Tabriz and Rasht."""
    parts = [re.split(r"[\s_]+", bare_name(heading)) for heading in headings]
    shared = set(parts[0]).intersection(*parts)
    return [" ".join(word for word in own if word not in shared) for own in parts]


def named(wanted: str, headings: Sequence[str], what: str) -> int:
    """Return the place of the one heading that the user means."""
    spellings: tuple[Callable[[str], object], ...] = (
        str,
        name_key,
        lambda heading: name_key(bare_name(heading)),
        lambda heading: one_line(heading)[:57] if wanted.endswith("...") else heading,
        lambda heading: vocabulary.words(re.sub(r"\s*[(\[].*", "", heading)),
    )
    for spell in spellings:
        matches = [at for at, heading in enumerate(headings) if spell(heading) == spell(wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            alike = names(headings[at] for at in matches)
            raise InputError(f"{quoted(wanted)} could be any of {alike}; name one in full")
    raise InputError(unknown_name(what, wanted, headings))


def value_columns(
    table: Table, taken: Sequence[Column], provider: Provider, options: ReadOptions, index: bool
) -> list[Column]:
    """Return the precipitation column, or all that could be: stations side by side."""
    free = [column for column in table.columns if column not in taken]
    _number_equal_headings(free)
    if options.column is not None:
        return [free[named(options.column, [column.heading for column in free], "column")]]
    own = None if index else provider.column(table)
    if own and own not in taken:
        return [own]
    unclaimed = [c for c in free if c.role is None or vocabulary.words(c.heading) == ("mm",)]
    if len(free) == 1:
        unclaimed = free  # whatever its heading: y, data, index
    numeric = [c for c in unclaimed if c.mostly(is_value) and any(map(is_number, c.common))]
    numeric = [c for c in numeric if c.heading or not _counts_rows(c)]
    if index or any(column.position for column in free):
        return (numeric or unclaimed) if index else unclaimed
    with_numbers = set(numeric)
    side_by_side = [
        c for c in unclaimed if c in with_numbers or (c.heading and all(map(is_value, c.common)))
    ]
    if options.station not in (None, ALL_STATIONS) and any(
        name_key(bare_name(column.heading)) == name_key(options.station or "") for column in numeric
    ):
        return side_by_side
    rain = [c for c in unclaimed if vocabulary.names_rain(c.heading)]
    with_values = set(side_by_side)
    rain = [c for c in rain if c in with_values] or rain
    if rain and not table.with_role(*STATION_ROLES):
        others = [c for c in numeric if not vocabulary.names_rain(c.heading)]
        if is_rain_a_place(rain, others, options):
            return side_by_side
    rain = rain or [c for c in numeric if vocabulary.names_rain(legend(table, c.heading))]
    if rain:
        return rain
    if not table.has_header and len(numeric) > 1 and len(varying := without_codes(numeric)) == 1:
        side_by_side = numeric = varying
    plausible = [c for c in side_by_side or unclaimed if not is_other_quantity(table, c.heading)]
    if options.station == ALL_STATIONS and len(plausible) > len(side_by_side) / 2:
        return side_by_side or plausible  # Snow Hill and Sun Valley are stations too
    if not plausible:
        cure = f" among {names(c.heading for c in free)}; give --column" if free else "; add one"
        raise NoTableError(f"found no precipitation column{cure}")
    generic = [column for column in plausible if vocabulary.names_any_value(column.heading)]
    if len(generic) == 1 and len(plausible) <= 2:
        return generic
    if len(plausible) < len(
        numeric
    ):  # among other quantities, its heading must show that it is rain
        labelled = [c for c in plausible if unit_mentioned(c.heading, heading=True)]
        if len(plausible) == 1 and not labelled:
            raise InputError(
                f"cannot tell which of {names(c.heading for c in numeric)} is the precipitation; "
                "give --column"
            )
        return labelled or plausible
    return plausible


def _number_equal_headings(columns: list[Column]) -> None:
    counts, seen = Counter(column.heading for column in columns), Counter[str]()
    for column in columns:
        if column.heading and column.role is None and counts[column.heading] > 1:
            seen[column.heading] += 1
            column.heading += f" #{seen[column.heading]}"


def _counts_rows(column: Column) -> bool:
    return all(text.isdecimal() and count == 1 for text, count in column.common.items())


def is_other_quantity(table: Table, heading: str) -> bool:
    """Tell whether the heading, its legend or the title says that this is not precipitation."""
    if vocabulary.mentions_rain(heading):
        return vocabulary.names_statistic(heading)
    if vocabulary.names_other_quantity(f"{heading} {legend(table, heading)}"):
        return True
    return bool(re.search(r"(?i)temperat", title := " ".join(table.prose))) and not (
        vocabulary.mentions_rain(title) or unit_mentioned(heading, heading=True)
    )


def stated_unit(table: Table, heading: str) -> Unit | None:
    """Find the unit in a column's heading, else in its legend, else in the lines around."""
    if unit := unit_mentioned(heading, heading=True) or unit_mentioned(legend(table, heading)):
        return unit
    telling = [
        line
        for line in table.prose
        if vocabulary.mentions_rain(line)
        or re.search(r"(?i)\b(?:unit|einheit|values?|totals?|data)", line)
    ]
    others = [line for line in table.prose if not vocabulary.names_other_quantity(line)]
    for lines in (telling, others):
        units = {unit for line in lines if (unit := unit_mentioned(line))}
        if lines is not telling:  # a height in metres is no unit of rain
            units = {unit for unit in units if unit.depth != "m"}
        if len(units) > 1:
            raise InputError(
                f"it names several units ({names(sorted(map(str, units)))}); give --units"
            )
        if units:
            return units.pop()
    return None


def declared_codes(table: Table) -> list[float]:
    """Find the missing codes that the file declares in words or, as NOAA PSL does, on a line."""
    lines = [*table.prose, *(column.heading for column in table.columns[:5])]
    codes = [match[1] for line in lines if (match := _DECLARED_CODE.search(line))]
    codes += [line for line in table.prose if re.fullmatch(r"-?9[9.]*0*", line) and is_number(line)]
    # "-1" or "-01" after the word missing is more likely part of a date than a code.
    return [float(code) for code in codes if re.search(r"[89]", code) and code.count(".") < 2]
