"""Seasons that a table names: in a column of labels, in headings, or in its title."""

import re
from collections.abc import Iterable

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data import vocabulary
from precip_tune.data.calendar import INITIALS, Calendar, Season
from precip_tune.data.months import month_named
from precip_tune.data.observations import MONTH, day_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables.table import YEARS_ONLY, Column, Layout, Table
from precip_tune.data.units import unit_spelled


def season_named(text: str) -> Season | None:
    """Return the season that capital initials (JJAS) or two months (Jun-Sep, DECJAN) stand for."""
    if 2 <= len(text) <= 12 and text in INITIALS:
        return Season.parse(text)
    match = re.fullmatch(r"([^\W\d_]{3})[-_ ]?([^\W\d_]{3})", text)
    if match and month_named(match[1]) and month_named(match[2]):
        return Season.parse(f"{match[1]}-{match[2]}")
    return None


def overlapping(labels: Iterable[str]) -> dict[str, Season]:
    """Find running seasons such as DJF, JFM, FMA: all equally long, and one for most months."""
    seasons = {label: season for label in labels if (season := season_named(label))}
    lengths = {season.length for season in seasons.values()}
    return seasons if len(lengths) == 1 and len(set(seasons.values())) > 12 / min(lengths) else {}


def middle_month(season: Season) -> int:
    """Return the month whose year stands beside a running season: January for DJF and for DJ."""
    return season.months[season.length // 2]


def add_season_labels(table: Table, layout: Layout) -> None:
    """Take the calendar from a column that names each row's season, as `convert` writes it."""
    for column in table.with_role("season", None) if layout.description == YEARS_ONLY else []:
        if running := overlapping(column.common):
            _date_by_label(layout, column, {text: middle_month(s) for text, s in running.items()})
            layout.calendar, layout.overlap = None, next(iter(running.values())).length
            return
    labelled = next((c for c in table.with_role("season") if c.common), None)
    if labelled is None:
        return
    try:
        seasons = {text: Season.parse(text) for text in labelled.common}
        calendar = Calendar(tuple(set(seasons.values())))
    except InputError:  # other labels, such as "wet"
        return
    firsts = {text: season.first for text, season in seasons.items()}
    if layout.description == YEARS_ONLY:
        _require_within_years(calendar)
        _date_by_label(layout, labelled, firsts)
    own = labelled.each(lambda text: firsts.get(text, 0), np.int64)
    begins_season = (layout.stamps // MONTH % 12 + 1 == own) & (day_of(layout.stamps) <= 1)
    if begins_season[layout.dated].all():
        layout.calendar = calendar


def _date_by_label(layout: Layout, column: Column, months: dict[str, int]) -> None:
    own = column.each(lambda text: months.get(text, 0), np.int64)
    layout.stamps = layout.stamps + (own - 1) * MONTH
    layout.dated &= own > 0
    layout.time_columns.append(column)
    layout.description = "year and season columns"


def _require_within_years(calendar: Calendar) -> None:
    for season in calendar.seasons:
        if season.first + season.length > 13:
            raise InputError(
                f"{season.name} crosses New Year, and the year beside it could be the first or "
                "the last; read the months with --seasons, or give dates such as 1980-12-01"
            )


def season_of_column(
    table: Table, column: Column, options: ReadOptions, notes: list[str]
) -> Calendar | None:
    """Find the season that the heading, the title or the user gives values beside a year."""
    heading = column.heading
    season = season_named(heading)
    if season is None and not vocabulary.names_a_year(heading):
        found = _mentioned(heading.upper() if heading.islower() else heading)
        # Towns are called Mar del Plata or Cape May, so a month needs no other name beside it.
        others = [word for word in vocabulary.words(heading) if not _names_amount(word)]
        if len(others) == 1 and (month := month_named(others[0])):
            found = {Season(month, 1)}
        titles = [line for line in table.prose if vocabulary.mentions_rain(line)]
        if not found and not any(map(vocabulary.names_a_year, titles)):
            found = {season for line in titles for season in _mentioned(line)}
        season = found.pop() if len(found) == 1 else None
        if season and season.first + season.length > 13:
            notes.append(
                f"it mentions {season.name}, but a year alone does not say when that begins, so "
                "the values are dated as calendar years; give dates such as 1980-12-01"
            )
            return None
        # Alone, --seasons asks for sums; with --period it says what the values are.
        if season is None and options.seasons and options.period == "annual" and options.calendar:
            season = options.calendar.seasons[0]
    if season is None:
        return None
    _require_within_years(calendar := Calendar((season,)))
    return calendar


def _names_amount(word: str) -> bool:
    return bool(vocabulary.names_rain(word) or vocabulary.names_a_total(word) or unit_spelled(word))


def _mentioned(text: str) -> set[Season]:
    labels = re.findall(r"(?<![A-Za-z])(?:[A-Z]{3,5}|[A-Za-z]{3}-[A-Za-z]{3})(?![A-Za-z])", text)
    return {season for label in labels if label != "JASON" and (season := season_named(label))}
