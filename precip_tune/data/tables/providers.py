"""What providers' formats mean but their files do not say. The general reader does the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables.numbers import number_in, whole_number
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.units import MM, TENTHS, Unit
from precip_tune.data.vocabulary import words


class Piece(NamedTuple):
    """One station's rows of one value column, with the cells beside them."""

    table: Table
    column: Column
    rows: Ints
    found: Observations
    meaning: Meaning
    options: ReadOptions

    def numbers(self, heading: str) -> Floats:
        column = self.table.column(heading)
        return (
            column.each(number_in, float, self.rows) if column else np.full(len(self.rows), np.nan)
        )

    def where(self, heading: str, test: Callable[[str], bool]) -> Bools:
        column = self.table.column(heading)
        return column.each(test, bool, self.rows) if column else self.rows < 0


@dataclass(frozen=True)
class Provider:
    name: str
    marks: tuple[str, ...]  # headings that together identify the format
    columns: tuple[str, ...] = ()  # the precipitation, the preferred one first
    unit: Unit | None = None  # where the file names none
    missing_codes: tuple[float, ...] = ()
    amend: Callable[[Piece], None] = lambda piece: None


def _ana(piece: Piece) -> None:
    found = piece.found
    found.flagged |= piece.where(piece.column.heading + "Status", "3".__eq__)  # "doubtful"
    found.ranks[:] = piece.where("NivelConsistencia", "2".__eq__)  # checked replaces raw
    piece.meaning.conflicts_are_gaps = True  # HidroWeb itself publishes months twice
    # Some months have a total and no days. It is entered as collected by the last day.
    last_days = piece.meaning.days_in(found.stamps // MONTH)
    if (is_last := day_of(found.stamps) == last_days).any():
        for day in range(1, 32):
            is_last &= ~piece.where(f"Chuva{day:02}", bool)
        found.values[is_last] = piece.numbers("Total")[is_last]
        found.spans[is_last] = last_days[is_last]
        found.flagged |= is_last & piece.where("TotalStatus", "3".__eq__)


_BOM_PERIOD = "Period over which rainfall was measured (days)"


def _bom(piece: Piece) -> None:
    piece.found.spans[:] = np.nan_to_num(piece.numbers(_BOM_PERIOD), nan=1).clip(1, 9999)


def _ecad(piece: Piece) -> None:
    piece.found.flagged |= piece.numbers("Q_RR") > 0  # 1 is suspect, 9 missing


def _hong_kong(piece: Piece) -> None:
    piece.found.flagged |= piece.where("數據完整性/data Completeness", "#".__eq__)


def _knmi(piece: Piece) -> None:
    piece.found.values[piece.found.values == -1] = 0.0  # under 0.05 mm


def _nasa_power(piece: Piece) -> None:
    if words(piece.meaning.column)[-1:] == ("sum",):  # a total, though labelled mm/day
        piece.meaning.unit = MM


def _attribute(position: int, text: str) -> str:
    return [*text.split(","), "", "", ""][position].strip()


def _noaa(piece: Piece) -> None:
    if piece.column is not piece.table.column("PRCP"):
        return
    found, most_missing = piece.found, piece.options.max_missing_days
    is_daily = len(np.unique(found.stamps // DAY)) > len(np.unique(found.stamps // MONTH))
    if is_daily:  # measurement, quality and source flags
        found.flagged |= piece.where("PRCP_ATTRIBUTES", lambda text: bool(_attribute(1, text)))
        totals, days = piece.numbers("MDPR"), piece.numbers("DAPR")
        several = (totals >= 0) & (days >= 1) & ~(found.values > 0)
        found.values[several], found.spans[several] = totals[several], days[several].clip(1, 9999)
        found.ranks[several] = 1
        found.flagged |= several & piece.where("MDPR_ATTRIBUTES", lambda t: bool(_attribute(1, t)))
        found.values[(totals > 0) & ~(days >= 1)] = np.nan  # collected over who knows how long
    else:  # the days missing come first
        found.flagged |= piece.where(
            "PRCP_ATTRIBUTES", lambda text: whole_number(_attribute(0, text)) > most_missing
        )
    if piece.meaning.unit is None and piece.options.units is None:
        _settle_noaa_unit(piece, is_daily)


def _settle_noaa_unit(piece: Piece, is_daily: bool) -> None:
    """NOAA names no unit, but writes inches with two decimals, mm with one and tenths with none."""
    wet = piece.found.values[(piece.found.values > 0) & (piece.found.values != 99.99)]
    if not len(wet):
        return
    has_hundredths = (np.abs(wet * 10 - np.round(wet * 10)) > 1e-6).any()
    is_noaa_export = piece.table.column("STATION") is not None
    if has_hundredths and (is_noaa_export or wet.mean() < (1 if is_daily else 15)):
        raise InputError(
            "PRCP names no unit, and has two decimals as NOAA's exports in inches do; "
            "give --units in or --units mm"
        )
    if is_daily and is_noaa_export and (wet == np.round(wet)).all():
        if piece.table.column("PRCP_ATTRIBUTES") and len(wet) >= 30:  # GHCN-Daily's own files
            piece.meaning.unit = TENTHS
            piece.meaning.notes.append("unit inferred from NOAA's format (--units)")
            return
        raise InputError(
            "PRCP names no unit, and has whole numbers as NOAA's files in tenths of a millimetre "
            "do; give --units 0.1mm or --units mm"
        )


PROVIDERS = (
    Provider("ANA", ("EstacaoCodigo", "Chuva01"), unit=MM, amend=_ana),
    Provider("BoM", (_BOM_PERIOD,), amend=_bom),
    Provider("DWD", ("STATIONS_ID",), ("MO_RR", "JA_RR", "RSK", "RS", "R1", "RWS_10"), MM),
    Provider("ECA&D", ("Q_RR",), ("RR",), TENTHS, amend=_ecad),
    Provider("FUNCEME", ("Postos", "Dia1"), unit=MM, missing_codes=(888, 999)),
    Provider("Hong Kong Observatory", ("數據完整性/data Completeness",), amend=_hong_kong),
    Provider("IMD", ("SUBDIVISION", "JAN"), unit=MM),
    Provider("KNMI", ("STN", "YYYYMMDD"), ("RD", "RH"), TENTHS, amend=_knmi),
    Provider("NASA POWER", ("PARAMETER", "ANN"), ("PRECTOTCORR", "PRECTOT"), amend=_nasa_power),
    Provider("", ("PRCP",), ("PRCP",), amend=_noaa),  # others use NOAA's heading too
)
_ANYONE = Provider("", ())


def provider_of(table: Table) -> Provider:
    return next((p for p in PROVIDERS if all(map(table.column, p.marks))), _ANYONE)
