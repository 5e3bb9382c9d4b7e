"""Forecasts from a promoted model."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.problems import IndexSources, load_indices
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import MONTHLY
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, load_record
from precip_tune.data.record import Record
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.tracking import registry
from precip_tune.tracking.data_warnings import blank_warnings, data_warnings
from precip_tune.tracking.location import open_location


@dataclass(frozen=True)
class Model:
    """One version of a promoted model. It needs the workspace or server no longer."""

    name: str
    version: int
    label: str
    issued: IssuedModel = field(repr=False)

    @property
    def record(self) -> pd.Series:
        """The totals that it was fitted on."""
        return self.issued.record.to_series()

    def forecast(
        self,
        data: Source | None = None,
        *,
        horizon: int | None = None,
        index: IndexSources = None,
        **read_options: Any,
    ) -> pd.DataFrame:
        """Columns date, lead, forecast_mm, intervals, tercile chances, end_date and climatology's.

        `data` and `index` hold newer values, which are laid over the stored ones; the parameters
        stay as fitted. With no `horizon`, the forecast is the one that the study scored.
        """
        record = None if data is None else self.read(data, ReadOptions.from_keywords(read_options))
        indices = load_indices(index)
        table = self.issued.forecast(record, horizon, indices)
        for warning in (*self.doubts(record, indices), *blank_warnings(self.issued, table)):
            warnings.warn(warning, stacklevel=2)
        return table

    def doubts(self, record: Record | None, indices: list[pd.Series]) -> list[str]:
        """What looks wrong with the data: another station's values, a fault, or an old index."""
        return list(data_warnings(self.issued, record, indices))

    def read(self, data: Source, options: ReadOptions) -> Record:
        """Newer data, summed to the model's own seasons unless the options name others."""
        calendar = self.issued.record.calendar
        if (
            calendar != MONTHLY
            and not options.seasons
            and options.period in (None, calendar.period)
        ):
            options = replace(options, seasons=",".join(calendar.season_names))
        try:
            return load_record(data, options)
        except InputError:
            if options.station is None:  # the file may hold the model's station among others
                with suppress(InputError):
                    return load_record(data, replace(options, station=self.issued.record.name))
            raise


def load_model(
    name: str,
    *,
    version: int | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> Model:
    """The champion of the model `name`, or another `version` of it."""
    with open_location(workspace, tracking_uri) as location:
        found = registry.find_version(location, name, version)
        issued = found.load(location)
    return Model(name, found.number, found.tags[registry.LABEL], issued)
