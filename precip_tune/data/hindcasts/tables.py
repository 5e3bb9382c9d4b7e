"""A hindcast as a table of issue, target, member and value."""

import re
from collections.abc import Callable, Hashable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats.cpt import period_days
from precip_tune.data.formats.decoding import TextFile
from precip_tune.data.hindcasts.codes import code_remarks, missing_codes
from precip_tune.data.hindcasts.hindcast import Hindcast, gathered
from precip_tune.data.hindcasts.options import HindcastOptions
from precip_tune.data.months import month_of_day
from precip_tune.data.stations import name_key
from precip_tune.data.tables.header import HEAD_ROWS
from precip_tune.data.tables.values import named
from precip_tune.data.units import unit_mentioned
from precip_tune.data.vocabulary import names_rain, role
from precip_tune.data.wording import names, quoted

_HEADINGS = {
    "issue": r"issued?([ _]?(date|month|time))?|init(ial)?([ _]?(date|time))?"
    r"|start|s|forecast_reference_time",
    "target": r"target([ _]?(date|month|period))?|valid([ _]?(date|month|time))?|t",
    "member": r"member|number|realization|ensemble([ _]?member)?|m",
    "lead": r"lead([ _]?(time|months?))?|l",
    "station": r"station([ _]?(id|name))?|id",
    "unit": r"units?",
}
_AS_TEXT = {"comment": "#", "dtype": str, "skipinitialspace": True, "index_col": False}


def table_hindcast(table: pd.DataFrame, name: str, options: HindcastOptions) -> Hindcast:
    """Read a hindcast's table. A `station`, or a `lat` and a `lon`, tells places apart."""
    table = table.rename(columns=lambda heading: str(heading).strip()).reset_index(drop=True)
    # pandas names a second column of one heading NAME.1.
    copies = (re.fullmatch(r"(.+)\.\d", heading) for heading in table.columns)
    twice = list(table.columns[table.columns.duplicated()])
    twice += [match[1] for match in copies if match and match[1] in table]
    if twice:
        raise InputError(f"two of its columns are headed {quoted(twice[0])}; keep one")
    roles = {heading: _role(heading) for heading in table.columns}
    found = {kind: heading for heading, kind in roles.items() if kind}
    if "target" not in found:
        raise InputError(
            "a hindcast's table needs the columns issue, target, member and value; it has "
            f"{names(roles)}"
        )
    if table.empty:
        raise InputError("it holds no forecast")
    others = [heading for heading, kind in roles.items() if not kind]
    if (column := options.column(others)) is not None:
        others = [others[named(column, others, "column")]]
    elif len(others) > 1:
        others = [each for each in others if names_rain(each) or each.lower() == "value"] or others
    if not others:
        raise InputError("it has no column of values beside issue, target and member")
    if len(others) != 1:
        raise InputError(
            f"cannot tell which of {names(others)} holds the forecasts; give FILE::column=NAME"
        )
    texts = table[others[0]]
    values = pd.to_numeric(texts, errors="coerce")
    if len(unreadable := texts[values.isna()].dropna()):
        raise InputError(f"{quoted(unreadable.iloc[0])} in {quoted(others[0])} is not a number")
    places = [found[kind] for kind in ("station", "latitude", "longitude") if kind in found]
    times = [found[kind] for kind in ("issue", "target") if kind in found]
    if table[times + places].isna().any(axis=None):
        raise InputError(f"a row has a blank in {names(times + places)}")
    table = _in_one_spelling(table, found)
    numbers = values.to_numpy(float, na_value=np.nan)
    is_code = missing_codes(numbers)
    means = values.mask(is_code).groupby([table[each] for each in times + places]).mean()
    place_count = len(table[places].drop_duplicates()) if places else 1
    limits.HINDCAST_VALUES.check(len(table[times].drop_duplicates()) * place_count)
    wide = means.unstack(places) if places else means.to_frame()
    spans = np.array([_months(each) for each in wide.index.get_level_values(found["target"])])
    if "issue" in found:
        issued = np.array([_days(each)[0] for each in wide.index.get_level_values(found["issue"])])
    else:
        issued = options.issue_days(spans[:, 0])
    cells, positions = wide.columns.to_frame(index=False), np.full((wide.shape[1], 2), np.nan)
    if "latitude" in found and "longitude" in found:
        degrees = cells[[found["latitude"], found["longitude"]]]
        positions = degrees.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    stations = tuple(map(str, cells[found["station"]])) if "station" in found else ()
    units = table[found["unit"]].dropna().unique().tolist() if "unit" in found else []
    if len(units) > 1:
        raise InputError(f"its rows are in {names(units)}; put each unit in a file of its own")
    unit = str(units[0] if units else unit_mentioned(others[0], heading=True) or "")
    rows, remarks = np.column_stack([issued, spans]), code_remarks(numbers[is_code])
    means = wide.to_numpy(float, na_value=np.nan)
    return gathered(name, rows, means, positions, stations, others[0], unit, remarks=remarks)


def _in_one_spelling(table: pd.DataFrame, found: dict[str, str]) -> pd.DataFrame:
    """Write each date and place as it is first written, so that -4 and -4.0 are one latitude."""
    meanings: dict[str, Callable[[Any], Hashable]] = {
        "issue": lambda cell: _days(cell)[0],
        "target": _months,
        "latitude": _degrees,
        "longitude": _degrees,
        "station": lambda cell: name_key(str(cell)),
    }
    keys = [found[kind] for kind in (*meanings, "member") if kind in found]
    for kind in [kind for kind in meanings if kind in found]:
        cells, first = table[found[kind]], dict[Hashable, Any]()
        usual = {cell: first.setdefault(meanings[kind](cell), cell) for cell in cells.unique()}
        respelled = table.assign(**{found[kind]: cells.map(usual)})
        # Names such as 0042 and 42 that stand side by side are two stations.
        if len(first) < len(usual) and not (kind == "station" and respelled.duplicated(keys).any()):
            table = respelled
    if table.duplicated(keys).any():
        raise InputError(
            "two rows have the same issue, target and member; keep one, or number the members"
        )
    return table


def _degrees(cell: Any) -> Hashable:
    try:
        return round(float(cell) % 360, 4)
    except ValueError:
        return str(cell)


def text_frame(file: TextFile) -> pd.DataFrame:
    """Read the cells of a text file, from the line that names an issue and a target."""
    with file.open() as stream:
        top = list(islice(stream, HEAD_ROWS))
    roles = ({_role(cell.strip().strip('"')) for cell in re.split("[,;\t]", line)} for line in top)
    titles = next((at for at, found in enumerate(roles) if {"issue", "target"} <= found), 0)
    heading = next((line for line in top[titles:] if line.strip() and line[0] != "#"), "")
    separator = max(",;\t", key=heading.count)
    try:
        with file.open() as stream:
            table = pd.read_csv(stream, sep=separator, skiprows=titles, **_AS_TEXT)
    except ValueError as error:
        raise InputError(
            f"it is not a table of issue, target, member and value ({error})"
        ) from None
    table = table.dropna(how="all")
    return table if separator == "," else table.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True)


def _role(heading: str) -> str | None:
    if (place := role(heading)) in ("latitude", "longitude"):
        return place
    kinds = (kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, heading.lower()))
    return next(kinds, None)


def _days(cell: object) -> tuple[int, int]:
    text = str(cell).strip()
    if digits := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        text = "-".join(filter(None, digits.groups()))
    try:
        if len(text) <= 4:
            raise InputError(text)
        return period_days(re.sub(r" [\d:]+$", "", text))
    except InputError:
        raise InputError(
            f"cannot read the date {quoted(cell)}; write a month as 1982-06, and a season "
            "as 1982-06/09"
        ) from None


def _months(cell: object) -> tuple[int, int]:
    """Return a target's first month and its length. A day stands for its month."""
    start, stop = _days(cell)
    first, last = month_of_day(np.array([start, stop - 1]))
    return int(first), int(last - first + 1)
