"""What a forecast reads: the observations and the predictors, updated with newer ones."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.hindcasts.hindcast import Hindcast
from precip_tune.data.months import month_number
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.data.wording import quoted
from precip_tune.evaluation.indices import Indices

EVERY_STATION = ""  # the key of remarks that are on none in particular
Remark = tuple[str, str]  # a station, and a warning about it
_FEWEST_COMMON_MONTHS = 3
_REVISION = 0.25  # of an index's standard deviation: how much a new edition may differ
_NOT_KEPT = -1.0  # formats 1 and 2 did not store the value that a correction replaced


@dataclass(frozen=True, eq=False)
class Inputs:
    """The observations and predictors that a forecast starts from."""

    network: Network
    indices: Indices
    # By station and date, the value (None for a gap) that a correction replaced. A later version
    # whose record still has that value was tuned on an old copy, so the correction holds.
    corrected: dict[str, dict[str, float | None]] = field(default_factory=dict)
    # The rest is about the newer data of one command, and is not stored.
    remarks: dict[str, list[str]] = field(default_factory=dict)
    revisions: dict[str, list[str]] = field(default_factory=dict)  # of earlier steps, in words
    given_records: Sequence[Record] = ()
    given_series: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def origin(self) -> pd.Timestamp:
        """The first day of the first step that is not observed yet."""
        return self.network.calendar.dates(self.network.dates[-1], 2)[1]

    def with_records(self, newer: Sequence[Record], fitted_end: pd.Timestamp | None = None) -> Self:
        """Update the stations that have these records' names. All then end with the latest.

        A value for a gap counts as a correction only up to `fitted_end`, in the model's own record.
        """
        records = {each.name: each for each in self.network.records}
        labels, corrected = dict(zip(records, self.network.labels, strict=True)), {**self.corrected}
        revisions: dict[str, list[str]] = {"Filled in": [], "Replaced": []}
        for record in newer:
            own = records[record.name]
            records[record.name] = own.updated(record)
            values = records[own.name].values[: len(own)]
            filled = np.isnan(own.values) & ~np.isnan(values)
            changed = np.abs(values - own.values) > 1e-6
            where = labels[own.name] and f" at {quoted(own.name)}"
            former: dict[str, float | None] = {}
            for step in np.flatnonzero(filled | changed):
                date = own.dates[step]
                revisions["Filled in" if filled[step] else "Replaced"] += [f"{date:%Y-%m}{where}"]
                if changed[step] or (fitted_end and date <= fitted_end):
                    former[f"{date:%Y-%m-%d}"] = float(own.values[step]) if changed[step] else None
            if former:
                corrected[own.name] = former | corrected.get(own.name, {})
        inputs = self._of(list(records.values()))
        return replace(inputs, corrected=corrected, revisions=revisions, given_records=newer)

    def with_indices(self, newer: Sequence[pd.Series]) -> Self:
        """Update the indices with newer series, which are matched by name or else by values."""
        series, remarks = self.indices.series, []
        given, found = Indices.of(list(newer)).series, {}
        waiting = [name for name in series if name not in given]
        unknown = []
        for name, each in given.items():
            if own := name if name in series else _same_index(each, series, waiting):
                found[own] = each
                waiting = [other for other in waiting if other != own]
            else:
                unknown.append(name)
        for name in unknown:
            if not waiting:
                remarks.append(f"the model does not read the index {name}")
            elif (
                len(waiting) == len(unknown) == 1 and _common(given[name], series[waiting[0]]).empty
            ):
                found[waiting[0]] = given[name]
                remarks.append(f"{name} was taken as the index {waiting[0]}")
            else:
                raise InputError(
                    f"the index {name} is unknown to the model, which reads only "
                    f"{', '.join(series)}, and its values match none; if it is one of them, say "
                    f"which, as in --index FILE::name={waiting[0]}"
                )
        series, given = dict(series), dict(self.given_series)
        for name, each in found.items():
            usable, doubt = _screened(each.rename(name), series[name])
            remarks += [doubt] * bool(doubt)
            if len(usable):
                series[name], given[name] = usable.combine_first(series[name]), usable
        inputs = replace(self, indices=replace(self.indices, series=series), given_series=given)
        return inputs.with_remarks((EVERY_STATION, text) for text in remarks)

    def news(self, before: "Inputs") -> "Inputs":
        """Return only the values that the newer data brought to `before`."""
        first, records = self.network.records[0], dict[str, Record]()
        for each in self.given_records or [replace(first, values=np.full(1, np.nan))]:
            earlier = records.get(each.name, each)
            oldest = earlier if earlier.start < each.start else each
            records[each.name] = oldest.updated(earlier).updated(each)
        pairs = zip(self.indices.hindcasts, before.indices.hindcasts, strict=True)
        new_rows = [(each, _new_rows(each, earlier)) for each, earlier in pairs]
        hindcasts = tuple(each.rows(rows) for each, rows in new_rows if rows.any())
        indices = replace(self.indices, series=self.given_series, hindcasts=hindcasts)
        return Inputs(self.network, indices, self.corrected)._of(list(records.values()))

    def after(self, issued: "Inputs", is_newer: bool) -> Self:
        """Merge these inputs with those that an earlier forecast read.

        Where both have a value, the newer holds. If these are the newer, their gaps hold too.
        """
        if issued.network.calendar != self.network.calendar:
            return self
        theirs = {each.name: each for each in issued.network.records}
        records = []
        for own in self.network.records:
            other = theirs.get(own.name)
            if other and not is_newer:
                other = _not_replaced(other, own, issued.corrected.get(own.name, {}))
            records.append(own.updated(other) if other else own)
        series = dict(self.indices.series)
        for name, each in issued.indices.series.items():
            if own_name := name if name in series else _same_index(each, series, series):
                first, second = (each, series[own_name]) if is_newer else (series[own_name], each)
                series[own_name] = first.combine_first(second).rename(own_name)
        read = {each.name: each for each in issued.indices.hindcasts}
        hindcasts = tuple(
            _merged(each, read.get(each.name), is_newer) for each in self.indices.hindcasts
        )
        indices = replace(self.indices, series=series, hindcasts=hindcasts)
        return replace(self._of(records), indices=indices, corrected=issued.corrected)

    def beside(self, issued: "Inputs", stations: bool) -> Self:
        """Add the stations and predictors that only `issued` has."""
        if issued.network.calendar != self.network.calendar:
            return self
        names = set(self.network.names)
        others = [each for each in issued.network.records if stations and each.name not in names]
        hindcasts = {each.name: each for each in issued.indices.hindcasts + self.indices.hindcasts}
        indices = replace(
            self.indices,
            series=issued.indices.series | self.indices.series,
            hindcasts=tuple(hindcasts.values()),
        )
        return replace(self._of([*self.network.records, *others]), indices=indices)

    def until(self, date: pd.Timestamp) -> Self:
        """Keep the steps that had ended before this day, and the predictors published by then."""
        calendar, first = self.network.calendar, self.network.dates[0]
        dates = calendar.dates(first, max(date.year - first.year + 2, 1) * calendar.steps_per_year)
        ended = dates[calendar.last_months(dates) + pd.offsets.MonthEnd() < date.normalize()]
        last = ended[-1] if len(ended) else first
        records = tuple(record.ending(last) for record in self.network.records)
        network = replace(self.network, records=records)
        return replace(self, network=network, indices=self.indices.known_on(date))

    def remarking(self, text: str, station: str = EVERY_STATION) -> Self:
        return self.with_remarks([(station, text)])

    def with_remarks(self, more: Iterable[Remark]) -> Self:
        remarks = dict(self.remarks)
        for station, text in more:
            if text not in (earlier := remarks.get(station, [])):
                remarks[station] = [*earlier, text]
        return replace(self, remarks=remarks)

    def _of(self, records: list[Record]) -> Self:
        end = max(record.dates[-1] for record in records)
        network = replace(self.network, records=tuple(record.ending(end) for record in records))
        return replace(self, network=network)

    def to_json(self) -> dict[str, Any]:
        return {
            "network": self.network.to_json(),
            "indices": self.indices.to_json(),
            "corrected": self.corrected,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        corrected: dict[str, Any] = {
            name: dates if isinstance(dates, dict) else dict.fromkeys(dates, _NOT_KEPT)
            for name, dates in stored["corrected"].items()
        }
        network = Network.from_json(stored["network"])
        return cls(network, Indices.from_json(stored["indices"]), corrected)


def _not_replaced(issued: Record, own: Record, corrected: dict[str, float | None]) -> Record:
    """Keep the values that follow a newer record's last row, and the corrections that it lacks."""
    if (last_row := own.reading.last_month) is None:  # not stored: its end may only be padding
        is_kept = np.asarray(issued.dates > own.dates[~np.isnan(own.values)][-1])
    else:
        ends = month_number(issued.calendar.last_months(issued.dates))
        is_kept = (issued.dates > own.dates[-1]) & (ends > last_row)
    for date, former in corrected.items():
        at, there = own.steps_to(pd.Timestamp(date)), issued.steps_to(pd.Timestamp(date))
        value = own.values[at] if 0 <= at < len(own) else np.nan
        is_old = np.isnan(value) if former is None else abs(value - former) < 1e-6
        if (is_old or (former == _NOT_KEPT and value >= 0)) and 0 <= there < len(issued):
            is_kept[there] = True
    return replace(issued, values=np.where(is_kept, issued.values, np.nan))


def _merged(own: Hindcast, other: Hindcast | None, is_newer: bool) -> Hindcast:
    if other is None or other.cells_like(own) is None:
        return own
    theirs = own.updated(other)
    ours = theirs.updated(own)
    # Another version may have had the same issues in another unit.
    if (differs := np.abs(theirs.values - ours.values) > 0).any():
        ratio = np.abs(theirs.values[differs]).mean() / np.abs(ours.values[differs]).mean()
        if 2 * differs.sum() > own.values.size and not 2 / 3 < ratio < 3 / 2:
            return own
    return theirs if is_newer else ours


def _new_rows(hindcast: Hindcast, earlier: Hindcast) -> np.ndarray:
    def rows(each: Hindcast) -> list[tuple[Any, ...]]:
        return list(zip(each.days, each.firsts, each.lengths, map(bytes, each.values), strict=True))

    known = set(rows(earlier))
    return np.array([row not in known for row in rows(hindcast)])


def _common(one: pd.Series, other: pd.Series) -> pd.Series:
    return (one - other).dropna()


def _distance(given: pd.Series, own: pd.Series) -> float:
    """Measure how much an edition differs, in standard deviations. NaN if that cannot be told."""
    differences = _common(given, own)
    is_told = len(differences) >= _FEWEST_COMMON_MONTHS or not differences.any()
    return float(differences.abs().mean() / (own.std() or 1.0)) if is_told else np.nan


def _same_index(
    given: pd.Series, series: dict[str, pd.Series], names: Collection[str]
) -> str | None:
    """Find the index that has nearly the same values in the months that both have."""
    distances = {name: _distance(given, series[name]) for name in names}
    near = [name for name in names if distances[name] < _REVISION]
    return min(near, key=distances.__getitem__, default=None)


def _screened(given: pd.Series, own: pd.Series) -> tuple[pd.Series, str]:
    """Drop an index's new values that are far outside its range, and return any warning."""
    given, low, high = given.dropna(), own.min(), own.max()
    check = "check the column, the unit and the missing codes"
    is_far = (given < 2 * low - high) | (given > 2 * high - low)
    if len(far := given[is_far & (high > low)]):
        return given.drop(far.index), (
            f"the index {own.name} is {far.iloc[-1]:g} in {far.index[-1]:%Y-%m}, but it has ranged "
            f"from {low:g} to {high:g}, so such values were left out; {check}"
        )
    if _distance(given, own) > 2 * _REVISION:
        return given, f"the earlier values of the index {own.name} have changed much; {check}"
    return given, ""
