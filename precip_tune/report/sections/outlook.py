"""What the recommended model says of the steps to come."""

from dataclasses import replace
from functools import partial

import pandas as pd

from precip_tune.evaluation.issued import IssuedModel
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.drawing.common import room_for
from precip_tune.report.drawing.forecasts import draw_terciles
from precip_tune.report.plots import forecast_chart
from precip_tune.report.wording import step_names

_COLUMNS = {
    "period": Column("Period"),
    "forecast_mm": Column("Forecast (mm)", ".0f"),
    "interval_80": Column("80% interval (mm)"),
    "interval_95": Column("95% interval (mm)"),
    "normal": Column("Near normal is (mm)"),
    "p_below": Column("Below normal", ".0%"),
    "p_near": Column("Near normal", ".0%"),
    "p_above": Column("Above normal", ".0%"),
}
_RANGES = {
    "interval_80": ("lower_80_mm", "upper_80_mm"),
    "interval_95": ("lower_95_mm", "upper_95_mm"),
    "normal": ("tercile_low_mm", "tercile_high_mm"),
}


def outlook_section(issued: IssuedModel, outlook: pd.DataFrame) -> Section:
    record, window = issued.record, issued.target.window
    names = step_names(record.calendar, pd.DatetimeIndex(outlook["date"]), window)
    chart = forecast_chart(record, outlook, issued.label, window)
    ranges = {
        name: [f"{low:.0f} to {high:.0f}" for low, high in outlook[list(ends)].to_numpy()]
        for name, ends in _RANGES.items()
        if ends[0] in outlook
    }
    table = Table(
        "outlook",
        "The forecast in numbers",
        _caption(outlook, record.calendar.unit),
        outlook.assign(period=names),
        _COLUMNS,
        display=ranges,
    )
    blocks: list[Block] = [replace(chart, title=f"After {_last_step(issued)}"), table]
    if "p_below" in outlook and len(outlook) > 1:
        blocks.append(
            Chart(
                "terciles",
                "Chances of a dry, a normal and a wet period",
                "Bars far from equal thirds are where the model has something to say.",
                [partial(draw_terciles, names=names, outlook=outlook)],
                size=(WIDE[0], 0.9 + 0.24 * len(names)),
                left=room_for(names),
            )
        )
    return Section("Outlook", blocks)


def _last_step(issued: IssuedModel) -> str:
    return step_names(issued.record.calendar, issued.record.dates[-1:])[0]


def _caption(outlook: pd.DataFrame, unit: str) -> str:
    caption = "The recommended model, refitted on the whole record."
    if "terciles" not in outlook:
        return caption
    caption += (
        " Near normal is the middle third of past totals, so with nothing to go on each of the"
        " three has a chance of 33%."
    )
    if (outlook["terciles"] == "collapsed").any():
        caption += f" Where the {unit} is usually dry, the thirds collapse and are not equal."
    return caption
