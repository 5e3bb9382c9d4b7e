"""A promoted model's forecast from what is known: one table for all its stations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.wording import counted, listed, names
from precip_tune.diagnostics.faults import unobserved_seasons
from precip_tune.evaluation.forecasts import issue, normals
from precip_tune.evaluation.hindcasts import issues_read
from precip_tune.evaluation.issuing.cautions import index_cautions, record_cautions
from precip_tune.evaluation.issuing.known import EVERY_STATION, Known
from precip_tune.evaluation.issuing.network import IssuedNetwork
from precip_tune.evaluation.issuing.question import FEWEST_BASE_YEARS, Question
from precip_tune.evaluation.issuing.station_outlook import StationOutlook
from precip_tune.evaluation.probabilities.outlook import OUTLOOK_COLUMNS, UNOBSERVED
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.metrics.probabilistic import LEVELS

_FIRST_COLUMNS = [
    "date", "lead", "forecast_mm", *OUTLOOK_COLUMNS, "end_date",
    "station", "issued", "normal_mm", "warnings",
]  # fmt: skip
QUANTILE_COLUMNS = [f"q{level:g}" for level in LEVELS]
_MOST_PRINTED = 12  # warnings; the table has them all
_AS_SCORED = Question()


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a promoted model answers to a question, from the data that is known."""

    model: IssuedNetwork
    known: Known
    question: Question = _AS_SCORED

    def __post_init__(self) -> None:
        calendar, steps = self.known.network.calendar, self.target.steps
        if steps > self.model.reach:
            raise InputError(
                f"this model forecasts up to {counted(self.model.reach, calendar.unit)} ahead; "
                f"for {steps}, "
                + (
                    f"tune with --horizon {steps}"
                    if steps > 12
                    else f"promote its run, or tune again with --horizon {steps}"
                )
            )
        if self.question.drought and calendar != MONTHLY:
            raise InputError(f"--drought needs a monthly model, and this one is {calendar}")
        if self.question.base_period and not any(each.has_base_period for each in self._stations):
            first, last = self.question.base_period
            dates = self.known.network.dates
            raise InputError(
                f"the record ({dates[0]:%Y} to {dates[-1]:%Y}) has fewer than {FEWEST_BASE_YEARS} "
                f"known years in the base period {first}-{last}; choose another --base-period"
            )

    @property
    def target(self) -> Target:
        return self.question.target or self.model.target

    @cached_property
    def table(self) -> pd.DataFrame:
        """Rounded: millimetres and the SPI to two decimals, and chances to three."""
        table = self.exact.copy()
        for name in table.select_dtypes(float).columns.difference(["latitude", "longitude"]):
            is_chance = name.startswith(("p_", "climatology_p_"))
            table[name] = table[name].round(3 if is_chance else 2) + 0.0  # never -0.0
        for each in ("", "climatology_"):  # so that the three still add up to 1
            rest = 1 - table[f"{each}p_below"] - table[f"{each}p_above"]
            table[f"{each}p_near"] = rest.round(3).clip(lower=0) + 0.0
        return table

    @cached_property
    def exact(self) -> pd.DataFrame:
        """A row for each station and lead. A season that was never observed is left blank."""
        network, leads = self.known.network, len(self.target.leads)
        by_station = [each.columns() for each in self._stations]
        numbers = pd.DataFrame(
            {name: np.concatenate([each[name] for each in by_station]) for name in by_station[0]}
        )
        unseen = np.concatenate([each.unobserved for each in self._stations])
        numbers.loc[unseen] = np.nan
        numbers.loc[unseen, "terciles"] = UNOBSERVED
        shared = self.shared_warnings
        cells = ["; ".join([*self._cautions[name], *shared]) for name in network.names]
        table = pd.concat([self._rows, numbers], axis=1).assign(warnings=np.repeat(cells, leads))
        if self.issues_read:
            table["hindcasts"] = "; ".join(
                f"{name} {read}" for name, read in self.issues_read.items() if read
            )
        if not self.model.is_single:
            north, east = network.positions.repeat(leads, axis=0).T
            labels = [model.label for model in self.model.models]
            table = table.assign(latitude=north, longitude=east, model=np.repeat(labels, leads))
        return table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]]

    def distributions(self) -> pd.DataFrame:
        """For the same rows: climatology's forecast, and the model's and its quantiles."""
        stations, usual = self._stations, [f"climatology_{name}" for name in QUANTILE_COLUMNS]
        quantiles = np.vstack([np.hstack(each.distributions[:2]) for each in stations])
        rows = self._rows.assign(
            climatology_mm=np.concatenate([s.climatology for s in stations]).round(2)
        )
        return pd.concat(
            [rows, pd.DataFrame(quantiles.round(2), columns=QUANTILE_COLUMNS + usual)], axis=1
        )

    @property
    def warnings(self) -> list[str]:
        """Each once. A network's name their stations."""
        if self.model.is_single:
            return [text for texts in self._cautions.values() for text in texts]
        stations: dict[str, list[str]] = {}
        for name in self.known.network.names:
            for text in self._cautions[name]:
                stations.setdefault(text, []).append(name)
        common_first = sorted(stations.items(), key=lambda pair: -len(pair[1]))
        named = [f"{names(where)}: {text}" for text, where in common_first]
        if (more := len(named) - _MOST_PRINTED) > 1:
            named[_MOST_PRINTED:] = [f"{more:,} more are in the table's column `warnings`"]
        return [*self.shared_warnings, *named]

    @property
    def shared_warnings(self) -> list[str]:
        """Those that hold at every station, such as a predictor that is out of date."""
        return self._cautions[EVERY_STATION]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        network, target, origin = self.known.network, self.target, self.known.origin
        dates, leads = network.calendar.dates(origin, target.steps), np.array(target.leads)
        ends = (
            network.calendar.last_months(dates[leads + target.window - 2]) + pd.offsets.MonthEnd()
        )
        return pd.DataFrame(
            {
                "station": np.repeat(network.names, len(leads)),
                "issued": origin,
                "date": np.tile(dates[leads - 1], len(network)),
                "end_date": np.tile(ends, len(network)),
                "lead": np.tile(leads, len(network)),
            }
        )

    @cached_property
    def _stations(self) -> list[StationOutlook]:
        network, issued, histories = self.known.network, self.model, list(self._histories())
        steps, years = Target(self.target.steps), network.dates.year.to_numpy()
        by_step = np.vstack(
            [
                issue(model.fitted, history, np.array([len(history)]), steps)
                for model, history in zip(issued.models, histories, strict=True)
            ]
        )
        if issued.neighbourhood and issued.pooled:
            by_step = self._informed(by_step, histories)
        return [
            StationOutlook(
                model, history, years[first:], own, self.target, self.question, issued.trust
            )
            for model, history, first, own in zip(
                issued.models, histories, network.firsts, by_step, strict=True
            )
        ]

    def _informed(self, by_step: Floats, histories: list[History]) -> Floats:
        network, issued, steps = self.known.network, self.model, Target(self.target.steps)
        assert issued.neighbourhood and issued.pooled
        usual = np.vstack([normals(each, np.array([len(each)]), steps) for each in histories])
        origins, shares = np.array([len(network.dates)]), issued.pooled.neighbour_shares()
        informed = issued.neighbourhood.inform(
            by_step[None], usual[None], network.values, origins, shares
        )
        is_marked = np.isin(network.names, list(issued.marks))
        return np.where(is_marked[:, None], by_step, informed[0])

    def _histories(self) -> Iterator[History]:
        network = self.known.network
        shared = self.known.indices.history(max(network.records, key=len), network)
        for model, record, first in zip(
            self.model.models, network.records, network.firsts, strict=True
        ):
            read = tuple(model.indices.series)
            columns = [shared.index_names.index(name) for name in read]
            own = replace(shared, indices=shared.indices[:, columns], index_names=read)
            yield own.of_station(record.values, first, column=0)  # a fitted part knows its own

    @cached_property
    def _cautions(self) -> dict[str, list[str]]:
        known, found = self.known, {}
        for record, station in zip(known.network.records, self._stations, strict=True):
            found[record.name] = [
                *known.remarks.get(record.name, ()),
                *record_cautions(station.model.record, record),
                *self._limits(station),
            ]
        stale = index_cautions(known.indices, known.network.records[0])
        return found | {
            EVERY_STATION: [
                *known.remarks.get(EVERY_STATION, ()),
                *stale,
                *self._absent_hindcasts(),
            ]
        }

    @cached_property
    def issues_read(self) -> dict[str, str]:
        """For each hindcast, its issue and leads; empty if it has no forecast of these steps."""
        record, steps = max(self.known.network.records, key=len), self.target.steps
        return {
            each.name: issues_read(each, record, steps) for each in self.known.indices.hindcasts
        }

    def _absent_hindcasts(self) -> Iterator[str]:
        absent, when = (
            [name for name, read in self.issues_read.items() if not read],
            self.known.origin,
        )
        if absent and len(absent) == len(self.issues_read):
            yield (
                f"no hindcast has an issue for {when:%Y-%m}, so they add nothing; give the "
                "new ones with --hindcast"
            )
        elif absent:
            yield (
                f"left out, for want of an issue for {when:%Y-%m}: the hindcast of "
                f"{listed(absent, 12)}"
            )

    def _limits(self, station: StationOutlook) -> Iterator[str]:
        record = station.model.record
        if mark := self.model.marks.get(record.name):
            yield f"this is climatology's outlook, as {mark}"
        if blanks := int(station.unobserved.sum()):
            yield (
                f"{counted(blanks, 'forecast')} left blank: the model's record never observed "
                f"{listed(unobserved_seasons(record), 12)}"
            )
        if self.question.base_period and not station.has_base_period:
            yield "too few years in the base period, so the normal is that of the whole record"
        if any(np.isnan(each[~station.unobserved]).any() for each in station.droughts.values()):
            yield "an SPI is left blank: one of its months has no value, or too few years had rain"
