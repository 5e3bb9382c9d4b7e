"""Limits on what is read, far above real records, so that a wrong file fails quickly."""

from typing import NamedTuple

from precip_tune.core.errors import InputError


class Limit(NamedTuple):
    most: int
    what: str

    def check(self, found: float, error: type[InputError] = InputError) -> None:
        if found > self.most:
            raise error(
                f"it is over the limit of {self.most:,} {self.what}; "
                "split it, or export only the stations and columns you need"
            )


FILE_BYTES = Limit(1_000_000_000, "bytes")
ROWS = Limit(20_000_000, "rows")
COLUMNS = Limit(26_000, "columns")
CELLS = Limit(200_000_000, "cells")
LINE_BYTES = Limit(1_000_000, "bytes in one line")
UNPACKED_BYTES = Limit(500_000_000, "bytes unpacked from gzip or zip")
XLS_BYTES = Limit(100_000_000, "bytes in an xls workbook")
WORKBOOK_BYTES = Limit(500_000_000, "bytes in an unpacked workbook")
PARQUET_BYTES = Limit(2_000_000_000, "bytes in an unpacked Parquet file")
OUTLINE_BYTES = Limit(100_000_000, "bytes in an outline")
STATIONS = Limit(25_000, "stations or cells with data in one network")
NETWORK_TOTALS = Limit(9_000_000, "totals in one network")
HINDCAST_VALUES = Limit(50_000_000, "ensemble means in one hindcast")
