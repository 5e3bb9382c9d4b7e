"""What providers' formats mean but their files do not say. The general reader does the rest."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of, moments_of
from precip_tune.data.options import ReadOptions
from precip_tune.data.tables.numbers import number_in, whole_number
from precip_tune.data.tables.table import Column, Table
from precip_tune.data.units import MM, TENTHS, Unit
from precip_tune.data.vocabulary import words
from precip_tune.data.wording import counted


class Piece(NamedTuple):
    """One station's rows of one value column, with the cells beside them."""

    table: Table
    column: Column
    rows: Ints
    found: Observations
    meaning: Meaning
    options: ReadOptions

    def each(self, heading: str, parse: Callable[[str], Any], dtype: Any, absent: Any) -> Any:
        """Apply `parse` to the cells under a heading, or give `absent` if no column has it."""
        if column := self.table.column(heading):
            return column.each(parse, dtype, self.rows)
        return np.full(len(self.rows), absent)

    def numbers(self, heading: str) -> Floats:
        return self.each(heading, number_in, float, np.nan)

    def texts(self, heading: str) -> NDArray[np.str_]:
        return self.each(heading, lambda text: text[:9], str, "")

    def where(self, heading: str, test: Callable[[str], bool]) -> Bools:
        return self.each(heading, test, bool, False)


def ana(piece: Piece) -> None:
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


BOM_PERIOD = "Period over which rainfall was measured (days)"


def bom(piece: Piece) -> None:
    piece.found.spans[:] = np.nan_to_num(piece.numbers(BOM_PERIOD), nan=1).clip(1, 9999)


def ecad(piece: Piece) -> None:
    piece.found.flagged |= piece.numbers("Q_RR") > 0  # 1 is suspect, 9 missing


def canada(piece: Piece) -> None:
    found, flags = piece.found, piece.texts(piece.column.heading.partition("(")[0] + " flag")
    found.flagged |= np.isin(flags, ("M", "^", "I"))  # missing, or from incomplete data
    # C and L: it rained, or may have, and the amount is in the next A or F (accumulated).
    collect(found, np.isin(flags, ("C", "L")), np.isin(flags, ("A", "F")))
    if traces := int(np.sum((flags == "T") & (found.values == 0))):
        piece.meaning.notes.append(f"{counted(traces, 'trace')} counted as 0")


def era5(piece: Piece) -> None:
    # Users who turn the metres into mm keep the heading.
    if np.nanmax(piece.found.values, initial=0) >= 1 and piece.meaning.unit == Unit("m"):
        piece.meaning.unit = None
    piece.meaning.is_era5 = True
    if piece.found.offsets is None:
        piece.found.offsets = np.zeros_like(piece.found.stamps)


def france(piece: Piece) -> None:
    found = piece.found
    found.flagged |= piece.numbers("Q" + piece.column.heading) == 2  # doubted; 0, 1 and 9 are not
    days = piece.meaning.days_in(found.stamps // MONTH)
    found.flagged |= days - piece.numbers("NBRR") > piece.options.max_missing_days
    piece.meaning.counts_missing_days = piece.table.column("NBRR") is not None


def gsod(piece: Piece) -> None:
    flags = piece.texts("PRCP_ATTRIBUTES" if piece.table.column("PRCP_ATTRIBUTES") else "flag_prcp")
    piece.found.flagged |= np.isin(flags, ("H", "I"))  # 0 though rain was seen; nothing reported
    if short := int(np.isin(flags, ("A", "B", "C", "E")).sum()):
        piece.meaning.notes.append(f"{counted(short, 'day')} reported for under 24 hours")
    _settle_noaa_unit(piece, is_daily=True)


HONG_KONG_FLAG = "數據完整性/data Completeness"


def hong_kong(piece: Piece) -> None:
    piece.found.flagged |= piece.where(HONG_KONG_FLAG, "#".__eq__)


IMGW_HEADINGS = ("SMDB", "WSMDB", "ROOP", "PKSN", "WPKSN", "HSS")


def imgw(piece: Piece) -> None:
    """Apply the status: 8 is no measurement, and 9 no rain. A day without a row is dry too."""
    found, status = piece.found, piece.texts("WSMDB")
    found.values[status == "9"], found.blank[:] = 0.0, False
    collect(found, status == "8", status == "Z")  # Z is the total of the days not measured
    piece.meaning.absent_days_are_dry = True


INMET_HOURLY = "PRECIPITAÇÃO TOTAL, HORÁRIO"


def japan(piece: Piece) -> None:
    """Flag quality below 5: 8 is normal, 5 nearly so, 4 or ] too few data, and 2 doubtful."""
    piece.found.flagged |= piece.column.each(lambda text: text.endswith("]"), bool, piece.rows)
    for column in piece.table.after(piece.column, 2):
        if column.role != "flag":
            break
        if "品質情報" in column.heading:
            piece.found.flagged |= column.each(number_in, float, piece.rows) < 5


def japanese_signs(text: str) -> str:
    """Respell JMA's signs. Its -- means that no rain fell, where others use it for a gap."""
    return "0" if text.startswith("--") else re.sub(r"\s*[)\]]$|^\u00d7$", "", text)


def knmi(piece: Piece) -> None:
    piece.found.values[piece.found.values == -1] = 0.0  # under 0.05 mm


def nasa_power(piece: Piece) -> None:
    if words(piece.meaning.column)[-1:] == ("sum",):  # a total, though labelled mm/day
        piece.meaning.unit, piece.meaning.method = MM, None


def ncdc(piece: Piece) -> None:
    if piece.meaning.unit is None and piece.options.units is None:
        has_decimals = (piece.found.values[piece.found.values > 0] % 1).any()
        inches, metric = ("in", "mm") if has_decimals else ("0.01in", "0.1mm")
        raise InputError(
            f"{piece.column.heading} names no unit, and NOAA has published it in several; give "
            f"--units {inches} or --units {metric}, as the documentation of your download says"
        )


def rescue(piece: Piece) -> None:
    if piece.options.units is None:  # a unit in its remarks may be that of the paper original
        raise InputError(
            "its table names no unit, and old British records are usually in inches; "
            "give --units in or --units mm"
        )


def _attribute(position: int, text: str) -> str:
    return [*text.split(","), "", "", ""][position].strip()


def noaa(piece: Piece) -> None:
    if piece.column is not piece.table.column("PRCP"):
        return
    found = piece.found
    is_daily = len(np.unique(found.stamps // DAY)) > len(np.unique(found.stamps // MONTH))
    if is_daily:  # measurement, quality and source flags
        found.flagged |= piece.where("PRCP_ATTRIBUTES", lambda text: bool(_attribute(1, text)))
        presumed = piece.where("PRCP_ATTRIBUTES", lambda text: text.startswith("P,"))
        presume_zeros(found, piece.meaning, presumed)
        totals, days = piece.numbers("MDPR"), piece.numbers("DAPR")
        several = (totals >= 0) & (days >= 1) & ~(found.values > 0)
        found.values[several], found.spans[several] = totals[several], days[several].clip(1, 9999)
        found.ranks[several] = 1
        found.flagged |= several & piece.where("MDPR_ATTRIBUTES", lambda t: bool(_attribute(1, t)))
        found.values[(totals > 0) & ~(days >= 1)] = np.nan  # collected over an unknown time
    else:  # the days missing come first
        days = piece.each("PRCP_ATTRIBUTES", lambda t: whole_number(_attribute(0, t)), int, 0)
        found.flagged |= days > piece.options.max_missing_days
        piece.meaning.counts_missing_days = piece.table.column("PRCP_ATTRIBUTES") is not None
    _settle_noaa_unit(piece, is_daily)


def _settle_noaa_unit(piece: Piece, is_daily: bool) -> None:
    """Infer the unit: NOAA writes inches with two decimals, mm with one and tenths with none."""
    wet = piece.found.values[(piece.found.values > 0) & (piece.found.values != 99.99)]
    if not len(wet) or piece.meaning.unit is not None or piece.options.units is not None:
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


def presume_zeros(found: Observations, meaning: Meaning, presumed: Bools) -> None:
    """Keep unobserved days written as 0 in months with observed days, and flag the others."""
    presumed = presumed & (found.values == 0)
    if presumed.any():
        months = found.stamps // MONTH
        alone = presumed & ~np.isin(months, months[~presumed & (found.values >= 0)])
        found.flagged |= alone
        whole = len(np.unique(months[alone]))
        among = f", among them {counted(whole, 'whole month')}" if whole else ""
        meaning.notes.append(
            f"{counted(presumed.sum(), 'day')} not observed but presumed dry{among}"
        )


def collect(found: Observations, waiting: Bools, totals: Bools) -> None:
    """Join the days whose rain was not measured to the total that follows them.

    Such days without a total are missing, whatever number stands in their cell.
    """
    found.values[waiting] = np.nan
    found.blank[waiting] = False
    if not waiting.any() or not day_of(found.stamps).all():
        return
    days = moments_of(found.stamps).astype(np.int64) // DAY
    open_days = set(days[waiting].tolist())
    for at in np.flatnonzero(totals & np.isin(days - 1, days[waiting])):
        while days[at] - found.spans[at] in open_days:
            found.spans[at] += 1
