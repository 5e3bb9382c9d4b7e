"""Reasons to distrust the data given to a promoted model, though it can forecast from them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from precip_tune.data.record import Record
from precip_tune.data.wording import counted, listed
from precip_tune.diagnostics.faults import record_faults, unobserved_seasons
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.evaluation.probabilities.outlook import UNOBSERVED

_IMPLAUSIBLE = 2  # times the wettest step on record


def data_warnings(
    model: IssuedModel, newer: Record | None, indices: list[pd.Series]
) -> Iterator[str]:
    if newer and is_another_record(model.record, newer):
        yield (
            f"most values of {newer.name} differ from those that the model was fitted on "
            f"({model.record.name}); check the station and the units"
        )
    if newer:
        yield from _continuation_warnings(model.record, model.continued(newer))
    for fault in record_faults(model.continued(newer) if newer else model.record):
        yield f"the record has {fault.text}; if that is a fault, mend it and tune again"
    for name, month in model.stale_indices(newer, indices).items():
        yield f"the index {name} has no value for {month:%Y-%m}; give an updated one with --index"


def blank_warnings(model: IssuedModel, forecast: pd.DataFrame) -> Iterator[str]:
    if blanks := int((forecast["terciles"] == UNOBSERVED).sum()):
        yield (
            f"{counted(blanks, 'forecast')} left blank: the model's record never observed "
            f"{listed(unobserved_seasons(model.record), 12)}"
        )


def _continuation_warnings(own: Record, continued: Record) -> Iterator[str]:
    added, wettest = continued.values[len(own) :], np.nanmax(own.values)
    if missing := int(np.isnan(added).sum()):
        yield (
            f"{counted(missing, own.calendar.unit)} after {own.dates[-1]:%Y-%m}, where the model's "
            "record ends, had no value; the seasonal mean stands in"
        )
    if (added > _IMPLAUSIBLE * wettest).any():
        yield (
            f"a new total of {np.nanmax(added):,.0f} mm is far above the record's highest, "
            f"{wettest:,.0f} mm; check the station and the units"
        )


def is_another_record(one: Record, other: Record) -> bool:
    """Whether most of their common wet steps differ by more than a revision would make them."""
    pairs = (
        pd.concat([one.to_series(), other.to_series()], axis=1, join="inner").dropna().to_numpy()
    )
    wet = pairs[pairs.max(axis=1, initial=0) > 1]
    return bool(np.sum(np.ptp(wet, axis=1) > 0.1 * wet.max(axis=1, initial=0)) > len(wet) / 2)
