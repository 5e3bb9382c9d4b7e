"""The recommended model's forecast of the next steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.probabilities.outlook import CLIMATOLOGY_CHANCES, UNOBSERVED, masked
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import PRESET, Block, Column, Section, Table
from precip_tune.report.drawing.common import room_for
from precip_tune.report.drawing.forecasts import draw_terciles
from precip_tune.report.plots import forecast_chart
from precip_tune.report.wording import CHANCE_COLUMNS, joined, step_names

_COLUMNS = {
    "period": Column("Period"),
    "forecast_mm": Column("Forecast (mm)", ".0f"),
    "interval_80": Column("80% interval (mm)", PRESET),
    "interval_95": Column("95% interval (mm)", PRESET),
    "normal": Column("Near normal is (mm)", PRESET),
    **CHANCE_COLUMNS,
    "climatology": Column("Climatology's chances (%)", PRESET),
}
_RANGES = {
    "interval_80": ("lower_80_mm", "upper_80_mm"),
    "interval_95": ("lower_95_mm", "upper_95_mm"),
    "normal": ("tercile_low_mm", "tercile_high_mm"),
}


def outlook_of(fit: Callable[[], FittedModel]) -> Forecast | str:
    """Forecast with the model that `promote` registers, or say why it fails."""
    try:
        forecast = Forecast(model := fit(), model.inputs)
        _ = forecast.table
    except InputError as error:
        return str(error)
    return forecast


def outlook_section(forecast: Forecast | str) -> Section:
    """Show one station's forecast, or say why there is none."""
    if isinstance(forecast, str):
        return Section("Outlook", [f"The model fails on the whole record: {forecast}."])
    model, outlook = forecast.model, masked(forecast.table)
    record, window = model.record(0), model.target.window
    names = step_names(record.calendar, pd.DatetimeIndex(outlook["date"]), window)
    chart = forecast_chart(record, outlook, model.label, window)
    ranges = {name: joined(outlook[list(ends)], " to ") for name, ends in _RANGES.items()}
    ranges["climatology"] = joined(100 * outlook[list(CLIMATOLOGY_CHANCES)], " / ")
    unbroken = [name.replace(" ", "\N{NO-BREAK SPACE}") for name in names]
    table = Table(
        "outlook",
        "The forecast in numbers",
        _caption(model, outlook),
        outlook,
        _COLUMNS,
        display={"period": unbroken, **ranges},
    )
    blocks: list[Block] = [f"Warning: {text}." for text in forecast.shared_warnings]
    blocks += [replace(chart, title="Forecast"), table]
    if len(outlook) > 1:
        blocks.append(
            Chart(
                "terciles",
                "Chances of a below-normal, a normal and an above-normal total",
                "The thin bar under each is climatology's. Only the difference from it comes from "
                "the model.",
                [partial(draw_terciles, names=names, outlook=outlook)],
                size=(WIDE[0], 0.9 + 0.34 * len(names)),
                left=room_for(names),
            )
        )
    return Section("Outlook", blocks)


def _caption(model: FittedModel, outlook: pd.DataFrame) -> str:
    unit, weight = model.network.calendar.unit, model.shared_weights(model.target)[0]
    caption = (
        "The recommended model, refitted on the whole record. Near normal is the middle third of "
        f"the totals of {outlook['base_period'].iloc[0]}."
    )
    if model.label != "climatology":
        caption += (
            f" At the first lead, the intervals and chances take {weight:.0%} of the forecast's "
            "departure from climatology, according to the skill of its past forecasts."
        )
    if (outlook["terciles"] == UNOBSERVED).any():
        caption += f" There is no forecast for a {unit} that the record never observed."
    if (outlook["terciles"] == "collapsed").any():
        caption += f" A {unit} that is usually dry has no terciles, so it has no chances here."
    return caption
