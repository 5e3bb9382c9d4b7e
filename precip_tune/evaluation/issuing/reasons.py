"""Why a forecast is as it is: what each predictor adds, and the most similar past years."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.hindcasts.anomalies import FEWEST_YEARS, Normal
from precip_tune.forecasters.history import take
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.point import mean_where

RECENT_RAIN = "the rain of the last months"
_SIMILAR_YEARS = 5
_RECENT_MONTHS = 3


def contributions(model: FittedModel, panel: Panel, target: Target) -> dict[str, Floats]:
    """Return, for each predictor, how the forecast differs from one with it at its mean, in mm.

    Each is (stations, leads).
    """
    forecasts = target.totals(model.forecast(panel, target.steps))[0]
    return {
        name: forecasts - target.totals(model.forecast(neutral, target.steps))[0]
        for name, neutral in _neutral_panels(panel)
    }


def similar_years(
    panel: Panel, target: Target, effects: dict[str, Floats]
) -> tuple[pd.Series, list[str]]:
    """Find the origins whose predictors were most like the newest, and name those predictors.

    The series has, by origin, the rain of the first lead as a share of the normal. A predictor
    counts by the size of its effect. If none has one, the recent rain is compared.
    """
    origins = np.arange(len(panel) % panel.period, len(panel) + 1, panel.period)
    states = {
        name: take(each, origins - 1)[:, None]
        for name, each in zip(panel.index_names, panel.indices.T, strict=True)
    }
    for field in panel.surroundings.fields if panel.surroundings else ():
        states[field.name] = take(field.values, field.at(origins, target.lead - 1))
    weights = {
        name: size
        for name, state in states.items()
        if (size := np.abs(effects[name][:, 0]).mean()) > 1e-6 and not np.isnan(state[-1]).all()
    }
    if not weights and panel.period == 12:
        states[RECENT_RAIN] = panel.ahead(origins - _RECENT_MONTHS, _RECENT_MONTHS).sum(axis=2)
        weights = {RECENT_RAIN: 1.0}
    distances = np.zeros(len(origins))
    for name, weight in weights.items():
        anomalies, known = Normal.of(states[name]).anomalies(states[name]), ~np.isnan(states[name])
        squares = mean_where((anomalies - anomalies[-1]) ** 2, known & known[-1])
        distances += weight * np.where(np.isnan(squares), np.nanmean(np.r_[squares, 2.0]), squares)
    totals = target.totals(panel.ahead(origins, target.steps))[:, :, 0]
    known = ~np.isnan(totals)
    normals = np.sum(np.nan_to_num(mean_where(totals.T, known.T)) * known, axis=1)
    is_usable = (normals > 0) & (2 * known.sum(axis=1) >= known.sum(axis=1).max()) & bool(weights)
    nearest = np.flatnonzero(is_usable)[np.argsort(distances[is_usable], kind="stable")]
    nearest = nearest[: _SIMILAR_YEARS * (len(nearest) >= FEWEST_YEARS)]
    shares = np.nansum(totals[nearest], axis=1) / normals[nearest]
    return pd.Series(shares, origins[nearest]), list(weights)


def _neutral_panels(panel: Panel) -> Iterator[tuple[str, Panel]]:
    for at, name in enumerate(panel.index_names):
        indices, known = panel.indices.copy(), ~np.isnan(panel.indices[:, at])
        indices[known, at] = indices[known, at].mean()
        yield name, replace(panel, indices=indices)
    if not (around := panel.surroundings):
        return
    for field in around.fields:
        # The newest origin gets rows of its own, which hold the means of the earlier years.
        earlier, rows = field.rows[len(panel) % panel.period : -1 : panel.period], field.rows.copy()
        leads = np.flatnonzero((rows[-1] >= 0) & (earlier >= 0).any(axis=0))
        means = [Normal.of(field.values[own[own >= 0]]).means for own in earlier.T[leads]]
        rows[-1, leads] = len(field.values) + np.arange(len(leads))
        neutral = replace(field, values=np.vstack([field.values, *means]), rows=rows)
        fields = tuple(neutral if each is field else each for each in around.fields)
        yield field.name, replace(panel, surroundings=replace(around, fields=fields))
