"""A promoted model's forecast from its inputs: one table for all its stations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.wording import about, counted, listed
from precip_tune.diagnostics.faults import unobserved_seasons
from precip_tune.evaluation.hindcasts import issues_read
from precip_tune.evaluation.issuing.cautions import data_cautions, grouped, index_cautions
from precip_tune.evaluation.issuing.inputs import EVERY_STATION, Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.outlook_block import OutlookBlock, Quantiles
from precip_tune.evaluation.issuing.reasons import contributions, similar_years
from precip_tune.evaluation.issuing.region_block import RegionBlock
from precip_tune.evaluation.issuing.request import FEWEST_BASE_YEARS, SHORT_BASE_YEARS, Request
from precip_tune.evaluation.issuing.traces import member_ranks, traces
from precip_tune.evaluation.probabilities.outlook import (
    CLIMATOLOGY_CHANCES,
    OUTLOOK_COLUMNS,
    UNOBSERVED,
)
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.probabilistic import LEVELS

if TYPE_CHECKING:
    from precip_tune.data.network.regions import Region

_FIRST_COLUMNS = [
    "date", "lead", "forecast_mm", *OUTLOOK_COLUMNS, "end_date",
    "station", "issued", "normal_mm", "warnings",
]  # fmt: skip
QUANTILE_COLUMNS = [f"q{level:g}" for level in LEVELS]
NO_HINDCAST = "none"  # in the column `hindcasts`
_BLOCK = 128  # stations
_AS_SCORED = Request()


def table_columns(model: FittedModel) -> list[str]:
    """Name the columns of a forecast that asks for no amount and no drought."""
    hindcasts = ["hindcasts"] * bool(model.indices.hindcasts)
    places = ["latitude", "longitude", "model"] * (not model.network.is_single)
    return [*_FIRST_COLUMNS, "anomaly_mm", *CLIMATOLOGY_CHANCES, *hindcasts, *places, "base_period"]


@dataclass(frozen=True, eq=False)
class Forecast:
    """A promoted model's forecast for one request, made from its inputs."""

    model: FittedModel
    inputs: Inputs
    request: Request = _AS_SCORED

    def __post_init__(self) -> None:
        calendar, steps = self.inputs.network.calendar, self.target.steps
        if steps > self.model.max_horizon:
            most = counted(self.model.max_horizon, calendar.unit)
            remedy = "tune" if steps > 12 else "promote its run, or tune again"
            raise InputError(
                f"this model forecasts up to {most} ahead; "
                f"for {steps}, {remedy} with --horizon {steps}"
            )
        if self.request.drought and calendar != MONTHLY:
            raise InputError(f"--drought needs a monthly model, and this one is {calendar}")
        if self.request.base_period and not any(b.has_base_period.any() for b in self._blocks):
            first, last = self.request.base_period
            dates = self.inputs.network.dates
            raise InputError(
                f"the record ({dates[0]:%Y} to {dates[-1]:%Y}) has fewer than {FEWEST_BASE_YEARS} "
                f"known years in the base period {first}-{last}; choose another --base-period"
            )

    @property
    def target(self) -> Target:
        return self.request.target or self.model.target

    @property
    def issue_date(self) -> pd.Timestamp:
        """The origin or, for one season a year, the first day of its month of issue."""
        origin, month = self.inputs.origin, self.inputs.indices.issue_month
        return origin - pd.DateOffset(months=(origin.month - (month or origin.month)) % 12)

    @property
    def base_period(self) -> str:
        """The years of the normal, the terciles and the SPI, such as `1991-2020`."""
        return f"{min(self._base_periods)[:4]}-{max(each[5:] for each in self._base_periods)}"

    @property
    def lacks_hindcast(self) -> bool:
        """Whether the model reads hindcasts, and none of them has an issue for this forecast."""
        return bool(self.issues_read) and not any(self.issues_read.values())

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table `exact`, with millimetres and the SPI to two decimals, and chances to three."""
        return _rounded(self.exact)

    @cached_property
    def exact(self) -> pd.DataFrame:
        """A row for each station and lead. A season that was never observed is left blank."""
        network, leads = self.inputs.network, len(self.target.leads)
        shared = self.shared_warnings
        cells = ["; ".join([*self._cautions[name], *shared]) for name in network.names]
        table = self._numbers(self._blocks, network.names).assign(warnings=np.repeat(cells, leads))
        if self.issues_read:
            table["hindcasts"] = (
                "; ".join(f"{name} {read}" for name, read in self.issues_read.items() if read)
                or NO_HINDCAST
            )
        if "model" in table_columns(self.model):
            north, east = network.positions.repeat(leads, axis=0).T
            labels = self.model.station_labels
            table = table.assign(latitude=north, longitude=east, model=np.repeat(labels, leads))
        table["base_period"] = np.repeat(self._base_periods, leads)
        if self.request.explain:
            table = table.assign(**self._reasons())
        return table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]]

    def whole(self, rounded: bool = True) -> pd.DataFrame:
        """Return the stations' rows and then the regions', which the column `region` marks."""
        table = self.table if rounded else self.exact
        if not self.regions:
            return table
        rows = self.region_table if rounded else self._region_rows
        return pd.concat([table.assign(region=False), rows.assign(region=True)], ignore_index=True)

    @cached_property
    def regions(self) -> list["Region"]:
        """The requested regions that contain at least one station."""
        return list(compress(self.request.regions, map(np.any, self._region_weights)))

    @property
    def empty_regions(self) -> list[str]:
        kept = {each.name for each in self.regions}
        return [each.name for each in self.request.regions if each.name not in kept]

    @cached_property
    def region_table(self) -> pd.DataFrame:
        return _rounded(self._region_rows)

    def traces(self) -> Floats:
        """Return ensemble members as (stations, leads, members), with NaN for blank rows."""
        ranks = member_ranks(self.model.rain, len(self._panel), self.target)
        members = traces(np.concatenate([each.quantiles.own for each in self._blocks]), ranks)
        members[np.concatenate([each.unobserved for each in self._blocks])] = np.nan
        return members

    def quantiles_at(self, row: int) -> Quantiles:
        """Return the first lead's quantiles for a row. The stations come before the regions."""
        block, at = self._blocks[min(row // _BLOCK, len(self._blocks) - 1)], row % _BLOCK
        if row >= len(self.inputs.network):
            block, at = self._region_block, row - len(self.inputs.network)
        return Quantiles(*(each[at, 0] for each in block.quantiles))

    @cached_property
    def contributions(self) -> dict[str, Floats]:
        return contributions(self.model, self._panel, self.target)

    @cached_property
    def similar_years(self) -> tuple[pd.Series, list[str]]:
        """The similar years' rain as a share of the normal, and the predictors compared."""
        shares, compared = similar_years(self._panel, self.target, self.contributions)
        dates = self.inputs.network.dates[shares.index + self.target.lead - 1]
        return shares.set_axis(dates), compared

    def distributions(self) -> pd.DataFrame:
        """Return climatology's forecast and both sets of quantiles, for the rows of `table`."""
        columns = QUANTILE_COLUMNS + [f"climatology_{name}" for name in QUANTILE_COLUMNS]
        by_station = np.vstack([np.dstack(each.quantiles[:2]) for each in self._blocks])
        quantiles = by_station.reshape(-1, len(columns))
        normal = np.concatenate([each.climatology.ravel() for each in self._blocks])
        rows = self._rows(self.inputs.network.names).assign(climatology_mm=normal.round(2))
        return pd.concat([rows, pd.DataFrame(quantiles.round(2), columns=columns)], axis=1)

    @property
    def doubts(self) -> list[str]:
        """The warnings about the data, each once, after the names of its stations."""
        return grouped(self._cautions, self.model.network, "the table's column `warnings`")

    @property
    def warnings(self) -> list[str]:
        """All warnings: the `doubts`, and then the lasting limits, which `--strict` allows."""
        texts, noun = self.doubts, self.model.network.noun
        if short := self.short_bases:
            text = (
                f"the base period has under {SHORT_BASE_YEARS} years of this season, so the "
                "normal, the terciles and any SPI are uncertain"
            )
            texts.append(about(short, text))
        if empty := self.empty_regions:
            texts.append(f"left out, because no {noun} lies there: {listed(empty, len(empty))}")
        return texts

    @property
    def short_bases(self) -> list[str]:
        """The labels of the stations whose base period is short."""
        years = np.concatenate([each.base_years for each in self._blocks])
        return list(compress(self.model.network.labels, years < SHORT_BASE_YEARS))

    @property
    def shared_warnings(self) -> list[str]:
        """The warnings for every station, such as that a predictor is out of date."""
        return self._cautions[EVERY_STATION]

    @cached_property
    def _base_periods(self) -> list[str]:
        """Each station's base period: the requested years that it has, or its fitted record."""
        network, (first, last) = self.inputs.network, self.request.base_period or (0, 0)
        years, is_asked = network.dates.year, np.hstack([b.has_base_period for b in self._blocks])
        begins, ends = years[network.firsts], years[self.model.ends - 1]
        return [
            f"{max(begin, first)}-{min(years[-1], last)}" if asked else f"{begin}-{end}"
            for begin, end, asked in zip(begins, ends, is_asked, strict=True)
        ]

    @cached_property
    def _region_weights(self) -> Floats:
        if not self.request.regions:
            return np.empty((0, 0))
        from precip_tune.data.network.regions import region_weights

        return region_weights(self.request.regions, self.model.network)

    @cached_property
    def _region_block(self) -> RegionBlock:
        weights = self._region_weights
        return RegionBlock.of(self._blocks, self._panel, weights[weights.any(axis=1)])

    @cached_property
    def _region_rows(self) -> pd.DataFrame:
        rows = self._numbers([self._region_block], [each.name for each in self.regions])
        rows = rows.assign(warnings="; ".join(self.shared_warnings), base_period=self.base_period)
        if self.issues_read:
            rows["hindcasts"] = self.exact["hindcasts"][0]
        if self.request.explain:
            rows = rows.assign(**self._reasons(self._region_block.weights))
        return rows

    def _reasons(self, weights: Floats | None = None) -> dict[str, Any]:
        columns = {
            f"from_{name}_mm": (each if weights is None else weights @ each).ravel()
            for name, each in self.contributions.items()
        }
        years = pd.DatetimeIndex(self.similar_years[0].index).strftime("%Y")
        return {**columns, "similar_years": " ".join(years)}

    def _numbers(self, blocks: Sequence[OutlookBlock], names: Sequence[str]) -> pd.DataFrame:
        columns = [each.columns() for each in blocks]
        numbers = pd.DataFrame(
            {name: np.concatenate([each[name].ravel() for each in columns]) for name in columns[0]}
        )
        unseen = np.concatenate([each.unobserved.ravel() for each in blocks])
        numbers.loc[unseen] = np.nan
        numbers.loc[unseen, "terciles"] = UNOBSERVED
        return pd.concat([self._rows(names), numbers], axis=1)

    def _rows(self, names: Sequence[str]) -> pd.DataFrame:
        network, target, origin = self.inputs.network, self.target, self.inputs.origin
        dates, leads = network.calendar.dates(origin, target.steps), np.array(target.leads)
        ends = (
            network.calendar.last_months(dates[leads + target.window - 2]) + pd.offsets.MonthEnd()
        )
        return pd.DataFrame(
            {
                "station": np.repeat(names, len(leads)),
                "issued": origin,
                "date": np.tile(dates[leads - 1], len(names)),
                "end_date": np.tile(ends, len(names)),
                "lead": np.tile(leads, len(names)),
            }
        )

    @cached_property
    def _panel(self) -> Panel:
        return self.inputs.indices.panel(self.inputs.network)

    @cached_property
    def _blocks(self) -> list[OutlookBlock]:
        network, target = self.inputs.network, self.target
        panel, years = self._panel, network.dates.year.to_numpy()
        by_step = self.model.forecast(panel, target.steps)
        return [
            OutlookBlock(self.model, at, block, years, by_step[:, at], target, self.request)
            for at, block in panel.blocks(_BLOCK)
        ]

    @cached_property
    def _cautions(self) -> dict[str, list[str]]:
        inputs, cautions = self.inputs, data_cautions(self.model, self.inputs)
        for column, name in enumerate(inputs.network.names):
            cautions[name] += self._limits(column)
        cautions[EVERY_STATION] += index_cautions(inputs.indices, inputs.network.records[0])
        cautions[EVERY_STATION] += self._absent_hindcasts()
        return cautions

    @cached_property
    def issues_read(self) -> dict[str, str]:
        """For each hindcast, its issue and leads; empty if it has no forecast of these steps."""
        record, steps = max(self.inputs.network.records, key=len), self.target.steps
        return {
            each.name: issues_read(each, record, steps) for each in self.inputs.indices.hindcasts
        }

    def _absent_hindcasts(self) -> Iterator[str]:
        when, hindcasts = self.inputs.origin, self.inputs.indices.hindcasts
        effect = "the chances are climatology's" if self.model.is_pinned else "they add nothing"
        absent = [each for each in hindcasts if not self.issues_read[each.name]]
        for each in absent:
            if each.is_observed:
                yield (
                    f"the field {each.name} lacks the month that is read for {when:%Y-%m}"
                    f"{f', so {effect}' * self.lacks_hindcast}; give an updated one with --index"
                )
        models = [each.name for each in absent if not each.is_observed]
        if models and self.lacks_hindcast:
            yield (
                f"no hindcast has an issue for {when:%Y-%m}, so {effect}; give the "
                "new ones with --hindcast"
            )
        elif models:
            yield (
                f"the hindcast of {listed(models, 12)} is left out, because it has no issue for "
                f"{when:%Y-%m}"
            )

    def _limits(self, column: int) -> Iterator[str]:
        record, at = self.model.record(column), column % _BLOCK
        block = self._blocks[column // _BLOCK]
        if mark := self.model.marks.get(record.name):
            yield f"this is climatology's outlook, as {mark}"
        if blanks := int(block.unobserved[at].sum()):
            yield (
                f"{counted(blanks, 'forecast')} left blank: the model's record never observed "
                f"{listed(unobserved_seasons(record), 12)}"
            )
        if self.request.base_period and not block.has_base_period[at]:
            yield "too few years in the base period, so the normal is that of the whole record"
        if any(np.isnan(each[at, ~block.unobserved[at]]).any() for each in block.droughts.values()):
            yield "an SPI is left blank: one of its months has no value, or too few years had rain"


def _rounded(exact: pd.DataFrame) -> pd.DataFrame:
    table = exact.copy()
    for name in table.select_dtypes(float).columns.difference(["latitude", "longitude"]):
        is_chance = name.startswith(("p_", "climatology_p_"))
        table[name] = table[name].round(3 if is_chance else 2) + 0.0  # never -0.0
    for each in ("", "climatology_"):  # so that the three still add up to 1
        rest = 1 - table[f"{each}p_below"] - table[f"{each}p_above"]
        table[f"{each}p_near"] = rest.round(3).clip(lower=0) + 0.0
    return table
