"""Making a record from one station's observations, with a summary of how they were read."""

import dataclasses

import numpy as np

from precip_tune.core.arrays import Ints
from precip_tune.core.errors import InputError
from precip_tune.data import checks, cleaning, timing
from precip_tune.data.calendar import MONTHLY, Calendar
from precip_tune.data.months import month_date
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of, month_text
from precip_tune.data.options import ReadOptions
from precip_tune.data.reading import Reading
from precip_tune.data.record import Record
from precip_tune.data.stations import Station
from precip_tune.data.steps import Step, find_step
from precip_tune.data.timing import separate_amounts
from precip_tune.data.totals import Totals, monthly_totals, regrouped, regular
from precip_tune.data.units import MM, Unit, parse_unit
from precip_tune.data.wording import Loss, counted, one_line, quoted

_DECIMALS = 4  # sums and conversions are rounded to this, to shed floating-point noise


class NoValuesError(InputError):
    """The station has no complete step."""


class AllMissingError(NoValuesError):
    """The station has no value at all."""


def cleaned(
    found: Observations, meaning: Meaning, options: ReadOptions, unit: Unit | None
) -> tuple[Observations, Step, Ints]:
    """Remove codes and duplicates, and find the step. `unit` is None for a climate index.

    Return the known values in order, each stamped with the start of its step; the step; and the
    dates of all rows, with or without a value, as the source has them.
    """
    had_values = ~np.isnan(found.values)
    cleaning.blank_codes(found, meaning, options, unit)
    if np.isnan(found.values).all():
        is_doubted = not options.keep_flagged and (found.flagged & had_values).any()
        raise AllMissingError(
            "every value is missing or flagged as doubtful; --keep-flagged keeps flagged values"
            if is_doubted
            else "every value is missing: blank, or a missing code"
        )
    found = cleaning.on_real_dates(found, meaning)
    if np.isnan(found.values).all():
        raise AllMissingError("every value is missing or has a date that does not exist")
    if meaning.absent_days_are_dry:
        found = cleaning.with_dry_days(found, meaning)
    if options.blank_is_dry:
        found = cleaning.blanks_as_dry(found, meaning)
    if meaning.calendar or meaning.year_length or not (found.stamps % DAY).any():
        meaning.notes += options.unused(["timezone"], "on values without a real time of day")
    if meaning.calendar or meaning.marks == "start" or not day_of(found.stamps).any():
        meaning.notes += options.unused(["time_marks"], "where the source dates each interval")
    found = timing.at_interval_starts(found, meaning, options)
    step = find_step(found.stamps, meaning, options)
    dates, found.stamps = found.stamps, step.starts(found.stamps)
    summer_time = timing.summer_time_advice(found, meaning, step, options)
    found = cleaning.without_duplicates(found, meaning, summer_time)
    if not len(found.values):
        raise NoValuesError("every date has conflicting values; keep one value for each date")
    return found, step, dates


def station_record(station: Station, options: ReadOptions, source_name: str = "") -> Record:
    found, meaning = station.read()
    unit = parse_unit(options.units) if options.units else meaning.unit or MM
    blanks_look_dry = not options.blank_is_dry and cleaning.blanks_look_dry(found)
    found, step, dates = cleaned(found, meaning, options, unit)
    found = separate_amounts(found, meaning, step, options, unit)
    checks.settle_meaning(found, meaning, step, options, unit)
    checks.settle_months(found, dates, meaning, step, options, unit)
    found.values = cleaning.in_millimetres(found, meaning, step, options, unit)
    if step.calendar:
        totals = found.stamps // MONTH, found.values
        if not meaning.counts_missing_days:
            meaning.notes += options.unused(["max_missing_days"], f"on {step} values")
    else:
        totals = _complete_months(found, meaning, step, options, blanks_look_dry)
    if unit != MM or not step.calendar:
        totals = totals[0], totals[1].round(_DECIMALS)
    source = step.calendar or MONTHLY
    doubt = checks.doubt_about_amount(totals, source, unit, options)
    meaning.notes += [
        *checks.too_smooth(found, step),
        *checks.runs_of_zeros(totals, source),
        *checks.blank_end(totals, step, int(dates.max() // MONTH)),
        *checks.months_never_known(totals, source),
    ]
    column = f" of {quoted(meaning.column)}" if meaning.column else ""
    unit_words = _unit_words(unit, meaning, options, doubt)
    read_as = f"{meaning.layout}; {step} values{column}, unit {unit_words}"
    record = record_of(station.name, totals, source, options, read_as, meaning.notes)
    shown = {"date_order": meaning.date_order, "decimal": meaning.decimal}
    reading = Reading(
        station.name,
        source=source_name,
        column=meaning.column,
        step=str(step),
        unit=str(unit),
        stated_unit=str(meaning.unit or ""),
        last_month=_last_whole_month(dates, step, meaning),
        options={key: value for key, value in shown.items() if value} | options.given,
    )
    remarks = tuple(meaning.notes)
    return dataclasses.replace(record, place=station.place, remarks=remarks, reading=reading)


def _last_whole_month(dates: Ints, step: Step, meaning: Meaning) -> int:
    """Find the last month that the rows cover, even blank ones, and that has ended."""
    last = dates.max(keepdims=True)
    if step.calendar:
        first = step.starts(last) // MONTH
        month = first + step.calendar.lengths(first) - 1
    else:
        month = last // MONTH - (day_of(last) < meaning.days_in(last // MONTH))
    return min(int(month[0]), int(np.datetime64("today", "M").astype(np.int64)) - 1)


def _complete_months(
    found: Observations, meaning: Meaning, step: Step, options: ReadOptions, blanks_look_dry: bool
) -> Totals:
    totals, lacking = monthly_totals(found, meaning, step, options.max_missing_days)
    # Scaling up a month whose dry days are blank or absent would multiply its rain.
    only_wet = (
        len(found.values) > (20 if len(totals[0]) else 7)
        and found.values.all()
        and len(lacking) > len(totals[0])
    )
    looks_dry = blanks_look_dry or (only_wet and step == Step() and not options.blank_is_dry)
    cure = ""
    if looks_dry:
        cure = "give --blank-is-dry if the days without a value were dry"
    elif not options.max_missing_days and (lacking <= 10).any():
        cure = "--max-missing-days keeps months that lack a few days"
    if not len(totals[0]):
        in_a_day = len(np.unique(found.stamps % DAY))
        if in_a_day < DAY // step.seconds and found.offsets is None and not looks_dry:
            raise NoValuesError(
                f"its {step} values cover only {in_a_day} of each day's {DAY // step.seconds} "
                "steps, so the rest of the rain is not in it; use a record with every step"
            )
        best = f" (the best lacks {counted(lacking.min(), 'day')})" if len(lacking) else ""
        best += "".join(f"; {note}" for note in meaning.notes if type(note) is Loss)
        raise NoValuesError(
            f"no month has all its {step} values{best}; {cure or 'use a record with fewer gaps'}"
        )
    if len(lacking):
        option = " (--max-missing-days)" if cure and not looks_dry else ""
        meaning.notes.append(Loss(f"{counted(len(lacking), 'partial month')} left out{option}"))
    if looks_dry:
        meaning.notes.append(cure)
    return totals


def record_of(
    name: str,
    totals: Totals,
    source: Calendar,
    options: ReadOptions,
    read_as: str,
    notes: list[str],
) -> Record:
    """Make a record in the period that the options ask for."""
    calendar, is_lone = options.calendar or source, len(totals[0]) == 1
    if options.seasons is None and calendar.period == source.period:
        calendar = source  # --period annual keeps a file's water years
    if calendar != source:
        months, sums = regrouped(totals, source, calendar)
        totals = months, sums.round(_DECIMALS)
    if not len(totals[0]):
        cure = "give all the months of one"
        if is_lone and options.seasons and not options.period:
            cure += f", or --period {calendar.period} if the only value covers a whole one"
        raise NoValuesError(f"no {calendar.unit} is complete; {cure}")
    months, values = regular(totals, calendar)
    gaps = np.count_nonzero(np.isnan(values))
    first, last = int(months[0]), int(months[-1] + calendar.lengths(months[-1:])[0] - 1)
    extent = (
        f"{calendar} totals from {month_text(first)} to {month_text(last)}, "
        f"{counted(len(values), calendar.unit)}, {f'{gaps} missing' if gaps else 'no gaps'}"
    )
    summary = "; ".join([f"{name}: {read_as}", extent, *dict.fromkeys(notes)])
    return Record(name, values, month_date(first), calendar, one_line(summary))


def _unit_words(unit: Unit, meaning: Meaning, options: ReadOptions, doubt: str) -> str:
    if options.units:
        differs = meaning.unit not in (None, unit)
        remarks = [f"as given; the file says {meaning.unit}" if differs else "", doubt]
    elif meaning.unit:
        remarks = [doubt and f"{doubt}: --units"]
    else:
        remarks = [f"assumed, as no unit is named{doubt and '; ' + doubt}: --units"]
    return f"{unit} ({'; '.join(filter(None, remarks))})" if any(remarks) else str(unit)
