"""The figures of `forecast --plot`, `diagnose --plot` and `audit --plot`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.data.record import Record
from precip_tune.data.stations import name_key
from precip_tune.diagnostics.checks import anomalies
from precip_tune.diagnostics.periodicity import whole_years
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.probabilities.outlook import UNOBSERVED
from precip_tune.look_ahead.comparison import LABEL, Audit
from precip_tune.report.chart import WIDE, Chart, Panel
from precip_tune.report.drawing import series
from precip_tune.report.drawing.common import ALERT, MODEL, PRECIPITATION
from precip_tune.report.drawing.forecasts import draw_exceedance, draw_hindcast, draw_outlook
from precip_tune.report.frames import at_first_lead, beside_climatology
from precip_tune.report.outlook_maps import NO_COORDINATES, outlook_maps, period_names
from precip_tune.report.wording import inline, step_names


def forecast_chart(record: Record, outlook: pd.DataFrame, model: str, window: int = 1) -> Chart:
    """Plot the end of `record` and the forecast table `outlook`. `model` is the model's label."""
    calendar, period = record.calendar, record.calendar.steps_per_year
    shown = min(max(period + period // 2, 10), len(record) - window + 1)
    totals = pd.Series(record.values).rolling(window).sum().shift(1 - window).to_numpy()
    averages = pd.Series(totals).groupby(np.arange(len(record)) % period).mean()
    first, last = len(record) - window + 1 - shown, len(record) + int(outlook["lead"].max())
    names = step_names(calendar, calendar.dates(record.start, last)[first:])
    panel = partial(
        draw_outlook,
        names=names,
        recent=totals[first : first + shown],
        outlook=outlook.rename(columns={"forecast_mm": "forecast"}),
        average=averages.reindex(np.arange(first, last) % period).to_numpy(),
    )
    what = f" Each point is the total of {window} {calendar.unit}s from its date." * (window > 1)
    caption = f"By {model}, from the record to {step_names(calendar, record.dates[-1:])[0]}.{what}"
    return Chart("outlook", f"Forecast for {record.name}", caption, [panel], WIDE, bottom=0.35)


def outlook_chart(forecast: Forecast, source: str, focus: str | None = None) -> Chart:
    """Return a network's maps, a gauge's coming steps, or one place's distribution."""
    first, *others = forecast.inputs.network.records
    if focus is not None:
        return distribution_chart(forecast, focus)
    if not others:
        return forecast_chart(first, forecast.table, forecast.model.label, forecast.target.window)
    if not (maps := outlook_maps(forecast, f"Rain outlook ({source})")):
        raise InputError(f"--plot: {NO_COORDINATES}")
    return maps


def distribution_chart(forecast: Forecast, focus: str | None = None) -> Chart:
    """Show the first lead at a station or a region; by default, at the most complete record."""
    network, regions = forecast.inputs.network, [each.name for each in forecast.regions]
    names, titles = [*network.names, *regions], [*network.titles, *regions]
    row = int(np.sum(~np.isnan(network.values), axis=0).argmax())
    if focus is not None:
        rows = [
            at
            for each in (regions, names, titles)
            for at, name in enumerate(each, len(network) * (each is regions))
            if name_key(name) == name_key(focus)
        ]
        if not rows:
            raise InputError(f"--focus: {unknown_name('station or region', focus, titles)}")
        row = rows[0]
    own, usual, edges = forecast.quantiles_at(row)
    title = f"The chance of each amount at {inline(titles[row])}, {period_names(forecast)[0]}"
    caption = "Where the outlook's line lies above the usual one, more rain than usual is expected."
    panel: Panel = partial(draw_exceedance, own=own, usual=usual, edges=edges)
    if forecast.whole()["terciles"][row * forecast.target.horizon] == UNOBSERVED:
        caption, panel = "This season was never observed there.", Axes.set_axis_off
    return Chart("distribution", title, caption, [panel])


def diagnosis_chart(record: Record) -> Chart:
    values, unit, period = record.values, record.calendar.unit, record.calendar.steps_per_year
    correlogram = partial(series.draw_correlogram, period=period, unit=unit)
    panels: dict[str, Panel] = {
        "Record": partial(series.draw_record, record=record, periods={}),
        "Distribution": partial(
            series.draw_distribution, values=values, label=PRECIPITATION, unit=unit
        ),
        "ACF": partial(correlogram, values=values, partial=False),
        "PACF": partial(correlogram, values=values, partial=True),
        "Periodogram": partial(
            series.draw_periodogram, values=whole_years(values, period), unit=unit
        ),
    }
    if period > 1:
        departures = anomalies(values, period)
        panels["Cycle"] = partial(series.draw_seasonal_cycle, record=record)
        panels["ACF of anomalies"] = partial(correlogram, values=departures, partial=False)
        panels["PACF of anomalies"] = partial(correlogram, values=departures, partial=True)
    first, last = step_names(record.calendar, record.dates[[0, -1]])
    caption = f"{record.calendar.period.capitalize()} totals, {first} to {last}."
    titled = [partial(_titled, title=title, panel=panel) for title, panel in panels.items()]
    return Chart("diagnosis", record.name, caption, titled, size=(5.4, 2.7), columns=2)


def audit_chart(audit: Audit) -> Chart:
    """Plot the published protocol's forecasts above the causal ones, at the first lead."""
    problem, causal = audit.problem, audit.causal
    panels = [_protocol_panel(problem, causal, "Causal", "Forecast", MODEL)]
    if audit.by_step:
        name = f"{LABEL}, the paper read literally ({', '.join(audit.by_step)})"
        label = f"{LABEL}: not a real forecast"
        panels.insert(0, _protocol_panel(problem, audit.published, name, label, ALERT))
    title = f"Audit of {causal.label} on {problem.record.name}"
    return Chart("audit", title, audit.verdict, panels, WIDE, bottom=0.35, top=0.55)


def _protocol_panel(
    problem: Problem, test: Evaluation, name: str, label: str, colour: str
) -> Panel:
    # Without the intervals, so that the two panels differ in nothing but the forecasts.
    frame = at_first_lead(beside_climatology(problem, test))
    frame = frame[["date", "observed", "forecast", "climatology"]]
    title = f"{name}: NSE {test.metrics['nse']:z.2f}, RMSE {test.metrics['rmse']:.1f} mm"
    panel = partial(draw_hindcast, frame=frame, label=label, colour=colour)
    return partial(_titled, title=title, panel=panel, color=colour, pad=20)


def _titled(axes: Axes, title: str, panel: Panel, **style: Any) -> None:
    panel(axes)
    axes.set_title(title, **style)
