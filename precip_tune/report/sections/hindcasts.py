"""What the recommended model takes from each dynamical model, and its leading patterns."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.forecasters.hindcasts.calibration import Calibration, SeasonFit
from precip_tune.report.chart import Chart, Panel
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.drawing.maps import Map
from precip_tune.report.outlook_maps import MAP_BOTTOM, MAP_LEFT

_MOST_MODES = 2
_PANEL = (4.9, 4.0)


def hindcast_sections(forecast: Forecast | str) -> list[Section]:
    """Return a section if the model calibrates hindcasts; in a blend, for the main such member."""
    if isinstance(forecast, str):
        return []
    found = (each for group in forecast.model.groups for each in _calibrations(group.fitted[0]))
    if not (calibration := next(found, None)):
        return []
    lead = min(lead for lead, _ in calibration.fits)
    fits = {season: fit for (at, season), fit in calibration.fits.items() if at == lead}
    frame = pd.DataFrame(
        {
            "model": calibration.names,
            "skill": 1 - np.sqrt(1 - pd.DataFrame([fit.skills for fit in fits.values()]).mean()),
            "weight": np.mean([fit.weights for fit in fits.values()], axis=0),
        }
    )
    columns = {
        "model": Column("Model"),
        "skill": Column("Skill alone", "+z.1%"),
        "weight": Column("Weight", ".0%"),
    }
    caption = (
        "Skill alone is the share of climatology's RMSE that the model's patterns remove, leaving "
        "out one year at a time from the whole record. The weights use the same years, so "
        "judge the result by the test period. The slope on the local mean is "
        f"{calibration.slopes[lead]:.2f}."
    )
    blocks: list[Block] = [Table("hindcasts", "Each dynamical model", caption, frame, columns)]
    coming = fits.get(forecast.inputs.network.calendar.phase(forecast.inputs.origin))
    if panels := list(_panels(forecast, calibration, coming or next(iter(fits.values())))):
        caption = (
            "Each row is one leading pattern. It shows the anomaly of the model with the largest "
            "weight, and the rain anomaly that is expected with it, in addition to the effect of "
            "the local mean. Reversing both signs gives the same pattern."
        )
        layout = _PANEL, 2, MAP_LEFT, MAP_BOTTOM
        blocks.append(Chart("patterns", "Leading patterns", caption, panels, *layout))
    return [Section("Dynamical models", blocks)]


def _panels(forecast: Forecast, calibration: Calibration, fit: SeasonFit) -> Iterator[Panel]:
    heaviest = int(np.argmax(np.nan_to_num(fit.weights)))
    name, network = calibration.names[heaviest], forecast.inputs.network
    [hindcast] = [each for each in forecast.inputs.indices.hindcasts if each.name == name]
    for patterns in (each for each in fit.patterns if heaviest in each.models):
        loadings = patterns.loadings[patterns.models.index(heaviest)]
        field, rain = Map.of_points(hindcast.positions), Map.of(network)
        rain = dataclasses.replace(rain, names=(), titles=())
        for mode in range(min(loadings.shape[1], _MOST_MODES)):
            sides = [
                (field, loadings[:, mode], f"Pattern {mode + 1} of {name:.40}"),
                (rain, patterns.coefficients[mode], f"The rain with pattern {mode + 1}"),
            ]
            for drawn, values, title in sides:
                if len(values) > 1 and not np.isnan(drawn.positions).all():
                    scaled = values / (np.abs(values).max() or 1.0)
                    yield partial(drawn.pattern, values=scaled, title=title)


def _calibrations(node: Any) -> Iterator[Calibration]:
    if isinstance(node, Calibration):
        yield node
    elif isinstance(node, tuple | list):
        yield from (each for child in node for each in _calibrations(child))
    elif dataclasses.is_dataclass(node):
        yield from _calibrations(list(vars(node).values()))
