"""One station's observations to a record, with the line that says how they were understood."""

import dataclasses

import numpy as np

from precip_tune.core.errors import InputError
from precip_tune.data import cleaning
from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.data.months import month_dates
from precip_tune.data.observations import MONTH, Meaning, Observations
from precip_tune.data.options import ReadOptions
from precip_tune.data.record import Record
from precip_tune.data.stations import Station
from precip_tune.data.steps import Step, find_step
from precip_tune.data.totals import Totals, monthly_totals, regrouped, regular
from precip_tune.data.units import MM, Unit, parse_unit
from precip_tune.data.wording import counted, one_line, quoted

_DECIMALS = 4  # sums and conversions are rounded to this, to shed floating-point noise
_USUAL_YEAR_MM = (100, 5_000)


class NoValuesError(InputError):
    """The station has no complete step."""


def cleaned(
    found: Observations, meaning: Meaning, options: ReadOptions, unit: Unit | None
) -> tuple[Observations, Step]:
    """The known values in order, each stamped with the start of its step."""
    cleaning.blank_codes(found, meaning, options, unit)
    found = cleaning.on_real_dates(found, meaning)
    if np.isnan(found.values).all():
        raise NoValuesError("every value is missing; check --column and --station")
    step = find_step(found.stamps, meaning, options)
    found.stamps = step.starts(found.stamps)
    found = cleaning.without_duplicates(found, meaning)
    if not len(found.values):
        raise NoValuesError("every date has conflicting values; keep one value for each date")
    return found, step


def station_record(station: Station, options: ReadOptions) -> Record:
    found, meaning = station.read()
    unit = parse_unit(options.units) if options.units else meaning.unit or MM
    found, step = cleaned(found, meaning, options, unit)
    found.values = cleaning.in_millimetres(found, meaning, step, unit)
    if step.calendar:
        totals = found.stamps // MONTH, found.values
    else:
        totals = monthly_totals(found, meaning, step, options.max_missing_days)
    if not len(totals[0]):
        raise NoValuesError(
            f"no month has all its {step} values; list dry days as 0, or give --max-missing-days"
        )
    if unit != MM or not step.calendar:
        totals = totals[0], totals[1].round(_DECIMALS)
    source = step.calendar or MONTHLY
    column = f" of {quoted(meaning.column)}" if meaning.column else ""
    unit_words = _unit_words(unit, meaning, options, totals, source)
    read_as = f"{meaning.layout}; {step} values{column}, unit {unit_words}"
    return record_of(station.name, totals, source, options, read_as, meaning.notes)


def record_of(
    name: str,
    totals: Totals,
    source: Calendar,
    options: ReadOptions,
    read_as: str,
    notes: list[str],
) -> Record:
    """A record in the period that the options ask for."""
    calendar = options.calendar or source
    if options.seasons is None and calendar.period == source.period:
        calendar = source  # --period annual keeps a file's water years
    if calendar != source:
        months, sums = regrouped(totals, source, calendar)
        totals = months, sums.round(_DECIMALS)
    if not len(totals[0]):
        raise NoValuesError(
            f"no {calendar.unit} is complete; give all the months of one, or --period "
            f"{calendar.period} with --seasons if a lone value is a whole {calendar.unit}'s total"
        )
    months, values = regular(totals, calendar)
    record = Record(name, values, month_dates(months)[0], calendar)
    gaps = int(np.isnan(values).sum())
    last_month = calendar.last_months(record.dates)[-1]
    extent = (
        f"{calendar} totals from {record.start:%Y-%m} to {last_month:%Y-%m}, "
        f"{counted(len(values), calendar.unit)}, {f'{gaps} missing' if gaps else 'no gaps'}"
    )
    summary = "; ".join([f"{name}: {read_as}", extent, *dict.fromkeys(notes)])
    return dataclasses.replace(record, summary=one_line(summary))


def _unit_words(
    unit: Unit, meaning: Meaning, options: ReadOptions, totals: Totals, source: Calendar
) -> str:
    if options.units:
        return (
            f"{unit} (as given; the file says {meaning.unit})"
            if meaning.unit not in (None, unit)
            else str(unit)
        )
    if meaning.unit:
        return str(unit)
    year = 12 * totals[1].sum() / source.lengths(totals[0]).sum()
    doubt = ""
    if 0 < year < _USUAL_YEAR_MM[0]:
        doubt = f"; only {year:.0f} mm a year, so they may be inches or a rate"
    elif year > _USUAL_YEAR_MM[1]:
        doubt = f"; {year:.0f} mm a year, so they may be tenths"
    return f"mm (assumed, as no unit is named{doubt}: --units)"
