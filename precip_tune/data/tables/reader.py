"""Finding the stations in a table."""

import dataclasses
import functools

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data import vocabulary
from precip_tune.data.observations import MONTH
from precip_tune.data.options import ReadOptions
from precip_tune.data.places import Place
from precip_tune.data.stations import Station, check_network
from precip_tune.data.tables import stated, values
from precip_tune.data.tables.amounts import mark_stations
from precip_tune.data.tables.blocks import check_rows, chosen_table, keep_footers, table_starts
from precip_tune.data.tables.grouping import Group, groups, label_columns
from precip_tune.data.tables.numbers import number_in
from precip_tune.data.tables.providers import ANYONE, Provider, provider_of
from precip_tune.data.tables.station_reader import StationReader
from precip_tune.data.tables.table import YEARS_ACROSS, Column, Layout, Table, text_of
from precip_tune.data.tables.timeline import find_layout
from precip_tune.data.wording import names, one_line


def table_stations(table: Table, options: ReadOptions, *, index: bool = False) -> list[Station]:
    """List a table's stations. With `index`, a column need not look like precipitation."""
    notes = list(table.notes)
    layout = find_layout(table, options)
    provider = provider_of(table)
    if provider is ANYONE:
        mark_stations(table, layout, options)
    rows, element = _element_rows(table, np.flatnonzero(layout.dated), provider, options)
    taken = [*layout.time_columns, *layout.across, *table.with_role("element")]
    chosen = table.column(options.column) if options.column else None
    labels = label_columns(table, [*taken, *filter(None, [chosen])], rows, layout.stamps)
    starts = [0] if labels or element else table_starts(table, layout)
    if len(starts) > 1 or options.table not in (None, "1"):
        table.notes = notes
        part = chosen_table(table, layout, starts, options.table)
        return table_stations(part, dataclasses.replace(options, table=None), index=index)
    stated.check_period(table, layout)
    keep_footers(table, layout)
    if layout.overlap and not index:
        raise InputError(
            f"its {layout.overlap}-month seasons overlap, so they are not a record of totals; "
            "use the monthly values" + (", or one season with --column" if layout.across else "")
        )
    if layout.description == YEARS_ACROSS and chosen in layout.across:
        layout.across = {c: offset for c, offset in layout.across.items() if c is chosen}
        series = [layout.across]
    elif layout.across:
        series = [layout.across]
        _check_across(table, options, element, index)
    else:
        if {*taken, *labels} >= {*table.columns}:
            labels = []  # the only column left holds the values, though headed Basin or Station
        asked = ReadOptions(station=options.station) if element and not chosen else options
        columns = values.value_columns(table, [*taken, *labels], provider, asked, index)
        series = [{column: 0} for column in columns]
    read = [column for across in series for column in across]
    check_rows(table, layout, read)
    if not (provider.name or options.column):
        stated.note_unread(table, [*taken, *labels, *stated.total_columns(table, layout)], read)
    table.notes += _unused(table, read, options)
    stacked = groups(table, labels, rows)
    _check_size(layout, series, stacked, options)
    reader = StationReader(table, layout, provider, options, element, index)
    return _stations(reader, series, stacked)


def _unused(table: Table, read: list[Column], options: ReadOptions) -> list[str]:
    notes = options.unused(["table"], "on a file with one table")
    if "date_order" not in table.used:
        notes += options.unused(["date_order"], "on dates that can be read in only one way")
    if "water_year" not in table.used:
        notes += options.unused(["water_year"], "on dates that name their calendar year")
    if options.decimal and not any(isinstance(c, str) and c for own in read for c in own.cells):
        notes += options.unused(["decimal"], "on numbers that are not stored as text")
    return notes


def _check_size(
    layout: Layout, series: list[dict[Column, int]], stacked: list[Group], options: ReadOptions
) -> None:
    """Refuse too large a network. Stations without any value, such as sea cells, do not count."""
    months = np.unique(layout.stamps[layout.dated] // MONTH)
    if options.scale > 1 and len(months) < min(6, len(np.unique(layout.stamps[layout.dated]))):
        return  # a few days do not show how many months the whole has
    offsets = np.unique(np.array(list(series[0].values())) // MONTH)

    def with_data() -> int:
        if len(stacked) == 1:
            texts = ((text_of(cell) for c in across for cell in c.cells) for across in series)
            return sum(any(map(_is_amount, own)) for own in texts)
        known = np.any([column.each(_is_amount, bool) for column in series[0]], axis=0)
        return sum(known[group.rows].any() for group in stacked)

    check_network(len(series) * len(stacked), len(months) * len(offsets), options, with_data)


def _is_amount(text: str) -> bool:
    return 0 <= number_in(text) < 9999


def _stations(
    reader: StationReader, series: list[dict[Column, int]], stacked: list[Group]
) -> list[Station]:
    """Make the stations, which are stacked in rows or side by side in columns, never both."""
    if len(series) > 1 and len(stacked) > 1:
        headings = names(next(iter(across)).heading for across in series)
        raise InputError(f"cannot tell which of {headings} is the precipitation; give --column")
    if len(series) == 1 and not next(iter(series[0])).position:
        heading = () if reader.layout.across else (values.bare_name(next(iter(series[0])).heading),)
        aliases = heading if len(stacked) == 1 else ()
        stations = []
        for group in stacked:
            read, labels = functools.partial(reader.read, group, series[0]), group.aliases + aliases
            stations.append(Station(group.name, read, labels, group.place, code=group.code))
        return stations
    columns = [column for across in series for column in across]
    distinctive = values.without_shared_words([column.heading for column in columns])
    return [
        Station(
            one_line(values.bare_name(column.heading)) or f"column {at + 1}",
            functools.partial(reader.read, stacked[0], {column: 0}),
            (column.heading, alias),
            Place.at(column.position),
            chosen_with="--station or --column",
        )
        for at, (column, alias) in enumerate(zip(columns, distinctive, strict=True), 1)
    ]


def _element_rows(
    table: Table, rows: Ints, provider: Provider, options: ReadOptions
) -> tuple[Ints, str]:
    """Find the rows of precipitation and their label, if a column says what each measures."""
    for column in table.with_role("element")[:1]:
        texts = column.texts
        present = list(dict.fromkeys(texts[code] for code in np.unique(column.codes[rows])))
        if options.column is not None and not table.column(options.column):
            rain = [present[values.named(options.column, present, "variable")]]
        else:
            rain = [name for name in provider.columns if name in present][:1]
            rain = rain or [name for name in present if vocabulary.names_rain(name)]
        if len(rain) == 1:
            return rows[column.each(rain[0].__eq__, bool)[rows]], rain[0]
        if len(present) > 1 or any(values.is_other_quantity(table, name) for name in present):
            raise InputError(
                f"cannot tell which of {names(rain or present)} is the precipitation; give --column"
            )
    return rows, ""


def _check_across(table: Table, options: ReadOptions, element: str, index: bool) -> None:
    if options.column is not None and not element:
        values.named(options.column, [column.heading for column in table.columns], "column")
        raise InputError("its month columns are read together; leave out --column")
    if not (index or element or options.units) and values.is_other_quantity(table, ""):
        raise InputError("its title says temperature; if it is precipitation, give --units")
