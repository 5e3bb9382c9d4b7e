"""Checks that the values read are plausible rain. If they are ambiguous, the user is asked."""

from collections.abc import Iterator

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY, Calendar
from precip_tune.data.months import ABBREVIATIONS
from precip_tune.data.observations import DAY, MONTH, Meaning, Observations, day_of, month_text
from precip_tune.data.options import ReadOptions
from precip_tune.data.steps import Step
from precip_tune.data.totals import Totals
from precip_tune.data.units import Unit
from precip_tune.data.vocabulary import names_a_year
from precip_tune.data.wording import counted, listed

_USUAL_YEAR_MM = (100, 5_000)
_WETTEST_YEAR_MM = 14_000  # the wettest gauges have means of about 12,000
_WETTEST_MONTH_MM = 4_000  # and of about 3,300 in their wettest month
_LEAST_ZEROS = 3
_UNLIKELY = 1e-5
_LEAST_YEAR_MM = 600  # a smaller mean may as well be one month's
_MOST_DAILY_MEAN_MM = 30
_OWN_HEADING = "precip_mm"  # `convert` adds a season column unless its values are whole years


def doubt_about_amount(totals: Totals, calendar: Calendar, unit: Unit, options: ReadOptions) -> str:
    """Describe an unusual mean. One that no place has is refused, unless --units is given."""
    months = calendar.lengths(totals[0]).sum()
    year = 12 * totals[1].sum() / months
    phases = np.bincount(totals[0] % 12).nonzero()[0]
    is_whole = calendar.lengths(phases).sum() == 12
    amount = f"{year:.0f} mm a year" if is_whole else f"{year / 12:.0f} mm a month"
    if 0 < year < (_USUAL_YEAR_MM[0] if is_whole or calendar == MONTHLY else 12):
        others = "inches or a rate" if unit == Unit("mm") and year > 3 else "in another unit"
        return f"only {amount}, so they may be {others}"
    if year <= _USUAL_YEAR_MM[1]:
        return ""
    others = "totals, not rates" if unit.per else "tenths" if unit.depth == "mm" else "mm"
    most = _WETTEST_YEAR_MM if is_whole else 12 * _WETTEST_MONTH_MM
    if year > most and months >= 36 and not options.units:
        raise InputError(
            f"read as {calendar} values in {unit}, it has {amount}, more than any place on Earth; "
            f"they may be {others}, or not precipitation; name their unit with --units"
        )
    return f"{amount}, so they may be {others}"


def too_smooth(found: Observations, step: Step) -> Iterator[str]:
    """Note values that are never dry and change little, as temperatures and flows do."""
    values = found.values
    is_never_dry = step == Step() and len(values) >= 60 and values.all() and np.ptp(values) > 0
    if is_never_dry and np.median(np.abs(np.diff(values))) < 0.15 * np.median(values):
        yield "no day is dry and the days differ little, so this may not be precipitation"


def dry_runs(is_dry: Bools, seasons: Ints, shortest: int) -> tuple[Ints, Floats]:
    """Find the runs of dry steps, as rows of a start and an end, and the log of each one's chance.

    The chance comes from how often the run's seasons are dry in the rest of the record.
    """
    if np.count_nonzero(is_dry) < shortest:
        return np.empty((0, 2), np.int64), np.empty(0)
    bordered = np.concatenate([[False], is_dry, [False]])
    runs = (bordered[1:] != bordered[:-1]).nonzero()[0].reshape(-1, 2)
    lengths = runs[:, 1] - runs[:, 0]
    counts, zeros = np.bincount(seasons), np.bincount(seasons, is_dry)
    inside = np.zeros((len(runs), len(counts)))
    np.add.at(inside, (np.arange(len(runs)).repeat(lengths), seasons[is_dry]), 1)
    log_chances = (inside * np.log((zeros - inside + 0.5) / (counts - inside + 1))).sum(axis=1)
    return runs[lengths >= shortest], log_chances[lengths >= shortest]


def runs_of_zeros(totals: Totals, calendar: Calendar) -> Iterator[str]:
    """Note zeros in a row at times of year that are otherwise wet: often gaps written as 0."""
    months, values = totals
    edges, log_chances = dry_runs(values == 0, months % 12, _LEAST_ZEROS)
    runs = [
        f"{counted(end - first, calendar.unit)} from "
        f"{month_text(months[first])} to {month_text(months[end - 1])}"
        for first, end in edges[log_chances < np.log(_UNLIKELY)].tolist()
    ]
    if runs:
        yield f"a run of zeros that the other years make unlikely, perhaps a gap: {listed(runs, 3)}"


def blank_end(totals: Totals, step: Step, last_month: int) -> Iterator[str]:
    """Note blank rows at the end: a forecast starts from the last value, not the last row."""
    calendar, after = step.calendar or MONTHLY, np.arange(totals[0][-1] + 1, last_month + 1)
    count = int(np.count_nonzero(calendar.lengths(after)))
    if count > (0 if step.calendar else 1):  # days usually end inside a month
        state = "blank" if step.calendar else "blank or partial"
        yield (
            f"{counted(count, f'{state} {calendar.unit}')} cut from the end "
            f"(the rows go on to {month_text(last_month)})"
        )


def months_never_known(totals: Totals, calendar: Calendar) -> Iterator[str]:
    if calendar == MONTHLY and totals[0][-1] - totals[0][0] >= 24:
        counts = np.bincount(totals[0] % 12, minlength=12).tolist()
        if never := [name for name, count in zip(ABBREVIATIONS, counts, strict=True) if not count]:
            yield f"no value in any {listed(never, 12)}"


def settle_meaning(
    found: Observations, meaning: Meaning, step: Step, options: ReadOptions, unit: Unit
) -> None:
    if meaning.is_era5 and not step.calendar:
        _era5_within_months(meaning, step, options, unit)
    if options.units is None:
        _total_or_rate(found, meaning, step, unit)


def _era5_within_months(meaning: Meaning, step: Step, options: ReadOptions, unit: Unit) -> None:
    """Refuse ERA5 data that leave hours out, as each value covers only the hour before it.

    See ECMWF, "Conversion table for accumulated variables".
    """
    if step.seconds <= 3600 or meaning.running or options.time_marks == "start":
        return
    if unit.per:
        if step.seconds < DAY:
            meaning.notes.append("samples of a rate, so the totals are estimates")
    elif step.seconds < DAY:
        raise InputError(
            f"its values are {step}, but each of ERA5's covers one hour, so the rain of the other "
            "hours is not in it; download all 24 hours, or the monthly means"
        )
    elif options.time_marks is None:
        raise InputError(
            "one ERA5 value a day may be a sum of that day (give --time-marks start), ERA5-Land's "
            "total at 00 UTC of the day before (--time-marks end), or a single hour (download all)"
        )


def _total_or_rate(found: Observations, meaning: Meaning, step: Step, unit: Unit) -> None:
    depth = unit.depth.replace(" ", "")
    if unit.per is None and meaning.method != "mean" and depth != "m":
        return
    days, months = step.lengths(found.stamps[:1], meaning)
    is_one_step = np.isclose(unit.to_totals(np.ones(1), days, months)[0], unit.millimetres)
    if meaning.rates_may_be_totals and step.calendar and months[0] > 1 and not is_one_step:
        raise InputError(
            f"its seasons are labelled {unit}, which in this format is often left on totals (its "
            f"mean is {found.values.mean():.3g}); give --units {depth} if they are totals, or "
            f"--units {depth}/{unit.per} if they are rates"
        )
    if meaning.method == "sum" and not is_one_step:
        raise InputError(
            f"by {meaning.method_shown_by} its {step} values are sums, but {unit} is a rate; give "
            f"--units {depth} if they are totals, or --units {depth}/{unit.per} if they are rates"
        )
    is_small = found.values.mean() * unit.millimetres < _MOST_DAILY_MEAN_MM
    like_era5 = depth == "m" and (meaning.is_era5 or is_small)
    if step.calendar and unit.per is None and (meaning.method == "mean" or like_era5):
        cause = "in metres are means in ERA5"
        if meaning.method == "mean":
            cause = f"are means, by {meaning.method_shown_by}"
        raise InputError(
            f"{step} values {cause}; give --units {depth}/day if they are means of daily "
            f"totals, or --units {depth} if they are totals"
        )


def settle_months(
    found: Observations, dates: Ints, meaning: Meaning, step: Step, options: ReadOptions, unit: Unit
) -> None:
    """Decide whether dates some months apart stand for the time between, or their own month."""
    calendar = step.calendar
    if calendar is None or calendar == MONTHLY or meaning.calendar:
        return
    is_yearly, taken = calendar.steps_per_year == 1, ",".join(calendar.season_names)
    if options.seasons:
        if is_yearly:
            meaning.notes.append(f"one value a year, taken as that of {taken}")
        return
    is_usual = calendar == ANNUAL or {season.length for season in calendar.seasons} == {3}
    is_named = meaning.column == _OWN_HEADING or (is_yearly and names_a_year(meaning.column))
    if unit.per:
        is_doubtful = unit.per != "year"  # its total depends on the answer
    else:
        is_small = found.values.mean() * unit.millimetres < _LEAST_YEAR_MM
        is_doubtful = is_yearly and is_small and not day_of(dates).any()
    alone = ",".join(ABBREVIATIONS[month] for month in np.unique(dates // MONTH % 12))
    if (meaning.is_era5 or (is_doubtful and not (is_usual or is_named))) and not options.period:
        count = "one value" if is_yearly else f"{calendar.steps_per_year} values"
        raise InputError(
            f"it has {count} a year, and does not say which months they cover; give --seasons "
            f"{alone} if they are of {alone} alone, --seasons {taken} if they fill the year, or "
            "the season that they cover"
        )
    if is_yearly and not names_a_year(meaning.column):
        meaning.notes.append(
            f"one value a year, taken as that of {taken} (--seasons {alone} if it is of {alone})"
        )
