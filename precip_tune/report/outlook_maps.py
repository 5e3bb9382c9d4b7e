"""The maps of a network's forecast."""

from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted, listed
from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.report.chart import HALF, Chart, Panel
from precip_tune.report.drawing.maps import LEAST_SIGNAL, Map
from precip_tune.report.wording import inline, step_names

NO_COORDINATES = "there is no map, since the stations have no coordinates; give them with --gauges"
MAP_LEFT, MAP_BOTTOM = 0.55, 1.15
_WIDTH, _TALLEST = 11.1, 3.4  # inches: of a row of maps, and of one map
_TALLEST_SINGLE = 5.2


def map_chart(name: str, title: str, caption: str, panels: list[Panel], drawn: Map) -> Chart:
    """Lay out three maps in a row, or fewer and larger ones if the region is wide."""
    columns = 3 if drawn.aspect > 0.75 and len(panels) > 1 else 2 if drawn.aspect > 0.5 else 1
    width = _WIDTH / columns
    height = min((width - MAP_LEFT - 0.2) * drawn.aspect, _TALLEST) + MAP_BOTTOM + 0.35
    columns = min(columns, len(panels))
    caption += drawn.key
    return Chart(name, title, caption, panels, (width, height), columns, MAP_LEFT, MAP_BOTTOM)


def single_map(name: str, title: str, caption: str, panel: Panel, drawn: Map) -> Chart:
    """Make one map, small enough to be read on a phone."""
    height = min((HALF[0] - MAP_LEFT - 0.2) * drawn.aspect, _TALLEST_SINGLE) + MAP_BOTTOM + 0.25
    size, caption = (HALF[0], height), caption + drawn.key
    return Chart(name, title, caption, [panel], size, 1, MAP_LEFT, MAP_BOTTOM, top=0.25)


def forecast_map(forecast: Forecast) -> Map | None:
    """Return the network's map with the regions' borders, if it has stations with places."""
    network = forecast.inputs.network
    if len(network) == 1 or np.isnan(network.positions).all():
        return None
    return Map.of(network).with_borders([each.shape for each in forecast.regions])


def period_names(forecast: Forecast) -> list[str]:
    dates = pd.DatetimeIndex(forecast.table["date"].unique())
    return step_names(forecast.inputs.network.calendar, dates, forecast.target.window)


def amount_titles(forecast: Forecast) -> dict[str, str]:
    """Name the columns of the amounts that are asked for."""
    sides = ("above", "more", forecast.request.above), ("below", "less", forecast.request.below)
    return {
        f"p_{side}_{amount:g}mm": f"Chance of {word} than {amount:g} mm"
        for side, word, amounts in sides
        for amount in amounts
    }


def outlook_maps(forecast: Forecast, title: str) -> Chart | None:
    """Map the first lead's likeliest tercile and anomaly, the skill, and later leads' terciles."""
    network, table, model = forecast.inputs.network, forecast.table, forecast.model
    if not (drawn := forecast_map(forecast)):
        return None
    by_lead, names = [rows for _, rows in table.groupby("lead")], period_names(forecast)
    panels: list[Panel] = [
        partial(drawn.terciles, rows=rows, title=f"Terciles, {name}")
        for rows, name in zip(by_lead, names, strict=True)
    ]
    beside: list[Panel] = [partial(drawn.anomalies, rows=by_lead[0], title=f"Anomaly, {names[0]}")]
    caption = (
        f"Issued in {forecast.issue_date:%B %Y} for {counted(len(network), network.noun)} "
        f"from data to {step_names(network.calendar, network.observed_dates[-1:])[0]}, "
        f"by {model.label}. The base period is {forecast.base_period}. "
        f"A tercile is white unless it is {LEAST_SIGNAL} points likelier than by climatology."
    )
    if forecast.lacks_hindcast:
        title += ", made without a hindcast"
    if late := [inline(each.name) for each in network.records if np.isnan(each.values[-1])]:
        where = f"{counted(len(late), network.noun)} ({listed(late, 4)})"
        caption += f" The newest value is missing at {where}."
    if (table["terciles"] == "collapsed").any():
        caption += " Pink places are so often dry in this season that they have no terciles."
    if model.skills is not None:
        skills, pvalues = model.skills.T
        is_shown = (skills > 0) & (pvalues < ALPHA)
        heading = "Skill on the test period"
        beside.append(partial(drawn.skills, skills=skills, is_shown=is_shown, title=heading))
        caption += (
            f" Skill is that of {model.target.timing(network.calendar, model.indices.issue_month)}"
            f"{', in all seasons' * (network.calendar.steps_per_year > 1)}; a "
            "cross marks where it is not significant at the 5% level, "
            f"adjusted for the number of {network.noun}s."
        )
    for column, text in amount_titles(forecast).items():
        beside.append(partial(drawn.chances, rows=by_lead[0], column=column, title=text))
    if forecast.regions:
        areas = drawn.of_regions([each.name for each in forecast.regions])
        rows = forecast.region_table.drop_duplicates("station")
        beside.append(partial(areas.terciles, rows=rows, title=f"Regions, {names[0]}"))
    panels[1:1] = beside
    return map_chart("outlook", title, caption, panels, drawn)
