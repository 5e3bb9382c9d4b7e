"""Skill by season and lead, in the scores that weather services report (WMO-No. 1246)."""

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.data.calendar import MONTHLY, Calendar, Season
from precip_tune.evaluation.probabilities.outlook import CHANCES
from precip_tune.metrics.events import generalised_roc_areas, roc_areas
from precip_tune.metrics.probabilistic import rps

SIDES = ("below", "near", "above")
SKILL_SCORES = ("correlation", "rpss", *(f"roc_area_{side}" for side in SIDES), "groc")
FEWEST_YEARS = 5  # for one station's scores


def observed_terciles(rows: pd.DataFrame) -> Floats:
    """Return each observation's place in `SIDES`; NaN without one, or if the terciles collapse."""
    observed = rows["observed"]
    places = 1.0 * (observed >= rows["tercile_low_mm"]) + (observed > rows["tercile_high_mm"])
    return places.where(observed.notna() & (rows["terciles"] == "distinct")).to_numpy()


def seasons_of(dates: pd.Series, calendar: Calendar, window: int) -> pd.Categorical:
    """Name the totals that begin on these dates, such as `Jan` or `JFM`."""
    names = calendar.season_names
    if calendar == MONTHLY and window <= 12:
        names = [Season(month, window).name for month in range(1, 13)]
    elif window > 1:
        names = [f"{window} from {name}" for name in names]
    phases = dates.map({date: calendar.phase(date) for date in dates.drop_duplicates()})
    return pd.Categorical.from_codes(phases.astype(int), pd.Index(names))


def seasonal_skill(
    rows: pd.DataFrame, calendar: Calendar, window: int, by_station: bool = False
) -> pd.DataFrame:
    """Score a backtest's rows by season and lead, at each station or over all of them.

    Over all, the correlation is the stations' mean, and the other scores pool their forecasts.
    """
    rows = rows.dropna(subset=["observed", "forecast"])
    rows = rows.assign(station=rows.get("station", ""))
    rows = rows.assign(season=seasons_of(rows["date"], calendar, window))
    keys = ["station"] * by_station + ["season", "lead"]
    groups = rows.groupby(keys, observed=True)
    table = groups["date"].nunique().to_frame("years")
    table["correlation"] = _correlations(rows).groupby(keys, observed=True).mean()

    terciles = observed_terciles(rows)
    used, count = ~np.isnan(terciles), len(table)
    rows, terciles, numbers = rows[used], terciles[used], groups.ngroup().to_numpy()[used]
    chances, observed = rows[list(CHANCES)].to_numpy(float), rows["observed"].to_numpy()
    edges = rows[["tercile_low_mm", "tercile_high_mm"]].to_numpy(float)
    own, thirds = (
        np.bincount(numbers, rps(observed, each, edges), count)
        for each in (chances, np.full(3, 1 / 3))
    )
    table["rpss"] = 1 - own / np.where(thirds > 0, thirds, np.nan)
    for at, side in enumerate(SIDES):
        table[f"roc_area_{side}"] = roc_areas(chances[:, at], terciles == at, numbers, count)
    table["groc"] = generalised_roc_areas(chances, terciles, numbers, count)
    table.loc[np.bincount(numbers, minlength=count) < FEWEST_YEARS, list(SKILL_SCORES[1:])] = np.nan
    return table.reset_index()


def _correlations(rows: pd.DataFrame) -> pd.Series:
    """Pearson's, for each station, season and lead. A constant forecast has none."""
    pairs = rows.set_index(["station", "season", "lead"])[["observed", "forecast"]]
    levels = list(pairs.index.names)
    x, y = (pairs - pairs.groupby(levels, observed=True).transform("mean")).to_numpy().T
    products = pd.DataFrame({"xy": x * y, "xx": x * x, "yy": y * y, "n": 1}, pairs.index)
    sums = products.groupby(levels, observed=True).sum()
    is_defined = (sums["n"] >= FEWEST_YEARS) & (sums[["xx", "yy"]] > 1e-12).all(axis=1)
    return (sums["xy"] / (sums["xx"] * sums["yy"]) ** 0.5).where(is_defined)
