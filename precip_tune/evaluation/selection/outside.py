"""Forecasts that were made elsewhere, aligned with the steps that a comparison scores."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError, refusing_damage
from precip_tune.data.calendar import ANNUAL, Calendar
from precip_tune.data.months import month_dates, month_number
from precip_tune.data.units import MM, Unit, parse_unit, unit_mentioned
from precip_tune.data.wording import counted, listed, names, quoted

_MISSING_CODE = -99  # and all below it
_OTHER_UNIT = 4  # times more or less than the observed mean
_FACTORS = {"in": 25.4, "mm/day": 30.4, "cm": 10, "m": 1000, "0.1mm": 0.1}


def outside_forecasts(
    source: Any, observed: pd.Series, calendar: Calendar, window: int
) -> tuple[pd.Series, list[str]]:
    """Return millimetres by the date, station and lead of `observed`, and remarks on them."""
    table, unit = _table(source)
    wanted, remarks = observed.index.to_frame(index=False), []
    if "lead" not in table and wanted["lead"].nunique() > 1:
        remarks.append(f"it has no column `lead`, so it is scored at lead {wanted['lead'].min()}")
    leads = _numbers(table["lead"]) if "lead" in table else wanted["lead"].min()
    table = table.assign(lead=leads, date=_steps(table["date"], calendar))
    table = _at_stations(table, list(wanted["station"].unique()))
    keys = list(observed.index.names)
    if len(twice := table[table.duplicated(keys)]):
        raise InputError(
            f"it has two forecasts for the {calendar.unit} from {twice['date'].iloc[0]:%Y-%m}; "
            f"give one {calendar} total for each `date`, `station` and `lead`"
        )
    given = _numbers(table.set_index(keys)["forecast"]).reindex(observed.index)
    if (given := given[given > _MISSING_CODE]).empty:
        raise InputError(
            f"it has no forecast of the test period, {wanted['date'].min():%Y-%m} to "
            f"{wanted['date'].max():%Y-%m}, at lead {listed(sorted(set(wanted['lead'])))}; `date` "
            f"must lie in the {calendar.unit} that is forecast"
        )
    if unit is None:
        _require_millimetres(given.mean(), observed[given.index].mean())
    given = _in_millimetres(given, unit or MM, calendar, window)
    if negative := int((given < 0).sum()):
        remarks.append(f"{counted(negative, 'negative forecast')} count as 0 mm, as a model's do")
    lacking = wanted[~observed.index.isin(given.index) & wanted["lead"].isin(table["lead"])]
    if len(lacking):
        dates = listed(sorted(set(lacking["date"].dt.strftime("%Y-%m"))), 12)
        where = f" at {names(lacking['station'].unique())}" * (wanted["station"].nunique() > 1)
        remarks.append(f"it has no forecast for {dates}{where}, so no row is scored there")
    if "lead" in table and (others := sorted(set(wanted["lead"]) - set(table["lead"]))):
        remarks.append(f"no row is scored at lead {listed(others)}")
    return given.clip(lower=0), remarks


def _table(source: Any) -> tuple[pd.DataFrame, Unit | None]:
    """Return the rows, and the unit that follows the file's name or stands in the heading."""
    unit = None
    if isinstance(source, str | os.PathLike):
        path, _, option = os.fspath(source).partition("::")
        if option and not option.startswith("units="):
            raise InputError(f"only units=UNIT may follow the file's name, not {quoted(option)}")
        unit = parse_unit(option.removeprefix("units=")) if option else None
        with refusing_damage("it cannot be read as CSV", "give the columns date and forecast"):
            text: dict[str, Any] = {"dtype": str, "keep_default_na": False, "encoding": "utf-8-sig"}
            source = pd.read_csv(Path(path).expanduser(), sep=None, engine="python", **text)
    elif isinstance(source, pd.Series):
        unit = unit_mentioned(str(source.name), heading=True)
        source = source.rename("forecast").to_frame()
    elif not isinstance(source, pd.DataFrame):
        raise InputError(f"it must be a CSV file, a Series or a DataFrame, not {source!r:.60}")
    table = source.rename(columns=lambda name: str(name).strip().lower())
    if "date" not in table and isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        table = table.rename_axis("date")
    table = table.reset_index(drop="date" in table)
    found = [name for name in table if str(name).startswith("forecast")]
    if "date" not in table or len(found) != 1 or table.columns.has_duplicates:
        raise InputError(f"it needs one column `date` and one `forecast`, and has {names(table)}")
    unit = unit or unit_mentioned(found[0], heading=True)
    return table.rename(columns={found[0]: "forecast"}), unit


def _numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    is_blank = column.isna() | column.astype(str).str.strip().str.lower().isin(["", "na", "nan"])
    if len(bad := column[~np.isfinite(numbers) & ~is_blank]):
        raise InputError(f"its column `{column.name}` has {quoted(bad.iloc[0])}, not a number")
    return numbers


def _steps(column: pd.Series, calendar: Calendar) -> pd.DatetimeIndex:
    """Return the first day of the step in which each date lies."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    texts = column.astype(str).str.strip().str[:10]
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce")
    if len(bad := texts[dates.isna() | ((texts.str.len() < 7) & (calendar != ANNUAL))]):
        raise InputError(f"write each date as 2011-10-01 or 2011-10, not as {quoted(bad.iloc[0])}")
    return month_dates(calendar.step_starts(month_number(pd.DatetimeIndex(dates))))


def _at_stations(table: pd.DataFrame, stations: list[str]) -> pd.DataFrame:
    given = table["station"].astype(str).str.strip() if "station" in table else None
    if len(stations) == 1 and (given is None or given.nunique() == 1):
        return table.assign(station=stations[0])
    if stations == [""]:
        raise InputError("it has several stations, and the study has one; keep only its rows")
    if given is None or not given.isin(stations).any():
        raise InputError(f"it needs a column `station` with the study's names: {names(stations)}")
    return table.assign(station=given)


def _require_millimetres(forecast: float, observed: float) -> None:
    if forecast > 0 and observed > 0 and not 1 / _OTHER_UNIT < forecast / observed < _OTHER_UNIT:
        nearest = sorted(_FACTORS, key=lambda u: abs(np.log(_FACTORS[u] * forecast / observed)))
        likely = "inches or mm/day" if nearest[0] in ("in", "mm/day") else nearest[0]
        raise InputError(
            f"its mean is {forecast:.3g} and the observed mean is {observed:.3g} mm, so it seems "
            f"to be in another unit, such as {likely}; name the unit, as in "
            f"FILE::units={nearest[0]} or in the heading `forecast ({nearest[0]})`"
        )


def _in_millimetres(given: pd.Series, unit: Unit, calendar: Calendar, window: int) -> pd.Series:
    if unit.per and window > 1:
        raise InputError(f"give the total of the {window} steps, and not a rate in {unit}")
    firsts = month_number(pd.DatetimeIndex(given.index.get_level_values("date")))
    months = calendar.lengths(firsts)
    days = (month_dates(firsts + months) - month_dates(firsts)).days.to_numpy()
    return pd.Series(unit.to_totals(given.to_numpy(), days, months), given.index)
