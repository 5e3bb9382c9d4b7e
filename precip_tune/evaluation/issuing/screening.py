"""New observations, checked against the calendar, the model's record and the neighbours.

Values are compared as square roots, whose spread is much the same above and below the mean.
`benchmarks/screening.py` measures how often real data get a warning, and how many errors do.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Bools, Floats
from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.data.wording import counted
from precip_tune.evaluation.issuing.cautions import common_steps, is_another_record
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs, Remark
from precip_tune.evaluation.issuing.model import FittedModel

_SEVERAL = 3  # values or stations, which one typing error or one storm does not explain
_OTHER_UNIT = 2.3  # just under an inch in centimetres, the smallest ratio of two units
_NEWEST_STEPS = 12  # of those that changed, so many are checked
_FEWEST_YEARS = 8
_WET_MM = 10  # a lower normal cannot show a unit
_BEYOND_THE_RECORD = 1.7  # times the roots' highest level in any year, or that share of the lowest
_UNUSUAL = 2.5  # standard deviations, from normal or from the network, for a closer look
_MOST_SUSPECTS = 200
_NEIGHBOURS, _LEAST_CORRELATION = 5, 0.5
_FURTHER_APART = 1.6  # times the largest difference from the neighbours in the record


def date_doubts(inputs: Inputs, found: Sequence[Record], is_issued: bool) -> Iterator[Remark]:
    """Warn of new dates that do not follow the known ones, and refuse impossible ones."""
    if not found:
        return
    calendar, last = inputs.network.calendar, inputs.network.observed_dates[-1]
    numbers = [calendar.step_number(r.start) + np.flatnonzero(~np.isnan(r.values)) for r in found]
    ahead = np.unique(np.concatenate(numbers)) - calendar.step_number(last)
    newest, today = max(each.dates[-1] for each in found), pd.Timestamp.today()
    if ahead[-1] <= 0:
        known, following = inputs.network.observed_dates, calendar.dates(newest, 2)[1]
        if newest < last and (later := known[known > newest][0]) > following:
            text = (
                f"the new data end in {newest:%Y-%m}, but an issued forecast read a value for "
                f"{later:%Y-%m}; if that date was wrong, remove it with precip-tune withdraw"
            )
            yield EVERY_STATION, text
        return
    ahead = np.r_[0, ahead[ahead > 0]]
    gaps = np.diff(ahead) - 1
    at, ends = int(gaps.argmax()), calendar.last_months(pd.DatetimeIndex([newest]))
    is_future = last <= today < newest
    if gaps[at] >= max(calendar.steps_per_year, 2) or (is_future and gaps[at]):
        before, after = calendar.dates(last, ahead[-1] + 1)[ahead[at : at + 2]]
        jump = f"the dates jump from {before:%Y-%m} to {after:%Y-%m}"
        if is_future:
            raise InputError(f"{jump}, and {newest:%Y-%m} is in the future; correct the date")
        if is_issued and len(gaps) - at < _SEVERAL:
            raise InputError(
                f"{jump}, as if a year were mistyped; correct it or, if it is right, give at least "
                f"{counted(_SEVERAL, calendar.unit)} after the gap"
            )
        yield EVERY_STATION, f"in the new data, {jump}; check the year"
    if last <= today < ends[0] + pd.offsets.MonthEnd():
        yield EVERY_STATION, f"the {calendar.unit} of {newest:%Y-%m} has not ended; check its date"


def beside_the_record(
    fitted: Network, found: Sequence[Record]
) -> tuple[list[Record], list[Remark]]:
    """Compare with the steps that the model was fitted on, and blank what is in another unit."""
    own, kept, remarks = dict(zip(fitted.names, fitted.records, strict=True)), [], []
    for new in found:
        if is_another_record(own[new.name], new):
            pairs = common_steps(own[new.name], new)
            ratios = np.divide(*pairs[(pairs[:, 0] > _WET_MM) & (pairs[:, 1] > 0)].T[::-1])
            ratio = float(np.median(ratios)) if len(ratios) >= _SEVERAL else 1.0
            text = "most new values differ from those that the model was fitted on"
            is_scaled = not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT
            if is_scaled and np.mean(np.abs(ratios / ratio - 1) < 0.1) > 0.75:
                new = replace(new, values=np.full(len(new), np.nan))
                text += f", and were left out: they are {ratio:.2g} times as large"
            remarks.append((new.name, f"{text}; check the station and the units (--units)"))
        kept.append(new)
    return kept, remarks


def is_far_too_high(fitted: Network, found: Sequence[Record]) -> bool:
    """Tell whether the new values are, on the whole, many times the stations' means."""
    own = dict(zip(fitted.names, fitted.records, strict=True))
    with warnings.catch_warnings(action="ignore"):  # a station may have no new value
        ratios = [np.nanmean(each.values) / np.nanmean(own[each.name].values) for each in found]
    return bool(np.nanmedian(ratios) > 6)


def value_doubts(model: FittedModel, before: Inputs, after: Inputs) -> list[Remark]:
    """Warn of changed values that the record or the neighbours make very unlikely."""
    network, history = after.network, np.sqrt(model.rain.by_year())
    added = len(network.dates) - len(before.network.dates)
    earlier = np.pad(before.network.values, ((0, added), (0, 0)), constant_values=np.nan)
    is_new = ~np.isnan(network.values) & ~(np.abs(network.values - earlier) < 1e-6)
    if any(each.dates[-1] == network.dates[-1] for each in after.given_records):
        is_new[-1] = ~np.isnan(network.values[-1])  # so that a repeated command warns again
    steps = np.flatnonzero(is_new.any(axis=1))[-_NEWEST_STEPS:]
    seasons = (model.rain.phase + steps) % model.rain.period
    roots, dates = np.sqrt(network.values[steps]), network.dates[steps]
    new, names = np.where(is_new[steps], roots, np.nan), network.names
    with warnings.catch_warnings(action="ignore"):  # seasons and stations without values
        remarks = list(_off_scale(new, history[:, seasons], dates, names))
        if not any(station == EVERY_STATION for station, _ in remarks):
            remarks += _unlike_neighbours(roots, is_new[steps], history, seasons, dates, names)
    return remarks


def _off_scale(
    new: Floats, history: Floats, dates: pd.DatetimeIndex, names: Sequence[str]
) -> Iterator[Remark]:
    """Find the steps, or else the stations, whose level is far beyond that of any earlier year."""
    means, check = np.nanmean(history, axis=0), "check the units (--units)"
    is_judged = ~np.isnan(new + means)
    history = np.where(is_judged, history, np.nan)

    def doubted(axis: int) -> Iterator[tuple[int, str]]:
        counts, normal = is_judged.sum(axis), np.sum(means, axis, where=is_judged)
        level = np.sum(new, axis, where=is_judged) / normal
        is_known = ~np.isnan(history)
        past = np.nansum(history, axis + 1) / np.sum(is_known * np.nan_to_num(means), axis + 1)
        past[2 * is_known.sum(axis + 1) < counts] = np.nan
        is_told = np.sum(~np.isnan(past), axis=0) >= _FEWEST_YEARS
        is_told &= counts >= (min(_SEVERAL, len(names)) if axis else _SEVERAL)
        is_low = level * _BEYOND_THE_RECORD < np.nanmin(past, 0)
        is_low &= normal / counts > _WET_MM**0.5
        # In a dry season the mean may be near zero, while some station always has rain.
        wettest = np.nanmin(np.where(np.isnan(past), np.nan, np.nanmax(history, axis + 1)), 0)
        is_low |= (np.nanmax(new, axis) * _BEYOND_THE_RECORD < wettest) & (wettest > _WET_MM**0.5)
        is_high = level > _BEYOND_THE_RECORD * np.nanmax(past, 0)
        is_high &= level * normal / counts > (5 * _WET_MM) ** 0.5
        for at in np.flatnonzero(is_told & (is_low | is_high)):
            side = "below" if is_low[at] else "above"
            yield int(at), f"{level[at] ** 2:.0%} of normal, far {side} any earlier year; {check}"

    if not len(new):
        return
    by_step = list(doubted(axis=1))
    for at, text in by_step:
        yield EVERY_STATION, f"the new rain of {dates[at]:%Y-%m} is {text}"
    for at, text in () if by_step else doubted(axis=0):
        yield names[at], f"its new rain is {text}"


def _unlike_neighbours(
    roots: Floats,
    is_new: Bools,
    history: Floats,
    seasons: np.ndarray,
    dates: pd.DatetimeIndex,
    names: Sequence[str],
) -> Iterator[Remark]:
    """Find values that are further from their neighbours' anomaly than any in the record."""
    means, variances = np.nanmean(history, axis=0), np.nanvar(history, axis=0)
    scales = np.sqrt(variances + 0.25 * np.nanmean(variances, axis=0))
    anomalies = (roots - means[seasons]) / scales[seasons]
    past = ((history - means) / scales).reshape(-1, len(names))
    is_told = np.sum(~np.isnan(history), axis=0)[seasons] >= _FEWEST_YEARS
    apart = np.abs(anomalies - np.nanmedian(anomalies, axis=1, keepdims=True))
    sizes = np.where(is_new & is_told, np.nan_to_num(np.maximum(np.abs(anomalies), apart)), 0)
    suspects = np.argsort(-sizes, axis=None)[: min(np.sum(sizes > _UNUSUAL), _MOST_SUSPECTS)]
    steps, stations = np.unravel_index(suspects, sizes.shape)
    filled = np.nan_to_num(past)
    filled /= np.maximum(np.linalg.norm(filled, axis=0), 1e-12)
    for step, station, correlations in zip(
        steps, stations, filled[:, stations].T @ filled, strict=True
    ):
        correlations[np.isnan(anomalies[step])] = correlations[station] = 0
        near = np.argsort(-correlations)[:_NEIGHBOURS]
        near = near[correlations[near] > _LEAST_CORRELATION]
        near = near if len(near) > 1 else near[:0]  # of two, either could be the wrong one
        now, then = (
            np.nan_to_num(np.nanmedian(each[..., near], axis=-1))
            for each in (anomalies[step], past)
        )
        if abs(anomalies[step, station] - now) > _FURTHER_APART * np.nanmax(
            np.abs(past[:, station] - then)
        ):
            side = "more" if anomalies[step, station] > now else "less"
            than = "its neighbours suggest" if len(near) else "that season has ever had"
            total = f"{roots[step, station] ** 2:,.1f} mm in {dates[step]:%Y-%m}"
            yield names[station], f"{total} is far {side} than {than}; check the value"
