"""The record, its yearly cycle and gaps, and how it was split."""

from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.drawing.common import PRECIPITATION
from precip_tune.report.drawing.series import draw_distribution, draw_record, draw_seasonal_cycle
from precip_tune.report.wording import of_means


def record_section(problem: Problem) -> Section:
    record, split, unit = problem.record, problem.split, problem.record.calendar.unit
    periods = {"Validation": split.validation_start, "Test": split.test_start}
    missing = int(np.isnan(record.values).sum())
    gaps = f"{counted(missing, unit)} missing, never scored." if missing else "None is missing."
    blocks: list[Block] = [
        Chart(
            "record",
            "Totals and the split",
            f"{counted(len(record), unit)}. {gaps}{of_means(len(problem.network))}",
            [partial(draw_record, record=record, periods=periods)],
            size=(WIDE[0], 2.7),
            bottom=0.35,
        ),
        _split_table(problem),
    ]
    blocks[:0] = [*problem.notes, *_stations_table(problem)]
    if record.summary:
        blocks.insert(0, f"How the file was read. {record.summary}.")
    if record.calendar.steps_per_year > 1:
        blocks += [
            Chart(
                "seasonal-cycle",
                "Seasonal cycle",
                f"Each {unit} over all years. Climatology forecasts the mean of the years so far.",
                [partial(draw_seasonal_cycle, record=record)],
                size=(4.9, 3.0),
            ),
            Chart(
                "distribution",
                "Distribution",
                "If a few totals are very large, they cause much of the RMSE.",
                [partial(draw_distribution, values=record.values, label=PRECIPITATION, unit=unit)],
                size=(4.9, 3.0),
            ),
        ]
    return Section("Record", blocks)


def _stations_table(problem: Problem) -> list[Table]:
    """List the stations that are left out and the faults, if the notes have not said it all."""
    network = problem.network
    rows = [(name, f"Left out: {reason}") for name, reason in network.left_out]
    pairs = zip(network.labels, problem.faults, strict=True)
    rows += [(name, f"It has {fault.text}") for name, faults in pairs if name for fault in faults]
    frame = pd.DataFrame(rows, columns=["station", "note"])
    columns = {"station": Column("Station"), "note": Column("Note")}
    title = "Stations left out, and faults"
    caption = "A fault is only suspected. Check the record, and leave wrong values blank."
    return [Table("notes", title, caption, frame, columns)] if rows else []


def _split_table(problem: Problem) -> Table:
    split, values = problem.split, pd.Series(problem.record.values)
    choosing = f"Choosing the model, in {len(split.folds)} folds"
    periods = [
        ("Training", 0, split.validation_start, "First fit"),
        ("Validation", split.validation_start, split.test_start, choosing),
        ("Test", split.test_start, split.end, "Scoring it, after the choice"),
    ]
    frame = pd.DataFrame(
        {
            "period": name,
            "dates": problem.span(start, stop),
            "use": use,
            "steps": stop - start,
            "missing": values[start:stop].isna().sum(),
            "mean_mm": values[start:stop].mean(),
            "sd_mm": values[start:stop].std(),
        }
        for name, start, stop, use in periods
    )
    columns = {
        "period": Column("Period"),
        "dates": Column("Dates"),
        "use": Column("Used for"),
        "steps": Column(f"{problem.record.calendar.unit.capitalize()}s", "d"),
        "missing": Column("Missing", "d"),
        "mean_mm": Column("Mean (mm)", ".1f"),
        "sd_mm": Column("SD (mm)", ".1f"),
    }
    caption = "Each fold, and the test period, is forecast by a model fitted on all before it."
    return Table("split", "Periods", caption, frame, columns)
