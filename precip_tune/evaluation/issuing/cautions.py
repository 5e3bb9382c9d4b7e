"""Reasons to distrust the data given to a promoted model, though it can forecast from them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.data.wording import about, counted
from precip_tune.diagnostics.faults import record_faults
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs
from precip_tune.evaluation.issuing.model import FittedModel

_IMPLAUSIBLE = 2  # times the wettest step on record
_FEWEST_WET = 20  # years of a season that was never dry, for a zero in it to be doubted
_MOST_PRINTED = 12  # warnings; the table has them all
_RECENT_STEPS = 12  # an older gap no longer moves a forecast


def data_cautions(model: FittedModel, inputs: Inputs) -> dict[str, list[str]]:
    """List the warnings about the observations, by station."""
    return {EVERY_STATION: [*inputs.remarks.get(EVERY_STATION, ())]} | {
        record.name: [
            *inputs.remarks.get(record.name, ()),
            *record_cautions(model.record(column), record),
        ]
        for column, record in enumerate(inputs.network.records)
    }


def grouped(cautions: dict[str, list[str]], network: Network, where_more: str) -> list[str]:
    """List each warning once, after the names of its stations. The rarest are only counted."""
    stations: dict[str, list[str]] = {}
    for name, label in zip(network.names, network.labels, strict=True):
        for text in cautions[name]:
            stations.setdefault(text, []).append(label)
    common_first = sorted(stations.items(), key=lambda pair: -len(pair[1]))
    named = [about(where, text) for text, where in common_first]
    if (more := len(named) - _MOST_PRINTED) > 1:
        named[_MOST_PRINTED:] = [f"{more:,} more are in {where_more}"]
    return [*cautions[EVERY_STATION], *named]


def require_no_warning(found: Sequence[str]) -> None:
    if found:
        raise InputError(f"--strict allows no warning, and nothing was stored: {'; '.join(found)}")


def record_cautions(own: Record, continued: Record) -> Iterator[str]:
    """Warn of gaps and unlikely values in `continued`. The model was fitted on `own`."""
    added, wettest = continued.values[len(own) :], np.nanmax(own.values)
    unit, known = own.calendar.unit, np.flatnonzero(~np.isnan(continued.values))
    if late := len(continued) - 1 - int(known[-1]):
        yield (
            f"no value for the last {counted(late, unit)}, after "
            f"{continued.dates[known[-1]]:%Y-%m}; "
            "the seasonal mean is used instead"
        )
    elif np.isnan(added[-_RECENT_STEPS:]).any():
        yield (
            f"{counted(int(np.isnan(added).sum()), unit)} after {own.dates[-1]:%Y-%m}, where the "
            "model's record ends, had no value; the seasonal mean stands in"
        )
    if (added > _IMPLAUSIBLE * wettest).any():
        yield (
            f"a new total of {np.nanmax(added):,.0f} mm is far above the record's highest, "
            f"{wettest:,.0f} mm; check the station, the units and the value for "
            f"{continued.dates[len(own) + int(np.nanargmax(added))]:%Y-%m}"
        )
    if len(added) and added[-1] == 0:
        period = own.calendar.steps_per_year
        season = own.values[(len(continued) - 1) % period :: period]
        if np.sum(season > 0) >= _FEWEST_WET and (lowest := np.nanmin(season)) > 0:
            yield (
                f"0 mm in {continued.dates[-1]:%Y-%m}, when that time of year has never had under "
                f"{lowest:.3g} mm; check that it is not a missing value"
            )
    for fault in record_faults(continued):
        yield f"the record has {fault.text}; if that is a fault, correct it and tune again"


def index_cautions(indices: Indices, record: Record) -> Iterator[str]:
    for name, months in indices.months_read(record).items():
        if pd.isna(indices.series[name].get(month := months[-1])):
            yield (
                f"the index {name} has no value for {month:%Y-%m}; give an updated one with --index"
            )


def common_steps(one: Record, other: Record) -> Floats:
    """Return both records' values on the steps that both span, as two columns."""
    offset = one.steps_to(other.start)
    first, second = one.values[max(offset, 0) :], other.values[max(-offset, 0) :]
    common = min(len(first), len(second))
    return np.column_stack([first[:common], second[:common]])


def is_another_record(one: Record, other: Record) -> bool:
    """Tell whether most of their common wet steps differ by more than a revision makes them."""
    pairs = common_steps(one, other)
    wet = pairs[pairs.max(axis=1, initial=0) > 1]
    return bool(np.sum(np.ptp(wet, axis=1) > 0.1 * wet.max(axis=1, initial=0)) > len(wet) / 2)
