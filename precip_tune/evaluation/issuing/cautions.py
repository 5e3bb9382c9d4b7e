"""Reasons to distrust the data given to a promoted model, though it can forecast from them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from precip_tune.data.record import Record
from precip_tune.data.wording import counted
from precip_tune.diagnostics.faults import record_faults
from precip_tune.evaluation.indices import Indices

_IMPLAUSIBLE = 2  # times the wettest step on record
_FEWEST_WET = 20  # years of a season that was never dry, for a zero in it to be doubted
_RECENT_STEPS = 12  # an older gap no longer moves a forecast


def record_cautions(own: Record, continued: Record) -> Iterator[str]:
    """`own` is what the model was fitted on."""
    added, wettest = continued.values[len(own) :], np.nanmax(own.values)
    unit, known = own.calendar.unit, np.flatnonzero(~np.isnan(continued.values))
    if late := len(continued) - 1 - int(known[-1]):
        yield (
            f"no value for the last {counted(late, unit)}, after "
            f"{continued.dates[known[-1]]:%Y-%m}; "
            "the seasonal mean stands in"
        )
    elif np.isnan(added[-_RECENT_STEPS:]).any():
        yield (
            f"{counted(int(np.isnan(added).sum()), unit)} after {own.dates[-1]:%Y-%m}, where the "
            "model's record ends, had no value; the seasonal mean stands in"
        )
    if (added > _IMPLAUSIBLE * wettest).any():
        yield (
            f"a new total of {np.nanmax(added):,.0f} mm is far above the record's highest, "
            f"{wettest:,.0f} mm; check the station and the units"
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
        yield f"the record has {fault.text}; if that is a fault, mend it and tune again"


def index_cautions(indices: Indices, record: Record) -> Iterator[str]:
    for name, months in indices.months_read(record).items():
        if pd.isna(indices.series[name].get(month := months[-1])):
            yield (
                f"the index {name} has no value for {month:%Y-%m}; give an updated one with --index"
            )


def is_another_record(one: Record, other: Record) -> bool:
    """Whether most of their common wet steps differ by more than a revision would make them."""
    offset = one.steps_to(other.start)
    first, second = one.values[max(offset, 0) :], other.values[max(-offset, 0) :]
    common = min(len(first), len(second))
    pairs = np.column_stack([first[:common], second[:common]])
    wet = pairs[pairs.max(axis=1, initial=0) > 1]
    return bool(np.sum(np.ptp(wet, axis=1) > 0.1 * wet.max(axis=1, initial=0)) > len(wet) / 2)
