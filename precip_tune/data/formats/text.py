"""Text files: finding the separator that makes a table of them."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from precip_tune.core.errors import InputError
from precip_tune.data import limits
from precip_tune.data.formats import ghcn, spaced
from precip_tune.data.formats.decoding import TextFile
from precip_tune.data.formats.swat import swat_table
from precip_tune.data.tables import header
from precip_tune.data.tables.table import NoTableError, Row, Table

SEPARATORS = ("\t", ";", ",", "|", *spaced.SPLITTERS)  # the first of equally good ones is taken
_CABO_LEGEND = re.compile(r"(?i)\*\s+1\s+station number")


def text_table(file: TextFile, most_lines: int | None = None) -> Table:
    with file.open() as whole:
        stream: Iterator[str] = itertools.islice(whole, most_lines)
        head = list(itertools.islice(_while_small(stream), 2 * header.HEAD_ROWS))
        if any(map(_CABO_LEGEND.match, head[:100])):  # station -999 holds codes, not values
            head, stream = list(_without_code_rows(head)), _without_code_rows(stream)
        lines = itertools.chain(head, stream)
        if ghcn.is_ghcn(head):
            table = ghcn.ghcn_table(lines)
        else:
            table = swat_table(head, lines) or _table(head, lines, file)
    table.notes += file.notes
    return table


def _without_code_rows(lines: Iterable[str]) -> Iterator[str]:
    """Blank the rows of station -999, so that the other rows keep their numbers."""
    return ("\n" if line.lstrip().startswith("-999 ") else line for line in lines)


def widest_line(file: TextFile, lines: int) -> int:
    """Count roughly the cells of the widest of the first lines."""
    with file.open() as stream:
        head = list(itertools.islice(stream, lines))
    return max((len(re.findall(r"[,;\t|]| +", line)) for line in head), default=0)


def is_cpt(file: TextFile) -> bool:
    with file.open() as stream:
        start = stream.read(500).lstrip('" \t\r\n')
    return start.startswith("xmlns:") and "xmlns:cpt=" in start


def _while_small(lines: Iterable[str]) -> Iterator[str]:
    size = 0
    for line in lines:
        yield line
        if (size := size + len(line)) > 4 * limits.LINE_BYTES.most:
            return


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator in spaced.SPLITTERS:
        yield from spaced.split_lines(lines, separator)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    previous = 0
    try:
        for cells in reader:
            if reader.line_num > previous + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            if cells:
                yield previous + 1, cells
            previous = reader.line_num
    except csv.Error:
        raise InputError(
            f"row {previous + 1} opens a quotation that is not closed, or has too long a cell; "
            "correct that row"
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Tell whether a quoted cell's later lines are really rows of the table."""
    inner = (line for cell in cells for line in cell.splitlines()[1:] if separator in line)
    return any(header.is_time(text.strip('" ')) for line in inner for text in line.split(separator))


def _fit(head: list[str], separator: str) -> tuple[int, int]:
    if separator not in spaced.SPLITTERS and not any(separator in line for line in head):
        return (-1, 0)
    # Line by line, so that a stray quotation mark is reported later and not taken for a bad fit.
    lines = (re.sub('"', "", line) if line.count('"') % 2 else line for line in head)
    try:
        rows = header.read_head(split_rows(lines, separator))
    except InputError:
        return (-1, 0)
    if header.sideways_at(rows) is not None or header.gauge_rows(rows):
        return (header.HEAD_ROWS, 0)
    found = header.find_header(rows)
    return found.fit if found else (-1, 0)


def _table(head: list[str], lines: Iterator[str], file: TextFile) -> Table:
    if not any(line.strip() for line in head):
        raise InputError("it is empty; export the record again")
    if starts := spaced.ruled_columns(head):
        return header.table_from_rows(spaced.cut_lines(lines, starts))
    fits = {separator: _fit(head, separator) for separator in SEPARATORS}
    separator = max(SEPARATORS, key=fits.__getitem__)
    if fits[separator][0] < 0:
        limits.COLUMNS.check(max(line.count(mark) for line in head for mark in ",;\t"))
        raise NoTableError
    if separator in spaced.SPLITTERS and fits[separator][0] < header.HEAD_ROWS:
        return spaced.spaced_table(head, lines, separator)
    limits.CELLS.check(file.line_count * min(line.count(separator) for line in head[-5:]))
    return header.table_from_rows(split_rows(lines, separator))
