"""Dynamical models' new forecasts, checked and added to the hindcasts that a model knows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.months import month_number
from precip_tune.data.record import Record
from precip_tune.data.wording import names
from precip_tune.evaluation.hindcasts import (
    calibrated_readings,
    is_rain,
    place_notes,
    readings,
    timed_readings,
)
from precip_tune.evaluation.issuing.hindcast_scale import Comparison, in_scale_of
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs

_FURTHEST_YEARS = 5  # after all that the model knows, unless the user confirms the date


def with_new_issues(
    inputs: Inputs, newer: Sequence[Hindcast], is_dated: bool = False, lead: int = 1
) -> Inputs:
    """Add new issues to the hindcasts. If they are for a later step, move the origin to it.

    A forecast that `is_dated` by the user gets no hint to choose a date. `lead` is the first lead.
    """
    own = {each.name: each for each in inputs.indices.hindcasts}
    if newer and not own:
        return inputs.remarking(f"the model reads no {newer[0].noun}")
    record, taken = max(inputs.network.records, key=len), []
    for new in newer:
        name = _whose(new, own, {each.name for each in newer})
        _refuse_far_issue(new, own[name], inputs.origin, is_dated or new.is_observed)
        new = new.on_grid_of(own[name])
        if new.is_observed != own[name].is_observed:
            flag = "--index" if own[name].is_observed else "--hindcast"
            raise InputError(f"the model reads {name} as a {own[name].noun}; give it with {flag}")
        if new.is_observed:
            field, remark = _newer_field(new, own[name])
            own[name], inputs = field, inputs.remarking(remark) if remark else inputs
            continue
        kept, remarks = _checked(new.rows(~np.isnan(new.values).all(axis=1)), own[name], record)
        remarks = [f"the new forecast of {name} {text}" for text in remarks if text]
        remarks += [f"in the new forecast of {name}, {text}" for text in new.remarks]
        if is_rain(own[name]):  # another field, such as sea temperature, is meant to lie elsewhere
            remarks += place_notes(own[name], inputs.network)
        inputs = inputs.with_remarks((EVERY_STATION, text) for text in remarks)
        if kept:
            own[name] = own[name].updated(kept)
            taken.append(kept)
    indices = replace(inputs.indices, hindcasts=tuple(own.values()))
    if indices.issue_month:
        indices = indices.for_record(inputs.network.records[0])
    inputs = replace(inputs, indices=indices)
    return _at_the_issue(inputs, taken, is_dated, lead) if taken else inputs


def _newer_field(new: Hindcast, own: Hindcast) -> tuple[Hindcast, str]:
    """Update an observed field with new months, if they are in the same unit."""
    months = own.firsts % 12
    comparisons = [
        Comparison(np.array([row]), list(np.flatnonzero(months == month)[:, None]))
        for row, month in enumerate(new.firsts % 12)
        if month in months
    ]
    if not comparisons:
        return own, ""
    kept, remark = in_scale_of(new, own, comparisons)
    remark = remark and f"the new field {own.name} {remark.partition('; it may be in')[0]}"
    return own.updated(kept.rows(np.isin(kept.firsts % 12, months))) if kept else own, remark


def _whose(new: Hindcast, own: dict[str, Hindcast], given: set[str]) -> str:
    """Find the hindcast that `new` continues: by its name, a part of its name, or its grid."""
    if new.name in own:
        return new.name
    waiting = [name for name in own if name not in given]
    named = sorted((name for name in waiting if name.lower() in new.name.lower()), key=len)
    alike = named[-1:] or [name for name in waiting if new.cells_like(own[name]) is not None]
    if len(alike) != 1:
        raise InputError(
            f"cannot tell which of the model's hindcasts ({names(own)}) {new.name} continues; say "
            f"so, as in --hindcast FILE::name={(alike or waiting or [*own])[0]}"
        )
    return alike[0]


def _refuse_far_issue(new: Hindcast, own: Hindcast, origin: pd.Timestamp, is_dated: bool) -> None:
    month, issue = new.issue_months.max(), new.describe_issue(new.days.max())
    known = max(month_number(origin), own.issue_months.max())
    if is_dated or "issued" in new.options:
        return
    if month > max(known, month_number(pd.Timestamp.now())) + 1:
        cause = "which is in the future"
    elif month > known + 12 * _FURTHEST_YEARS:
        cause = f"more than {_FURTHEST_YEARS} years after the model's newest data"
    else:
        return
    raise InputError(
        f"{new.name} holds {issue}, {cause}; correct its year, or confirm it with "
        f"FILE::issued={np.datetime64(int(month), 'M')}"
    )


def _checked(new: Hindcast, own: Hindcast, record: Record) -> tuple[Hindcast | None, list[str]]:
    """Keep the issues whose lead and season were calibrated, in the hindcast's own unit."""
    calibrated = cache(partial(calibrated_readings, own, record))
    firsts = _first_months(record, new)
    comparisons, remarks, is_kept = [], [], np.zeros(len(new.days), dtype=bool)
    for day in np.unique(new.days):
        rows = np.flatnonzero(new.days == day)
        origin = int(np.searchsorted(firsts, new.known_months[rows[0]]))
        past = calibrated(origin % record.calendar.steps_per_year)
        read = timed_readings(new.rows(rows), record, [origin])
        matches = [Comparison(rows[read[key][0]], past[key]) for key in read if key in past]
        comparisons += matches
        is_kept[rows] = bool(matches)
        # An earlier one gets no warning, since a file may hold every month's issue.
        if not matches and day == new.days.max():
            last = max((own.days[each[-1][0]] for each in past.values()), default=own.days.max())
            remarks.append(
                f"is left out for its lead or season: it is {new.describe_issue(day)}, and the "
                f"model was calibrated on those like {own.describe_issue(last)}"
            )
    if not comparisons:
        return None, remarks
    kept, remark = in_scale_of(new, own, comparisons)
    if kept and (is_empty := ~new.has_values & ~np.isnan(own.values[-1])).any():
        remarks.append(f"has no value at {own.cell_names(is_empty)}, where it counts as normal")
    return kept and kept.rows(is_kept), [*remarks, remark]


def _first_months(record: Record, hindcast: Hindcast) -> np.ndarray:
    """Return the first months of the record's steps, and of later ones past the last target."""
    years = max((hindcast.firsts.max() - month_number(record.dates[-1])) // 12, 0) + 2
    steps = len(record) + years * record.calendar.steps_per_year
    return record.calendar.first_months(record.start, steps)


def _at_the_issue(inputs: Inputs, newer: Sequence[Hindcast], is_dated: bool, lead: int) -> Inputs:
    network = inputs.network
    record, calendar = max(network.records, key=len), network.calendar
    origins = range(len(record), max(len(_first_months(record, each)) for each in newer))
    dates = calendar.dates(record.start, origins.stop)
    # An issue is read first at the origin that follows it; its later leads do not count.
    firsts = {
        int(each.days[rows[0]]): origin
        for each in newer
        for origin, at, rows in reversed(list(readings(each, record, origins, lead)))
        if at == lead - 1
    }
    if not firsts:
        return inputs.remarking(f"the new issues forecast nothing from {inputs.origin:%Y-%m} on")
    first, last = min(firsts.values()), max(firsts.values())
    if last > first and not is_dated:
        inputs = inputs.remarking(
            f"there is also an issue for {dates[last]:%Y-%m}; for that, give the observations up "
            f"to it, or --as-of {dates[last]:%Y-%m-%d}"
        )
    if first - len(record) >= calendar.steps_per_year and not is_dated:
        inputs = inputs.remarking(
            f"the new issue moves the forecast from {inputs.origin:%Y-%m}, which follows the "
            f"observations, to {dates[first]:%Y-%m}; check its year"
        )
    records = tuple(each.ending(dates[first - 1]) for each in network.records)
    return replace(inputs, network=replace(network, records=records))
