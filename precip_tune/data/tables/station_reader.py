"""Reading one station's observations from the cells of a table."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data.observations import MONTH, Meaning, Observations
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables import stated, values
from precip_tune.data.tables.grouping import Group
from precip_tune.data.tables.numbers import Numbers, decimal_mark, parse_numbers
from precip_tune.data.tables.provider_rules import Piece, collect, presume_zeros
from precip_tune.data.tables.providers import ANYONE, Provider
from precip_tune.data.tables.seasons import season_of_column
from precip_tune.data.tables.table import YEARS_ONLY, Column, Layout, Table
from precip_tune.data.units import TENTHS, Unit, unit_mentioned, unit_spelled
from precip_tune.data.wording import counted, names, quoted, rows_named

_BAD_FLAG = re.compile(
    r"(?i)bad|suspect|suspicious|doubtful|invalid|missing|m|error|rejected|incomplete"
    r"|(?:un|not[ _]?)(?:reported|observed|measured)|no[ _]?(?:data|report)"
)
_MARKS = {".": "point", ",": "comma"}
_PRESUMED_FLAG = re.compile(r"(?i).*(?:presumed|assumed)[ _-](?:zero|dry|0)|presumed")


@dataclass
class StationReader:
    """A reader of one station at a time. What stations share, such as a column, is parsed once."""

    table: Table
    layout: Layout
    provider: Provider
    options: ReadOptions
    element: str
    index: bool
    _numbers: dict[Column, Numbers] = field(default_factory=dict)
    _mark: str = ""  # the decimal mark of those numbers

    @cached_property
    def _common_mark(self) -> str | None:
        try:
            return decimal_mark(self.table.with_role(None), None)
        except InputError:
            return None

    @cached_property
    def _declared_codes(self) -> list[float]:
        return values.declared_codes(self.table)

    @cached_property
    def _unit_columns(self) -> list[Column]:
        return self.table.with_role("units")

    def read(self, group: Group, across: dict[Column, int]) -> tuple[Observations, Meaning]:
        table, layout, rows, columns = self.table, self.layout, group.rows, list(across)
        ends = dict.fromkeys([columns[0], columns[-1]])
        heading = self.element or " to ".join(column.heading for column in ends)
        provider = self.provider if self.provider.speaks_of(heading) else ANYONE
        self._parse(columns, provider)
        meaning = Meaning(
            ", ".join(filter(None, [provider.name, layout.description])),
            heading,
            None if self.index else self._unit(heading, columns, rows, provider),
            layout.calendar,
            missing_codes=[*provider.missing_codes, *self._declared_codes],
            notes=list(table.notes),
            marks=layout.marks or provider.marks,
            date_order=table.date_order,
            decimal=None if self.options.decimal else _MARKS.get(self._mark),
            months_until_known=max(layout.overlap - 1, 0) // 2,
        )
        self._refuse_text(columns, rows)
        if layout.description == YEARS_ONLY:
            if calendar := season_of_column(table, columns[0], self.options, meaning.notes):
                meaning.calendar = calendar
                across = {columns[0]: (calendar.seasons[0].first - 1) * MONTH}
        elif layout.across and not self.index:
            own = {c: self._numbers[c].values[c.codes[rows]] for c in columns}
            stated.check_totals(table, layout, rows, own, meaning)
        pieces, traces = [], 0
        for column, offset in across.items():
            numbers, codes = self._numbers[column], column.codes[rows]
            stamps = layout.stamps[rows] + offset
            found = Observations.of(stamps, numbers.values[codes], table.rows[rows])
            found.blank = numbers.blank[codes]
            found.offsets = None if layout.offsets is None else layout.offsets[rows]
            traces += numbers.traces[codes].sum()
            if numbers.waiting[codes].any() and not layout.across:
                collect(found, numbers.waiting[codes], found.values >= 0)
            self._apply_flags(column, rows, found, meaning, provider)
            provider.amend(Piece(table, column, rows, found, meaning, self.options))
            pieces.append(found)
        if traces:
            meaning.notes.append(f"{counted(traces, 'trace')} counted as 0")
        return Observations.joined(pieces), meaning

    def _parse(self, columns: list[Column], provider: Provider) -> None:
        if columns[0] not in self._numbers:
            try:
                self._mark = decimal_mark(columns, self.options.decimal)
            except InputError:  # the other columns may settle it
                if self._common_mark is None:
                    raise
                self._mark = self._common_mark
            words = self.options.missing_codes, self.options.trace_codes
            self._numbers = {}
            for column in columns:
                respell = provider.respell
                cells = list(map(respell, column.texts)) if respell else column.cells
                self._numbers[column] = parse_numbers(cells, self._mark or ".", *words)

    def _unit(
        self, heading: str, columns: list[Column], rows: Ints, provider: Provider
    ) -> Unit | None:
        in_cells = {unit for column in columns for unit in self._numbers[column].units}
        for column in self._unit_columns[:1]:
            in_cells.update(filter(None, map(unit_spelled, set(column.each(str, object, rows)))))
        if in_cells and (headed := unit_mentioned(heading, heading=True)):
            in_cells.add(headed)
        if len(in_cells) > 1:
            raise InputError(
                f"it mixes the units {names(sorted(map(str, in_cells)))}; use only one"
            )
        try:
            unit = next(iter(in_cells), None) or values.stated_unit(self.table, heading)
            if unit is None and provider.unit == TENTHS:
                _require_whole_tenths(self._numbers[columns[0]], provider)
        except InputError:
            if self.options.units is None:
                raise
            return None
        return unit or provider.unit

    def _refuse_text(self, columns: list[Column], rows: Ints) -> None:
        bad = {c: rows[self._numbers[c].unreadable[c.codes[rows]]] for c in columns}
        if examples := [column.text(own[0]) for column, own in bad.items() if len(own)]:
            numbers = self.table.rows[np.concatenate(list(bad.values()))]
            where = f" in {rows_named(numbers.tolist())}" if numbers.any() else ""
            raise InputError(
                f"non-numeric value{where}: {quoted(examples[0])} is not a number; correct it, "
                "or name it with --missing if it marks a gap, or with --trace"
            )

    def _apply_flags(
        self, column: Column, rows: Ints, found: Observations, meaning: Meaning, provider: Provider
    ) -> None:
        """Apply the flags in plain words that stand in the column after the values."""
        for flags in [c for c in self.table.after(column, 1) if c.role == "flag"]:
            flagged = flags.each(lambda text: bool(_BAD_FLAG.fullmatch(text)), bool, rows)
            presumed = flags.each(lambda text: bool(_PRESUMED_FLAG.fullmatch(text)), bool, rows)
            found.flagged |= flagged
            if not self.layout.across:
                presume_zeros(found, meaning, presumed)
            is_noaa = flags is self.table.column("PRCP_ATTRIBUTES")
            has_rules = is_noaa or (provider.name and provider.amend is not ANYONE.amend)
            is_known = has_rules or self.layout.across or flagged.any() or presumed.any()
            if not is_known and len(flags.common) + ("" in flags.texts) > 1:
                meaning.notes.append(f"the codes in {quoted(flags.heading)} are not applied")


def _require_whole_tenths(numbers: Numbers, provider: Provider) -> None:
    if (numbers.values[numbers.values > 0] % 1 > 0).any():
        raise InputError(
            f"it has {provider.name}'s headings, but decimals where {provider.name} writes whole "
            "tenths of a millimetre; give --units mm if it was converted, or --units 0.1mm"
        )
