"""Converting a dynamical model's new forecast to the unit of its hindcast, or rejecting it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.data.hindcasts.hindcast import Hindcast, is_rain_name
from precip_tune.data.units import unit_spelled
from precip_tune.data.wording import quoted
from precip_tune.forecasters.hindcasts.anomalies import FEWEST_YEARS

_OTHER_UNIT = 5  # times the usual mean, or that share of it
_FAR = 2.5  # standard deviations of the root of an amount
_FAR_SIGNED = 3, 4  # of a field with a sign: unusual, and wrong
# As shares of the usual mean. The smallest errors are inches for cm, and a season for a month.
_USUAL, _POSSIBLE = (0.6, 1.7), (0.5, 2.4)
_GROSS_VALUE = 3  # times the highest in the hindcast


class Comparison(NamedTuple):
    """The rows of a new forecast for one step, and the hindcast's rows for it in each year."""

    rows: Ints
    past: list[Ints]


class _Fit(IntEnum):
    USUAL = 0
    UNUSUAL = 1
    WRONG = 2


def in_scale_of(
    new: Hindcast, own: Hindcast, comparisons: Sequence[Comparison]
) -> tuple[Hindcast | None, str]:
    """Return the new forecast in the hindcast's unit (None if it is rejected), and a warning."""
    if "scale" in new.options:
        return new, ""
    if {is_rain_name(each.variable) for each in (new, own)} == {True, False}:
        return None, (
            f"is left out: it holds {quoted(new.variable)}, and the hindcast holds "
            f"{quoted(own.variable)}"
        )
    # The months of a season are averaged, so their totals differ from the season's by this factor.
    rows, past = comparisons[-1]
    months = float(own.lengths[past[-1][0]] / new.lengths[rows[0]])
    doubt = ""
    if stated := new.in_unit(own.unit):
        unit = unit_spelled(own.unit)
        stated = stated.scaled(months if unit and not unit.per else 1.0)
        fit, doubt = _fit(stated, own, comparisons)
        if fit < _Fit.WRONG:
            return stated, doubt and f"is used, but check it: {doubt}"
    fits = {factor: _fit(new.scaled(factor), own, comparisons) for factor in (1.0, months)}
    (fit, best_doubt), factor = min((found, factor) for factor, found in fits.items())
    if fit == _Fit.WRONG or [each for each, _ in fits.values()].count(fit) > 1:
        unclear = "its targets are of another length, and its values may be totals or means"
        return None, (
            f"is left out: {doubt or fits[1.0][1] or unclear}; it may be in another unit, so give "
            "FILE::scale=FACTOR to convert it, or FILE::scale=1 if it is right"
        )
    notes = [best_doubt] * bool(best_doubt)
    notes += [f"its unit, {new.unit}, is ignored, since with it {doubt}"] * bool(stated)
    notes += [f"its values are multiplied by {factor:.3g}, as totals of another number of months"]
    said = "; ".join(notes[: len(notes) - (factor == 1)])
    return new.scaled(factor), said and f"is used, but check it: {said}"


def _fit(new: Hindcast, own: Hindcast, comparisons: Sequence[Comparison]) -> tuple[_Fit, str]:
    """Compare the field's mean with those of the same season and lead in earlier years."""
    values = np.ma.masked_invalid(own.values[:, new.has_values])
    own_means, means = values.mean(axis=1).filled(np.nan), np.nanmean(new.values, axis=1)
    is_amount = values.min() >= -0.01 * values.mean()  # differences of packed totals dip below zero
    spread = None if is_amount else float(values.std(axis=0).mean())
    levels = np.array([means[rows].mean() for rows, _ in comparisons], float)
    years = [np.array([own_means[rows].mean() for rows in past], float) for _, past in comparisons]
    years = [each[~np.isnan(each)] for each in years]
    days = np.array([new.days[rows[0]] for rows, _ in comparisons])
    # All the issues together, and by itself each one that the hindcast does not hold yet.
    groups = [np.arange(len(days))]
    groups += [np.flatnonzero(days == day) for day in np.setdiff1d(days, own.days)]
    fit, group = max(
        ((_level_fit(levels[each], [years[at] for at in each], spread), each) for each in groups),
        key=lambda pair: pair[0],
    )
    if fit < _Fit.WRONG and is_amount:
        if (lowest := np.nanmin(new.values)) < -0.05 * values.mean():
            return _Fit.WRONG, f"it has values down to {lowest:.3g}, as anomalies or codes have"
        highest, is_long = np.nanmax(new.values), len(years[-1]) >= FEWEST_YEARS
        if is_long and highest > _GROSS_VALUE * values.max():
            return _Fit.WRONG, f"it has {highest:.4g}, and the hindcast at most {values.max():.4g}"
    past = np.mean([(years[at].mean(), years[at].min(), years[at].max()) for at in group], axis=0)
    doubt = (
        f"its mean is {levels[group].mean():.3g} where the hindcast's is {past[0]:.3g} "
        f"(from {past[1]:.3g} to {past[2]:.3g} in that season)"
    )
    return fit, doubt if fit else ""


def _level_fit(levels: Floats, years: list[Floats], spread: float | None) -> _Fit:
    """Compare new means with earlier years': by ratio for amounts, and otherwise by `spread`."""
    level, usual = levels.mean(), np.mean([each.mean() for each in years])
    is_long = min(map(len, years)) >= FEWEST_YEARS
    if spread is not None:
        return _Fit(sum(bool(is_long and abs(level - usual) > far * spread) for far in _FAR_SIGNED))
    least, most = min(map(min, years)), max(map(max, years))
    if not (usual / _OTHER_UNIT < level < usual * _OTHER_UNIT or least / 2 <= level <= 2 * most):
        return _Fit.WRONG
    roots = [np.sqrt(np.maximum(each, 0)) for each in years]
    departure = np.sqrt(np.maximum(levels, 0)).mean() - np.mean([each.mean() for each in roots])
    # The deciles bound the standard deviation, which one faulty year would inflate.
    spreads = [min(each.std(), 0.6 * np.ptp(np.quantile(each, [0.1, 0.9]))) for each in roots]
    if not is_long or abs(departure) <= _FAR * np.mean(spreads):
        return _Fit.USUAL
    return _Fit(sum(not low * usual <= level <= high * usual for low, high in (_USUAL, _POSSIBLE)))
