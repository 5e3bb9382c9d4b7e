"""Reading a promoted model's new data, for `forecast`, `verify` and the server."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.indices import indices_when_known
from precip_tune.data.network.network import no_station_left
from precip_tune.data.options import ALL_STATIONS, ReadOptions, flag_of
from precip_tune.data.read import BadStation, EmptyStation, Source
from precip_tune.data.record import Record
from precip_tune.data.rereading import Habits
from precip_tune.data.wording import Unused, counted, listed, names
from precip_tune.evaluation.issuing import screening
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs, Remark
from precip_tune.evaluation.issuing.matching import Roll, conflicts
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.new_issues import with_new_issues


class Newer(NamedTuple):
    """The new data that a forecast is given, and how to read them."""

    sources: Sequence[Source] = ()
    options: ReadOptions = ReadOptions()
    indices: Sequence[pd.Series] = ()
    hindcasts: Sequence[Hindcast] = ()
    is_request: bool = False  # a server's rows have one layout, whatever the record's was
    is_issued: bool = False  # what is issued is kept, so a doubtful date is refused
    is_dated: bool = False  # by --as-of


def read_newer(model: FittedModel, inputs: Inputs, newer: Newer) -> Inputs:
    """Read the newer data as the model's were read, check them, and update the inputs."""
    if newer.sources:
        inputs = _with_rain(model, inputs, newer)
        inputs = inputs.with_indices(list(_own_predictors(inputs, newer.sources)))
    elif flags := list(map(flag_of, newer.options.given)):
        inputs = inputs.remarking(f"{listed(flags)} had no effect, as no --data was given")
    inputs = inputs.with_indices(newer.indices)
    return with_new_issues(inputs, newer.hindcasts, newer.is_dated, model.target.lead)


def _with_rain(model: FittedModel, inputs: Inputs, newer: Newer) -> Inputs:
    network, roll, remarks = model.network, Roll(model.network), list[Remark]()
    habits, options = Habits.of(network, newer.is_request), _options(model, newer)
    found, bad, strangers = list[Record](), list[BadStation](), list[str]()
    for source in newer.sources:
        read = habits.read(source, options)
        if habits.assumes_unit(read, options) and not _is_plausible(model, roll, read):
            # The model's record was in another unit, and this file may be a converted one.
            in_mm = habits.read(source, replace(options, units="mm"))
            if _is_plausible(model, roll, in_mm):
                read, doubt = in_mm, f"they are not plausible in {habits.options['units']}"
                remarks.append((EVERY_STATION, f"new values were read in mm, as {doubt} (--units)"))
        for each, name, doubts in roll.match(read):
            remarks += [(name, doubt) for doubt in doubts]
            if isinstance(each, BadStation):
                bad.append(each)
                remarks += _unread(each, name, roll)
            elif name:
                found.append(replace(each, name=name))
                remarks += _losses(found[-1], options)
            elif each.name not in roll.left_out:
                strangers.append(each.name)
    _require_usable(model, inputs, found, bad, strangers)
    if strangers:
        text = f"{counted(len(strangers), network.noun)} not in the model: {names(strangers)}"
        remarks.append((EVERY_STATION, text))
    if not network.is_single and options.station != ALL_STATIONS:
        text = f"--station chooses what is read from --data; the forecast is for {network.subject}"
        remarks.append((EVERY_STATION, text))
    remarks += conflicts(found, roll)
    remarks += screening.date_doubts(inputs, found, newer.is_issued)
    found, differences = screening.beside_the_record(network, found)
    remarks += differences
    updated = inputs.with_records(found, network.dates[-1])
    if updated.revisions["Replaced"] and updated.origin == inputs.origin:
        text = f"the new data have no new {network.calendar.unit}, and replace earlier values"
        remarks.append((EVERY_STATION, f"{text}; check their dates"))
    return updated.with_remarks(remarks + screening.value_doubts(model, inputs, updated))


def _options(model: FittedModel, newer: Newer) -> ReadOptions:
    """Return options that sum to the model's own seasons, unless the user named others."""
    network, options = model.network, newer.options
    calendar = network.calendar
    if newer.is_request and calendar != MONTHLY:  # a lone row is the total of one of its steps
        options = replace(options, period=calendar.period)
    if not options.seasons and options.period in (None, calendar.period):
        seasons = None if calendar == MONTHLY else ",".join(calendar.season_names)
        options = replace(options, seasons=seasons, expected=calendar)
    if not network.is_single:
        options = replace(options, station=options.station or ALL_STATIONS)
    return options


def _is_plausible(model: FittedModel, roll: Roll, read: Sequence[Record | BadStation]) -> bool:
    """Tell whether the values were read, and are not many times too high for these stations."""
    own = [
        replace(each, name=name)
        for each, name, _ in roll.match(read)
        if name and isinstance(each, Record)
    ]
    return bool(own) and not screening.is_far_too_high(model.network, own)


def _unread(bad: BadStation, name: str, roll: Roll) -> Iterator[Remark]:
    if isinstance(bad, EmptyStation):  # in a network, that is only a late station
        if roll.network.is_single:
            yield EVERY_STATION, "every new value is blank or a missing code, so none was used"
    elif roll.network.is_single:
        raise InputError(bad.reason)
    elif name:
        yield name, f"its new data were not read: {bad.reason}"
    elif bad.name not in roll.left_out:
        yield EVERY_STATION, f"not read: {bad.reason}"


def _losses(record: Record, typed: ReadOptions) -> Iterator[Remark]:
    """Yield the reader's warnings, except that a remembered option had no effect."""
    flags = tuple(map(flag_of, typed.given))
    unused = {str(each) for each in record.remarks if isinstance(each, Unused)}
    yield from ((EVERY_STATION, text) for text in sorted(unused) if text.startswith(flags))
    for text in record.losses:
        if text not in unused:
            yield record.name, f"in the new data, {text}"


def _require_usable(
    model: FittedModel,
    inputs: Inputs,
    found: Sequence[Record],
    bad: Sequence[BadStation],
    strangers: Sequence[str],
) -> None:
    network = model.network
    if strangers and not found:
        raise InputError(
            f"none of the new data's stations ({names(strangers)}) is one of the model's "
            f"({names(network.names)}); use the same names"
        )
    if not found and any(not isinstance(each, EmptyStation) for each in bad):
        raise no_station_left(bad)
    for each in found:
        if each.calendar != network.calendar:
            raise InputError(f"the model is {network.calendar}, but {each.name} is {each.calendar}")
    newest = max(found, key=lambda each: each.dates[-1], default=None)
    # Once forecasts have gone on from the model's record, an older file is a correction.
    if newest and newest.dates[-1] < network.dates[-1] == inputs.network.dates[-1]:
        raise InputError(
            f"{newest.reading.name or newest.name} ends in {newest.dates[-1]:%Y-%m}, but the model "
            f"was fitted on data up to {network.dates[-1]:%Y-%m}; give a file that is as new, or "
            "use backtest"
        )


def _own_predictors(inputs: Inputs, sources: Sequence[Source]) -> Iterator[pd.Series]:
    """Read the predictors that came from columns of the rain's file from the newer file too."""
    for name, column in inputs.indices.columns.items():
        options = inputs.indices.readings.get(name, {}) | {"column": column, "name": name}
        for source in sources if name in inputs.indices.series else ():
            with suppress(InputError):  # the forecast warns of a predictor that is out of date
                yield from indices_when_known(options | {"source": source})
                break
