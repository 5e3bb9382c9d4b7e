"""xlsx workbooks."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data import limits
from precip_tune.data.formats.frames import as_cell
from precip_tune.data.tables.table import NoTableError, Row

Found = TypeVar("Found")


def read_sheets(
    path: Path, sheet: str | None, read: Callable[[Iterator[Row]], Found]
) -> dict[str, Found]:
    """What `read` finds in each visible sheet that has a table, or in the named sheet."""
    found = {}
    for title, rows in _sheets(path, sheet):
        try:
            found[title] = read(rows)
        except NoTableError:
            continue
    return found


def _damaged(error: Exception) -> InputError:
    return InputError(f"this workbook is damaged ({error}); open it and save it again as xlsx")


def _sheets(path: Path, wanted: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    import openpyxl

    # Opened here because openpyxl goes by the extension when given a path.
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that we do not read
        try:
            _check_archive(zipfile.ZipFile(stream))
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, XML and openpyxl each have their own kinds
            raise _damaged(error) from None
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if wanted is not None:
            sheets = [s for s in book.worksheets if s.title.casefold() == wanted.casefold()]
            if not sheets:
                raise InputError(unknown_name("sheet", wanted, book.sheetnames))
        for sheet in sheets:
            yield sheet.title, _rows(sheet)


def _check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile stops at a member's declared size, so a false one cannot get past this.
    limits.WORKBOOK_BYTES.check(sum(member.file_size for member in archive.infolist()))
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError("it is a zip archive, not an xlsx workbook; unpack it, or save as xlsx")


def _rows(sheet: Any) -> Iterator[Row]:
    cells = 0
    try:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            limits.ROWS.check(number)
            limits.CELLS.check(cells := cells + len(values))
            if values:
                yield number, [as_cell(value) for value in values]
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise _damaged(error) from None
